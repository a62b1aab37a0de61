"""What a movie cannot tell, and the signs that the model does not fit it."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.errors import InputError
from nrcrystal.inference.basis import sampled_bonds
from nrcrystal.inference.movie import AS_ONE_KIND, Movie, own_steps

_FEWEST_STEPS, _GOOD_STEPS, _FEWEST_FRAMES = 5000, 300_000, 10
_LONGEST_STEP, _GOOD_STEP = 0.35, 0.15  # r.m.s., in mean distances between neighbours
_LAGS = 10
_MEMORY = 0.008  # the correlation of a residual with later ones, from which it counts
_SHELL = 1.4  # mean distances, within which two particles are nearest neighbours


class Looks(NamedTuple):
    """What a movie shows, without any force being fitted."""

    r: FloatArray
    g: FloatArray
    psi6: ComplexArray  # of some particles
    steps: FloatArray  # along x and y, of some particles
    msd: FloatArray  # after 1, 2, … frames


def _apart(movie: Movie) -> float:
    return math.sqrt(2 / math.sqrt(3) / movie.density)


def _msd(movie: Movie) -> FloatArray:
    sums, counts = np.zeros(_LAGS), np.zeros(_LAGS)
    for first in range(0, len(movie.shots), max(len(movie.shots) // 50, 1)):
        who = movie.shots[first].used
        moved = np.zeros(len(who), complex)
        for lag, shot in enumerate(movie.shots[first : first + _LAGS]):
            going = shot.onward[who] >= 0
            moved, who = (moved + shot.steps[who])[going], shot.onward[who[going]]
            if len(who) > 1:
                sums[lag], counts[lag] = sums[lag] + len(who) * moved.var(), counts[lag] + len(who)
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)


def looks_of(movie: Movie, cutoff: float) -> Looks:
    (bonds, centres), edges = sampled_bonds(movie, cutoff), np.linspace(0, cutoff, 71)
    ideal = centres * movie.density * (1 - movie.loss) * np.pi * np.diff(edges**2)
    some, psi6 = movie.shots[:: len(movie.shots) // 40 + 1], []
    for shot in some:
        inner = shot.positions[shot.inner]
        owner, _, near = close_pairs(
            shot.cell, inner, shot.positions, min(_SHELL * _apart(movie), cutoff)
        )
        owner, sixfold = owner[near != 0], np.exp(6j * np.angle(near[near != 0]))
        sums = np.zeros(len(inner), complex)
        np.add.at(sums, owner, sixfold)
        psi6.append(sums / np.maximum(np.bincount(owner, minlength=len(inner)), 1))
    steps = np.concatenate([own_steps(shot) for shot in some]).view(float)
    g = np.histogram(np.abs(bonds), edges)[0] / ideal
    return Looks((edges[1:] + edges[:-1]) / 2, g, np.concatenate(psi6), steps, _msd(movie))


def check_movie(movie: Movie, cutoff: float, frame_time: float) -> None:
    """Refuse one that is too short, too coarse in time, or static."""
    frames, steps = sum(len(shot.used) > 0 for shot in movie.shots), movie.steps
    if not steps:
        raise InputError(
            f"no particle can be followed that is {cutoff:g} spacings or more from the edge of the "
            f"view. That must be over {2 * cutoff + 6:g} spacings wide, or else lower cutoff"
        )
    msd, apart = _msd(movie), _apart(movie)
    if (step := math.sqrt(msd[0]) / apart) > _LONGEST_STEP or movie.loss > 0.25:
        faster = max((step / _GOOD_STEP) ** 2, 2)
        raise InputError(
            f"the frames are too coarse in time: a particle moves {step:.2g} of its distance from "
            f"its neighbours between two, and {movie.loss:.0%} are lost. That must be under "
            f"{_LONGEST_STEP}, and {_GOOD_STEP} is good: film with a frame_time of "
            f"{frame_time / faster:.2g} or less"
        )
    if steps < _FEWEST_STEPS or frames < _FEWEST_FRAMES:
        each = steps / frames
        raise InputError(
            f"the movie is too short: it has {steps:,} steps of particles that can be used, in "
            f"{frames} frames. It needs "
            f"{max(math.ceil(_FEWEST_STEPS / each), _FEWEST_FRAMES) + 1:,} frames for a rough "
            f"force, and about {math.ceil(_GOOD_STEPS / each):,} for one within 10 %"
        )
    for kind, name in enumerate(movie.names):
        if (own := movie.steps_of(kind)) < _FEWEST_STEPS:
            raise InputError(
                f"the movie is too short for species {name}: it has {own:,} of their steps, and "
                f"needs {_FEWEST_STEPS:,}. {AS_ONE_KIND}"
            )
    if step < 1e-7 or np.nanmax(msd) < 1.15 * msd[0]:
        raise InputError(
            f"the particles are static: they get no further in {_LAGS} frames than in one, so all "
            "their motion may be error of location. Enough would be twice the mean squared "
            "displacement: take frames further apart or a warmer sample, or, if they rattle in "
            "their cages, frames that are closer together"
        )


def crystal_doubt(data: Looks) -> list[str]:
    if abs(data.psi6.mean()) < 0.6:
        return []
    return [
        "the sample is a crystal, whose bonds keep to six directions. So orders n and n + 6 can "
        "hardly be told apart, and one may stand in for the other; a liquid would settle that"
    ]


def misfits(data: Looks, twin: Looks, memories: FloatArray, steps: int) -> list[str]:
    """`memories` (2, lags) are the residuals' correlations in time, in the data and the twin."""
    doubts, excess = [], memories[0] - memories[1]
    least = _MEMORY + 4 / math.sqrt(steps)
    if excess[2:].mean() > least:
        doubts.append(
            f"the model does not fit: what the force leaves of a step is {excess[2:].mean():.1%} "
            "like the particle's later steps. It may propel itself, have inertia, or ride on a "
            "flow, and then the force is not to be trusted"
        )
    elif excess[1] > least:
        doubts.append(
            f"the model does not fit: what the force leaves of a step is {excess[1]:.1%} like the "
            "next. That is a sign of inertia, or of an exposure so long that it blurs the motion. "
            "The force and kT are then not to be trusted"
        )
    gap = float(np.sqrt(np.mean((data.g - twin.g) ** 2)))
    if gap > 0.08 + 0.1 * data.g.std():
        doubts.append(
            f"the model does not fit well: the twin's g(r) is off by {gap:.2g} (r.m.s.). The "
            "force may reach beyond the cutoff, or act between more than two particles; the "
            "particles may differ in size; or the frames may be too coarse for so steep a force"
        )
    return doubts

"""`nrcrystal.infer`."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.defects.analysis import as_frame
from nrcrystal.defects.frames import Frame
from nrcrystal.defects.geometry.doubts import with_doubts
from nrcrystal.dynamics.stepping.breakdown import Breakdown
from nrcrystal.errors import InputError, checked_integer, checked_number
from nrcrystal.inference import doubts, estimate
from nrcrystal.inference.basis import Basis, sampled_bonds
from nrcrystal.inference.estimate import CENTRAL, ROWS, SIGNIFICANT, Felt, Likelihood, Part, Row
from nrcrystal.inference.forces import force_of, rms
from nrcrystal.inference.moments import regression, residuals
from nrcrystal.inference.movie import Movie, movie_of
from nrcrystal.inference.result import Fit, Found
from nrcrystal.inference.twin import Twin
from nrcrystal.initial.layout import MOST_SEED
from nrcrystal.initial.state import as_box
from nrcrystal.model.cell import OPEN, Cell

# The length of each twin, as a share of the data's. The first ones bring the estimate near, and the
# others are averaged.
_ROUGH_ROUNDS, _FINE_ROUNDS = (0.1, 0.1, 0.15, 0.15, 0.2, 0.3), (0.5, 0.5, 0.5)
_LEAST_STEPS = 150_000  # that the data counts as, so that a short movie gets a longer twin
_OF_TWIN = 1.5  # the variance of the moments, with that of the twins, over that of the data alone
_OF_LOSS = 30  # and more for each share of missed particles, whose bias the twins must cancel
_BAR = "{desc} {bar} {percentage:3.0f}%, {remaining} left"


def infer(
    frames: Iterable[Frame | ArrayLike],
    frame_time: float | None = None,
    cutoff: float = 3.5,
    *,
    box: Cell | tuple[float, float] | None = None,
    spacing: float | None = None,
    seed: int = 0,
    progress: bool = True,
) -> Fit:
    """Find the pair force, kT and the error of location from a movie of overdamped particles.

    - `frames`: what `read_frames` yields, or an array (time, particle, 2) with NaN where a particle
      is missing. Lengths may be in any unit, such as pixels.
    - `frame_time`: the time between two frames, in place of their own times.
    - `cutoff`: how far the force is taken to reach, in spacings.
    - `box`: the sides (lx, ly) of a periodic box, in the frames' unit. Without any, the frames are
      a window on a larger sample, and particles near its edge count only as neighbours.
    - `spacing`: the length that is to be the unit. By default it is the spacing of a hexagonal
      lattice that is as dense as the sample.
    - `seed`: of the simulations that correct the estimate.
    - `progress`: whether to show a bar.

    Returns a `Fit`. Whatever is guessed or doubtful comes as a warning, and is in its `notes`.
    """
    notes: dict[str, None] = {}
    cell = box if box is None or isinstance(box, Cell) else as_box(box).cell
    given = (as_frame(frame, OPEN) for frame in frames)
    boxed = (frame if cell is None else replace(frame, cell=cell) for frame in given)
    fit = fit_of(boxed, Settings(frame_time, cutoff, spacing, seed), notes, progress)
    for note in fit.notes[:-1]:  # the last says where the force is known, as every fit does
        warnings.warn(note, stacklevel=2)
    return fit


class Settings(NamedTuple):
    frame_time: float | None
    cutoff: float
    spacing: float | None
    seed: int = 0


def fit_of(
    frames: Iterable[Frame], settings: Settings, notes: dict[str, None], progress: bool
) -> Fit:
    """It adds to the `notes`, which may hold those of a reader."""
    for name, value in settings._asdict().items():
        if name != "seed" and (value is not None or name == "cutoff"):
            checked_number(name, value, 0, strict=True)
    frame_time, cutoff, spacing, seed = settings
    seed, note = checked_integer("seed", seed, 0, MOST_SEED), notes.setdefault
    movie, units = movie_of(with_doubts(frames, note), frame_time, spacing, cutoff, note)
    doubts.check_movie(movie, cutoff, units.frame_time)
    if (
        len(distances := np.abs(sampled_bonds(movie, cutoff)[0])) < 200
        or distances.min() > 0.8 * cutoff
    ):
        raise InputError(
            f"hardly any pair is within cutoff = {cutoff:g} spacings; raise it, or check spacing"
        )
    total = 1 + sum(_ROUGH_ROUNDS + _FINE_ROUNDS)
    with tqdm(total=total, desc="inferring", bar_format=_BAR, delay=2, disable=not progress) as bar:
        try:
            found = _find(movie, Basis.of(distances, cutoff), distances, seed, bar.update, note)
        except Breakdown as error:
            raise InputError(
                f"the force that fits this movie cannot be simulated: {error}"
            ) from None
    return Fit(found, units, notes)


class Estimator:
    """The regression on the data, which every round of the twin shares."""

    def __init__(self, movie: Movie, basis: Basis, distances: FloatArray) -> None:
        self.basis, self.steps, splines = (
            basis,
            movie.steps,
            basis.values(distances[:: len(distances) // 200_000 + 1]),
        )
        self.weights = splines.T @ splines / len(splines)
        at_zero, self.slopes = regression(movie, basis)
        # For a first guess, the steps count as pure noise, and the slopes stand in for the scatter.
        noise = (
            float(np.mean([shot.steps[shot.used].var() for shot in movie.shots if len(shot.used)]))
            / 2
        )
        values, axes = np.linalg.eigh((self.slopes + self.slopes.conj().T) / 2)
        self.scatter = noise * (axes * np.abs(values)) @ axes.conj().T
        self.first, _ = self.fit(Likelihood(at_zero, self.slopes, self.scatter))
        self.reference = estimate.flattened(self.first)
        self.data = residuals(movie, basis, self.reference, scatter=True)
        self.scatter = _OF_TWIN * (1 + _OF_LOSS * movie.loss) * self.data.scatter

    def fit(self, likelihood: Likelihood) -> tuple[list[Part], dict[Row, float]]:
        chances = estimate.p_values(likelihood)
        rows = [row for row in ROWS if row == CENTRAL or chances[row] < SIGNIFICANT]
        return estimate.fitted(likelihood, rows, self.basis, self.weights), chances


def _noise(covariances: FloatArray) -> FloatArray:
    """kT and a position's variance, if residuals were Brownian steps between blurred ends."""
    return np.array([covariances[0] / 2 + covariances[1], -covariances[1]])


def _find(
    movie: Movie,
    basis: Basis,
    distances: FloatArray,
    seed: int,
    advance: Callable[[float], object],
    note: Callable[[str], object],
) -> Found:
    estimator, twin = Estimator(movie, basis, distances), Twin(movie, basis.cutoff, seed)
    data, parts, weights = estimator.data, estimator.first, estimator.weights
    noise = _noise(data.covariances)
    targets, memories = list[tuple[ComplexArray, FloatArray]](), list[FloatArray]()
    advance(1)
    for index, share in enumerate(itertools.chain(_ROUGH_ROUNDS, _FINE_ROUNDS)):
        noise = np.maximum(noise, [1e-3 * data.covariances[0], 0])
        steps = share * max(estimator.steps, _LEAST_STEPS)
        film = twin.film(force_of(parts, basis, weights), noise[0], math.sqrt(noise[1]), steps)
        own = residuals(film, basis, estimator.reference, scatter=False)
        # One step of Newton's method, from the twin's truth towards the data's moments.
        missing = estimator.steps * (data.moments - own.moments)
        if index <= len(_ROUGH_ROUNDS):
            targets, memories, felt = [], [], Felt.under(parts, basis)
        at_zero = estimator.slopes @ felt(estimate.flattened(parts)) + missing
        targets.append((at_zero, noise + _noise(data.covariances - own.covariances)))
        memories.append(own.covariances / own.covariances[0])
        at_zero, noise = (np.mean(each, axis=0) for each in zip(*targets, strict=True))
        likelihood = Likelihood(at_zero, estimator.slopes, estimator.scatter, felt)
        before, (parts, chances) = parts, estimator.fit(likelihood)
        advance(share)

    looks = doubts.looks_of(movie, basis.cutoff), doubts.looks_of(film, basis.cutoff)
    memory = np.array([data.covariances / data.covariances[0], np.mean(memories, axis=0)])
    for text in doubts.crystal_doubt(looks[0]) + doubts.misfits(*looks, memory, estimator.steps):
        note(text)
    (central,), (earlier,) = ([p for p in each if p.row == CENTRAL] for each in (parts, before))
    size, error = rms(central, weights)
    if (
        rms(central._replace(values=central.values - earlier.values), weights)[0]
        > 2 * error + 0.01 * size
    ):
        note(
            "the estimate has not settled, so its error is larger than its bands say. The frames "
            "are probably too coarse for so steep a force: film faster"
        )
    kept = list(dict.fromkeys(part.row for part in parts))
    rest = estimate.left_out(likelihood, kept, basis, max(3 * size, 1e-3))
    temperature, variance = np.maximum(noise, 0).tolist()
    return Found(
        basis, weights, distances, parts, rest, chances, temperature, math.sqrt(variance),
        movie.loss, estimator.steps, looks, twin.state,
    )  # fmt: skip

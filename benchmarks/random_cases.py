"""Random forces, repulsions and boxes, and what a simulation finds for each of them."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal import Simulation, initial
from nrcrystal.arrays import FloatArray
from nrcrystal.defects.tracking.pair import follow_pair
from nrcrystal.dynamics.virial import Virial
from nrcrystal.model import (
    LJ,
    Exponential,
    Force,
    Gaussian,
    Mode,
    Morse,
    Power,
    Yukawa,
    repulsion,
)
from nrcrystal.model.cell import Boundary, Cell
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.laws import Law

FRAMES = 40  # of each run, after the first
_REPULSIONS = [Power(4), Power(4), Power(5), Power(6), Yukawa(0.7)]
_ATTRACTIONS = [Morse(4), Morse(5), Morse(6), LJ(0.9)]
_SHARE_WITH_CUTOFF = 0.25
_PAPERS_SLOPE = 4.0  # of r⁻⁴ at r = 1


class Setting(NamedTuple):
    """What the cases of one kind are drawn from.

    The ranges are for a repulsion that is as stiff as the paper's is at A_rep = 1. The strength and
    the duration of each case are scaled to its own repulsion.
    """

    boundary: Boundary
    laws: list[Law]
    boxes: list[tuple[float, float]]
    strengths: tuple[float, float]
    durations: tuple[float, float]


_CELLS = [(29.5, 20), (24.5, 27), (39.5, 28.6), (47.6, 32.1)]
_CHANNELS = [(20.5, 12.2), (29.5, 19.1), (19.5, 26), (40.5, 15.6)]
_STRIPS = [(20.5, 12), (29.5, 18.8), (19.5, 24), (40.5, 15.4)]
_TALL_CELLS = [(11.5, 23.4), (13.5, 27), (15.5, 30.3), (14.5, 21.6)]
SETTINGS = {
    "periodic": Setting("periodic", [*_REPULSIONS, Power(3)], _CELLS, (0.001, 0.06), (10, 100)),
    "channel": Setting("channel", _REPULSIONS, _CHANNELS, (0.001, 0.04), (20, 150)),
    "strip": Setting("strip", _ATTRACTIONS, _STRIPS, (0.015, 0.1), (40, 150)),
    "narrow channel": Setting("channel", _ATTRACTIONS, _STRIPS, (0.015, 0.1), (40, 150)),
    "narrow periodic": Setting("periodic", _ATTRACTIONS, _CELLS[:3], (0.01, 0.1), (10, 100)),
    "stall": Setting("periodic", _REPULSIONS, _TALL_CELLS, (0.001, 0.02), (240, 320)),
}


class Case(NamedTuple):
    boundary: Boundary
    box: tuple[float, float]
    force: Force
    cutoff: float | None
    duration: float


def _between(rng: np.random.Generator, least: float, most: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return math.exp(rng.uniform(math.log(least), math.log(most)))


def _random_mode(rng: np.random.Generator) -> Mode:
    laws = [
        Gaussian(rng.uniform(0.7, 1.5)),
        Power(rng.integers(3, 9)),
        Exponential(rng.uniform(0.4, 1)),
    ]
    return Mode(
        n=int(rng.integers(-3, 9)),
        law=laws[rng.integers(len(laws))],
        alpha_deg=rng.uniform(0, 360),
        amplitude=rng.uniform(0.3, 1),
    )


def draw(kind: str, seed: int, index: int) -> Case:
    """Draw one case. Its drive has one, two or three modes."""
    setting = SETTINGS[kind]
    rng = np.random.default_rng([seed, list(SETTINGS).index(kind), index])
    law = setting.laws[rng.integers(len(setting.laws))]
    box = setting.boxes[rng.integers(len(setting.boxes))]
    A_rep = _between(rng, 0.1, 20)
    stiffness = A_rep * abs(float(law.slope(np.array(1.0)))) / _PAPERS_SLOPE
    drive = Force(tuple(_random_mode(rng) for _ in range(rng.integers(1, 4))))
    strength = stiffness * _between(rng, *setting.strengths)
    duration = _between(rng, *setting.durations) / stiffness
    cutoff = round(rng.uniform(2.4, 6), 2) if rng.random() < _SHARE_WITH_CUTOFF else None
    return Case(setting.boundary, box, repulsion(A_rep, law) + strength * drive, cutoff, duration)


def simulated_speeds(case: Case) -> FloatArray:
    """Return `speed` and `late_speed` (2, cores). They are NaN for a core that does not last."""
    start = initial.pair if case.boundary == "periodic" else initial.dislocation
    simulation = Simulation(start(case.box), case.force, cutoff=case.cutoff, boundary=case.boundary)
    glide = simulation.run(case.duration, case.duration / FRAMES, progress=False).glide()
    return glide[["speed", "late_speed"]].to_numpy().T


def simulated_stall_stresses(case: Case) -> FloatArray:
    """Shear the pair both ways, and return where each core's speed crosses zero, as `stall.csv`.

    In the second half of each run, the cores pass each other once.
    """
    rate = 2 / (case.box[1] * case.duration)
    ahead = _stress_and_speeds(case, rate)
    behind = _stress_and_speeds(case, -rate)
    mobilities = (ahead[1:] - behind[1:]) / (ahead[0] - behind[0])
    return np.asarray(ahead[0] - ahead[1:] / mobilities)


def _stress_and_speeds(case: Case, rate: float) -> FloatArray:
    """Return the means of the shear stress and of both cores' speeds, over the second half."""
    simulation = Simulation(initial.pair(case.box), case.force, cutoff=case.cutoff, shear_rate=rate)
    run = simulation.run(case.duration, case.duration / FRAMES, progress=False)
    times = run.positions.time.to_numpy()
    frames = run.positions.to_numpy() @ [1, 1j]
    cells = [Cell.of(case.box, tilt=rate * time * case.box[1]) for time in times]
    pair = follow_pair(frames, cells)
    if run.status != "ok" or pair.status != "ok":
        return np.full(3, np.nan)
    half = FRAMES // 2
    paths = (pair.cores - pair.crystal[:, None]).real
    speeds = (paths[-1] - paths[half]) / (times[-1] - times[half])
    pairs = Interaction.of(case.force, cells[0], case.cutoff)
    virial = Virial(pairs, frames[0], "fast", "standard")
    stresses = [virial.shear(frames[k], cells[k].flipped) for k in range(half, FRAMES + 1)]
    stress = np.trapezoid(stresses) / (FRAMES - half)
    return np.array([stress, *speeds])

"""The defect finder: its speed, and how often it errs."""

import warnings

import freud
import numpy as np

from benchmarks.common import PAPER_BOX, Table, in_turn, simulate, spread
from nrcrystal import Simulation, initial
from nrcrystal.arrays import ComplexArray
from nrcrystal.defects import analyze
from nrcrystal.defects.geometry.neighbours import find_neighbours
from nrcrystal.defects.tracking.pair import find_pair
from nrcrystal.model import Box, repulsion
from nrcrystal.model.cell import Cell
from nrcrystal.model.lattice import RECIPROCAL_SPACING


def against_freud() -> Table:
    """One paper-size frame: our whole search against freud's Voronoi alone."""
    freud.parallel.set_num_threads(1)
    z, box = simulate(4, PAPER_BOX, 1)[-1], freud.Box(*PAPER_BOX, is2D=True)
    system = box, box.wrap(np.column_stack([z.real, z.imag, 0 * z.real]))
    theirs = freud.locality.Voronoi().compute(system).nlist.neighbor_counts
    same = np.array_equal(theirs, find_neighbours(z, Cell.of(PAPER_BOX)).counts)
    assert find_pair(z, PAPER_BOX.cell).status == "ok"
    ours, peer = in_turn(
        [lambda: find_pair(z, PAPER_BOX.cell), lambda: freud.locality.Voronoi().compute(system)], 15
    )
    return [
        ["ours", "freud", "ratio", "same defects"],
        [spread(1e3 * ours, " ms"), spread(1e3 * peer, " ms"), spread(peer / ours, "×"), str(same)],
    ]


_FLAWS = {"complete": (0, 0), "2 % missed": (0.02, 0), "5 % missed": (0.05, 0)}
_FLAWS |= {"10 % missed": (0.1, 0), "2 % spurious": (0, 0.02)}
_BOX, _FRAMES = Box(47.6, 32.1), 200
_FOUND_WITHIN = 3.0


def _true_cores(z: ComplexArray) -> ComplexArray:
    """For b = +1 and −1: where broadly smoothed Bragg waves are weakest along each glide plane."""
    lines = np.arange(0, _BOX.lx, 0.5) + 1j * np.array([[0.13], [_BOX.ly / 2 + 0.3]])
    offsets = _BOX.nearest_image(z - lines[..., None])
    weights, sizes = np.exp(-(np.abs(offsets) ** 2) / 8), 0
    for wave in RECIPROCAL_SPACING * np.exp([1j * np.pi / 6, -1j * np.pi / 6]):
        sizes += np.abs((weights * np.exp(1j * (wave.conjugate() * offsets).real)).sum(axis=-1))
    return lines[[0, 1], np.argmin(sizes, axis=1)]


def _rates(
    frames: list[ComplexArray], truth: list[ComplexArray], missed: float, spurious: float
) -> str:
    rng, seen = np.random.default_rng(0), []
    for z in frames:
        ghosts = rng.random((round(spurious * len(z)), 2)) @ [_BOX.lx, 1j * _BOX.ly]
        seen.append(np.append(z[rng.random(len(z)) >= missed], ghosts))
    with warnings.catch_warnings(action="ignore"):
        found = analyze(seen, _BOX, min_life=1).dislocations
    nearest = np.array(truth)[found.frame, (found.bx < 0).astype(int)]
    distance = np.abs(_BOX.nearest_image((found.x + 1j * found.y).to_numpy() - nearest))
    right = found[(distance < _FOUND_WITHIN) & (found.by.abs() < 0.3)]
    hits = len(set(zip(right.frame, right.bx < 0, strict=True)))
    return f"{100 - 50 * hits / len(frames):.1f} %, {(len(found) - hits) / len(frames):.2f}"


def error_rates() -> Table:
    """The share of true dislocations that are missed, and the false ones a frame."""
    start, rng, movies = initial.pair(_BOX), np.random.default_rng(1), {}
    for gamma in 200, 100, 80:
        run = Simulation(start, repulsion(10), 23.03 / gamma).run(
            0.02 * _FRAMES, 0.02, progress=False
        )
        frames = list(run.positions.to_numpy()[1:] @ [1, 1j])
        movies[f"thermal, Γ = {gamma}"] = frames, [_true_cores(z) for z in frames]
    for size in 0.05, 0.1, 0.14, 0.16:
        frames = list(
            start.positions + size * rng.normal(size=(_FRAMES, len(start.positions), 2)) @ [1, 1j]
        )
        movies[f"errors of {size:g} spacings"] = frames, [_true_cores(start.positions)] * _FRAMES
    rows = (
        [name, *(_rates(*movie, *flaw) for flaw in _FLAWS.values())]
        for name, movie in movies.items()
    )
    return [["noise", *_FLAWS], *rows]


def polycrystals() -> Table:
    """The whole analysis of a warm polycrystal, at the paper's size and at ten times that."""
    runs = []
    for box, grains in (PAPER_BOX, 20), (Box(290.8, 167.2), 200):
        simulation = Simulation(initial.polycrystal(box, grains), repulsion(1), 0.01)
        simulation.run(2, 2, progress=False)
        runs.append(simulation.run(0.9, 0.1, progress=False))
    counts = [run.analyze().frames.dislocations.mean() for run in runs]
    times = in_turn([run.analyze for run in runs], 5) / 10
    rows = zip(runs, counts, times, ["", spread(times[1] / times[0], "×")], strict=True)
    return [["particles", "dislocations", "a frame", "ratio"]] + [
        [f"{run.positions.shape[1]:,}", f"{count:.0f}", spread(1e3 * time, " ms"), ratio]
        for run, count, time, ratio in rows
    ]

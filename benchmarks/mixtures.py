"""Mixtures: what a second species costs, a liquid against LAMMPS, and inferred forces."""

import functools
import warnings

import numpy as np

from benchmarks.common import PAPER_BOX, Table, crystal, in_turn, seconds, spread
from benchmarks.movies import Liquid, errors_by_pair, filmed, simulate
from benchmarks.peer import gathered, lammps_with
from nrcrystal import Fit, Simulation, infer, initial
from nrcrystal.model import WCA, Box, Force, Gaussian, Mode, Power, Yukawa, paper_force, repulsion

_PULL = Force([Mode(1, Gaussian(0.8))])
_HALVES = {"A": {"share": 0.5}, "B": {"share": 0.5}}
_SIZES = {"A": {"share": 0.5, "size": 0.9}, "B": {"share": 0.5, "size": 1.1, "mobility": 0.8}}
CHASE = repulsion(1) + _PULL.on("A", "B") + (-1 * _PULL).on("B", "A")


def cost() -> Table:
    """All take steps of the same length, so that they do the same number."""
    start = initial.State(crystal(PAPER_BOX), PAPER_BOX)
    cases = {
        "a chase, against the same pull between all": (repulsion(1) + _PULL, CHASE, _HALVES),
        "two sizes, under the paper's n = 2": (*[repulsion(1) + 0.2 * paper_force(2)] * 2, _SIZES),
        "two sizes of WCA disks": (*[repulsion(0.1, WCA(0.9))] * 2, _SIZES),
        "two sizes, under `yukawa 0.5`": (*[repulsion(3, Yukawa(0.5))] * 2, _SIZES),
    }

    def run(force: Force, species: dict | None) -> None:
        simulation = Simulation(start, force, 0.01, time_step=5e-4, species=species)
        simulation.run(0.25, 0.25, progress=False)

    table = [["two species", "time, over that of one"]]
    for name, (alike, unlike, species) in cases.items():
        works = [functools.partial(run, alike, None), functools.partial(run, unlike, species)]
        one, two = in_turn(works, 6)[:, 1:]
        table.append([name, spread(two / one)])
    return table


def against_lammps() -> Table:
    """Disks of sizes 1 and 1.4 at kT = 1. In LAMMPS, the mean number of neighbours is counted."""
    start, sizes = initial.perfect(box := Box(36, 31.2)), {"1": 0.7, "2": 0.98}
    species = {name: {"share": 0.5, "size": size} for name, size in sizes.items()}
    simulation = Simulation(start, repulsion(1, WCA(1)), 1, species=species)
    kinds = (simulation.species == "2").astype(int)
    ours = simulation.run(30, 0.25, progress=False).positions.to_numpy()[40:] @ [1, 1j]
    peer = lammps_with(box, start.positions, kinds + 1)
    peer.command("pair_style lj/cut 1.1")
    for a, b in ("1", "1"), ("1", "2"), ("2", "2"):
        size = (sizes[a] + sizes[b]) / 2
        peer.command(f"pair_coeff {a} {b} 1 {size} {size * 2 ** (1 / 6)}")
    peer.commands_string(
        "fix move all brownian 1 7 gamma_t 1 rng gaussian\ntimestep 2e-5\nrun 500000"
    )
    theirs = []
    for _ in ours:
        peer.command("run 12500 pre no post no")
        theirs.append(gathered(peer, "x"))

    def close(frames: np.ndarray, a: int, b: int) -> str:
        bonds = (box.cell.nearest_image(z[kinds == a, None] - z[kinds == b]) for z in frames)
        reach = 1.05 * (0.7 + 0.14 * (a + b))
        counts = [np.mean(np.sum(np.abs(each) < reach, axis=1)) - (a == b) for each in bonds]
        return f"{np.mean(counts):.4f} ± {np.std(counts) / len(counts) ** 0.5:.4f}"

    pairs = {"small, small": (0, 0), "small, large": (0, 1), "large, large": (1, 1)}
    rows = [[name, close(ours, *pair), close(theirs, *pair)] for name, pair in pairs.items()]
    return [["neighbours within 1.05 sizes", "nrcrystal", "LAMMPS"], *rows]


def inferred() -> Table:
    unlike = repulsion(0.5).on("A", "A") + repulsion(1.5, Power(5)).on("B", "B")
    unlike += repulsion(1).on("A", "B") + repulsion(0.7).on("B", "A")
    unlike += (0.4 * paper_force(2, 20)).on("A") + (0.5 * paper_force(1, 90)).on("B", "B")
    liquids = {
        "A chases B": Liquid(CHASE, mobilities=(1, 1)),
        "all differ, and B is half as mobile": Liquid(unlike, mobilities=(1, 0.5)),
        "passive": Liquid(repulsion(1), mobilities=(1, 1)),
    }
    table = [["movie", "AA", "AB", "BA", "BB", "mobility of B", "breaks the third law", "time"]]
    for name, liquid in liquids.items():
        z, fits = simulate(liquid, 500, 0.05, 0), list[Fit]()
        work = functools.partial(infer, filmed(z, 0.02, 0), 0.05, box=liquid.box, progress=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            time = seconds(lambda: fits.append(work(species=liquid.names)))  # noqa: B023
        [fit] = fits
        shares = (f"{share:.1%}" for share in errors_by_pair(fit.force, liquid, z).values())
        breaking = fit.modes[fit.modes.significant & ~fit.modes.reciprocal]
        words = ", ".join(f"{m.receiver}{m.source} {m.n}" for m in breaking.itertuples())
        table.append([name, *shares, f"{fit.species['B']['mobility']:.3f}", words, f"{time:.0f} s"])
    return table

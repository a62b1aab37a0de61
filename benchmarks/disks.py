"""Noisy disks here and in LAMMPS, at the same step, from a hundred of them to a million."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import Table, fast_sum, in_turn, spread
from benchmarks.peer import gathered, lammps_with
from nrcrystal import Simulation, initial
from nrcrystal.arrays import FloatArray
from nrcrystal.model import WCA, Box, Force, Power, repulsion
from nrcrystal.model.lattice import ROW_HEIGHT
from nrcrystal.plotting.style import save, theme

PICTURE = Path("build/bench/time_against_size.png")
_STEP = 2e-5
_SKINS = (0.2, 0.35, 0.5)  # LAMMPS gets the best of these
_WORK = 10_000_000  # particles times steps, in one timing
_FEWEST_STEPS = 100  # so that each timing has its share of neighbour lists and surveys
# Columns and rows of the lattice that the disks start from.
_SMALL, _MEDIUM, _LARGE = (10, 12), (30, 34), (148, 128)
_SIZES = [(10, 10), (16, 20), _MEDIUM, (54, 58), (94, 106), (296, 338), (930, 1076)]


class _Model(NamedTuple):
    force: Force
    cutoff: float
    coefficients: str  # of LAMMPS's lj/cut
    shear_rate: float = 0.0


_DISKS = _Model(repulsion(1, WCA(0.8)), WCA(0.8).reach, "1 0.8")
# For r⁻¹² the attraction of lj/cut is made negligible.
_SOFT = _Model(repulsion(4.766, Power(13)), 1.667, f"{4.766 / 48 / 10**12} 10")


def _liquid(lattice: tuple[int, int], model: _Model, **options: Any) -> initial.State:
    """Return disks at the density of the lattice, which have had time to leave its sites."""
    box = Box(lattice[0], lattice[1] * ROW_HEIGHT)
    large = np.prod(lattice) > 20_000  # where a random start would take minutes to settle
    start = initial.perfect(box) if large or options else initial.random(box)
    duration = 0.004 if large else 0.1
    simulation = Simulation(start, model.force, temperature=1, cutoff=model.cutoff, **options)
    return simulation.run(duration, duration, progress=False).state()


def _steps_for(start: initial.State) -> int:
    return max(_WORK // len(start.positions), _FEWEST_STEPS)


def _ours(start: initial.State, model: _Model, **options: Any) -> Callable[[], object]:
    options = {"cutoff": model.cutoff, "shear_rate": model.shear_rate} | options
    simulation = Simulation(start, model.force, temperature=1, **options)
    duration = _steps_for(start) * _STEP
    return partial(simulation.run, duration, duration, progress=False)


def _theirs(start: initial.State, model: _Model, skin: float) -> Callable[[], object]:
    peer = lammps_with(start.box, start.positions)
    if model.shear_rate:
        peer.command("change_box all triclinic")
        peer.command(f"fix flow all deform 1 xy erate {model.shear_rate} remap x flip yes")
    peer.commands_string(f"""
        pair_style lj/cut/opt {model.cutoff}
        pair_coeff 1 1 {model.coefficients}
        neighbor {skin} bin
        neigh_modify every 1 delay 0 check yes
        fix move all brownian 1 7 gamma_t 1 rng uniform
        timestep {_STEP}
        run 0""")
    positions = gathered(peer, "x")
    expected = fast_sum(model.force.cut(model.cutoff), start.box, "high", positions)(positions)
    assert (gathered(peer, "f") - expected).std() < 1e-3 * expected.std()
    return partial(peer.command, f"run {_steps_for(start)} post no")


class _Times(NamedTuple):
    """Nanoseconds per particle and step of `_STEP`, in each round."""

    particles: int
    lammps: FloatArray
    same_step: FloatArray
    own_step: FloatArray


def _timed(lattice: tuple[int, int], model: _Model, rounds: int) -> _Times:
    start = _liquid(lattice, model)
    particles = len(start.positions)
    works = [_ours(start, model, time_step=_STEP), _ours(start, model)]
    works += [_theirs(start, model, skin) for skin in _SKINS]
    same, own, *peers = in_turn(works, rounds) / _steps_for(start) / particles * 1e9
    return _Times(particles, min(peers, key=np.median), same, own)


def like_for_like() -> Table:
    """LAMMPS has uniform noise and the best of three skins. Our noise is Gaussian."""
    cases = [
        ("`wca 0.8`", _SMALL, _DISKS),
        ("`wca 0.8`", _MEDIUM, _DISKS),
        ("`wca 0.8`", _LARGE, _DISKS),
        ("the same, sheared", _LARGE, _DISKS._replace(shear_rate=1.0)),
        ("r⁻¹², cut at 1.667", _LARGE, _SOFT),
    ]
    table = [["kT = 1", "disks", "LAMMPS", "ours", "at the same step", "at our own step"]]
    for name, lattice, model in cases:
        times = _timed(lattice, model, rounds=3)
        table.append(
            [
                name,
                f"{times.particles:,}",
                spread(times.lammps, " ns"),
                spread(times.same_step, " ns"),
                spread(times.lammps / times.same_step, "×"),
                spread(times.lammps / times.own_step, "×"),
            ]
        )
    return table


def with_features() -> Table:
    """What a load or a second species adds to the plain run, at the same step."""
    two_sizes = {"A": {"share": 0.5, "size": 0.9}, "B": {"share": 0.5, "size": 1.1}}
    two_mobilities = {"A": {"share": 0.5}, "B": {"share": 0.5, "mobility": 0.5}}
    features: dict[str, dict[str, Any]] = {
        "shear": {"shear_rate": 1.0},
        "the walls of a channel": {"boundary": "channel"},
        "two species of unlike size": {"species": two_sizes, "cutoff": None},
        "two species of unlike mobility": {"species": two_mobilities},
    }
    works = [_ours(_liquid(_MEDIUM, _DISKS), _DISKS, time_step=_STEP)]
    for options in features.values():
        start = _liquid(_MEDIUM, _DISKS, boundary=options.get("boundary", "periodic"))
        works.append(_ours(start, _DISKS, time_step=_STEP, **options))
    plain, *others = in_turn(works, 5)
    rows = [[name, spread(time / plain, "×")] for name, time in zip(features, others, strict=True)]
    return [["1,020 disks with", "against the plain run"], *rows]


def with_size() -> Table:
    """Also draws the `PICTURE`."""
    timed = [_timed(lattice, _DISKS, rounds=1 if lattice[0] > 100 else 3) for lattice in _SIZES]
    PICTURE.parent.mkdir(parents=True, exist_ok=True)
    with theme():
        save(_drawn(timed), [PICTURE], dpi=130)
    table = [[f"disks (drawn in {PICTURE})", "LAMMPS", "ours", "at the same step"]]
    for times in timed:
        both = [spread(times.lammps, " ns"), spread(times.same_step, " ns")]
        table.append([f"{times.particles:,}", *both, spread(times.lammps / times.same_step, "×")])
    return table


def _drawn(timed: list[_Times]) -> Figure:
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    particles = [times.particles for times in timed]
    axes.plot(particles, [np.median(times.lammps) for times in timed], "s-", label="LAMMPS")
    axes.plot(particles, [np.median(times.same_step) for times in timed], "o-", label="nrcrystal")
    axes.set_xscale("log")
    axes.set_ylim(bottom=0)
    axes.set_xlabel("number of disks")
    axes.set_ylabel("time per particle and step (ns)")
    axes.set_title("Noisy WCA disks at the same step, on one core")
    axes.legend(loc="center right")
    return figure

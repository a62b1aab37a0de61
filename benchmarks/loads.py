"""What boundaries and loads cost, and a sheared crystal here and in LAMMPS."""

import math
import tracemalloc
import warnings
from functools import partial
from typing import Any

import numpy as np

from benchmarks.common import PAPER_BOX, Table, crystal, force, in_turn, spread
from benchmarks.peer import gathered, lammps_with
from nrcrystal import Simulation, initial
from nrcrystal.model import WCA, Box, Force, paper_force, repulsion
from nrcrystal.model.cell import Cell
from nrcrystal.model.lattice import ROW_HEIGHT

_DIPOLES = repulsion(1) + paper_force(2, 20)


def _run(start: initial.State, force: Force, duration: float, **options: Any) -> None:
    """Set-up included."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        Simulation(start, force, **options).run(duration, duration / 10, progress=False)


def cost() -> Table:
    pair, liquid = initial.State(crystal(PAPER_BOX), PAPER_BOX), initial.random((74, 55.4))
    disks = repulsion(1, WCA(0.8))
    cases: list[tuple[str, initial.State, Force, float, dict[str, Any], dict[str, Any]]] = [
        ("the paper's n = 4, sheared at 0.01", pair, force(4), 2, {}, {"shear_rate": 0.01}),
        ("its dipoles, sheared at 0.01", pair, force(2), 4, {}, {"shear_rate": 0.01}),
        ("warm disks, sheared at 1", liquid, disks, 0.3, {"temperature": 1}, {"shear_rate": 1}),
        (
            "warm dipoles, sheared at 0.1",
            liquid,
            _DIPOLES,
            3,
            {"temperature": 0.1},
            {"shear_rate": 0.1},
        ),
        ("the paper's dipoles, with open edges", pair, force(2), 4, {}, {"boundary": "open"}),
        (
            "warm dipoles, with open edges",
            liquid,
            _DIPOLES,
            3,
            {"temperature": 0.1},
            {"boundary": "open"},
        ),
        ("the paper's dipoles, in a channel", pair, force(2), 4, {}, {"boundary": "channel"}),
        ("the same, under a held stress", pair, force(2), 4, {}, {"applied_stress": 0.1}),
    ]
    table = [["run", "periodic and at rest", "against that"]]
    for name, start, acting, duration, both, load in cases:
        works = [partial(_run, start, acting, duration, **both, **each) for each in ({}, load)]
        in_turn(list(works), 1)
        rest, loaded = in_turn(list(works), 5)
        table.append([name, spread(rest, " s"), spread(loaded / rest, "×")])
    return table


def _peak_bytes(work: Any) -> int:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def with_size() -> Table:
    """Uncut dipoles, from about 20,000 particles to ten times as many."""
    table = [["boundary", "particles", "time", "ten times as many: time", "memory"]]
    for boundary in "periodic", "strip", "channel", "open", "dish":
        starts = []
        for rows in 150, 474:
            box = Box(round(rows * ROW_HEIGHT), rows * ROW_HEIGHT)
            round_one = boundary in ("open", "dish")
            starts.append(
                initial.disc(box, min(box) / 2 - 0.5) if round_one else initial.perfect(box)
            )
        works = [partial(_run, each, _DIPOLES, 1, boundary=boundary) for each in starts]
        few, many = map(_peak_bytes, works)
        small, large = in_turn(list(works), 3)
        count = f"{len(starts[0].positions):,}"
        table.append(
            [boundary, count, spread(small, " s"), spread(large / small, "×"), f"{many / few:.1f}×"]
        )
    return table


def against_fix_deform() -> Table:
    """A passive liquid of disks under steady shear, through many flips; and a cold crystal."""
    header = ["shear_stress", "nrcrystal", "LAMMPS", "flips", "furthest apart"]
    return [header, _sheared_crystal(), _sheared_liquid()]


def _peer(start: initial.State, pair_commands: str, noise: str, rate: float, step: float) -> Any:
    peer = lammps_with(start.box, start.positions)
    peer.commands_string(f"""
        change_box all triclinic
        {pair_commands}
        neigh_modify every 1 delay 0 check yes
        fix move all brownian 1 7 gamma_t 1 rng {noise}
        fix flow all deform 1 xy erate {rate} remap x flip yes
        compute virial all pressure NULL virial
        thermo_style custom step c_virial[4]
        timestep {step}
        run 0""")
    return peer


def _stresses(peer: Any, frames: int, steps: int) -> np.ndarray:
    found = []
    for _ in range(frames):
        peer.command(f"run {steps} post no")
        found.append(-peer.numpy.extract_compute("virial", 0, 1)[3])
    return np.array(found)


def _sheared_crystal() -> list[str]:
    """Its rows slide over each other without any chaos, so positions can be compared too."""
    start, law, rate = initial.perfect((6, 12 * ROW_HEIGHT)), WCA(0.8), 2.0
    peer = _peer(start, f"pair_style lj/cut {law.reach}\npair_coeff 1 1 1 0.8", "none", rate, 1e-5)
    theirs = _stresses(peer, 20, 4000)
    run = Simulation(start, repulsion(1, law), shear_rate=rate).run(0.8, 0.04, progress=False)
    ours, end = run.order().shear_stress.to_numpy()[1:], run.state()
    cell = Cell.of(end.box, tilt=end.tilt)
    apart = np.abs(cell.nearest_image(gathered(peer, "x") - end.positions)).max()
    sizes = (f"{np.sqrt(np.mean(each**2)):.4f}" for each in (ours, theirs))
    return ["r.m.s., of a cold crystal", *sizes, _flips(start.box, rate * 0.8), f"{apart:.1g}"]


def _sheared_liquid() -> list[str]:
    start, law, rate, frames = initial.random((24, 24)), WCA(0.8), 10.0, 800
    commands = f"pair_style lj/cut/opt {law.reach}\npair_coeff 1 1 1 {law.sigma}\nneighbor 0.4 bin"
    theirs = _stresses(_peer(start, commands, "gaussian", rate, 2e-5), frames, 500)
    simulation = Simulation(start, repulsion(1, law), 1, shear_rate=rate)
    ours = simulation.run(0.01 * frames, 0.01, progress=False).order().shear_stress.to_numpy()[1:]
    blocks = (each[40:].reshape(20, -1).mean(axis=1) for each in (ours, theirs))
    means = (f"{each.mean():.3f} ± {each.std(ddof=1) / 20**0.5:.3f}" for each in blocks)
    return ["mean, of a warm liquid", *means, _flips(start.box, rate * 0.01 * frames), ""]


def _flips(box: Box, strain: float) -> str:
    return str(math.floor(strain * box.ly / box.lx + 0.5))

"""What noise and disorder cost: like for like against LAMMPS, and against our own crystal."""

import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import (
    PAPER_BOX,
    Table,
    crystal,
    direct_sum,
    fast_sum,
    force,
    in_turn,
    seconds,
    spread,
)
from benchmarks.peer import gathered, lammps_with
from nrcrystal import Simulation, initial
from nrcrystal.jit import use_threads
from nrcrystal.model import WCA, Box, Force, Power, paper_force, repulsion

_BOX, _STEP, _STEPS = Box(148, 128 * 3**0.5 / 2), 2e-5, 1000  # 18,944 disks
_DISKS = repulsion(1, WCA(0.8))


class _Model(NamedTuple):
    force: Force
    cutoff: float
    coefficients: str  # of LAMMPS's lj/cut
    shear_rate: float = 0.0


# For r⁻¹² the attraction of lj/cut is made negligible.
_MODELS = {
    "`wca 0.8`": _Model(_DISKS, WCA(0.8).reach, "1 0.8"),
    "the same, sheared": _Model(_DISKS, WCA(0.8).reach, "1 0.8", 1.0),
    "r⁻¹², cut at 1.667": _Model(repulsion(4.766, Power(13)), 1.667, f"{4.766 / 48 / 10**12} 10"),
}


def _peer(start: initial.State, model: _Model, skin: float) -> Any:
    peer = lammps_with(_BOX, start.positions)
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
    expected = direct_sum(model.force.cut(model.cutoff), _BOX)(gathered(peer, "x"))
    assert (gathered(peer, "f") - expected).std() < 1e-3 * expected.std()
    return partial(peer.command, f"run {_STEPS} post no")


def like_for_like() -> Table:
    """LAMMPS has uniform noise and the best of three skins. Our noise is Gaussian."""
    header = ["18,944 disks, kT = 1", "LAMMPS", "ours", "at the same step", "at our own step"]
    table = [header]
    for name, model in _MODELS.items():
        ours = partial(Simulation, force=model.force, temperature=1, cutoff=model.cutoff)
        start = ours(initial.random(_BOX)).run(0.02).state()
        both = [ours(start, time_step=h, shear_rate=model.shear_rate) for h in (_STEP, None)]
        works = [partial(s.run, _STEPS * _STEP, _STEPS * _STEP, progress=False) for s in both]
        works += [_peer(start, model, skin) for skin in (0.2, 0.35, 0.5)]
        same, own, *peers = in_turn(works, 5) / _STEPS / len(start.positions) * 1e9
        peer = min(peers, key=np.median)
        ratios = spread(peer / same, "×"), spread(peer / own, "×")
        table.append([name, spread(peer, " ns"), spread(same, " ns"), *ratios])
    return table


def liquid_against_crystal() -> Table:
    """A force sum, in the crystal and in the driven liquid of the same box."""
    melting = Simulation(initial.random(PAPER_BOX), repulsion(0.2) + paper_force(2))
    states = crystal(PAPER_BOX), melting.run(10, 10, progress=False).state().positions
    sums = [fast_sum(force(2), PAPER_BOX, "standard", z) for z in states]
    table = [["paper size", "crystal", "liquid against it"]]
    for name, works in ("near field", [s.near for s in sums]), ("whole sum", sums):
        solid, liquid = in_turn([partial(w, z) for w, z in zip(works, states, strict=True)], 50)[
            :, 1:
        ]
        table.append([name, spread(1e3 * solid, " ms"), spread(liquid / solid, "×")])
    return table


def _liquid(particles: int) -> list[float]:
    use_threads(1)
    Simulation(initial.random((30, 30)), _DISKS, 1).run(0.003, 0.001).order()
    side, runs = (particles * 3**0.5 / 2) ** 0.5, []
    times = [seconds(lambda: runs.append(initial.random((side, side))))]
    with tempfile.TemporaryDirectory() as folder:
        simulate = partial(Simulation(runs[0], _DISKS, 1).run, path=Path(folder, "run.nc"))
        times.append(seconds(lambda: runs.append(simulate(0.012, 0.004, progress=False))))
        times.append(seconds(runs[1].order))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return [*times, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)]


def liquid_with_size() -> Table:
    """Each size has a process of its own, for its peak memory."""
    counts = 10_000, 100_000, 1_000_000
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        *times, memory = np.transpose(list(pool.map(_liquid, counts)))
    table = [["noisy disks", f"N = {counts[0]:,}", *(f"to {count:,}" for count in counts[1:])]]
    for name, row in zip(["random state", "simulation", "order"], times, strict=True):
        table.append([name, f"{row[0]:.2f} s", *(f"{ratio:.1f}×" for ratio in row[1:] / row[:-1])])
    return [*table, ["peak memory", *(f"{size:.2f} GB" for size in memory)]]


def share_of_analysis() -> Table:
    """Runs of the melting study, in process."""
    box, dipoles, spinners = (47.6, 32.1), paper_force(2), paper_force(1, 90)
    runs = {
        "dipolar liquid": (initial.random(box), repulsion(0.2) + dipoles, 0, 60, 2),
        "spinners' grains": (initial.random(box), repulsion(0.3) + spinners, 0, 100, 2),
        "warm crystal": (initial.perfect((30, 26)), repulsion(1) + 2 * dipoles, 0.034, 50, 1),
        "events among grains": (initial.polycrystal(box, 4), repulsion(0.3) + dipoles, 0, 16, 0.1),
    }
    Simulation(*runs["events among grains"][:2]).run(0.5, 0.1).order()
    table = [["run", "simulation", "order", "share of order"]]
    for name, (*conditions, duration, interval) in runs.items():
        work = partial(_timed_with_order, conditions, duration, interval)
        simulating, ordering = np.transpose([work() for _ in range(5)])
        share = spread(100 * ordering / (simulating + ordering), " %")
        table.append([name, spread(simulating, " s"), spread(ordering, " s"), share])
    return table


def _timed_with_order(conditions: list, duration: float, interval: float) -> tuple[float, float]:
    simulation, made = Simulation(*conditions), []
    time = seconds(lambda: made.append(simulation.run(duration, interval, progress=False)))
    return time, seconds(made[0].order)

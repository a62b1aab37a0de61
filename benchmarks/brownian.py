"""One passive liquid in LAMMPS's `fix brownian` and here: the same physics, and at what cost."""

import numpy as np
from scipy.spatial import KDTree

from benchmarks.common import Table, seconds
from benchmarks.peer import gathered, lammps_with
from nrcrystal import Simulation, initial
from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.model import WCA, Box, repulsion

_BOX, _LAW = Box(74, 64 * 3**0.5 / 2), WCA(0.8)  # 4,736 disks
_INTERVAL, _SETTLING, _FRAMES, _LAG = 0.01, 30, 200, 10
_PEER_STEP = 2e-5  # it also runs at half of this, to show the bias of its Euler scheme


def _measured(frames: list[ComplexArray]) -> FloatArray:
    """Energy per particle, pressure and mean squared displacement; then their errors."""
    rows, sigma = [], _LAW.sigma
    for earlier, z in zip(frames[_SETTLING - _LAG :], frames[_SETTLING:], strict=False):
        points = np.column_stack([z.real, z.imag]) % _BOX % _BOX
        i, j = KDTree(points, boxsize=_BOX).query_pairs(_LAW.reach, output_type="ndarray").T
        r = np.abs(_BOX.nearest_image(z[j] - z[i]))
        energy = np.sum(4 * ((sigma / r) ** 12 - (sigma / r) ** 6) + 1) / len(z)
        pressure = (len(z) + np.sum(r * _LAW(r)) / 2) / _BOX.area
        rows.append([energy, pressure, np.mean(np.abs(_BOX.nearest_image(z - earlier)) ** 2)])
    blocks = np.array([block.mean(axis=0) for block in np.array_split(np.array(rows), 10)])
    return np.array([blocks.mean(axis=0), blocks.std(axis=0, ddof=1) / 10**0.5])


def _theirs(start: initial.State, step: float) -> tuple[float, FloatArray]:
    peer, frames = lammps_with(_BOX, start.positions), []
    peer.commands_string(f"""
        pair_style lj/cut/opt {_LAW.reach}
        pair_coeff 1 1 1 {_LAW.sigma}
        neighbor 0.5 bin
        neigh_modify every 1 delay 0 check yes
        fix move all brownian 1 7 gamma_t 1 rng gaussian
        timestep {step}
        run 0""")

    def run() -> None:
        for _ in range(_FRAMES):
            peer.command(f"run {round(_INTERVAL / step)} pre no post no")
            frames.append(gathered(peer, "x"))

    return seconds(run), _measured(frames)


def against_fix_brownian() -> Table:
    start, runs = initial.random(_BOX), []
    simulation = Simulation(start, repulsion(1, _LAW), temperature=1)
    simulation.run(1e-3, 1e-3)
    time = seconds(
        lambda: runs.append(simulation.run(_FRAMES * _INTERVAL, _INTERVAL, progress=False))
    )
    results = {
        f"nrcrystal, at its own step of {simulation.step:.1e}": (
            time,
            _measured(list(runs[0].positions.to_numpy() @ [1, 1j])),
        ),
        **{f"LAMMPS, step {step:g}": _theirs(start, step) for step in (_PEER_STEP, _PEER_STEP / 2)},
    }
    header = [
        "`wca 0.8`, A_rep = kT = 1",
        "energy",
        "pressure",
        f"MSD at t = {_LAG * _INTERVAL:g}",
        "time",
    ]
    return [header] + [
        [name, *(f"{mean:.4f} ± {error:.4f}" for mean, error in values.T), f"{time:.1f} s"]
        for name, (time, values) in results.items()
    ]

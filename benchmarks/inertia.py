"""A Yukawa liquid with a mass, here and in LAMMPS's `fix langevin`: the physics, and its cost."""

import math
from functools import partial
from typing import Any

import numpy as np

from benchmarks.common import Table, fast_sum, in_turn, spread
from benchmarks.peer import gathered, lammps_with
from nrcrystal import Simulation, initial
from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.model import Box, Yukawa, repulsion
from nrcrystal.model.lattice import ROW_HEIGHT

_LENGTH, _CUTOFF = 0.5, 4.0  # of the screening, and of the force
_FORCE = repulsion(1, Yukawa(_LENGTH))
_MASS, _FRICTION, _TEMPERATURE = 1.0, 0.5, 0.02
_STEP = 0.04  # of the timings
_SHORT_STEP = 0.016  # at which the bias of either scheme is below the errors of the comparison
_INTERVAL, _SETTLING, _FRAMES = 4.0, 25, 500
_LAGS = 5, 15  # in frames. The diffusion comes from the slope of the MSD between them.
_BLOCKS = 10
_WORK = 3_000_000  # particles times steps, in one timing


def _ours(start: initial.State, **options: Any) -> Simulation:
    return Simulation(
        start, _FORCE, _TEMPERATURE, cutoff=_CUTOFF, mass=_MASS, friction=_FRICTION, **options
    )


def _liquid(columns: int, rows: int) -> initial.State:
    start = initial.random(Box(columns, rows * ROW_HEIGHT))
    return _ours(start).run(10, 10, progress=False).state()


def _peer(start: initial.State, skin: float) -> Any:
    """LAMMPS's potential is A exp(−κr) / r. The factor A gives it our force at r = 1."""
    kappa = 1 / _LENGTH
    factor = float(Yukawa(_LENGTH)(np.array(1.0))) * math.exp(kappa) / (1 + kappa)
    peer = lammps_with(start.box, start.positions)
    peer.commands_string(f"""
        mass * {_MASS}
        pair_style yukawa {kappa} {_CUTOFF}
        pair_coeff 1 1 {factor}
        neighbor {skin} bin
        neigh_modify every 1 delay 0 check yes
        velocity all create {_TEMPERATURE} 3
        fix move all nve
        timestep {_STEP}
        run 0""")
    positions = gathered(peer, "x")
    expected = fast_sum(_FORCE.cut(_CUTOFF), start.box, "high", positions)(positions)
    assert (gathered(peer, "f") - expected).std() < 1e-3 * expected.std()
    peer.commands_string(f"""
        fix bath all langevin {_TEMPERATURE} {_TEMPERATURE} {_MASS / _FRICTION} 7
        fix flat all enforce2d
        run 0""")
    return peer


def _in_blocks(temperatures: FloatArray, pressures: FloatArray, z: ComplexArray) -> FloatArray:
    """Return the means of the temperature, the pressure and the diffusion, and their errors."""
    near, far = _LAGS
    spreads = [(np.abs(z[lag : len(z) - far + lag] - z[:-far]) ** 2).mean(axis=1) for lag in _LAGS]
    diffusion = (spreads[1] - spreads[0]) / (4 * (far - near) * _INTERVAL)
    every = temperatures, pressures, diffusion
    blocks = [[part.mean() for part in np.array_split(each[_SETTLING:], _BLOCKS)] for each in every]
    return np.array([np.mean(blocks, axis=1), np.std(blocks, axis=1, ddof=1) / _BLOCKS**0.5])


def _measured_here(simulation: Simulation) -> FloatArray:
    run = simulation.run(_FRAMES * _INTERVAL, _INTERVAL, progress=False)
    order = run.order()
    pressures = order.kinetic_pressure - (order.stress_xx + order.stress_yy) / 2
    positions = run.positions.to_numpy() @ [1, 1j]
    return _in_blocks(order.kinetic_temperature.to_numpy(), pressures.to_numpy(), positions)


def _measured_there(start: initial.State) -> FloatArray:
    peer = _peer(start, skin=0.5)
    peer.commands_string(f"timestep {_SHORT_STEP}\nrun 0")
    temperatures, pressures = [], []
    wrapped = []
    for _ in range(_FRAMES):
        peer.command(f"run {round(_INTERVAL / _SHORT_STEP)} pre no post no")
        temperatures.append(_MASS * np.mean(np.abs(gathered(peer, "v")) ** 2) / 2)
        pressures.append(peer.get_thermo("press"))
        wrapped.append(gathered(peer, "x"))
    moves = start.box.nearest_image(np.diff(wrapped, axis=0))
    return _in_blocks(np.array(temperatures), np.array(pressures), np.cumsum(moves, axis=0))


def against_fix_langevin() -> Table:
    """Errors are those of ten blocks."""
    start = _liquid(30, 34)
    simulation = _ours(start)
    here = _measured_here(simulation)
    results = {
        f"LAMMPS, step {_SHORT_STEP:g}": _measured_there(start),
        "nrcrystal, at that step": _measured_here(_ours(start, time_step=_SHORT_STEP)),
        f"nrcrystal, at its own step of {simulation.step:.2g}": here,
    }
    header = [f"1,020 particles, kT = {_TEMPERATURE:g}", "temperature", "pressure", "diffusion"]
    rows = [
        [name, *(f"{mean:.5f} ± {error:.5f}" for mean, error in values.T)]
        for name, values in results.items()
    ]
    return [header, *rows]


def speed() -> Table:
    """LAMMPS gets the best of three skins."""
    table = [["particles", "LAMMPS", "ours", "at the same step"]]
    for lattice in (30, 34), (148, 128):
        start = _liquid(*lattice)
        steps = _WORK // len(start.positions)
        simulation = _ours(start, time_step=_STEP)
        works = [partial(simulation.run, steps * _STEP, steps * _STEP, progress=False)]
        for skin in 0.3, 0.6, 1.0:
            works.append(partial(_peer(start, skin).command, f"run {steps} post no"))
        ours, *peers = in_turn(works, 3) / steps / len(start.positions) * 1e9
        peer = min(peers, key=np.median)
        times = [spread(peer, " ns"), spread(ours, " ns"), spread(peer / ours, "×")]
        table.append([f"{len(start.positions):,}", *times])
    return table

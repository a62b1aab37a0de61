"""LAMMPS on the paper's crystal. It has the repulsion alone, so it does less work than we do."""

import ctypes
import functools
import os
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import PAPER_BOX, Table, crystal, direct_sum, seconds, spread
from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.model import Box, repulsion

_A_REP, _POINTS, _TIMED_STEPS, _STEPS = 20, 20_000, 25, 2000
_STYLES = "linear 20000", "bitmap 12", "bitmap 10", "bitmap 8", "bitmap 7"


def lammps_with(box: Box, start: ComplexArray, types: IntArray | None = None) -> Any:
    """LAMMPS, with these particles and no forces yet."""
    os.environ.update(UCX_TLS="self", FI_PROVIDER="tcp", FI_TCP_IFACE="lo")  # one rank: no network
    for library in Path(sys.prefix).glob("lib/libmpi.so.12"):  # the wheel does not look there
        ctypes.CDLL(str(library), ctypes.RTLD_GLOBAL)
    from lammps import lammps

    (lx, ly), numbers = box, [1] * len(start) if types is None else types.tolist()
    peer = lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"])
    peer.commands_string(f"""
        dimension 2
        atom_modify map array
        region box block 0 {lx} 0 {ly} -0.5 0.5
        create_box {max(numbers)} box
        mass * 1""")
    places = np.column_stack([start.real % lx, start.imag % ly, 0 * start.real]).ravel().tolist()
    peer.create_atoms(len(start), range(1, len(start) + 1), numbers, places)
    return peer


def gathered(peer: Any, name: str) -> ComplexArray:
    """Positions ("x") or forces ("f"), in the order of the ids."""
    return np.reshape(peer.gather_atoms(name, 1, 3), (-1, 3)) @ [1, 1j, 0]


class Setting(NamedTuple):
    """One `pair_style table`, ready to be timed."""

    style: str
    error: float  # of its forces off the lattice's sites, over their size
    peer: Any

    def seconds(self) -> float:
        """For 2000 steps, scaled from a few, without set-up or neighbour lists."""
        command = f"run {_TIMED_STEPS} pre no post no"
        return seconds(lambda: self.peer.command(command)) * _STEPS / _TIMED_STEPS


def _setting(style: str) -> Setting:
    peer, cutoff = lammps_with(PAPER_BOX, crystal(PAPER_BOX)), PAPER_BOX.cutoff
    r = np.geomspace(0.5, cutoff, _POINTS)
    rows = np.column_stack([np.arange(1, _POINTS + 1), r, _A_REP / 3 / r**3, _A_REP / r**4])
    with tempfile.NamedTemporaryFile() as table:
        header = f"REPULSION\nN {_POINTS}\n"
        np.savetxt(table.name, rows, "%d %.15g %.15g %.15g", header=header, comments="")
        peer.commands_string(f"""
            pair_style table {style}
            pair_coeff 1 1 {table.name} REPULSION {cutoff}
            neigh_modify one 6000 page 200000
            fix move all brownian 1 1 gamma_t 1 rng none
            timestep 2e-3
            displace_atoms all random 0.05 0.05 0 1 units box
            run 0""")
    expected = direct_sum(repulsion(_A_REP), PAPER_BOX)(gathered(peer, "x"))
    return Setting(style, (gathered(peer, "f") - expected).std() / expected.std(), peer)


@functools.cache
def _timed() -> tuple[list[Setting], FloatArray]:
    settings = list(map(_setting, _STYLES))
    return settings, np.transpose([[each.seconds() for each in settings] for _ in range(5)])


def settings() -> Table:
    rows = [[s.style, f"{s.error:.2%}", spread(t, " s")] for s, t in zip(*_timed(), strict=True)]
    return [["`pair_style table`", "error of the forces", "a run of the paper"], *rows]


def lammps_seconds() -> float:
    """With its fastest setting that is right within 1 %."""
    timed = ((np.median(t), s) for s, t in zip(*_timed(), strict=True) if s.error < 0.01)
    return min(timed, key=lambda each: each[0])[1].seconds()

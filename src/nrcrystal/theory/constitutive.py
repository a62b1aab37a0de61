"""Constitutive relations: how stress (odd modes) and net force (even modes) answer deformation.

Deformation D_ij = ∂u_i/∂x_j and stress have the components (δ, ω, s1, s2): dilation, rotation
and the two shears. A deformation moves z by (D_δ + iD_ω) z + (D_s1 + iD_s2) z*.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.model import Force, Mode, Power
from nrcrystal.model.lattice import CELL_AREA
from nrcrystal.theory.sums import INFINITE, Lattice, Radial, lattice_sum

COMPONENTS = ("delta", "omega", "s1", "s2")

# For each n mod 6, the paper's name of each entry: the offset first, then the row of the matrix.
LAYOUTS = {
    1: ["P B Lambda 0 0", "T A Gamma 0 0", "0 0 0 mu K_o", "0 0 0 -K_o mu"],
    3: ["0 0 0 C1 -C2", "0 0 0 C2 C1", "0 0 0 mu1 mu2", "0 0 0 mu2 -mu1"],
    5: ["0 0 0 E1 E2", "0 0 0 E2 -E1", "S1 G1 G2_prime 0 0", "S2 G2 G1_prime 0 0"],
    0: ["c1 c1_prime -nc2 0 0", "c2 c2_prime nc1 0 0"],
    2: ["0 0 0 a1 -a2", "0 0 0 a2 a1"],
    4: ["0 0 0 b1 b2", "0 0 0 b2 -b1"],
}
# The paper's amplitudes, and the entry that each equals at zero phase and orientation.
_AMPLITUDES = {
    1: {"P_tilde": "P", "B_tilde": "B", "mu_tilde": "mu"},
    3: {"C": "C1", "mu_tilde": "mu1"},
    5: {"S": "S1"},
    0: {"K_n": "c1", "K_n_prime": "c1_prime"},
    2: {"K_n": "a1"},
    4: {"K_n": "b1"},
}


class Relation(NamedTuple):
    """A linear response to a deformation: offset + matrix @ (D_δ, D_ω, D_s1, D_s2).

    The four D are a dilation, a rotation and two shears.

    - `offset`: the response with no deformation; (4,) for a stress, and (2,) for a force.
    - `matrix`: (4, 4) or (2, 4).
    """

    offset: FloatArray
    matrix: FloatArray


def stress_relation(force: Force, lattice: Lattice = INFINITE) -> Relation:
    """The stress σ = Π + K D that the odd modes give a deformed crystal.

    It is σ_ij = Σ F_i(R) R_j / 2V, with V the area of one particle.

    - `force`: a `Force` among one kind of particle.
    - `lattice`: a `Lattice`, to turn it or to sum over a few shells only.

    Returns the `Relation` of Π (4,) and K (4, 4).
    """
    force.check_one_kind("the stress relation")
    rows = np.zeros((2, 5), complex)
    for mode in force.modes:
        if mode.n % 2:
            rows += [_response(mode, lattice, 1, mode.n + turn) for turn in (-1, 1)]
    rows[:, 1] -= 2 * rows[:, 0]  # a dilation also swells the cell
    rows /= 4 * CELL_AREA
    return _relation(rows)


def force_relation(force: Force, lattice: Lattice = INFINITE) -> Relation:
    """The net force F⁰ + A D that the even modes put on each particle of a deformed crystal.

    - `force`: a `Force` among one kind of particle.
    - `lattice`: a `Lattice`, to turn it or to sum over a few shells only.

    Returns the `Relation` of F⁰ (2,) and A (2, 4).
    """
    force.check_one_kind("the force relation")
    row = np.zeros((1, 5), complex)
    for mode in force.modes:
        if not mode.n % 2:
            row += _response(mode, lattice, 0, mode.n)
    return _relation(row)


def mode_relation(mode: Mode, lattice: Lattice = INFINITE) -> Relation:
    """Whichever of the two relations a mode has."""
    return (stress_relation if mode.n % 2 else force_relation)(Force((mode,)), lattice)


def moduli(mode: Mode, lattice: Lattice = INFINITE) -> dict[str, float]:
    """The elastic constants of one mode, under the paper's names.

    - `mode`: a `Mode`, such as `paper_force(2).modes[0]`.
    - `lattice`: a `Lattice`, to turn it or to sum over a few shells only.

    Returns a dict: first the moduli, then their amplitudes. `docs/theory.md` lists both.
    """
    aligned = _entries(replace(mode, alpha_deg=0), replace(lattice, orientation_deg=0))
    amplitudes = {name: aligned[entry] for name, entry in _AMPLITUDES[mode.n % 6].items()}
    return _entries(mode, lattice) | amplitudes


def _entries(mode: Mode, lattice: Lattice) -> dict[str, float]:
    names = " ".join(LAYOUTS[mode.n % 6]).split()
    values = np.column_stack(mode_relation(mode, lattice)).ravel().tolist()
    return {name: value for name, value in zip(names, values, strict=True) if name[0] not in "0-n"}


def _relation(rows: ComplexArray) -> Relation:
    table = np.stack([rows.real, rows.imag], axis=1).reshape(-1, 5) + 0.0  # no negative zeros
    return Relation(table[:, 0], table[:, 1:])


def _response(mode: Mode, lattice: Lattice, power: int, m: int) -> ComplexArray:
    """Σ r^power f(r) e^{i(mθ − α)}, and its derivative along each of the four deformations."""

    def sheared(turn: int) -> complex:
        weight = power - turn * m // 2
        total = lattice_sum(lattice, Radial(mode.law, power, weight / 2, 1 / 2), m + turn)
        if m + turn == 0 and lattice.shells is None and mode.law == Power(power + 2):
            return -math.pi / CELL_AREA  # every term vanishes: this much crosses the outer circle
        return total

    at_rest = lattice_sum(lattice, Radial(mode.law, power), m)
    dilated = lattice_sum(lattice, Radial(mode.law, power, power, 1), m)
    down, up = sheared(-2), sheared(2)
    unit = np.array([at_rest, dilated, 1j * m * at_rest, down + up, 1j * (down - up)])
    return np.asarray(mode.coefficient * unit)

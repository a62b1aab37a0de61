"""The fields of a dislocation at the origin, and the force on it.

The Burgers vector is ±e_x, along a row of the lattice. Places are complex, in arrays of any shape.
"""

import math

import numpy as np
from scipy import special

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.model import Force, Mode, Power
from nrcrystal.model.forces import PAPER_REPULSION
from nrcrystal.model.lattice import Burgers
from nrcrystal.model.laws import AnyLaw
from nrcrystal.theory.constitutive import force_relation, moduli, stress_relation
from nrcrystal.theory.sums import Lattice

POISSON_RATIO = 9 / 11  # of the crystal that the paper's repulsion holds together


def poisson_ratio(law: AnyLaw = PAPER_REPULSION) -> float:
    """The Poisson ratio ν of the crystal that a repulsion holds together.

    - `law`: that of the repulsion. A power of 3 or less makes the crystal incompressible, which in
      two dimensions is ν = 1.

    Returns ν, or NaN if the law holds no crystal.
    """
    if isinstance(law, Power) and law.decay <= 3:
        return 1.0
    named = moduli(Mode(1, law, amplitude=-1))
    bulk, shear = named["B"], named["mu"]
    return (bulk - shear) / (bulk + shear) if min(bulk, shear) > 0 else math.nan


def displacement(z: ComplexArray, burgers: Burgers = 1, nu: float = POISSON_RATIO) -> ComplexArray:
    """How far elasticity moves the particles round a dislocation.

    - `z`: places x + iy relative to the core, in spacings, in an array of any shape.
    - `burgers`: the Burgers vector along x, 1 or −1.
    - `nu`: the crystal's Poisson ratio; 9/11 for the paper's repulsion.

    Returns ux + i uy at each z. It jumps by the Burgers vector across the negative x axis.
    """
    r, theta = np.abs(z), np.angle(z)
    along = theta + (1 + nu) / 2 * np.cos(theta) * np.sin(theta)
    across = -(1 - nu) / 2 * np.log(r) - (1 + nu) / 2 * np.cos(theta) ** 2
    return np.asarray(burgers / (2 * math.pi) * (along + 1j * across))


def deformation(z: ComplexArray, burgers: Burgers = 1, nu: float = POISSON_RATIO) -> FloatArray:
    """The dilation, the rotation and the two shears round a dislocation.

    - `z`: places x + iy relative to the core, in spacings, in an array of any shape.
    - `burgers`: the Burgers vector along x, 1 or −1.
    - `nu`: the crystal's Poisson ratio; 9/11 for the paper's repulsion.

    Returns (D_δ, D_ω, D_s1, D_s2) along a first axis, before those of z. The paper prints −D_ω.
    """
    theta = np.angle(z)
    shear = (1 + nu) * np.cos(theta)
    angular = [-(1 - nu) * np.sin(theta), -2 * np.cos(theta)]
    angular += [-shear * np.sin(2 * theta), shear * np.cos(2 * theta)]
    return np.asarray(burgers * np.array(angular) / (4 * math.pi * np.abs(z)))


def force_field(
    force: Force,
    z: ComplexArray,
    burgers: Burgers = 1,
    shells: int | None = None,
    nu: float = POISSON_RATIO,
) -> ComplexArray:
    """The net force F⁰ + A D that the even modes put on the particles round a dislocation.

    - `force`: a `Force` among one kind of particle.
    - `z`: places x + iy relative to the core, in spacings, in an array of any shape.
    - `burgers`: the Burgers vector along x, 1 or −1.
    - `shells`: how many shells of neighbours are summed over. By default all are.
    - `nu`: the crystal's Poisson ratio; 9/11 for the paper's repulsion.

    Returns Fx + i Fy at each z.
    """
    offset, matrix = force_relation(force, Lattice(shells))
    x, y = np.tensordot(matrix, deformation(z, burgers, nu), 1)
    return np.asarray(complex(*offset) + x + 1j * y)


def regularised_gradient(
    force: Force, burgers: Burgers = 1, shells: int | None = None, nu: float = POISSON_RATIO
) -> FloatArray:
    """The gradient of `force_field` at the core, taken as the mean of F_i e_j on the circle r = 1.

    - `force`: a `Force` among one kind of particle.
    - `burgers`: the Burgers vector along x, 1 or −1.
    - `shells`: how many shells of neighbours are summed over. By default all are.
    - `nu`: the crystal's Poisson ratio; 9/11 for the paper's repulsion.

    Returns ∂F_i/∂x_j, of shape (2, 2).
    """
    moments = np.array([[0, -2 * (1 - nu)], [-4, 0], [0, -(1 + nu)], [1 + nu, 0]]) / (16 * math.pi)
    return np.asarray(burgers * force_relation(force, Lattice(shells)).matrix @ moments)


def peach_koehler(
    force: Force, burgers: Burgers = 1, shells: int | None = None, nu: float = POISSON_RATIO
) -> complex:
    """The paper's force on a dislocation, ε_ij σ_kj b_k.

    The stress σ is the prestress for n = 6p ± 1, the regularised gradient of the force field for
    even n, and that of the traction on the core for n = 6p + 3. For a speed, use `predict`.

    - `force`: a `Force` among one kind of particle.
    - `burgers`: the Burgers vector along x, 1 or −1.
    - `shells`: how many shells of neighbours are summed over. By default all are.
    - `nu`: the crystal's Poisson ratio; 9/11 for the paper's repulsion.

    Returns glide + i × climb, along +x and +y whatever the Burgers vector is.
    """
    if burgers < 0:  # the same picture, turned half way round
        return -peach_koehler(force.rotated(180), 1, shells, nu)
    dilation, rotation, shear_1, shear_2 = stress_relation(force, Lattice(shells)).offset
    xx, xy = regularised_gradient(force, 1, shells, nu)[0]
    turning = sum(_turning(m, shells, nu) for m in force.modes if m.n % 6 == 3)
    return complex(xy + shear_2 - rotation, -(xx + dilation + shear_1)) + turning


def _turning(mode: Mode, shells: int | None, nu: float) -> complex:
    """For n = 6p + 3 a force remains only since the lattice turns by −cos θ / 2π round the core."""
    named, total = moduli(mode, Lattice(shells)), 0j
    for name, order, sign in ("mu", mode.n + 3, -1), ("C", mode.n - 3, 1):
        j1, j3, j5 = special.jv([1, 3, 5], -order / (2 * math.pi))
        total += complex(
            named[f"{name}2"] * (j1 - j5), sign * named[f"{name}1"] * (j1 - 2 * j3 + j5)
        )
    return total * (1 + nu) / (16 * math.pi)


def far_field_speed(force: Force, shells: int | None = None, nu: float = POISSON_RATIO) -> float:
    """The glide speed that the even modes give either core, from its far field alone.

    The force field and the core's translation both fall as 1/r, so the speed needs no cut-off.
    `docs/theory.md` has its formula for each n.

    - `force`: a `Force` among one kind of particle.
    - `shells`: how many shells of neighbours are summed over. By default all are.
    - `nu`: the crystal's Poisson ratio; 9/11 for the paper's repulsion.

    Returns a speed along x, in spacings per unit of time.
    """
    (x_dilation, _, x_shear, _), (_, y_rotation, _, y_shear) = force_relation(
        force, Lattice(shells)
    ).matrix
    without_shear = (3 - nu) * ((1 - nu) * x_dilation + 2 * y_rotation)
    of_shear = (1 + nu) * (2 * x_shear - (1 - nu) * y_shear)
    return float(-(without_shear + of_shear) / (2 * (5 - 2 * nu + nu**2))) + 0.0

"""The tension that breaks a notched crystal: Griffith's criterion, and a mixed mode for a drive.

The lattice has unit spacing and rows along x. A notch lies in one row, and the tension is along y.
"""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.model import Force
from nrcrystal.model.lattice import CELL_AREA, ROW_HEIGHT, lattice_vectors

_FURTHEST = 30.0  # spacings, up to which the lattice is summed
_NUDGE = 1e-5  # a strain
_STRAINS = np.append(0, np.geomspace(1e-6, 0.6, 800))
# How much a shear on a notch counts beside a tension, in their squares. It was fitted once: to the
# peak stresses of `morse 7` with `notch 8`, under the paper's n = 1 force at 90° and strengths from
# 0.5 to 2.5.
_OF_SLIDING = 0.36


class Elasticity(NamedTuple):
    stiffness: float  # dσ_yy / dε, for a stretch along y in a cell of fixed length
    young: float


def _bonds(force: Force) -> ComplexArray:
    reach = max((mode.law.reach for mode in force.modes), default=1.0)
    return lattice_vectors(min(reach, _FURTHEST))


def _tensions(force: Force, bonds: ComplexArray, strain: float) -> tuple[float, float]:
    """σ_xx and σ_yy of the perfect crystal, when its height has grown by e^strain."""
    stretched = np.asarray(bonds.real + 1j * bonds.imag * math.exp(strain), complex)
    pulls, area = force(stretched), 2 * CELL_AREA * math.exp(strain)
    return float(pulls.real @ stretched.real / area), float(pulls.imag @ stretched.imag / area)


def elasticity(force: Force) -> Elasticity:
    more, less = (_tensions(force, _bonds(force), strain) for strain in (_NUDGE, -_NUDGE))
    across, along = np.subtract(more, less) / (2 * _NUDGE)
    return Elasticity(float(along), float(along - across**2 / along) if along else 0.0)


def _from_above(force: Force) -> tuple[ComplexArray, ComplexArray]:
    """The bonds that point upwards, and the number of rows that each climbs."""
    bonds = _bonds(force)
    bonds = bonds[bonds.imag > ROW_HEIGHT / 2]
    return bonds, np.rint(bonds.imag / ROW_HEIGHT)


def surface_energy(force: Force) -> float:
    """Half the work, per unit length, to pull two rigid halves apart between two rows."""
    (bonds, rows), gaps = _from_above(force), np.linspace(0, 3, 1201) ** 2
    tractions = [np.sum(rows * force(bonds + 1j * gap)).imag for gap in gaps]
    return float(np.trapezoid(tractions, gaps)) / 2


class Griffith(NamedTuple):
    stress: float  # with the moduli of the crystal at rest
    softened: float  # with those at the strain where it breaks; NaN if it fails as a whole first


def griffith(force: Force, notch: int, length: float) -> Griffith:
    """For a row of notches of so many vacancies, which repeats with this `length`.

    A crack of half length a grows when σ² π a / Young's modulus reaches twice the surface energy.
    Its neighbours in the row make it act as if it were longer. NaN if the force does not attract.
    """
    (stiffness, young), energy = elasticity(force), surface_energy(force)
    if min(young, energy) <= 0 or notch + 1 >= length:
        return Griffith(math.nan, math.nan)
    pi_a = length * math.tan(math.pi * (notch + 1) / 2 / length)
    stress, bonds = math.sqrt(2 * energy * young / pi_a), _bonds(force)
    tension = np.array([_tensions(force, bonds, strain)[1] for strain in _STRAINS])
    secants = (tension[1:] - tension[0]) / _STRAINS[1:]
    excess = tension[1:] - stress * np.sqrt(np.maximum(secants, 0) / stiffness)
    if not (rising := int(tension.argmax())) or excess[rising - 1] < 0:
        return Griffith(stress, math.nan)
    return Griffith(stress, float(np.interp(0, excess[:rising], tension[1 : rising + 1])))


class FaceLoad(NamedTuple):
    """What a drive's odd modes add to the load on the faces of a notch, per unit length."""

    shear: float  # the traction along x that the missing row no longer carries
    bridging: float  # the tension that still reaches across the notch


def face_load(drive: Force) -> FaceLoad:
    odd = Force(tuple(mode for mode in drive.modes if mode.n % 2))
    bonds, rows = _from_above(odd)
    pulls = odd(bonds)
    return FaceLoad(float(pulls.sum().real), float(np.sum((rows - 1) * pulls).imag))


def _bond_factor(repulsion: Force, drive: Force) -> float:
    """How strong the weaker of the two bonds across a notch is with the drive, against without.

    Only the modes that give the lattice a stress count.
    """
    r = np.linspace(0.8, 2, 601).astype(complex)
    pulls = repulsion(r).real
    bonds = r[pulls.argmax()] * np.exp(1j * np.radians([60, 120]))
    stressing = Force(tuple(mode for mode in drive.modes if mode.n % 6 in (1, 5)))
    along = (stressing(bonds) * np.abs(bonds) / bonds).real
    return float(1 + along.min() / pulls.max()) if pulls.max() > 0 else math.nan


def mixed_mode_strength(passive: float, repulsion: Force, drive: Force) -> float:
    """The σ_yy that breaks the driven crystal, if `passive` breaks it without the drive.

    Tension and the drive's shear τ load a tip together: (σ − bridging)² + 0.36 τ² reaches the
    square of the passive strength, once that is corrected for the drive's pull along the tip's
    bonds. It is zero if the shear alone is enough.

    It is an estimate for a brittle crystal under a drive that gives the lattice a stress. A soft
    crystal or a long notch can fail at half this tension: see docs/fracture.md.
    """
    load, strength = face_load(drive), passive * _bond_factor(repulsion, drive)
    if math.isnan(strength):
        return math.nan
    left = max(strength, 0) ** 2 - _OF_SLIDING * load.shear**2
    return math.sqrt(left) + load.bridging if left > 0 else 0.0

"""Criteria of fracture, against closed forms for nearest neighbours."""

import numpy as np
import pytest

from nrcrystal.model import Force, Mode, Morse, Power, repulsion
from nrcrystal.theory.strength import (
    elasticity,
    face_load,
    griffith,
    mixed_mode_strength,
    surface_energy,
)

BRITTLE = repulsion(1, Morse(25))  # its further neighbours feel nothing


def test_griffith_for_a_lattice_of_springs():
    """A bond has the stiffness 2a² and the energy 1, and a cut crosses two of them a spacing."""
    young = 2 / np.sqrt(3) * 2 * 25**2
    assert elasticity(BRITTLE).young == pytest.approx(young, rel=1e-4)
    assert surface_energy(BRITTLE) == pytest.approx(1, rel=1e-3)
    long = griffith(BRITTLE, 9999, 1e7)
    assert long.stress == pytest.approx(np.sqrt(2 * young / (np.pi * 5000)), rel=1e-3)
    assert 0.98 * long.stress < long.softened < long.stress
    assert np.isnan(griffith(repulsion(1), 8, 48).stress)


def test_the_mixed_mode():
    transverse = Force([Mode(1, Power(30), 90)])  # two bonds, each with sin 60° along x
    assert face_load(transverse) == pytest.approx((np.sqrt(3), 0), abs=1e-5)
    assert mixed_mode_strength(3, BRITTLE, Force([Mode(2, Power(2))])) == pytest.approx(3)
    one_way, other_way = (mixed_mode_strength(3, BRITTLE, s * transverse) for s in (1, -1))
    assert 0 == mixed_mode_strength(3, BRITTLE, 4 * transverse) < one_way == other_way < 3
    # A central force that just adds a tenth to every bond adds a tenth to the strength.
    assert mixed_mode_strength(3, BRITTLE, 0.1 * BRITTLE) == pytest.approx(3.3, rel=1e-3)

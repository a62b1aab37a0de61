"""One test for each row of the table of differences in docs/paper.md."""

import numpy as np
import pytest
from helpers import direct_sum, glide_speeds, trajectory

from nrcrystal import theory
from nrcrystal.defects.tracking.pair import find_pair, follow_pair
from nrcrystal.model import PRESETS, Force, Mode, Power, paper_force, repulsion
from nrcrystal.model.lattice import CELL_AREA, lattice_vectors
from nrcrystal.sweep.curve_fits import fit_curve

NEAREST, ROOT3 = theory.Lattice(shells=1), np.sqrt(3)


def virial(force, z, area=CELL_AREA):
    return np.array([force(z).real, force(z).imag]) @ np.array([z.real, z.imag]).T / (2 * area)


def test_odd_modulus_sign():
    force, z = Force([Mode(1, Power(2.5), np.degrees(0.4))]), lattice_vectors(1)
    change = virial(force, z + 1e-6j * z.conj()) - virial(force, z - 1e-6j * z.conj())
    printed = -ROOT3 / 2 * (-2.5 + 3) * np.sin(0.4)
    assert (change[0, 0] - change[1, 1]) / 4e-6 == pytest.approx(-printed)
    assert theory.moduli(force.modes[0], NEAREST)["K_o"] == pytest.approx(-printed)


def test_stress_formula():
    """Across a horizontal cut, each particle has two bonds to the row above."""
    force = paper_force(1, 30)
    traction = force(np.exp(1j * np.radians([60, 120]))).sum()
    delta, omega, _, _ = theory.stress_relation(force, NEAREST).offset
    assert complex(-omega, delta) == pytest.approx(traction)
    letter = 2 * virial(force, lattice_vectors(1)).T
    assert complex(*letter[:, 1]) == pytest.approx(-2 * traction.conjugate())


def test_bulk_modulus_prefactor():
    """Swell a lattice, and see how Σ F · R / 4 area changes under the paper's force of order 1."""

    def stress(spacing):
        r = spacing * np.abs(lattice_vectors(12))
        return np.sum(np.exp(-(r**2) / 2) * r) / (4 * spacing**2 * ROOT3 / 2)

    measured = (stress(1 + 1e-5) - stress(1 - 1e-5)) / 2e-5
    assert theory.moduli(paper_force(1).modes[0])["B_tilde"] == pytest.approx(measured, rel=1e-6)

    # The paper prints B̃ = √3 f(a)/a Σ R [R f′(R) − f(R)], over a sixth of the lattice, with a = 1.
    def f(r):
        return np.exp(-(r**2) / 2)

    i, j = np.mgrid[1:13, 0:13].reshape(2, -1)
    r = np.sqrt(i**2 + i * j + j**2)
    slope = -r * f(r)
    printed = ROOT3 * f(1) * np.sum(r * (r * slope - f(r)))
    assert printed / measured == pytest.approx(f(1), rel=1e-6)  # too small by just that factor


def test_stokeslet_phase():
    """The paper gives Oseen's flow as −(3 e^{iπ/2} + e^{i(2θ + π/2)}) / 4r, in our units."""
    z = np.exp(2j * np.pi * np.arange(7) / 7)
    oseen = -(1j + z * z.imag) / 2
    assert PRESETS["sedimentation"](z) == pytest.approx(oseen)
    printed_isotropic = -3 * np.exp(1j * np.pi / 2) / 4
    printed_angular = -np.exp(1j * np.pi / 2) / 4
    assert np.mean(oseen) == pytest.approx(printed_isotropic)
    assert np.mean(oseen / z**2) == pytest.approx(-printed_angular)


def test_k2_is_a_boundary_term():
    mode = paper_force(2).modes[0]
    assert theory.moduli(mode, theory.Lattice(shells=500))["K_n"] == pytest.approx(0, abs=1e-12)
    assert theory.moduli(mode)["K_n"] == pytest.approx(-np.pi / CELL_AREA)


def test_rotation_sign(large_crystal):
    """The lattice turns clockwise to the right of b = +1, where the paper has it anticlockwise."""
    z = large_crystal.box.nearest_image(large_crystal.positions - 0.138j)
    ring = (np.abs(z) > 3) & (np.abs(z) < 8)
    bonds = z[np.abs(z) < 10] - z[ring, None]
    turn = np.angle((np.exp(6j * np.angle(bonds)) * (abs(abs(bonds) - 1) < 0.3)).sum(axis=1)) / 6
    assert turn[z[ring].real > 3].max() < 0
    assert np.corrcoef(turn, theory.deformation(z[ring])[1])[0, 1] > 0.99


def test_n5_force_sign(small_crystal):
    size = theory.moduli(paper_force(5).modes[0])["S"]
    printed = size * (np.sin(np.radians(70)) + 1j * np.cos(np.radians(70)))
    assert theory.peach_koehler(paper_force(5, 70)) == pytest.approx(-printed)
    assert glide_speeds(repulsion(50) + paper_force(5, 70), small_crystal, 0.4)[0] < 0 < size


@pytest.mark.parametrize(("n", "A_rep", "alpha"), [(3, 10, 90), (6, 50, 0)])
@pytest.mark.parametrize("strength", [1, 0.1])
def test_predicted_direction(small_crystal, n, A_rep, alpha, strength):
    drive = strength * paper_force(n, alpha)
    speed = glide_speeds(repulsion(A_rep) + drive, small_crystal, 0.8)[0]
    assert speed * theory.peach_koehler(drive).real < 0


def test_direction_of_the_separation(small_crystal):
    """Reversing the separation is turning the force's phase by n × 180°."""
    for n, A_rep, alpha in (3, 10, 90), (4, 20, 0):
        reversed_ = paper_force(n, alpha + 180 * n)
        assert reversed_(np.array(1 + 2j)) == pytest.approx(
            paper_force(n, alpha)(np.array(-1 - 2j))
        )
        letter, methods = (
            glide_speeds(repulsion(A_rep) + drive, small_crystal, 0.4)[0]
            for drive in (paper_force(n, alpha), reversed_)
        )
        assert methods == pytest.approx((-1) ** n * letter, rel=0.01)


def test_time_step(small_crystal):
    box, z = small_crystal
    forces = direct_sum(repulsion(50) + paper_force(6), box)
    for _ in range(200):
        z = z + 2e-3 * forces(z)
    assert find_pair(z, box.cell).status == "melted"


def test_second_harmonic(small_crystal):
    alpha = np.arange(15, 360, 60.0)
    speeds = [glide_speeds(repulsion(1) + paper_force(1, a), small_crystal, 2)[0] for a in alpha]
    assert fit_curve(alpha, np.array(speeds), 90).second_harmonic > 0.15


def test_speeds_are_not_constant(large_crystal):
    frames = trajectory(repulsion(50) + paper_force(5, 90), large_crystal, 4)
    x = follow_pair(frames, large_crystal.box.cell).cores[:, 0].real
    whole, late = (np.polyfit(np.arange(len(part)), part, 1)[0] for part in (x, x[50:]))
    assert late / whole == pytest.approx(0.77, abs=0.01)


def test_a_core_splits(large_crystal):
    """An instability that grows from rounding, so its time is not pinned."""
    frames = trajectory(repulsion(20) + paper_force(4, 90), large_crystal, 6)
    history = follow_pair(frames, large_crystal.box.cell)
    assert history.status == "multiplied"
    assert (history.dislocations[50], history.dislocations[-1]) == (2, 3)

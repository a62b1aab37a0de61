import math

import numpy as np
import pytest
from scipy import special

from nrcrystal.model import PRESETS, Exponential, Force, Gaussian, Mode, Power, Table, paper_force
from nrcrystal.model.forces import paper_law, repulsion
from nrcrystal.model.lattice import lattice_vectors, shell_radius
from nrcrystal.theory import DivergentSum, Lattice, force_relation, moduli, stress_relation
from nrcrystal.theory.constitutive import LAYOUTS, mode_relation
from nrcrystal.theory.dislocation import POISSON_RATIO

V = math.sqrt(3) / 2
BASIS = np.array([[[1, 0], [0, 1]], [[0, -1], [1, 0]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])
RADII = np.linspace(0.5, 5.1, 40)
LAWS = [Power(2.5), Gaussian(1.3), Exponential(0.7), Table(RADII, np.cos(RADII) / RADII**2)]


def microscopic(mode, vectors, strain, weight=lambda r: 1):
    """The virial stress or the net force of a deformed lattice, from matrices alone."""
    gradient = np.eye(2) + np.tensordot(strain, BASIS, 1)
    x, y = gradient @ [vectors.real, vectors.imag]
    r, angle = np.hypot(x, y), mode.n * np.arctan2(y, x) - np.radians(mode.alpha_deg)
    f = mode.amplitude * mode.law(r) * weight(r) * np.array([np.cos(angle), np.sin(angle)])
    if mode.n % 2 == 0:
        return f.sum(axis=1)
    stress = f @ np.array([x, y]).T / (2 * V * np.linalg.det(gradient))
    return np.tensordot(BASIS, stress, 2) / 2


def finite_differences(mode, vectors, **options):
    def at(strain):
        return microscopic(mode, vectors, strain, **options)

    slopes = [(8 * (at(d) - at(-d)) - at(2 * d) + at(-2 * d)) / 12e-4 for d in 1e-4 * np.eye(4)]
    return at(np.zeros(4)), np.array(slopes).T


@pytest.mark.parametrize("n", range(-3, 13))
def test_relations_match_finite_differences(n):
    rng = np.random.default_rng(n + 3)
    cases = [(law, shells, shell_radius(shells) + 1e-6) for law in LAWS for shells in (1, 5)]
    cases += [(Gaussian(1.3), None, 14), (Exponential(0.7), None, 30), (Power(8), None, 80)]
    for law, shells, radius in cases:
        alpha, orientation = rng.uniform(0, 360, 2)
        mode = Mode(n, law, alpha, rng.uniform(0.5, 2))
        vectors = lattice_vectors(radius) * np.exp(1j * np.radians(orientation))
        offset, matrix = finite_differences(mode, vectors)
        relation = mode_relation(mode, Lattice(shells, orientation))
        np.testing.assert_allclose(relation.offset, offset, atol=1e-6, rtol=0)
        np.testing.assert_allclose(relation.matrix, matrix, atol=1e-6, rtol=0)


@pytest.mark.parametrize("n", [2, 3, 4, 5, 6, -2])
def test_conditional_sums_are_those_of_a_large_circle(n):
    """The circle stays put as the lattice deforms, which is where K₂ = −π/V comes from."""
    mode = Mode(n, Power(abs(n)), 35)
    expected = finite_differences(
        mode, lattice_vectors(170), weight=lambda r: np.exp(-((r / 90) ** 8))
    )
    for ours, theirs in zip(mode_relation(mode), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-6, rtol=0)


@pytest.mark.parametrize(("n", "value"), [(2, -math.pi / V), (4, -22.6272)])
def test_amplitudes_of_the_even_multipoles(n, value):
    assert moduli(Mode(n, paper_law(n), 77))["K_n"] == pytest.approx(value, rel=3e-6)


def test_the_pressure_is_the_derivative_of_the_energy():
    """This fixes the factor 1/2 in the stress: exp(−r²/2) derives from a potential in erf."""

    def energy(area):
        r = np.abs(lattice_vectors(14)) * math.sqrt(area / V)
        return -math.sqrt(math.pi / 2) * special.erfc(r / math.sqrt(2)).sum() / 2

    tension = (energy(V + 1e-5) - energy(V - 1e-5)) / 2e-5
    assert moduli(Mode(1, paper_law(1), 77))["P_tilde"] == pytest.approx(tension, rel=1e-8)


def test_known_lattice_sums():
    for decay, value in (3, 11.03417573491481), (5, 6.761898524398702):
        assert force_relation(Force([Mode(0, Power(decay))])).offset[0] == pytest.approx(
            value, 1e-12
        )
    assert force_relation(paper_force(6)).offset[0] == pytest.approx(5.863031693425402, 1e-12)


def test_moduli_of_the_repulsive_crystal():
    named = moduli(repulsion(1).modes[0])
    assert named["mu"] / 2 == pytest.approx(0.796323, abs=1e-6)
    assert (named["B"] - named["mu"]) / (named["B"] + named["mu"]) == pytest.approx(POISSON_RATIO)


@pytest.mark.parametrize("n", range(6, 12))
def test_names_fill_the_matrices(n):
    mode, lattice = Mode(n, Power(2.5), 25), Lattice(3, 11)
    named = moduli(mode, lattice) | {"0": 0.0}
    named |= {f"n{c}": n * named[c] for c in ("c1", "c2") if c in named}
    named |= {f"-{name}": -value for name, value in named.items()}
    table = [[named[name] for name in row.split()] for row in LAYOUTS[n % 6]]
    np.testing.assert_allclose(np.column_stack(mode_relation(mode, lattice)), table, atol=1e-12)


@pytest.mark.parametrize(("n", "decay"), [(0, 2), (1, 3), (2, 1), (3, 2), (6, 0.5)])
def test_divergent_sums_say_so(n, decay):
    with pytest.raises(DivergentSum, match="diverges"):
        mode_relation(Mode(n, Power(decay)))


def test_relations_add_over_modes():
    force, lattice = PRESETS["squirmer"] + PRESETS["sedimentation"], Lattice(4)
    vectors = lattice_vectors(shell_radius(4) + 1e-6)
    for parity, relation in enumerate([force_relation, stress_relation]):
        modes = [mode for mode in force.modes if mode.n % 2 == parity]
        expected = sum(finite_differences(mode, vectors)[1] for mode in modes)
        np.testing.assert_allclose(relation(force, lattice).matrix, expected, atol=1e-6)

import numpy as np
import pytest
from helpers import direct_sum
from scipy import special

from nrcrystal.model import Force, Gaussian, Mode, Power, paper_force
from nrcrystal.theory import (
    Lattice,
    deformation,
    displacement,
    force_field,
    moduli,
    peach_koehler,
    regularised_gradient,
    stress_relation,
)

CIRCLE = np.exp(2j * np.pi * (np.arange(96) + 0.5) / 96)
NORMALS = np.array([CIRCLE.real, CIRCLE.imag])


def as_matrix(components):
    delta, omega, s1, s2 = components
    return np.array([[delta + s1, s2 - omega], [s2 + omega, delta - s1]])


@pytest.mark.parametrize("burgers", [1, -1])
def test_deformation_is_the_gradient_of_the_displacement(burgers):
    z, d = 2.3 * CIRCLE, 1e-6
    columns = [
        (displacement(z + e, burgers) - displacement(z - e, burgers)) / (2 * d) for e in (d, 1j * d)
    ]
    gradient = np.array([np.real(columns), np.imag(columns)])
    np.testing.assert_allclose(as_matrix(deformation(z, burgers)), gradient, atol=1e-8)
    jump = displacement(np.array([-2 + 1e-9j, -2 - 1e-9j]), burgers)
    assert jump[0] - jump[1] == pytest.approx(burgers)


def stress_by_quadrature(force, n, burgers, nu):
    if n % 2 == 0:
        field = force_field(force, CIRCLE, burgers, nu=nu)
        return np.array([field.real, field.imag]) @ NORMALS.T / len(CIRCLE)
    if n % 6 != 3:
        return as_matrix(stress_relation(force).offset)
    tractions = [
        as_matrix(stress_relation(force, Lattice(None, np.degrees(d[1]))).matrix @ d) @ normal
        for d, normal in zip(deformation(CIRCLE, burgers, nu).T, NORMALS.T, strict=True)
    ]
    return np.transpose(tractions) @ NORMALS.T / len(CIRCLE)


@pytest.mark.parametrize("n", range(-3, 13))
@pytest.mark.parametrize("burgers", [1, -1])
def test_closed_forms_match_quadrature(n, burgers):
    rng = np.random.default_rng(n + 3)
    force, nu = Force([Mode(n, Gaussian(1.2), rng.uniform(0, 360))]), rng.uniform(0.2, 0.9)
    stress = stress_by_quadrature(force, n, burgers, nu)
    expected = burgers * complex(stress[0, 1], -stress[0, 0])
    assert abs(expected) > 1e-3
    assert peach_koehler(force, burgers, nu=nu) == pytest.approx(expected, abs=1e-10)
    if n % 2 == 0:
        np.testing.assert_allclose(regularised_gradient(force, burgers, nu=nu), stress, atol=1e-12)


def test_the_papers_bessel_result_with_the_true_sense_of_rotation():
    mode, nu, w = Mode(3, Power(2.5), 50), 0.6, -1 / (2 * np.pi)
    bessel = (2 * special.jv(3, 6 * w) - 3 * w * special.jv(2, 6 * w)) / (6 * w**2)
    size = (1 + nu) * moduli(mode, Lattice(1))["mu_tilde"] / (4 * np.pi) * bessel
    glide = peach_koehler(Force([mode]), shells=1, nu=nu).real
    assert glide == pytest.approx(size * np.sin(np.radians(50)))


@pytest.mark.parametrize(("n", "expected"), [(2, 0.96), (4, 0.97), (6, 0.99)])
def test_force_fields_match_the_relaxed_crystal(large_crystal, n, expected):
    z = large_crystal.box.nearest_image(large_crystal.positions - 0.138j)
    ring = (np.abs(z) > 3) & (np.abs(z) < 8)
    measured = direct_sum(paper_force(n), large_crystal.box)(large_crystal.positions)
    predicted = force_field(paper_force(n), z[ring])
    a, b = (measured - measured.mean())[ring], predicted - predicted.mean()
    cosine = np.vdot(a, b).real / np.linalg.norm(a) / np.linalg.norm(b)
    assert cosine == pytest.approx(expected, abs=0.011)

"""The long waves of a strip or channel, against plain sums, plain algebra and simulations."""

import numpy as np
import pytest
from scipy.optimize import brentq

from nrcrystal import Simulation, initial, predict
from nrcrystal.initial.layout import DislocationLayout
from nrcrystal.initial.relax import relaxed
from nrcrystal.model import Box, Force, Gaussian, Mode, Morse, Power, paper_force, repulsion
from nrcrystal.model.cell import Cell
from nrcrystal.theory.response.crystal import Crystal
from nrcrystal.theory.response.lag import Glider
from nrcrystal.theory.response.narrow import NarrowCore
from nrcrystal.theory.response.rows import RowWaves

STRIP = Box(20.5, 12)


def late_speed(glider, duration):
    times = np.array([duration / 2, duration])
    halfway, end = glider.path(times, glider.longest_step(duration))
    return (end - halfway) / (duration / 2)


def plain_matrix(force, k, rows, spacing, row_height):
    """Differentiate the force on each row of a perfect strip, by a wave e^{ikx} in each row."""
    row, column = np.mgrid[:rows, -12:13]
    sites = spacing * (column + row % 2 / 2) + 1j * row_height * row
    matrix = np.zeros((rows, 2, rows, 2), complex)
    for receiver in range(rows):
        bonds = sites - sites[receiver, 12]
        others = bonds != 0
        for axis, nudge in enumerate([1e-6, 1e-6j]):
            change = np.zeros_like(bonds)
            change[others] = (force(bonds[others] + nudge) - force(bonds[others] - nudge)) / 2e-6
            change = np.array([change.real, change.imag])
            matrix[receiver, :, :, axis] += (change * np.exp(1j * k * bonds.real)).sum(axis=2)
            matrix[receiver, :, receiver, axis] -= change.sum(axis=(1, 2))
    return matrix.reshape(2 * rows, 2 * rows)


@pytest.fixture(scope="module")
def strip():
    layout = DislocationLayout(STRIP)
    cell = Cell.of(STRIP, "strip")
    return Crystal(relaxed(layout, cell, Morse(4)), layout, cell, Morse(4))


def test_without_lag_and_barrier_a_core_ends_at_its_push_over_its_drag(strip):
    """The mean force of n = 6 is large, and must not leak into the waves."""
    glider = NarrowCore(strip, RowWaves(strip)).glider(0.01 * paper_force(6), 0.1)
    plain = glider.to_first_order()._replace(ripple=0j, barrier=0.0)
    assert late_speed(plain, 1000) == pytest.approx(glider.push / glider.drag, rel=2e-3)


def test_a_drive_that_is_its_own_mirror_image_moves_no_core(strip):
    drive = 0.02 * paper_force(6, 90) + 0.02 * paper_force(3, 0)
    glider = NarrowCore(strip, RowWaves(strip)).glider(drive, 0.1)
    assert abs(late_speed(glider._replace(barrier=0.0, ripple=0j), 20)) < 3e-5  # rounding


def test_the_waves_of_a_strip_against_a_plain_sum(strip):
    layout = strip.layout
    positions = strip.positions
    waves = RowWaves(strip)
    row, _ = layout.sites()
    height = positions.imag[row == row[-1]].mean() - positions.imag[row == 0].mean()
    lattice = (waves.k[1], layout.rows, 1.0, height / (layout.rows - 1))

    rates, shapes = np.linalg.eigh(-plain_matrix(repulsion(1, Morse(4)), *lattice))
    kept = waves.rates.shape[1]
    np.testing.assert_allclose(waves.rates[1], rates[:kept], rtol=1e-4)

    drive = Force([Mode(6, Gaussian(0.9), 40), Mode(-1, Gaussian(0.8), 200)])
    expected = shapes[:, :kept].conj().T @ plain_matrix(drive, *lattice) @ shapes[:, :kept]
    found = waves.matrices(drive)[1]
    # Each shape has an arbitrary phase, which sizes and the diagonal do not depend on.
    np.testing.assert_allclose(np.abs(found), np.abs(expected), atol=1e-3)
    np.testing.assert_allclose(np.diag(found), np.diag(expected), atol=1e-3)


@pytest.fixture
def glider():
    rng = np.random.default_rng(0)

    def complex_numbers(*shape):
        return 0.1 * rng.normal(size=(*shape, 2)) @ [1, 1j]

    return Glider(
        k=np.array([0.3, 0.6]),
        rates=np.array([[0.1, 0.5], [0.3, 1.0]]),
        carried=0.5 * complex_numbers(2, 2, 2),
        start=complex_numbers(2, 2),
        sources=-3 * complex_numbers(2, 2),
        mode=3 * complex_numbers(2, 2),
        push=0.4,
        drag=1.5,
    )


def test_a_steady_glide_against_the_lag_of_each_wave(glider):
    def force_left(speed):
        total = glider.push - speed * glider.drag
        for index, k in enumerate(glider.k):
            source = glider.sources[index] - speed * glider.mode[index]
            rates = np.diag(glider.rates[index])
            matrix = rates - glider.carried[index] - 1j * speed * k * np.eye(2)
            wave = np.linalg.solve(matrix, source)
            total += np.vdot(glider.mode[index], rates @ wave - source).real
        return total

    expected = brentq(force_left, 0, 2)
    assert expected != pytest.approx(glider.push / glider.drag, rel=0.01)
    assert late_speed(glider, 400) == pytest.approx(expected, rel=1e-4)
    assert late_speed(glider, 1e7) == pytest.approx(expected, rel=1e-4)


def test_a_core_without_long_waves_crosses_a_sine_at_the_known_speed(glider):
    bare = glider._replace(mode=0 * glider.mode, barrier=0.1)
    expected = np.sqrt(bare.push**2 - (np.pi * bare.barrier) ** 2) / bare.drag
    assert late_speed(bare, 1000) == pytest.approx(expected, rel=0.01)
    assert abs(late_speed(bare._replace(barrier=0.13), 1000)) < 1e-6


def test_the_lag_turns_a_core_round_in_a_strip():
    start = initial.dislocation((29.5, 18.8))
    force = repulsion(0.1, Morse(4)) + 0.03 * paper_force(6)
    with pytest.warns(UserWarning, match="narrow core"):
        predicted = predict(start, force, 50, 2.5, boundary="strip").iloc[0]
    run = Simulation(start, force, boundary="strip").run(50, 2.5, progress=False)
    assert predicted.predicted_speed == pytest.approx(run.glide().speed[0], rel=0.15)
    assert predicted.linear_speed * predicted.predicted_speed < 0


def test_a_drive_that_presses_the_crystal_against_a_wall():
    """At this phase, n = 6 pushes the whole lattice across the channel."""
    start = initial.dislocation((16.5, 20.8))
    force = repulsion(1, Power(5)) + 0.004 * paper_force(6, 60)
    predicted = predict(start, force, 60, 3, boundary="channel").iloc[0]
    run = Simulation(start, force, boundary="channel").run(60, 3, progress=False)
    simulated = run.glide().speed[0]
    assert predicted.predicted_speed == pytest.approx(simulated, rel=0.07)
    assert predicted.linear_speed != pytest.approx(simulated, rel=0.2)

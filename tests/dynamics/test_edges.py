"""Force sums in every cell, against plain NumPy."""

import numpy as np
import pytest
from helpers import hexagonal, jitter
from plain_sums import Plain

from nrcrystal.dynamics.direct import DirectSum
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.model import LJ, Force, Mode, Morse, Power, repulsion
from nrcrystal.model.cell import Cell
from nrcrystal.model.flow import Flow, Strain
from nrcrystal.model.interaction import Interaction

LATTICE, BOX = hexagonal(30, 28)
START = jitter(np.random.default_rng(0), LATTICE + 0.4j, 0.07)


def both_sums(force, cell, start=START, cutoff=None):
    pairs = Interaction.of(force, cell, cutoff)
    return FastSum(pairs, "high", start), DirectSum(pairs)


def assert_both_agree(sums, z, cell, expected):
    size = np.abs(expected - expected.mean()).max()
    np.testing.assert_allclose(sums[0](z, cell), expected, atol=1e-3 * size)
    np.testing.assert_allclose(sums[1](z, cell), expected, atol=2e-5 * size)


def power(n, decay, factor=1):
    return n, lambda r: r**-decay, factor


@pytest.mark.parametrize("cutoff", [3.1, None])
@pytest.mark.parametrize("boundary", ["periodic", "strip", "open"])
def test_forces_follow_the_flow_through_several_flips(boundary, cutoff):
    """The same sums are called all along, so their lists and meshes must keep up."""
    force, first = repulsion(1) + Force([Mode(2, Power(3.5), 90)]), Cell.of(BOX, boundary)
    sums, end = both_sums(force, first, cutoff=cutoff), cutoff or first.longest_cutoff
    plain = Plain([power(1, 4, -1), power(2, 3.5, -1j)], BOX, boundary, end, 1.0, 0.02)
    z, cell = START, first
    for t in [0, 0.004, 0.01, 0.03, 0.06, 0.1, 0.61, 0.62, 0.63, 1.2, 1.87, 3.5]:
        before, cell = cell, Strain.none(first).after(Flow(1.0, 0.02), t).of(first)
        z = z + cell.flow_since(before, z)
        assert_both_agree(sums, z, cell, plain.forces(z, t))


@pytest.mark.parametrize(("n", "decay"), [(2, 2), (0, 1), (1, 1), (-3, 1.5)])
def test_an_open_sample_feels_no_image(n, decay):
    z, cell = START + 500 - 40j, Cell.of(BOX, "open")  # far outside its box
    sums = both_sums(Force([Mode(n, Power(decay))]), cell)
    assert_both_agree(sums, z, cell, Plain([power(n, decay)], BOX, "open").forces(z, 0))


@pytest.mark.parametrize(("n", "decay"), [(2, 2), (0, 2), (1, 1), (3, 2), (2, 1)])
def test_a_strip_sums_its_images_along_x(n, decay):
    """The error of the plain sum goes as 1 / images, and is extrapolated away."""
    lattice, box = hexagonal(24, 4)
    z = jitter(np.random.default_rng(1), lattice, 0.07)
    z[-1] += 30j  # so that the sample is taller than it is long
    estimates = []
    for images in 50, 100, 200:
        estimates.append(Plain([power(n, decay)], box, "strip", images=images).forces(z, 0))
        if (n, decay) == (2, 1):  # the infinite push of a particle's own images is left out
            estimates[-1] -= len(z) * 2 * np.sum(1 / (box[0] * np.arange(1, images + 1)))
    expected = (estimates[0] - 6 * estimates[1] + 8 * estimates[2]) / 3
    cell = Cell.of(box, "strip")
    assert_both_agree(both_sums(Force([Mode(n, Power(decay))]), cell, z), z, cell, expected)


@pytest.mark.parametrize("n", [1, 2])
def test_a_tilted_cell_is_a_larger_upright_one(n):
    """With a tilt of a third of the length, three cells on top of each other make a rectangle."""
    force, tilted = Force([Mode(n, Power(2), 30)]), Cell.of(BOX, tilt=BOX[0] * 7 / 3)
    z = START + tilted.flow_since(Cell.of(BOX), START)
    stacked = np.concatenate([z + k * tilted.b for k in range(3)])
    whole = DirectSum(Interaction.of(force, Cell.of((BOX[0], 3 * BOX[1]))))
    assert_both_agree(both_sums(force, Cell.of(BOX)), z, tilted, whole(stacked)[: len(z)])


@pytest.mark.parametrize("cutoff", [2.5, None])
@pytest.mark.parametrize(
    ("law", "formula"),
    [
        (LJ(0.9), lambda r: 24 * (2 * 0.9**12 / r**13 - 0.9**6 / r**7)),
        (Morse(7), lambda r: 14 * (np.exp(-14 * (r - 1)) - np.exp(-7 * (r - 1)))),
    ],
)
def test_laws_that_attract(law, formula, cutoff):
    cell, plain = Cell.of(BOX, "open"), Plain([(1, formula, -1)], BOX, "open", cutoff or np.inf)
    sums = both_sums(repulsion(1, law), cell, cutoff=cutoff)
    assert_both_agree(sums, START, cell, plain.forces(START, 0))
    r = np.linspace(0.8, 3, 20)
    np.testing.assert_allclose(law.slope(r), (formula(r + 1e-6) - formula(r - 1e-6)) / 2e-6, 1e-5)


def test_a_sample_that_has_flown_apart_needs_no_huge_mesh():
    z, cell = np.append(START, [4e4 + 9e4j, -7e4]), Cell.of(BOX, "open")
    sums = both_sums(repulsion(1) + Force([Mode(2, Power(2))]), cell, z)
    plain = Plain([power(1, 4, -1), power(2, 2)], BOX, "open")
    assert_both_agree(sums, z, cell, plain.forces(z, 0))

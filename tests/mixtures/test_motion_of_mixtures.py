"""Mixtures against plain NumPy, a closed form, and Boltzmann's distribution."""

import functools

import numpy as np
import pytest
from helpers import frames_of, hexagonal, jitter
from plain_sums import BOX, CASES, LATTICE, STRESSES, Plain

from nrcrystal import Simulation, initial
from nrcrystal.dynamics.direct import DirectSum
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.model import WCA, Box, Exponential, Force, Gaussian, Mode, Morse, Power, repulsion
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.species import as_species

SPECIES = {"A": {"size": 1.15, "mobility": 0.5}, "B": {"size": 0.85, "mobility": 2}, "C": {}}
PULL = Force([Mode(1, Gaussian(1), 0, 0.4)])
FORCE = repulsion(1) + PULL.on("A", "B") + (-0.5 * PULL).on("B", "A")
FORCE += Force([Mode(4, Power(5), 40, 0.1)]).on("C") + Force([Mode(1, Power(6), 90, 0.3)]).on(
    "B", "B"
)


def names_for(count):
    return np.random.default_rng(1).choice(list(SPECIES), count)


def plain_mixture(names, box, **options):
    a, b, c = (names == name for name in SPECIES)
    modes = [
        (1, lambda r: r**-4, -1),
        (1, lambda r: np.exp(-(r**2) / 2), 0.4 * np.outer(a, b) - 0.2 * np.outer(b, a)),
        (4, lambda r: r**-5, 0.1 * np.exp(-1j * np.radians(40)) * c[:, None]),
        (1, lambda r: r**-6, -0.3j * np.outer(b, b)),
    ]
    return Plain(modes, box, sizes=1 + 0.15 * a - 0.15 * b, mobilities=1 - 0.5 * a + b, **options)


@functools.cache
def plain_run(case):
    options, start = (
        CASES.get(case, {}),
        jitter(np.random.default_rng(2), LATTICE + 0.25 + 0.433j, 0.04),
    )
    if options.get("boundary") == "dish":
        start = start[np.abs(start - complex(*BOX) / 2) < min(BOX) / 2 - 0.4]
    cutoff, names = (
        None if options.get("boundary") in ("open", "dish") else 4.1,
        names_for(len(start)),
    )
    plain = plain_mixture(names, BOX, cutoff=cutoff or np.inf, **options)
    end = plain.moved(start, 0.8, 100)
    return initial.State(start, BOX, species=names), cutoff, end, plain.stress(end, 0.8)


@pytest.mark.parametrize("case", ["periodic", *CASES])
def test_three_species_against_a_plain_sum(case):
    start, cutoff, end, stress = plain_run(case)
    for method in "direct", "fast":
        options = {"cutoff": cutoff, "method": method, "accuracy": "high"} | CASES.get(case, {})
        run = Simulation(start, FORCE, species=SPECIES, **options).run(0.8, 0.8)
        assert np.abs(frames_of(run)[-1] - end).max() < 0.004
    order = run.order().isel(time=-1)
    np.testing.assert_allclose([order[name] for name in STRESSES], stress, rtol=0.01, atol=1e-3)


def sums_of(force, z, box, names, boundary="periodic"):
    cell = Box(*box).cell if boundary == "periodic" else Box(*box).cell.of(box, boundary)
    pairs = Interaction.of(force, cell, species=as_species(SPECIES)).among(names)
    return FastSum(pairs, "high", z, smooth=True)(z), DirectSum(pairs)(z)


@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_a_mixture_on_the_mesh(boundary):
    lattice, box = hexagonal(30, 34)
    z, names = jitter(np.random.default_rng(3), lattice, 0.05), names_for(len(lattice))
    cutoff = min(box) / 2 if boundary == "periodic" else np.inf
    expected = plain_mixture(names, box, boundary=boundary, cutoff=cutoff).forces(z, 0)
    fast, direct = sums_of(FORCE, z, box, names, boundary)
    assert np.abs(direct - expected).max() < 1e-6 and np.abs(fast - expected).max() < 2e-3


@pytest.mark.parametrize("boundary", ["periodic", "strip"])
def test_a_long_ranged_force_from_one_species(boundary):
    """It is the force of all particles of two species, less that of the receivers alone."""
    lattice, box = hexagonal(20, 24)
    z, names = jitter(np.random.default_rng(3), lattice, 0.05), names_for(len(lattice))
    dipole, cell = Force([Mode(2, Power(2), 30)]), Box(*box).cell.of(box, boundary)
    both, a = names != "B", names == "A"
    among_both, among_a = (DirectSum(Interaction.of(dipole, cell))(z[k]) for k in (both, a))
    expected = np.zeros_like(z)
    expected[a] = 1.075 * (among_both[a[both]] - among_a)  # the mean size, to the power 2 − 1
    for found in sums_of(dipole.on("A", "C"), z, box, names, boundary):
        assert np.abs(found - expected).max() < 3e-3


@pytest.mark.parametrize("law", [WCA(0.85), Morse(3), Exponential(0.4), lambda r: 1 / (1 + r**8)])
def test_any_law_takes_sizes(law):
    z, names = jitter(np.random.default_rng(4), LATTICE, 0.05), names_for(100)
    plain = plain_mixture(names, BOX, cutoff=min(BOX) / 2)
    plain.modes = [(1, law, -1)]
    expected = plain.forces(z, 0)
    for found in sums_of(repulsion(1, law), z, BOX, names):
        assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()


@pytest.mark.parametrize("method", ["fast", "direct"])
def test_one_chasing_pair(method):
    """A moves at μ_A (a/r² − 1/r⁴) and B at μ_B (b/r² + 1/r⁴), until these are the same."""
    a, b, of_a, of_b = 2.0, 0.5, 1.5, 0.7
    pull = Force([Mode(1, Power(2))])
    force = repulsion(1) + (a * pull).on("A", "B") + (-b * pull).on("B", "A")
    start = initial.State([[0, 0], [1.5, 0]], (10, 10), species=["A", "B"])
    species = {"A": {"mobility": of_a}, "B": {"mobility": of_b}}
    run = Simulation(start, force, boundary="open", species=species, method=method).run(12, 2)
    before, after = frames_of(run)[-2:]
    distance = np.sqrt((of_a + of_b) / (of_a * a - of_b * b))
    assert after[1] - after[0] == pytest.approx(distance, rel=1e-3)
    np.testing.assert_allclose((after - before) / 2, of_b * (b / distance**2 + distance**-4), 2e-3)


def test_mobilities_leave_the_boltzmann_distribution_as_it_is():
    """Slow and quick particles differ in nothing else, so all pairs have the g(r) of one kind."""
    start, force = initial.random((30, 30), 500), repulsion(1, Gaussian(0.6))
    species = {"slow": {"share": 0.5, "mobility": 0.3}, "quick": {"share": 0.5, "mobility": 3}}
    one, two = (
        Simulation(start, force, 0.3, species=each).run(60, 1, progress=False).order(0.8)
        for each in (None, species)
    )
    expected = one.g.sel(r=slice(0.4, 2)).coarsen(r=16).mean()
    found = two.partial_g.sel(r=slice(0.4, 2)).coarsen(r=16).mean()
    assert expected[0] < 0.7 and np.abs(found - expected).max() < 0.06
    assert two.pressure == pytest.approx(one.pressure.item(), rel=0.01)
    assert abs(two.late_demixing) < 0.02


def test_a_free_particle_diffuses_with_its_mobility():
    species = {"A": {"share": 0.5, "mobility": 0.25}, "B": {"share": 0.5, "mobility": 2}}
    run = Simulation(initial.perfect((60, 52)), repulsion(0), 0.1, species=species).run(1, 0.25)
    steps = np.diff(frames_of(run), axis=0)
    for name, mobility in ("A", 0.25), ("B", 2):
        assert steps[:, run.species == name].var() == pytest.approx(0.1 * mobility, rel=0.04)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_small_particles_may_come_close_beside_large_ones():
    species = {"large": {"share": 0.2, "size": 1.5}, "small": {"share": 0.8, "size": 0.4}}
    start = initial.random((30, 30), 500)
    run = Simulation(start, repulsion(1, WCA(1)), 1.0, species=species).run(1, 0.1, progress=False)
    g = run.order().partial_g
    assert (
        run.status == "ok" and g.sel(species="small", partner="small", r=slice(0.4, 0.6)).mean() > 1
    )
    assert not g.sel(species="large", partner="large", r=slice(0, 1.2)).any()

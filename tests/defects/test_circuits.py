"""Burgers vectors and grains, in warm and incomplete data."""

import numpy as np
import pytest
from helpers import PLANE, SITES, as_complex, frames_of, hexagonal, jitter, with_cores
from hypothesis import given, settings
from hypothesis import strategies as st

from nrcrystal import Simulation, initial
from nrcrystal.defects import analyze
from nrcrystal.model import paper_force, repulsion
from nrcrystal.model.lattice import RECIPROCAL_SPACING, ROW_HEIGHT, lattice_vectors

BOX = (47.6, 32.1)


@pytest.fixture(scope="module")
def pair():
    return initial.pair(BOX)


@pytest.fixture(scope="module")
def warm(pair):
    """Driven at Γ = 100, where about 1 % of the particles are defects."""
    return Simulation(pair, repulsion(10) + 1.5 * paper_force(2), 0.23).run(3, 0.05, progress=False)


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 2**32), noise=st.floats(0, 0.16), missed=st.floats(0, 0.05))
def test_a_periodic_crystals_burgers_vectors_add_up_to_zero(pair, seed, noise, missed):
    rng = np.random.default_rng(seed)
    frames = [jitter(rng, pair.positions[rng.random(1758) >= missed], noise) for _ in range(5)]
    for min_life in 1, 3:
        result = analyze(frames, BOX, min_life=min_life)
        assert set(result.frames.phase) == {"hexagonal"} and len(result.dislocations) >= 8
        assert result.dislocations.groupby("frame")[["bx", "by"]].sum().abs().max(axis=None) < 1e-9


def test_they_do_so_until_heat_melts_it():
    simulation, seen = Simulation(initial.perfect((30, 26)), repulsion(1)), 0
    for gamma in 80, 66, 60, 54:
        simulation.temperature = 2.303 / gamma
        result = simulation.run(12, 1, progress=False).analyze(min_life=1)
        single = result.frames.query("grains == 1 and in_grains > 0.7 * particles").frame
        found = result.dislocations[result.dislocations.frame.isin(single)]
        assert (found.groupby("frame")[["bx", "by"]].sum().abs() < 1e-9).all(axis=None)
        seen += len(found)
    assert seen > 10


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("flaw", ["vacancies", "interstitials", "spurious", "void"])
def test_point_defects_and_voids_are_no_dislocations(flaw, periodic):
    rng, (z, sides) = np.random.default_rng(3), hexagonal(30, 30)
    if flaw == "spurious":
        z = np.append(z, rng.uniform(0, 26, (25, 2)) @ [1, 1j])
    elif flaw == "void":
        z = z[np.abs(z - 14 - 12j) > 5.5]
    else:  # relaxed, since a crushed vacancy looks most like two dislocations
        at = [200, 202, 615, 646]
        z = np.delete(z, at) if flaw == "vacancies" else np.append(z, z[at[1:]] + 0.5 + 0.29j)
        z = frames_of(Simulation(initial.State(z, sides), repulsion(10)).run(0.4, 0.4))[-1]
    result = analyze(
        [jitter(rng, z, 0.06) for _ in range(10)], sides if periodic else None, min_life=1
    )
    assert result.dislocations.empty and set(result.frames.grains) == {1}


@pytest.mark.parametrize("radius", [1.2, 2.5, 5])
def test_a_circuit_round_a_void_finds_the_dislocation_inside(radius):
    z = jitter(np.random.default_rng(0), with_cores([(PLANE, 1)]), 0.05)
    found = analyze([z[np.abs(z - PLANE) > radius]]).dislocations
    assert as_complex(found, "bx", "by") == pytest.approx([1], abs=0.03)
    assert abs(as_complex(found, "x", "y")[0] - PLANE) < 1 + radius / 2


def test_a_void_that_hides_two_alike_gives_both():
    z = with_cores([(PLANE - 1.2, 1), (PLANE + 1.2, 1)])
    assert as_complex(analyze([z[np.abs(z) > 4]]).dislocations, "bx", "by") == pytest.approx(
        [1, 1], abs=0.05
    )


def test_missed_detections_leave_the_pair_as_it_is(warm):
    rng = np.random.default_rng(0)
    frames = [z[rng.random(len(z)) > 0.02] for z in frames_of(warm)]
    assert np.mean(analyze(frames, BOX, min_life=1).frames.dislocations == 2) >= 0.9
    assert len(analyze(frames, BOX).tracks) == 2


def winding(z, centre, radius):
    """The turns of a Bragg phase round a circle, by a plain sum."""
    ring = centre + radius * np.exp(2j * np.pi * np.arange(61) / 60)
    offsets = initial.State(z, BOX).box.nearest_image(z - ring[:, None])
    wave = RECIPROCAL_SPACING * np.exp(1j * np.pi / 6)
    phases = np.exp(1j * (wave.conjugate() * (offsets + (ring - centre)[:, None])).real)
    angles = np.unwrap(np.angle((phases * np.exp(-(np.abs(offsets) ** 2) / 4)).sum(axis=1)))
    return round((angles[-1] - angles[0]) / (2 * np.pi))


def test_a_warm_pair_against_the_winding_of_a_bragg_phase(warm):
    result, frames = warm.analyze(), frames_of(warm)
    assert len(result.tracks) == 2 and result.events.empty and result.frames.defects.mean() > 8
    for row in result.dislocations[::7].itertuples():
        assert winding(frames[row.frame], complex(row.x, row.y), 4) == round(row.bx)


def test_a_warm_pair_against_the_slip_between_rows(pair, warm):
    """A core that glides by d shifts the rows above it by b d / Lx against those below."""
    row = np.rint(pair.positions.imag / (BOX[1] / 37) - 0.5).astype(int) % 37
    late = frames_of(warm)[-5:].mean(axis=0) - pair.positions
    shifts = np.bincount(row, late.real) / np.bincount(row)
    jumps = np.roll(shifts, -1) - shifts
    slips = (jumps - np.delete(jumps, [18, 36]).mean())[[36, 18]]
    found = warm.analyze().dislocations.query("frame >= 56")
    glided = found.groupby(found.bx < 0).dx.mean().to_numpy()
    assert glided.min() > 7
    np.testing.assert_allclose(glided, slips * BOX[0] * [1, -1], atol=1.5)


@pytest.mark.parametrize("angle_deg", [4, 7, 11, 15])
def test_franks_formula(angle_deg):
    angle, sites, box = np.radians(angle_deg), lattice_vectors(70), (40, 100)
    left, right = sites * np.exp(0.5j * angle), sites * np.exp(-0.5j * angle) + 0.3j
    z = np.concatenate([left[left.real < -0.4], right[right.real > 0.4]])
    start = initial.State(z[(np.abs(z.real) < 19.6) & (np.abs(z.imag) < 49.6)], box)
    z = frames_of(Simulation(start, repulsion(1)).run(10, 10))[-1]
    z = jitter(np.random.default_rng(0), z[(np.abs(z.real) < 12) & (np.abs(z.imag) < 44)], 0.05)
    result = analyze([z])
    found = result.dislocations.query("abs(y) < 40").sort_values("y")
    assert np.abs(found.x).max() < 3
    np.testing.assert_allclose(as_complex(found, "bx", "by"), 1, atol=0.15)
    assert np.diff(found.y).mean() == pytest.approx(1 / (2 * np.sin(angle / 2)), rel=0.08)
    if angle_deg > 5:
        assert sorted(result.grains.orientation_deg) == pytest.approx(
            [-angle_deg / 2, angle_deg / 2], abs=1
        )
        assert np.mean(found.grain == -1) > 0.7


def test_a_poor_micrograph_of_small_grains_is_no_liquid():
    rng, start = np.random.default_rng(1), initial.polycrystal((70, 60), 45)
    z = start.box.nearest_image(frames_of(Simulation(start, repulsion(1)).run(1, 1))[-1])
    z = jitter(rng, z[rng.random(len(z)) > 0.05], 0.085)
    result = analyze([17 * z])
    inner = result.particles.query("not edge")
    assert 0.65 < np.mean(inner.neighbours == 6) < 0.76
    assert result.frames.phase[0] == "hexagonal" and 20 < len(result.grains) <= 60
    assert len(result.dislocations) > 20 and result.frames.spacing[0] == pytest.approx(17, rel=0.02)


@pytest.mark.parametrize("density", [0.15, 0.8])
def test_a_crystallite_in_a_fluid_has_its_dislocation(density):
    fluid = initial.random((80, 80), round(7390 * density)).positions - 40 - 40j
    crystal = with_cores([(PLANE, 1)])[np.abs(SITES) < 14] * np.exp(0.3j)
    result = analyze([np.concatenate([crystal, fluid[np.abs(fluid) > 14.8]])], (80, 80))
    assert as_complex(result.dislocations, "bx", "by") == pytest.approx([np.exp(0.3j)], abs=0.02)
    [grain] = result.grains.query("particles > 300").itertuples()
    assert grain.particles == pytest.approx(np.pi * 14**2 / ROW_HEIGHT, rel=0.1)
    assert grain.orientation_deg == pytest.approx(np.degrees(0.3), abs=1)

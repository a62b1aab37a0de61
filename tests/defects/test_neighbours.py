from collections import Counter

import freud
import numpy as np
import pytest
from helpers import hexagonal, jitter, sample
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay

from nrcrystal.defects import Cell, analyze
from nrcrystal.defects.geometry.neighbours import find_neighbours
from nrcrystal.io.readers import read_frames
from nrcrystal.model.cell import OPEN


def pairs(neighbours):
    owners = np.repeat(np.arange(len(neighbours.counts)), neighbours.counts)
    return sorted(zip(owners.tolist(), neighbours.cells.across.tolist(), strict=True))


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 2**32), count=st.integers(25, 400), tilt=st.floats(-0.5, 0.5))
def test_neighbours_match_freud(seed, count, tilt):
    box, cell = freud.Box(12, 9, xy=tilt, is2D=True), Cell(12, complex(9 * tilt, 9))
    u, v = np.random.default_rng(seed).uniform(-0.5, 0.5, (2, count))
    z = (u * cell.a + v * cell.b).astype(np.complex64)
    theirs = freud.locality.Voronoi().compute((box, np.column_stack([z.real, z.imag, 0 * u]))).nlist
    assert pairs(find_neighbours(z.astype(complex), cell)) == sorted(map(tuple, theirs[:].tolist()))


def test_open_boundaries_match_delaunay_inside():
    z = jitter(np.random.default_rng(0), hexagonal(20, 20)[0], 0.25)
    start, _ = Delaunay(np.column_stack([z.real, z.imag])).vertex_neighbor_vertices
    found = find_neighbours(z, OPEN)
    inside = (np.abs(z.real - 10) < 7) & (np.abs(z.imag - 8) < 6)
    np.testing.assert_array_equal(found.counts[inside], np.diff(start)[inside])


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 2**32), scale=st.sampled_from([1e-9, 1, 3e5]), shear=st.integers(-9, 9))
def test_units_rotation_order_and_choice_of_cell_do_not_matter(seed, scale, shear):
    rng, (z, (lx, ly)) = np.random.default_rng(seed), hexagonal(9, 8)
    z, order, turn = jitter(rng, z, 0.25), rng.permutation(72), scale * np.exp(2j * rng.random())
    moved = turn * (z[order] + lx * rng.integers(-2, 3, 72) + complex(*rng.uniform(-50, 50, 2)))
    counts = find_neighbours(moved, Cell(turn * lx, turn * (1j * ly + shear * lx))).counts
    np.testing.assert_array_equal(counts, find_neighbours(z, Cell(lx, 1j * ly)).counts[order])


@pytest.mark.parametrize("box", [(10, 10), None])
def test_an_exact_square_grid(box):
    result = analyze([np.indices((10, 10)).reshape(2, -1).T], box)
    assert set(result.particles.query("not edge").neighbours) == {4}
    assert result.frames.phase[0] == "non-hexagonal crystal"
    assert result.dislocations.empty


def test_duplicates_and_particles_on_both_boundaries():
    z, sides = hexagonal(8, 8)
    result = analyze([np.concatenate([z, z[:3], z[z.real == 0] + sides[0]])], sides)
    assert set(result.particles.neighbours) == {6}
    assert (result.frames.duplicates[0], result.frames.phase[0]) == (7, "hexagonal")


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_tiny_and_dilute_boxes_are_tiled(count):
    rng = np.random.default_rng(count)
    for size in 1, 1e4:
        found = find_neighbours(rng.random(count) + 1j * rng.random(count), Cell(size, 0.7j * size))
        assert found.counts.sum() in (6 * count, 4 * count)  # one point alone makes a square grid
        assert found.cells.areas.sum() == pytest.approx(0.7 * size**2, rel=1e-6)


@pytest.mark.parametrize("points", [[], [1j], [1j, 1j], [0, 1, 2, 3, 4]])
def test_too_few_particles(points):
    assert analyze([np.array(points, complex)]).frames.phase[0] == "too few particles"


@pytest.mark.parametrize("box", [(30, 30), None])
def test_a_gas_is_a_liquid(box):
    result = analyze([np.random.default_rng(0).uniform(0, 30, (900, 2))], box)
    assert result.frames.phase[0] == "liquid"
    assert result.dislocations.empty


@pytest.mark.parametrize(
    ("name", "frame", "counts", "psi6", "phase"),
    [
        ("pymattersim_2ddump.s.atom", 0, {4: 7, 5: 215, 6: 551, 7: 225, 8: 2}, 0.529314, "liquid"),
        ("pymattersim_2d_triclinic.atom", 0, {5: 2311, 6: 3570, 7: 2311}, None, "liquid"),
        ("garnett_gsd_2d.gsd", 0, {4: 100}, None, "non-hexagonal crystal"),
        ("garnett_gsd_2d.gsd", 9, {5: 10, 6: 81, 7: 8, 8: 1}, None, None),
        ("statdyn_trimer_p2.gsd", 0, {6: 2520}, 0.511026, "non-hexagonal crystal"),
    ],
)
def test_other_groups_files(name, frame, counts, psi6, phase):
    result = analyze(read_frames(sample(name)))
    particles = result.particles[result.particles.frame == frame]
    assert Counter(particles.neighbours) == counts
    assert psi6 is None or particles.psi6.mean() == pytest.approx(psi6, abs=1e-6)
    assert phase is None or result.frames.phase[frame] == phase
    assert phase is None or frame not in set(result.dislocations.frame)


def test_values_stated_by_pymattersim():
    first = analyze(read_frames(sample("pymattersim_2ddump.s.atom"))).particles.query(
        "particle == 1"
    )
    stated = [
        0.7600972,
        0.45321275,
        0.54769806,
        0.61331616,
        0.29276934,
        0.34152073,
        0.45443368,
        0.52252638,
    ]
    psi6 = (first.psi6 * np.exp(1j * np.radians(first.psi6_deg))).to_numpy()
    np.testing.assert_allclose((np.abs(psi6[:8]) + np.abs(psi6[1:9])) / 2, stated, atol=1e-6)
    [frame] = read_frames(sample("pymattersim_2d_triclinic.atom"))
    assert frame.positions[frame.ids == 47] == pytest.approx(9.76023747277 + 56.7858319844j)

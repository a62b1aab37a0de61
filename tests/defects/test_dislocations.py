"""Most crystals here are made from the continuum displacement, so the answer is known."""

import numpy as np
import pytest
from helpers import (
    PLANE,
    SITES,
    Crystal,
    as_complex,
    frames_of,
    hexagonal,
    jitter,
    trajectory,
    with_cores,
)

from nrcrystal import Simulation, initial
from nrcrystal.defects import Cell, Frame, analyze
from nrcrystal.defects.tracking.fits import fit_speed
from nrcrystal.defects.tracking.pair import follow_pair
from nrcrystal.defects.tracking.tracker import Moment, Track
from nrcrystal.errors import InputError
from nrcrystal.model import Box, paper_force, repulsion
from nrcrystal.model.cell import OPEN
from nrcrystal.model.lattice import ROW_HEIGHT, lattice_vectors
from nrcrystal.sweep.curve_fits import fit_curve


@pytest.mark.parametrize("seed", range(6))
def test_a_gliding_dislocation_in_any_units_and_orientation(seed):
    rng = np.random.default_rng(seed)
    turn, shift = (
        10 ** rng.uniform(-7, 2) * np.exp(2j * np.pi * rng.random()),
        complex(*rng.normal(size=2)),
    )
    cores = PLANE + 0.37 * np.arange(-8, 9)
    frames = [turn * (jitter(rng, with_cores([(c, 1)]), 0.05) + 30 * shift) for c in cores]
    result = analyze(
        rng.permutation(z[rng.random(len(z)) > 0.3 * (np.abs(SITES) > 17)]) for z in frames
    )
    [track] = result.tracks.itertuples()
    assert complex(track.bx, track.by) == pytest.approx(turn, rel=0.02)
    assert track.glide_speed == pytest.approx(0.37 * abs(turn), rel=0.08)
    assert abs(track.climb_speed) < 0.03 * abs(turn)
    assert np.abs(as_complex(result.dislocations, "x", "y") / turn - 30 * shift - cores).max() < 0.7


def test_the_core_moves_continuously(small_crystal):
    """At n = 1 the 5–7 pair hops once in the whole run."""
    frames = trajectory(repulsion(1) + paper_force(1, 90), small_crystal, 2)
    moves = np.diff(follow_pair(frames, small_crystal.box.cell).cores[:, 0].real)
    assert 0.01 < moves.min() < moves.max() < 0.025
    assert np.abs(np.diff(moves)).max() < 0.001


def test_pairs_that_appear_and_annihilate():
    gaps = [0, 0, 4, 6, 8, 6, 4, 0, 0, 0, 0, 0, 0, 5, 7]
    lone = (PLANE + 12j * ROW_HEIGHT, 1)
    result = analyze(with_cores([lone, (PLANE - g / 2, 1), (PLANE + g / 2, -1)]) for g in gaps)
    assert list(result.frames.dislocations) == [1 + 2 * (gap > 0) for gap in gaps]
    spans = result.tracks.assign(b=result.tracks.bx.round())[["first_frame", "last_frame", "b"]]
    expected = [(0, 14, 1), (2, 6, -1), (2, 6, 1), (13, 14, -1), (13, 14, 1)]
    assert sorted(spans.itertuples(index=False, name=None)) == expected


def test_a_grain_boundary():
    """Two grains, joined and left to relax. Frank's formula gives the total Burgers vector."""
    angle, box, sites = np.radians(10), Box(60, 60), lattice_vectors(60)
    left, right = sites * np.exp(0.5j * angle), sites * np.exp(-0.5j * angle) + 0.3j
    z = np.concatenate([left[left.real < -0.4], right[right.real > 0.4]])
    z = z[np.maximum(np.abs(z.real), np.abs(z.imag)) < 29.6]
    z = trajectory(repulsion(1), Crystal(box, z), 10, 10)[-1]
    found = analyze([z[(np.abs(z.real) < 15) & (np.abs(z.imag) < 25)]]).dislocations
    assert np.abs(found.x).max() < 3
    total = as_complex(found[np.abs(found.y) < 20], "bx", "by").sum()
    assert total == pytest.approx(40 * 2 * np.sin(angle / 2), abs=1.2)


@pytest.mark.parametrize("box", [True, False])
def test_heat_vacancies_and_edges_make_no_dislocations(box):
    rng, (z, sides) = np.random.default_rng(1), hexagonal(30, 30)
    frames = [jitter(rng, np.delete(z, [310, 615]), 0.08) for _ in range(10)]
    result = analyze(frames, sides if box else None)
    assert set(result.frames.phase) == {"hexagonal"}
    assert result.frames.defects.min() > 0
    assert result.dislocations.empty


@pytest.fixture(scope="module")
def drifting(small_crystal):
    """At n = 6 the lattice moves one way, and both cores cross the box the other way."""
    return trajectory(repulsion(50) + paper_force(6), small_crystal, 2)


def test_speeds_are_in_the_crystals_frame_even_as_the_box_changes(small_crystal, drifting):
    lx, ly = small_crystal.box
    frames = []
    for k, z in enumerate(drifting):
        cell = Cell(lx * (1 + 4e-4 * k), complex(0.01 * k, ly))
        z = cell.wrap(z.real / lx * cell.a + z.imag / ly * cell.b)
        frames.append(Frame(z, cell, time=0.04 * k))
    result = analyze(frames)
    assert len(result.tracks) == 2
    np.testing.assert_allclose(result.tracks.vx, -17.14, rtol=0.04)
    np.testing.assert_allclose(result.frames.drift_x[1:] / 0.04, 5.86, rtol=0.04)


def test_analyze_agrees_with_the_workflow_as_glide_shears_the_crystal(small_crystal):
    frames = trajectory(repulsion(10) + paper_force(3, 90), small_crystal, 2)
    speeds = analyze(frames, small_crystal.box).tracks.glide_speed / 0.04
    np.testing.assert_allclose(speeds, [2.119, 2.119], rtol=0.01)


def test_statuses(small_crystal, drifting):
    box, start = small_crystal
    rng = np.random.default_rng(0)
    assert follow_pair(drifting, box.cell).status == "ok"
    assert follow_pair(drifting[::15], box.cell).status == "undersampled"
    assert follow_pair([start, jitter(rng, start, 0.3)], box.cell).status == "melted"
    perfect, (lx, ly) = hexagonal(29, 24)
    perfect = perfect.real * box.lx / lx + 1j * perfect.imag * box.ly / ly
    assert follow_pair([start, perfect], box.cell).status == "annihilated"
    halved = np.concatenate([start, start + box.lx])
    assert follow_pair([halved], box._replace(lx=2 * box.lx).cell).status == "multiplied"


def test_the_error_bar_covers_correlated_noise():
    rng, times = np.random.default_rng(0), np.arange(101.0)
    fits = np.array(
        [fit_speed(times, 2 * times + rng.normal(size=101).cumsum()) for _ in range(300)]
    )
    assert np.sqrt(np.mean(fits[:, 1] ** 2)) == pytest.approx(fits[:, 0].std(), rel=0.15)


def test_curve_fits():
    alpha = np.arange(0, 360, 15.0)
    speeds = -3 * np.sin(np.radians(alpha)) + 0.6 * np.sin(np.radians(2 * alpha))
    np.testing.assert_allclose(fit_curve(alpha, speeds, 90), [-3, 9 / 9.36, 3, -90, 0.2])
    assert np.isnan(fit_curve(np.array([0.0, 180]), np.array([0.0, 0.01]), 90)).all()


def test_a_long_track_keeps_a_bounded_history():
    track = Track(0j, 1)
    for frame in range(20_000):
        track.see(Moment(frame, frame, frame, OPEN), 0j, 1, 0, 0.5)
    times, path, _ = np.transpose(track.samples).real
    assert len(times) <= 2048
    assert fit_speed(times, path).value == pytest.approx(0.5)


@pytest.mark.parametrize("frames", [[], np.zeros((5, 2)), [np.zeros((5, 3))], [[[0, np.nan]]]])
def test_unusable_arrays_are_refused(frames):
    with pytest.raises(InputError):
        analyze(frames)


def test_a_cold_core_that_comes_apart_within_two_spacings():
    run = Simulation(initial.pair((29.5, 20)), repulsion(8) + paper_force(4, 90)).run(1)
    history = follow_pair(frames_of(run), run.box.cell)
    assert (history.status, history.dislocations[history.intact]) == ("multiplied", 3)
    assert 10 < history.intact < 22 and abs(run.box.nearest_image(history.place)) < 3
    assert run.glide().intact_speed.notna().all()

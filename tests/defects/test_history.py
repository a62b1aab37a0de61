"""Tracks, events, the frame of the crystal, and time."""

import numpy as np
import pytest
from helpers import PLANE, SITES, as_complex, frames_of, hexagonal, jitter, with_cores

from nrcrystal import Simulation, initial
from nrcrystal.defects import Frame, analyze
from nrcrystal.errors import InputError
from nrcrystal.model import paper_force, repulsion
from nrcrystal.model.lattice import lattice_vectors

AT_REST = with_cores([(PLANE + 5, 1)])


def pairs(gaps):
    return [with_cores([(PLANE - gap / 2, 1), (PLANE + gap / 2, -1)]) for gap in gaps]


def test_flickers_are_counted_apart():
    frames = pairs([0, 0, 5, 5, 0, 0, 0, 0, 0, 6, 6, 6, 6, 0, 0])
    result = analyze(frames)
    assert list(result.frames.flickers) == [0, 0, 2, 2] + [0] * 11
    assert sorted(set(result.dislocations.frame)) == [9, 10, 11, 12]
    assert sorted(result.tracks.track) == [0, 1]
    assert [len(analyze(frames, min_life=life).tracks) for life in (1, 5)] == [4, 0]


def test_a_birth_and_an_annihilation():
    events = analyze(pairs([0, 0, 4, 6, 8, 6, 4, 0, 0]), frame_time=0.5).events
    assert events[["event", "kind", "time", "change"]].drop_duplicates().values.tolist() == [
        [0, "birth", 1.0, 1],
        [1, "annihilation", 3.5, -1],
    ]
    assert np.abs(as_complex(events, "x", "y") - PLANE).max() < 0.5
    assert events.groupby("event").bx.agg(lambda b: sorted(b.round())).tolist() == [[-1, 1]] * 2


def test_a_core_that_splits_and_the_same_backwards(large_crystal):
    start = initial.State(large_crystal.positions, large_crystal.box)
    frames = frames_of(Simulation(start, repulsion(20) + paper_force(4, 90)).run(5.5, 0.1))
    for kind, order, changes in ("split", 1, [-1, 1, 1]), ("merger", -1, [-1, -1, 1]):
        events = analyze(frames[::order], start.box).events
        assert (set(events.kind), list(events.change)) == ({kind}, changes)
        assert abs((events.change * as_complex(events, "bx", "by")).sum()) < 1e-9


def test_events_balance_and_account_for_every_track():
    run = Simulation(initial.polycrystal((40, 36), 5), repulsion(0.4) + paper_force(1, 90)).run(
        20, 0.25
    )
    result = run.analyze()
    events = result.events.assign(b=lambda e: e.change * as_complex(e, "bx", "by"))
    lone = events.kind.isin(["appearance", "disappearance"])
    assert {"birth", "annihilation", "split", "merger"} <= set(events.kind)
    assert np.abs(events[~lone].groupby("event").b.sum()).max() < 1 / 3
    born, ended = (result.tracks.query(q).track for q in ("first_frame > 0", "last_frame < 80"))
    assert sorted(events.query("change > 0").track) == sorted(born)
    assert sorted(events.query("change < 0").track) == sorted(ended)


def test_an_analysis_still_unpacks_into_four_tables():
    frames, _, _, tracks = analyze([AT_REST])
    assert (len(frames), len(tracks)) == (1, 1)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("glide", [0, 0.4])
def test_a_spinning_crystallite_adds_no_glide(shuffled, glide):
    rng, frames = np.random.default_rng(0), []
    for k in range(20):
        z = jitter(rng, with_cores([(PLANE + 1 + glide * k, 1)]), 0.03)
        z = z * np.exp(1j * np.radians(3 * k)) + 0.1 * k
        frames.append(rng.permutation(z) if shuffled else z)
    [track] = analyze(frames).tracks.itertuples()
    assert (track.glide_speed, track.climb_speed) == pytest.approx((glide, 0), abs=0.025)
    assert complex(track.bx, track.by) == pytest.approx(1, abs=0.02)
    assert track.relative_to == "crystal"


def test_a_grain_that_turns_inside_another():
    matrix = lattice_vectors(30)
    grain, matrix = AT_REST[np.abs(SITES) < 12], matrix[np.abs(matrix) > 12.7]
    result = analyze(np.append(grain * np.exp(1j * np.radians(20 + k)), matrix) for k in range(12))
    found = result.dislocations
    [number] = set(found[np.abs(as_complex(found, "x", "y")) < 7].track)
    [track] = result.tracks[result.tracks.track == number].itertuples()
    assert (track.frames, track.vx, track.vy) == pytest.approx((12, 0, 0), abs=0.02)
    assert np.diff(result.grains.query("grain == 1").orientation_deg[:8]) == pytest.approx(
        [1] * 7, abs=0.3
    )


def test_the_ids_that_there_are_give_the_drift():
    rng, frames = np.random.default_rng(0), []
    for k in range(8):
        ids, order = np.arange(len(SITES)).astype(str), rng.permutation(len(SITES))
        ids[rng.random(len(ids)) < 0.3] = ""
        frames.append(Frame((jitter(rng, AT_REST, 0.03) + 0.7 * k)[order], ids=ids[order]))
    result = analyze(frames)
    np.testing.assert_allclose(result.frames.drift_x[1:], 0.7, atol=0.01)
    assert abs(result.tracks.vx[0]) < 0.02


@pytest.mark.parametrize("numbered", [False, True])
def test_particles_that_enter_the_view_do_not_shift_the_others(numbered):
    """An image is scanned row by row, and its labels count particles without following them."""
    rng, frames = np.random.default_rng(0), []
    for k in range(25):
        z = jitter(rng, AT_REST, 0.02) + 0.1 * k
        z = z[(np.abs(z.real - 3) < 9) & (np.abs(z.imag) < 8)]
        frames.append(Frame(z, ids=np.arange(len(z)) if numbered else None))
    result = analyze(frames)
    np.testing.assert_allclose(result.frames.drift_x[1:], 0.1, atol=0.01)
    assert abs(result.tracks.vx[0]) < 0.01


def test_speeds_are_said_to_be_the_files_where_the_drift_is_ambiguous():
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="speeds are the file's"):
        result = analyze(rng.permutation(AT_REST + 0.5 * k) for k in range(5))
    assert result.frames.drift_x[1:].isna().all()
    assert (result.tracks.relative_to[0], result.tracks.vx[0]) == ("file", pytest.approx(0.5))


def test_lost_particles_keep_their_place_in_the_order():
    frames = np.array([AT_REST + 0.7 * k for k in range(4)])
    frames[[1, 2], [10, 500]] = np.nan
    with pytest.warns(UserWarning, match="without a position"):
        result = analyze(frames)
    assert list(result.frames.lost) == [0, 1, 1, 0]
    np.testing.assert_allclose(result.frames.drift_x[1:], 0.7)


def timed(times, shifts):
    return [Frame(hexagonal(8, 8)[0] + 0.1 * k, time=t) for t, k in zip(times, shifts, strict=True)]


def test_time_must_run_forwards():
    for times, message in ([0, 5, 0], "runs backwards at frame 2"), ([0, 5, 5], "stands still"):
        with pytest.raises(InputError, match=message):
            analyze(timed(times, range(3)))
        assert list(analyze(timed(times, range(3)), frame_time=2).frames.time) == [0, 2, 4]
    with pytest.warns(UserWarning, match="repeats the one before"):
        assert list(analyze(timed([0, 5, 5, 10], [0, 1, 1, 2])).frames.time) == [0, 5, 10]
    with pytest.warns(UserWarning, match="time is in frames"):
        assert list(analyze(timed([0, 0, 0], range(3))).frames.time) == [0, 1, 2]

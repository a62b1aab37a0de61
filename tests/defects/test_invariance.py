"""Every measure of defects is unchanged by what must not matter."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import PLANE, SITES, as_complex, frames_of, jitter

from nrcrystal import Simulation, initial
from nrcrystal.defects import Cell, Frame, analyze
from nrcrystal.defects.analysis import TABLES
from nrcrystal.defects.detection.dislocations import boundary_area_share
from nrcrystal.defects.geometry.neighbours import find_neighbours
from nrcrystal.model import paper_force, repulsion
from nrcrystal.model.cell import OPEN

BOX = (34, 30)  # it holds over a thousand particles, which is where a sample of them might be taken
SEEDS = [0]

PLACES = [("x", "y")]
VECTORS = [("bx", "by"), ("dx", "dy"), ("vx", "vy"), ("drift_x", "drift_y")]
# For each angle: how many times it turns with the sample, and the degrees after which it repeats.
ANGLES = {"psi6_deg": (6, 360), "orientation_deg": (1, 60), "direction_deg": (1, 360)}


def named(positions, cell, rng, missed=0.0):
    """Frames with ids and two species, from each of which a share of the particles is missing."""
    ids = np.arange(len(positions[0]))
    types = rng.choice(["A", "B"], len(ids))
    frames = [Frame(z, cell, ids=ids, types=types) for z in positions]
    return [frame.only(rng.random(len(ids)) >= missed) for frame in frames]


@cache
def warm_polycrystal(seed):
    force = repulsion(1) + 2 * paper_force(1, 90)
    simulation = Simulation(initial.polycrystal(BOX, 5, seed), force, 0.004, cutoff=3.3, seed=seed)
    return frames_of(simulation.run(3, 0.5, progress=False))[1:]


def polycrystal(seed):
    return named(warm_polycrystal(seed), Cell.of(BOX), np.random.default_rng(seed))


def polycrystal_with_gaps(seed):
    return named(warm_polycrystal(seed), Cell.of(BOX), np.random.default_rng(seed), missed=0.06)


def open_view_with_gaps(seed):
    positions = warm_polycrystal(seed)
    inside = np.abs(positions[0] - 17 - 15j) < 14
    return named(positions[:, inside], OPEN, np.random.default_rng(seed), missed=0.06)


def warm_pair(seed):
    rng = np.random.default_rng(seed)
    force = repulsion(1) + paper_force(1, 90)
    run = Simulation(initial.pair((19.5, 20)), force, 0.01, cutoff=3.3, seed=seed)
    positions = frames_of(run.run(3, 0.5, progress=False))[1:]  # the first is a tie of symmetry
    return named(positions, Cell.of((19.5, 20)), rng, missed=0.03)


def growing_crack(seed):
    rng = np.random.default_rng(seed)
    positions = []
    for half_length in 0, 3, 6, 9:
        gap = 0.45 * np.clip(half_length - np.abs(SITES.real - 1), 0, 1)
        positions.append(jitter(rng, SITES + 1j * gap * np.sign(SITES.imag - PLANE.imag), 0.02))
    return named(positions, OPEN, rng, missed=0.01)


def liquid(seed):
    rng = np.random.default_rng(seed)
    start = initial.random(BOX, seed=seed).positions
    return named([jitter(rng, start, 0.05) for _ in range(2)], OPEN, rng)


SAMPLES = [
    polycrystal,
    polycrystal_with_gaps,
    open_view_with_gaps,
    warm_pair,
    growing_crack,
    liquid,
]


def quietly(frames):
    """The analysis, and how many things it has warned of."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return analyze(frames), len(said)


@cache
def original(sample, seed):
    frames = sample(seed)
    return frames, *quietly(frames)


def assert_same_table(found, expected, cell, turn, shift):
    """`found` is of the sample after z → `turn` z + `shift`."""
    assert len(found) == len(expected)
    if "particle" in found:
        found = found.sort_values(["frame", "particle"], ignore_index=True)
    compared = []
    for x, y in PLACES + VECTORS:
        if x in found:
            is_place = (x, y) in PLACES
            restored = (as_complex(found, x, y) - shift * is_place) / turn
            errors = restored - as_complex(expected, x, y)
            errors = cell.nearest_image(errors) if is_place else errors
            assert np.array_equal(found[x].isna(), expected[x].isna())
            assert np.nanmax(np.abs(errors), initial=0) < 1e-4, x
            compared += [x, y]
    for name, (times, period) in ANGLES.items():
        if name in found:
            errors = found[name] - expected[name] - times * np.angle(turn, deg=True)
            errors = (errors + period / 2) % period - period / 2
            if name == "psi6_deg":
                errors *= expected.psi6  # zero has no direction
            assert not (errors.abs() > 1e-2).any(), name
            compared.append(name)
    pd.testing.assert_frame_equal(
        found.drop(columns=compared), expected.drop(columns=compared), rtol=0, atol=1e-4
    )


def numbered_like(found, expected, cell, turn):
    """Return the tables with the numbers that `expected` has for the same tracks and events.

    Tracks that begin together are numbered by the direction of x, so a turn may reorder them.
    """
    firsts, partners = (each.dislocations.groupby("track").first() for each in (found, expected))
    numbers = {}
    for track, first in firsts.iterrows():
        same_frame = partners[partners.frame == first.frame]
        gaps = as_complex(same_frame, "x", "y") - complex(first.x, first.y) / turn
        numbers[track] = same_frame.index[np.argmin(np.abs(cell.nearest_image(gaps)))]
    tables = {name: getattr(found, name) for name in TABLES}
    for name in "dislocations", "tracks", "events":
        tables[name] = tables[name].assign(track=tables[name].track.map(numbers))
    return in_order_of_tracks(tables)


def in_order_of_tracks(tables):
    events = tables["events"]
    tables["events"] = events.assign(event=events.groupby("event").track.transform("min"))
    for name in "dislocations", "tracks", "events":
        keys = [key for key in ("track", "frame", "change") if key in tables[name]]
        tables[name] = tables[name].sort_values(keys, ignore_index=True)
    return tables


def assert_unchanged(sample, seed, change, turn=1, shift=0):
    frames, expected, warned = original(sample, seed)
    found, warned_again = quietly([change(frame, index) for index, frame in enumerate(frames)])
    tables = {name: getattr(found, name) for name in TABLES}
    wanted = {name: getattr(expected, name) for name in TABLES}
    if turn != 1 and len(expected.tracks):
        tables = numbered_like(found, expected, frames[0].cell, turn)
        wanted = in_order_of_tracks(wanted)
    for name in TABLES:
        assert_same_table(tables[name], wanted[name], frames[0].cell, turn, shift)
    assert warned_again == warned


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("sample", SAMPLES)
class TestAnalysisIsUnchangedBy:
    def test_a_new_order_of_rows_in_each_frame(self, sample, seed):
        rng = np.random.default_rng(seed)
        assert_unchanged(sample, seed, lambda f, _: f.only(rng.permutation(len(f.positions))))

    def test_a_shift_across_the_boundary(self, sample, seed):
        shift = 11.3 - 7.7j

        def shifted(frame, _):
            return replace(frame, positions=frame.cell.wrap(frame.positions + shift))

        assert_unchanged(sample, seed, shifted, shift=shift)

    def test_a_far_shift(self, sample, seed):
        shift = 1e6 - 3e5j

        def shifted(frame, _):
            return replace(frame, positions=frame.positions + shift)

        assert_unchanged(sample, seed, shifted, shift=shift)

    def test_a_rigid_turn(self, sample, seed):
        turn = np.exp(2j * np.pi * np.random.default_rng(seed).random())

        def turned(frame, _):
            cell = replace(frame.cell, a=turn * frame.cell.a, b=turn * frame.cell.b)
            cell = cell if any(cell.periodic) else OPEN
            return replace(frame, positions=turn * frame.positions, cell=cell)

        assert_unchanged(sample, seed, turned, turn=turn)

    def test_the_names_of_species(self, sample, seed):
        assert_unchanged(
            sample, seed, lambda f, _: replace(f, types=np.where(f.types == "A", "z", "a"))
        )

    def test_a_vanishing_load(self, sample, seed):
        def loaded(frame, index):
            up = 1j + 1e-9 * index * (1 + 1j)
            z, cell = frame.positions, frame.cell
            cell = replace(cell, b=cell.ly * up)
            return replace(frame, positions=z.real + up * z.imag, cell=cell)

        assert_unchanged(sample, seed, loaded)


def test_the_samples_have_something_to_compare():
    found = original(polycrystal_with_gaps, 0)[1]
    assert found.frames.grains.min() > 1 and len(found.tracks) > 10 and len(found.events) > 5
    assert len(original(open_view_with_gaps, 0)[1].tracks) > 3
    assert len(original(warm_pair, 0)[1].tracks) == 2
    assert original(growing_crack, 0)[1].cracks.tip.nunique() == 2


@pytest.mark.parametrize("seed", range(4))
def test_flawless_grains_do_not_depend_on_the_order_of_rows(seed):
    """Without noise, most particles are equally good seeds."""
    z = initial.polycrystal(BOX, 6, seed).positions
    order = np.random.default_rng(seed).permutation(len(z))
    labels = [find_neighbours(each, Cell.of(BOX)).grains.label for each in (z, z[order])]
    np.testing.assert_array_equal(labels[1], labels[0][order])


def test_the_share_of_boundaries_does_not_depend_on_the_order_of_rows():
    z, cell = warm_polycrystal(0)[-1], Cell.of(BOX)
    shuffled = np.random.default_rng(0).permutation(z)
    shares = [boundary_area_share(find_neighbours(each, cell), cell) for each in (z, shuffled)]
    assert shares[0] == shares[1] > 0.1

"""What only looks like glide, an event, a crack or a stretched picture."""

import numpy as np
import pytest
from helpers import PLANE, SITES, hexagonal, jitter, with_cores

from nrcrystal import Simulation, initial
from nrcrystal.defects import Cell, Frame, analyze
from nrcrystal.defects.geometry.doubts import stretch_doubt
from nrcrystal.defects.tracking.pair import follow_pair
from nrcrystal.errors import InputError
from nrcrystal.model import paper_force, repulsion

BOX = (19.5, 20)


def run_of_pair(force, **load):
    return Simulation(initial.pair(BOX), force, cutoff=3.3, **load).run(1, 0.125, progress=False)


@pytest.mark.parametrize(
    "load", [{"shear_rate": 0.02}, {"shear_rate": -0.05, "stretch_rate": -0.05}]
)
def test_a_pinned_pair_does_not_glide_under_a_load(load):
    """Against a fixed lattice it would move by 20 spacings for each unit of shear.

    What is left comes from particles at a core that enter or leave the fit of the lattice.
    """
    glide = run_of_pair(repulsion(1), pinned=1.0, **load).glide()
    assert set(glide.status) == {"ok"}
    assert glide[["speed", "climb_speed"]].abs().max(axis=None) < 0.03


def test_glide_agrees_with_analyze_under_shear():
    run = run_of_pair(repulsion(5), shear_rate=0.02)
    tracks = run.analyze().tracks.sort_values("bx", ascending=False)
    assert tracks.vx.abs().min() > 0.1
    np.testing.assert_allclose(run.glide().speed, tracks.vx, rtol=0.01)


def test_a_vanishing_load_leaves_the_speeds_of_a_driven_pair():
    force = repulsion(1) + paper_force(1, 90)
    free = run_of_pair(force)
    for name in "shear_rate", "stretch_rate":
        loaded = run_of_pair(force, **{name: 1e-9})
        np.testing.assert_allclose(loaded.glide().speed, free.glide().speed, rtol=1e-3)
        speeds = [np.sort(run.analyze().tracks.vx) for run in (loaded, free)]
        np.testing.assert_allclose(*speeds, rtol=1e-3)


def test_a_core_between_walls_does_not_glide_as_the_flow_passes_its_crystal():
    """The crystal stands still and is sheared, while the medium flows ten times as fast."""
    start = initial.dislocation((20.5, 12.2))
    z = start.positions
    cells = [Cell.of(start.box, "channel", tilt=0.05 * k * start.box.ly) for k in range(5)]
    history = follow_pair([z + 0.005 * k * z.imag for k in range(5)], cells, expected=False)
    path = history.cores[:, 0] - history.crystal
    assert history.status == "ok" and np.abs(path - path[0]).max() < 0.01


@pytest.mark.filterwarnings("ignore:particles without a position")
@pytest.mark.parametrize("speed", [0, 0.05])
def test_missed_particles_near_an_edge_do_not_cut_a_track(speed):
    rng = np.random.default_rng(0)
    in_view = (np.abs(SITES.real) < 7) & (SITES.imag > -3) & (SITES.imag < 8)
    frames = []
    for k in range(40):
        z = jitter(rng, with_cores([(PLANE - 1 + speed * k, 1)]), 0.03)
        gap = (np.abs(SITES.real) < 1.2) & (SITES.imag < -0.5) & (10 <= k < 25)
        frames.append(np.where(gap, np.nan, z)[in_view])
    result = analyze(frames)
    assert list(result.tracks.frames) == [40] and result.events.empty
    assert result.tracks.glide_speed[0] == pytest.approx(speed, abs=0.02)


def test_a_dislocation_that_leaves_through_an_edge_is_gone():
    in_view = np.abs(SITES) < 9
    result = analyze(with_cores([(PLANE + x, 1)])[in_view] for x in range(2, 16))
    assert list(result.events.kind) == ["disappearance"]
    assert 5 < result.dislocations.x.max() < 9


@pytest.mark.parametrize(
    ("openings", "is_crack"), [([0.45, 0], False), ([0.45, 0.45], True), ([0.45, 0.8, 0], True)]
)
def test_bonds_that_part_a_little_and_close_again_are_no_crack(openings, is_crack):
    slit = np.clip(8 - np.abs(SITES.real), 0, 1) * np.sign(SITES.imag - PLANE.imag)
    slit *= np.exp(-np.abs(SITES.imag - PLANE.imag) / 20)
    cracks = analyze(SITES + 1j * opening * slit for opening in [0, *openings]).cracks
    assert (len(cracks) > 0) == is_crack


def test_a_gas_is_not_called_stretched_but_a_stretched_liquid_is():
    rng = np.random.default_rng(0)
    for count in [100, 300, 1000] * 12:
        assert stretch_doubt(2 * rng.random(count) + 1j * rng.random(count)) is None
    z = initial.random((15, 15)).positions
    assert "times as long" in stretch_doubt(1.6 * z.real + 1j * z.imag)


def test_a_repeated_frame_is_known_in_any_order_of_rows_and_far_from_the_origin():
    z = hexagonal(8, 8)[0] + 1e6
    ids = np.arange(len(z))
    first, second = Frame(z, time=0, ids=ids), Frame(z + 0.3, time=1, ids=ids)
    with pytest.warns(UserWarning, match="repeats the one before"):
        assert len(analyze([first, second, second.only(ids[::-1])]).frames) == 2
    with pytest.raises(InputError, match="stands still"):
        analyze([first, second, Frame(z + 0.6, time=1, ids=ids)])

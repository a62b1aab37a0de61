"""Any law, and particles that form no crystal."""

import math

import numpy as np
import pytest
from helpers import DEFECT_SHARES, direct_sum, distances, fast_sum, frames_of
from scipy.sparse.csgraph import connected_components

from nrcrystal import Simulation, initial
from nrcrystal.defects import analyze
from nrcrystal.model import (
    PRESETS,
    WCA,
    Box,
    Exponential,
    Force,
    Gaussian,
    Mode,
    Power,
    Yukawa,
    paper_force,
    repulsion,
)

BOX = Box(52.0, 46.0)
STICKY = repulsion(0.3) + Force([Mode(1, Exponential(1.0), amplitude=1)])


@pytest.fixture(scope="module")
def states():
    dilute = initial.random(BOX, 400)
    return {
        "gas": initial.random(BOX, 276).positions,
        "liquid": initial.random(BOX).positions,
        "dense": initial.random(BOX, 5500).positions,
        "clusters": frames_of(Simulation(dilute, STICKY).run(40, 40, progress=False))[-1],
    }


def plain_sum(positions, n, law, cutoff):
    d = BOX.nearest_image(positions - positions[:, None])
    r = np.abs(d) + np.diag(np.full(len(d), 99))
    return np.where(r < cutoff, law(r) * np.exp(1j * n * np.angle(d)), 0).sum(axis=1)


def wca(r):
    return np.where(r < 2 ** (1 / 6) * 0.9, 24 * (2 * 0.9**12 / r**13 - 0.9**6 / r**7), 0)


def yukawa(r):
    return (np.exp(-(r - 1e-6) / 2) / (r - 1e-6) - np.exp(-(r + 1e-6) / 2) / (r + 1e-6)) / 2e-6


def ripple(r):
    return np.cos(5 * r) / r**2.5


@pytest.mark.parametrize(
    ("law", "formula", "cutoff"),
    [
        (WCA(0.9), wca, None),
        (Yukawa(2), yukawa, None),
        (Yukawa(2), yukawa, 5.0),
        (Power(13), lambda r: r**-13, 1.667),
        (Power(2), lambda r: r**-2, 12.0),
        (Power(6), lambda r: r**-6, 12.0),
        (ripple, ripple, None),
        (lambda r: math.exp(-r) if r < 2.5 else 0, lambda r: np.exp(-r) * (r < 2.5), None),
        (lambda r: (r < 11) / r, lambda r: (r < 11) / r, None),
    ],
)
@pytest.mark.parametrize("n", [1, 2])
def test_laws_and_cutoffs_against_a_plain_sum(states, n, law, formula, cutoff):
    z = states["clusters"]
    force, expected = Force([Mode(n, law)]).cut(cutoff), plain_sum(z, n, formula, cutoff or 23)
    assert (direct_sum(force, BOX)(z) - expected).std() < 1e-7 * expected.std()
    assert (fast_sum(force, BOX, "standard", z)(z) - expected).std() < 1e-3 * expected.std()


@pytest.mark.parametrize("state", ["gas", "liquid", "dense", "clusters"])
@pytest.mark.parametrize(
    "drive", [paper_force(1, 90), paper_force(2), paper_force(4), PRESETS["sedimentation"]]
)
def test_fast_keeps_its_accuracy(states, state, drive):
    z, force = states[state], repulsion(1) + drive
    exact = direct_sum(force, BOX)(z)
    assert (fast_sum(force, BOX, "standard", z)(z) - exact).std() < 1e-3 * exact.std()


@pytest.mark.parametrize("seed", range(20))
def test_no_neighbour_is_missed_however_the_particles_lie(seed):
    """Blobs, stripes and voids, in boxes from narrower than the cutoff to many blocks wide."""
    rng = np.random.default_rng(seed)
    box, count = Box(*np.exp(rng.uniform(2, 5.5, 2))), int(rng.integers(2, 1500))
    centres = box.lx * rng.random(4) + 1j * box.ly * rng.random(4)
    z = rng.choice(centres, count) + rng.normal(size=(count, 2)) * np.exp(rng.uniform(0, 4, 2)) @ [
        1,
        1j,
    ]
    force = Force([Mode(0, Gaussian(0.3))])
    fast = fast_sum(force, box, "standard", z[::-1] * 0.7)
    np.testing.assert_allclose(fast(z), direct_sum(force, box)(z), atol=1e-4, rtol=1e-5)


def test_mixing_adds_no_work(states):
    start, force = states["liquid"], repulsion(1) + paper_force(2)
    in_liquid, pairs = fast_sum(force, BOX, "standard", start).near, []
    mixed, crystal = np.random.default_rng(0).permutation(start), initial.perfect(BOX).positions
    in_crystal = fast_sum(force, BOX, "standard", crystal).near
    for near, z in (in_liquid, start), (in_liquid, mixed), (in_crystal, crystal):
        near(z)
        pairs.append(near.pairs / len(z))
    assert pairs[1] == pytest.approx(pairs[0], rel=0.05)
    assert pairs[0] < 2 * pairs[2]


def test_attraction_makes_clusters_with_space_between_them(states):
    z = states["clusters"]
    clusters, labels = connected_components(np.abs(BOX.nearest_image(z - z[:, None])) < 1)
    assert 3 < clusters < 80 and np.bincount(labels).max() > 10
    assert distances(z, BOX, 1).min() < 0.55
    assert np.abs(direct_sum(STICKY, BOX)(z)).max() < 1  # forces between neighbours are about 3


def test_a_collapse_is_followed_as_a_short_step_would_follow_it():
    start = initial.random((20, 20), 60)
    assert _error_against_short_steps(start, STICKY, 6, 2e-3) < 0.03  # errors grow as it falls in
    assert _error_against_short_steps(start, STICKY, 6, 2e-3, "high") < 0.004


def test_so_is_the_first_rush_of_a_random_start():
    assert _error_against_short_steps(initial.random((30, 26)), repulsion(10), 0.08, 2e-4) < 0.02


def _error_against_short_steps(start, force, duration, short, accuracy="standard"):
    own, fine = (
        frames_of(
            Simulation(start, force, accuracy=accuracy, time_step=step).run(duration, duration)
        )[-1]
        for step in (None, short)
    )
    return (own - fine).std() / (own - start.positions).std()


def test_soft_particles_may_pass_through_each_other():
    start = initial.random((12, 12), 40)
    run = Simulation(start, Force([Mode(1, Gaussian(1.0))]), temperature=0.01).run(8, 1)
    assert run.status == "ok"
    assert distances(frames_of(run)[-1], start.box, 1).min() < 0.02


@pytest.mark.parametrize("point", DEFECT_SHARES)
def test_driven_disorder_against_a_separate_all_pairs_program(point):
    n, A_rep, alpha_deg, duration = point
    force = repulsion(A_rep) + paper_force(n, alpha_deg)
    run = Simulation(initial.random((47.6, 32.1)), force).run(
        duration, duration / 40, progress=False
    )
    late = analyze(frames_of(run)[20:], run.box).frames
    assert run.status == "ok"
    assert late.defects.mean() / 1764 == pytest.approx(DEFECT_SHARES[point], abs=0.03)

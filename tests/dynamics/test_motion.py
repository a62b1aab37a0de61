import re

import numpy as np
import pytest
from helpers import (
    LARGE_BOX_SPEEDS,
    SMALL_BOX_SPEEDS,
    Crystal,
    direct_sum,
    fast_sum,
    frames_of,
    glide_speeds,
    hexagonal,
    trajectory,
)

from nrcrystal import Simulation, initial
from nrcrystal.defects.tracking.pair import find_pair
from nrcrystal.errors import InputError
from nrcrystal.initial.relax import relaxed_crystal
from nrcrystal.jit import use_threads
from nrcrystal.model import (
    PRESETS,
    Box,
    Exponential,
    Force,
    Mode,
    Power,
    Table,
    paper_force,
    repulsion,
)
from nrcrystal.model.lattice import ROW_HEIGHT
from nrcrystal.sweep.steps import check_step


def paper(n, A_rep, alpha):
    return repulsion(A_rep) + paper_force(n, alpha)


def test_the_papers_crystals(small_crystal, large_crystal):
    for (box, positions), count in (small_crystal, 679), (large_crystal, 5582):
        pair = find_pair(positions, box.cell)
        assert (len(positions), pair.status) == (count, "ok")
        assert np.abs(box.nearest_image(pair.cores - [0, complex(*box) / 2])).max() < 0.5
        assert np.abs(direct_sum(repulsion(1), box)(positions)).max() < 3e-4


def test_any_box_relaxes_to_one_pair():
    for sides in np.random.default_rng(0).uniform(12, 40, (40, 2)).round(1).tolist():
        assert find_pair(relaxed_crystal(box := Box(*sides)), box.cell).status == "ok", box


@pytest.mark.parametrize(("point", "expected"), SMALL_BOX_SPEEDS.items())
def test_small_box_speeds(small_crystal, point, expected):
    np.testing.assert_allclose(glide_speeds(paper(*point), small_crystal, 2), expected, rtol=0.02)


@pytest.mark.parametrize(("point", "expected"), LARGE_BOX_SPEEDS.items())
def test_large_box_speeds(large_crystal, point, expected):
    np.testing.assert_allclose(glide_speeds(paper(*point), large_crystal, 4), expected, rtol=0.02)


RADII = np.linspace(0.3, 12, 200)
DRIVES = {f"n={point[0]}": paper(*point) for point in SMALL_BOX_SPEEDS} | {
    "weak": repulsion(50) + 0.05 * paper_force(5, 90),
    "slow": repulsion(10) + Force([Mode(1, Power(3.2), 90)]),
    "sedimentation": repulsion(10) + PRESETS["sedimentation"].rotated(70),
    "squirmer": repulsion(4) + PRESETS["squirmer"].rotated(45),
    "exponential": repulsion(6)
    + Force([Mode(4, Exponential(0.8), 10), Mode(7, Power(6.5), 60, 0.2)]),
    "table": repulsion(3) + Force([Mode(1, Table(RADII, np.exp(-RADII) / RADII), 80)]),
}


@pytest.mark.parametrize("name", DRIVES)
def test_fast_matches_direct(small_crystal, name):
    assert_close_to_direct(DRIVES[name], small_crystal)


@pytest.mark.parametrize("name", ["n=1", "n=3", "slow", "table"])
def test_fast_matches_direct_in_a_box_that_needs_the_mesh(name):
    assert_close_to_direct(DRIVES[name], Crystal(box := Box(30.3, 25.5), relaxed_crystal(box)))


def assert_close_to_direct(force, crystal):
    """Euler's error is of first order, so two steps extrapolate to a converged one."""
    start = initial.State(crystal.positions, crystal.box)
    step = 0.04 / np.ceil(0.04 / Simulation(start, force, method="direct").step)
    coarse, fine = (
        glide_speeds(force, crystal, 0.24, method="direct", time_step=s) for s in (step, step / 2)
    )
    exact = 2 * fine - coarse
    assert np.abs(glide_speeds(force, crystal, 0.24) - exact).max() < 0.005 * np.abs(exact).max()


@pytest.mark.parametrize(("method", "step", "order"), [("direct", 2e-3, 1), ("fast", 5e-3, 2)])
def test_step_convergence(small_crystal, method, step, order):
    ends = [
        trajectory(paper(4, 10, 30), small_crystal, 0.16, method=method, time_step=step / k)[-1]
        for k in (1, 2, 4)
    ]
    assert np.log2((ends[0] - ends[1]).std() / (ends[1] - ends[2]).std()) == pytest.approx(
        order, abs=0.3
    )


@pytest.mark.parametrize(("n", "A_rep"), [(1, 1), (2, 10), (3, 10), (4, 20), (5, 50), (6, 50)])
def test_exact_symmetries(large_crystal, n, A_rep):
    def speeds(alpha):
        return glide_speeds(paper(n, A_rep, alpha), large_crystal, 0.4)

    at, mirrored = speeds(50), speeds(-50)
    close = {"atol": 2e-3 * np.abs(at).max()}
    assert np.abs(at).min() > 0.1
    if n % 2:
        np.testing.assert_allclose(at[::-1], -at, **close)
        np.testing.assert_allclose(mirrored, -at, **close)
    else:
        np.testing.assert_allclose(at[::-1], -speeds(230), **close)
        np.testing.assert_allclose(mirrored, at[::-1], **close)


@pytest.mark.filterwarnings("ignore:time_step")
def test_the_papers_step_is_refused_at_its_strongest_repulsion(small_crystal):
    force, box = paper(6, 50, 0), small_crystal.box
    with pytest.raises(InputError, match=r"largest safe value is 0\.0015") as refusal:
        check_step(2e-3, force, box, "direct")
    largest = float(str(refusal.value).split()[-1])
    speeds = glide_speeds(force, small_crystal, 0.4, method="direct", time_step=largest)
    np.testing.assert_allclose(speeds, glide_speeds(force, small_crystal, 0.4), rtol=0.01)


@pytest.mark.parametrize("step", np.geomspace(0.001, 0.031, 9))
@pytest.mark.filterwarnings("ignore:time_step")
def test_every_accepted_step_is_stable_at_a_driven_core(small_crystal, step):
    frames = trajectory(paper(6, 50, 75), small_crystal, 40 * step, 20 * step, time_step=step)
    frames += trajectory(paper(6, 50, 75), small_crystal, 0.8, 20 * step, time_step=step)
    assert {find_pair(frame, small_crystal.box.cell).status for frame in frames} == {"ok"}


@pytest.mark.parametrize("law", [Power(1), Power(1.5), Exponential(2.5)], ids=str)
def test_the_step_follows_a_repulsion_that_acts_mostly_from_afar(law):
    """Long waves of compression then decay faster than neighbours alone would make them."""
    lattice, sides = hexagonal(48, 56)
    box, sites = Box(*sides), lattice + 0.1 + 0.1j * ROW_HEIGHT
    wave = np.sin(2 * np.pi * 4 * sites.real / box.lx)
    crystal, force = Crystal(box, sites + 1e-3 * wave), Force([Mode(1, law, 0, -10)])
    left = (trajectory(force, crystal, 0.4, 0.2)[-1] - sites).real
    assert abs(2 * np.mean(left * wave)) < 1e-5
    assert np.abs(left).max() < 1e-3


def test_the_far_rate_of_a_coulomb_repulsion_is_the_plasmas_and_grows_in_a_cluster():
    box, rng = Box(60, 60), np.random.default_rng(0)
    even = (np.arange(60)[:, None] + 1j * np.arange(60)).ravel() + 0.5 + 0.5j
    even = even + 0.01 * rng.standard_normal(len(even))
    far = fast_sum(Force([Mode(1, Power(1), 0, -3)]), box, "standard", even).far
    assert 1 <= far.rate(even) / (2 * np.pi * 3) < 1.3
    assert far.rate(even / 2) == pytest.approx(4 * far.rate(even), rel=0.2)


def test_threads_do_not_change_a_bit(large_crystal):
    results = []
    for threads in 2, 1:
        use_threads(threads)
        results.append(trajectory(paper(2, 10, 20), large_crystal, 0.2)[-1])
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("method", ["fast", "direct"])
def test_a_breakdown_says_when_where_and_why(small_crystal, method):
    start = initial.State(small_crystal.positions, small_crystal.box)
    pulled = repulsion(0.01) + Force([Mode(1, Power(6))])
    with pytest.warns(UserWarning, match="collided at t = .* particles .* does not hold"):
        run = Simulation(start, pulled, method=method).run(2, 0.01)
    time, one, other, x, y = map(float, re.findall(r"\d[\d.]*", run.message)[:5])
    last = frames_of(run)[-1]
    assert run.status == "collided"
    assert 0 < time - run.positions.time[-1] <= 0.01
    assert np.abs(start.box.nearest_image(last[[int(one), int(other)]] - complex(x, y))).max() < 1

    simulation = Simulation(start, paper(4, 20, 0), method=method)
    simulation._now.fast[5] = np.inf
    with pytest.warns(UserWarning, match=r"non-finite at t = 0: .* particle 5, last at \(4\."):
        assert simulation.run(0.04).status == "non-finite"

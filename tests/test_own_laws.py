"""Laws that users bring: functions and tables."""

import math
import pickle
import warnings

import numpy as np
import pytest
from helpers import distances, frames_of
from scipy.interpolate import interp1d

from nrcrystal import Simulation, initial, predict, theory
from nrcrystal.errors import InputError
from nrcrystal.model import WCA, Exponential, Force, Gaussian, Mode, Table, repulsion


def push(force, distance, box=(30, 30), **options):
    """The speed at which each of two particles leaves the other."""
    two = initial.State([[5, 5], [5 + distance, 5]], box)
    x = Simulation(two, force, **options).run(1e-8, 1e-8).positions[:, 1, 0].to_numpy()
    return (x[1] - x[0]) / 1e-8


def only_arrays(r):
    values = np.zeros(len(r))
    values[r < 2] = 2 - r[r < 2]
    return values


def changes_its_argument(r):
    r /= 2
    return np.exp(-r)


ROWS = np.linspace(0.8, 5, 43)


@pytest.mark.parametrize(
    ("function", "distance", "value", "cutoff"),
    [
        (lambda r: math.exp(-r) if r < 3 else 0, 1.5, math.exp(-1.5), None),
        (lambda r: np.exp(-r) * np.max([0 * r, 2 - r]), 1.5, 0.5 * math.exp(-1.5), None),
        (only_arrays, 1.5, 0.5, None),
        (changes_its_argument, 2, math.exp(-1), 8),
        (lambda r: 1 / (1 + math.exp(10 * (r - 1))), 1, 0.5, None),
        (lambda r: (1 - r) ** 1.5, 0.75, 0.125, 1),
        (interp1d(ROWS, 5 - ROWS), 2, 3, 5),
        (lambda r: math.sqrt(r - 1) ** -7, 1.25, 128, None),
        (lambda r: (r - 1) ** -4, 1.5, 16, None),
        (lambda r: (3 / r) ** 36, 3.1, (3 / 3.1) ** 36, None),
        (
            lambda r: 50 * (2 / r) ** 51 - 49 * (2 / r) ** 50,
            2.1,
            50 / 1.05**51 - 49 / 1.05**50,
            None,
        ),
        (lambda r: np.float32(r) ** -4, 1.25, 1.25**-4, None),
    ],
)
def test_ordinary_functions_give_their_own_values(function, distance, value, cutoff):
    assert push(repulsion(1, function), distance, cutoff=cutoff) == pytest.approx(value, rel=2e-3)


def test_a_large_amplitude_cuts_no_law_short():
    assert push(repulsion(3.0**36, lambda r: r**-36), 3.2) == pytest.approx(0.9375**36, rel=2e-3)


def test_a_function_is_sampled_when_its_mode_is_made():
    calls, forces = [], []
    for length in 0.3, 0.6:
        forces.append(0.1 * Force([Mode(2, lambda r: calls.append(r) or np.exp(-r / length))]))  # noqa: B023
    calls.clear()
    for force, length in zip(forces, (0.3, 0.6), strict=True):
        same = 0.1 * Force([Mode(2, Exponential(length))])
        moduli = [theory.moduli(each.modes[0])["K_n"] for each in (force, same)]
        assert moduli[0] == pytest.approx(moduli[1], rel=1e-8)
        speeds = predict((20, 18.2), [repulsion(10) + force, repulsion(10) + same], 1)
        np.testing.assert_allclose(*speeds.predicted_speed.to_numpy().reshape(2, 2), rtol=2e-3)
    Simulation(initial.perfect((12, 10.4)), repulsion(1) + forces[0]).run(0.1).order(measures="all")
    assert not calls
    assert pickle.loads(pickle.dumps(forces[0])) == forces[0] != forces[1]


def test_a_function_is_not_used_where_it_is_undefined():
    force = repulsion(1, interp1d(ROWS, np.exp(-ROWS)))
    message = r"fails at r = 5 \(ValueError.*Set cutoff to 5 or less"
    for use in (
        lambda: push(force, 1),
        lambda: push(force, 1, cutoff=6),
        lambda: theory.moduli(force.modes[0]),
        lambda: force(np.array([6j])),
    ):
        with pytest.raises(InputError, match=message):
            use()
    assert push(force, 1, box=(10, 10)) == pytest.approx(math.exp(-1), rel=1e-3)
    with pytest.raises(InputError, match="NameError"):
        repulsion(1, lambda r: misspelt(r))  # noqa: F821


def test_particles_that_enter_an_undefined_core_have_collided():
    two = initial.State([[5, 5], [6, 5]], (12, 12))
    attraction = Force([Mode(1, interp1d(ROWS, 5 - ROWS))])
    with pytest.warns(UserWarning, match=r"not defined: it begins at r = 0\.8"):
        assert Simulation(two, attraction, cutoff=5).run(1).status == "collided"


def test_a_warm_liquid_stays_outside_its_hard_core():
    start = initial.random((20, 20), 100)
    force = repulsion(0.01, lambda r: (r - 1) ** -2.5 if r > 1 else math.inf)
    run = Simulation(start, force, 0.2, cutoff=3).run(0.5, 0.1, progress=False)
    assert run.status == "ok" and distances(frames_of(run)[-1], start.box, 2).min() > 1
    assert run.order().pressure > 100 * 0.2 / 400


@pytest.mark.filterwarnings("ignore:the table")
@pytest.mark.parametrize("seed", range(5))
def test_a_table_stays_between_its_rows(seed):
    rng = np.random.default_rng(seed)
    r = 0.1 + np.cumsum(rng.uniform(0.02, 0.2, 30))
    for f in WCA(1)(r), rng.normal(size=30), 1.0 * (r < 1):
        between = Table(r, f)(np.linspace(r[:-1], r[1:], 20))
        slack = 1e-9 * np.maximum(np.abs(f[1:]), np.abs(f[:-1]))
        assert (between >= np.minimum(f[1:], f[:-1]) - slack).all()
        assert (between <= np.maximum(f[1:], f[:-1]) + slack).all()


def test_only_a_coarse_table_gets_a_warning():
    with pytest.warns(UserWarning, match="too coarse for its steepness"):
        Table(r := np.arange(0.5, 2, 0.1), WCA(1)(r))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Table(r := np.arange(0.01, 2, 0.01), WCA(1)(r))
        smooth = Table(r := np.arange(0, 6, 0.1), Gaussian(1)(r))
    np.testing.assert_allclose(smooth(r + 0.05)[1:-1], Gaussian(1)(r + 0.05)[1:-1], atol=1e-5)


def test_a_jump_leaves_a_warm_gas_with_its_second_virial_coefficient():
    """A shoulder U = 20 (1 − r) at kT = 1, against Henderson's disks of the same coefficient."""
    r = np.linspace(0, 1, 10001)
    packing = 400 / 34**2 * np.pi / 2 * np.trapezoid((1 - np.exp(-20 * (1 - r))) * r, r)
    expected = 400 / 34**2 * (1 + packing**2 / 8) / (1 - packing) ** 2
    force = repulsion(20, lambda r: 1.0 * (r < 1))
    run = Simulation(initial.random((34, 34), 400), force, 1.0).run(3, 0.02, progress=False)
    assert float(run.order(0.9).pressure) == pytest.approx(expected, rel=0.04)


def test_every_kind_of_jump_sets_the_step_or_warns():
    gas = initial.random((20, 20), 100)
    shoulder = Table([0, 0.3, 0.6, 1], [1, 1, 1, 1])
    for force, cutoff in (repulsion(50), 1), (repulsion(50, shoulder), None):
        assert Simulation(gas, force, 1.0, cutoff=cutoff).step < 0.11 / 50**2
        with pytest.warns(UserWarning, match="jumps by .* at r = 1.*set time_step to 4e-08"):
            Simulation(gas, force, 0.001, cutoff=cutoff)
    crystal = initial.perfect((20, 20))
    cut, whole = (Simulation(crystal, repulsion(10), 1e-6, cutoff=c).step for c in (3.2, None))
    assert cut == pytest.approx(whole, rel=0.05)  # so small a jump costs nothing


def test_a_prediction_warns_that_a_slow_function_is_cut():
    force = repulsion(1) + 0.01 * Force([Mode(2, lambda r: 1 / r)])
    with pytest.warns(UserWarning, match="cut at half the box"):
        predict((29.5, 20), force)

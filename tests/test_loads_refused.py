"""Boundaries and loads that cannot work are refused by name, before any work."""

import re

import numpy as np
import pytest
from helpers import frames_of, write_config

from nrcrystal import Simulation, initial, predict
from nrcrystal.errors import InputError
from nrcrystal.model import LJ, Force, Gaussian, Mode, Morse, Power, repulsion
from nrcrystal.simulation.prediction import predict_runs
from nrcrystal.sweep.config.load import load_study

BOX = (12, 10.4)
CRYSTAL = initial.perfect(BOX)

IN_PYTHON = {
    "contradict each other": {"shear_rate": 0.1, "applied_stress": 0.1},
    "cannot go with boundary = strip": {"boundary": "strip", "applied_stress": 0.1},
    "cannot go with boundary = dish": {"boundary": "dish", "stretch_rate": 0.1},
    "outside the dish's wall": {"boundary": "dish"},
    "boundary = 'sphere' is unknown": {"boundary": "sphere"},
    "pinned has shape (3,)": {"pinned": [True, False, True]},
    "pinned has shape (144,) and type int": {"pinned": np.arange(144)},
    "pinned = 2 must be at most 1": {"pinned": 2},
    "shear_rate = nan": {"shear_rate": np.nan},
    "external returns an array of shape (2,)": {"external": lambda r, t: [0, 1]},
    "external returns [nan, nan] for particle 0": {"external": lambda r, t: r * np.nan},
    "external must be a function": {"external": 3},
    "passes half the length of the box": {"boundary": "strip", "cutoff": 6.1},
}
IN_A_CONFIG = {
    "contradict each other": {"shear_rate": 0.1, "applied_stress": 0.1},
    "set `initial: disc": {"boundary": "dish"},
    "radius 6 is larger than box": {"initial": "disc 6"},
    "notch of length 12 is larger than box": {"initial": "notch 12"},
    "needs its length": {"initial": "notch 2.5"},
    "needs boundary = strip or channel": {"initial": "dislocation"},
    "thinner than twice the cutoff of 4": {"stretch_rate": -0.1, "cutoff": 4},
    "spacings high": {"stretch_rate": 1000},
    "push through the repulsion": {"boundary": "channel", "A_rep": 0},
    "no finite stress": {"applied_stress": 0.1, "repulsion": "power 2"},
}


@pytest.mark.parametrize("message", IN_PYTHON)
def test_in_python(message):
    with pytest.raises(InputError, match=re.escape(message)):
        Simulation(CRYSTAL, repulsion(1), **IN_PYTHON[message])


@pytest.mark.parametrize("message", IN_A_CONFIG)
def test_in_a_config(tmp_path, message):
    defaults = {"force": "none", "box": list(BOX), "initial": "perfect"}
    with pytest.raises(InputError, match=re.escape(message)):
        load_study([write_config(tmp_path, [IN_A_CONFIG[message]], defaults)])


def test_states_and_laws():
    for make, message in [
        (lambda: initial.disc(BOX, 5.3), "larger than box"),
        (lambda: initial.disc(BOX, -1), "radius of a disc"),
        (lambda: initial.notch(BOX, 40), "larger than box"),
        (lambda: Morse(0), "a of Morse"),
        (lambda: LJ(-1), "sigma of LJ"),
        (lambda: predict(initial.notch(BOX, 2), repulsion(1)), "this state is notch 2"),
    ]:
        with pytest.raises(InputError, match=message):
            make()
    outside = initial.State(CRYSTAL.positions - 1j, BOX)
    with pytest.raises(InputError, match=r"0\.567 outside the channel's walls.* 11 more"):
        Simulation(outside, repulsion(1), boundary="channel")


def test_a_refused_assignment_changes_nothing():
    simulation = Simulation(CRYSTAL, repulsion(1), shear_rate=0.1)
    with pytest.raises(InputError, match="contradict"):
        simulation.applied_stress = 0.1
    assert simulation.applied_stress is None
    assert simulation.run(1, 1).order().shear_strain[-1] == pytest.approx(0.1)


def test_a_squeeze_lowers_the_default_cutoff_and_says_so():
    simulation = Simulation(CRYSTAL, repulsion(1), stretch_rate=-0.1)
    with pytest.raises(InputError, match="thinner than twice the cutoff"):
        simulation.run(20)
    assert simulation.time == 0
    with pytest.warns(UserWarning, match=r"forces are cut at r = 4\.705"):
        run = simulation.run(1, 0.5)
    cut = Simulation(CRYSTAL, repulsion(1), stretch_rate=-0.1, cutoff=4.705).run(1, 0.5)
    assert run.order().stress_yy[1] == pytest.approx(cut.order().stress_yy[1].item(), rel=1e-4)
    assert simulation.box == run.state().box == pytest.approx((12, 10.4 * np.exp(-0.1)))


def test_a_field_that_fails_later_loses_no_frame():
    simulation = Simulation(
        CRYSTAL, repulsion(1), external=lambda r, t: r * (0 if t < 0.5 else np.nan)
    )
    with pytest.warns(UserWarning, match="external returns"):
        run = simulation.run(1, 0.2)
    assert run.status == "non-finite" and len(run.positions) == 3


def test_a_soft_wall_that_lets_a_particle_through():
    options = {"boundary": "channel", "external": lambda r, t: np.full_like(r, -5)}
    with pytest.warns(UserWarning, match="has reached a wall"):
        run = Simulation(CRYSTAL, repulsion(1, Gaussian(1)), **options).run(2)
    assert run.status == "collided" and frames_of(run).imag.min() > 0


def test_a_sample_that_flies_apart_says_so():
    force = repulsion(50, Power(1)) + Force([Mode(2, Power(2))])
    simulation = Simulation(initial.disc(BOX, 5), force, boundary="open")
    with pytest.warns(UserWarning, match="flying apart"):
        run = simulation.run(50, 25, progress=False)
    assert run.status == "ok" and run.order().defect_share[0] == 0
    simulation.external = lambda r, t: 1e5 * np.sign(r - r.mean(axis=0))
    with pytest.warns(UserWarning, match="flown apart"):
        assert simulation.run(20, 1, progress=False).status == "dispersed"


def test_a_random_state_is_kept_off_the_walls():
    with pytest.warns(UserWarning, match="squeezed by"):
        simulation = Simulation(initial.random(BOX), repulsion(1), boundary="channel")
    assert simulation.run(0.1).status == "ok"


def test_a_prediction_names_the_load_that_it_cannot_take(tmp_path):
    sweep = [{"n": 2, "stretch_rate": 0.1}, {"n": 2, "pinned": 0.1}, {"n": 2, "boundary": "open"}]
    runs = load_study([write_config(tmp_path, sweep)]).sweep.runs
    table = predict_runs(list(runs), 0, 0.5)
    assert set(table.status) == {"not with stretch_rate", "not with pinned", "not with boundary"}
    assert table.predicted_speed.isna().all()

"""The compiled loop: where it pauses must not matter, and Python's terms must work within it."""

import copy
import pickle
import signal
import threading

import numpy as np
import pytest

from nrcrystal import Simulation, initial
from nrcrystal.dynamics.stepping import loop
from nrcrystal.dynamics.stepping.integrate import Integrator
from nrcrystal.dynamics.stepping.noise import gaussians
from nrcrystal.jit import use_threads
from nrcrystal.model import WCA, paper_force, repulsion

DISKS = repulsion(1, WCA(0.8))
DRIVEN = repulsion(1) + paper_force(2)
TWO_SIZES = {"A": {"share": 0.5, "size": 0.9}, "B": {"share": 0.5, "mobility": 2}}


def trap(positions, time):
    return -0.1 * time * (positions - 6)


def liquid(force, temperature=0.0, box=(12, 12), **options):
    return Simulation(initial.random(box), force, temperature, **options)


def crystal(**options):
    return Simulation(initial.perfect((12, 12)), DRIVEN, 0.01, **options)


RUNS = {
    "disks": (lambda: liquid(DISKS, 1), 0.02),
    "short steps": (lambda: liquid(DISKS, 1, time_step=2e-5), 0.01),
    "steps that are halved": (lambda: liquid(DISKS, 3, time_step=1e-3), 0.05),
    "no noise": (lambda: liquid(DRIVEN), 1),
    "shear and pins": (lambda: liquid(DISKS, 1, shear_rate=2, pinned=0.1), 0.02),
    "two species": (lambda: liquid(DISKS, 1, species=TWO_SIZES), 0.01),
    "walls": (lambda: crystal(boundary="channel"), 1),
    "a field": (lambda: crystal(boundary="open", external=trap), 1),
    "a held stress": (lambda: crystal(applied_stress=0.02, cutoff=3), 0.5),
}


def positions_after(simulation, duration):
    return simulation.run(duration, duration / 2, progress=False).positions.to_numpy()


@pytest.mark.filterwarnings("ignore:time_step")
@pytest.mark.parametrize("name", RUNS)
def test_pausing_after_every_step_gives_the_same_bits(name, monkeypatch):
    make, duration = RUNS[name]
    usual = positions_after(make(), duration)
    monkeypatch.setattr(loop, "_MOST_STEPS_A_CALL", 1)
    np.testing.assert_array_equal(positions_after(make(), duration), usual)


@pytest.mark.filterwarnings("ignore:time_step")
@pytest.mark.parametrize("name", RUNS)
def test_a_copy_goes_on_alike_when_the_original_is_gone(name):
    make, duration = RUNS[name]
    original = make()
    positions_after(original, duration)
    copies = [copy.deepcopy(original), pickle.loads(pickle.dumps(original))]
    expected = positions_after(original, duration)
    del original
    for each in copies:
        np.testing.assert_array_equal(positions_after(each, duration), expected)


def test_python_is_entered_for_surveys_and_not_for_steps(monkeypatch):
    monkeypatch.setattr(loop, "_SECONDS_A_CALL", 1e3)
    entries = []
    take_some_steps = Integrator._take_some_steps

    def counted(integrator):
        entries.append(integrator)
        take_some_steps(integrator)

    monkeypatch.setattr(Integrator, "_take_some_steps", counted)
    options = {"boundary": "channel", "species": TWO_SIZES, "shear_rate": 1, "time_step": 1e-5}
    Simulation(initial.perfect((12, 12)), DISKS, 1, **options).run(0.024, 0.024)
    assert 10 <= len(entries) <= 2400 / 24 + 1


def test_an_exception_in_a_field_comes_out_of_the_loop_as_it_is():
    def fails_late(positions, time):
        return 0 * positions + {True: 0}[time < 0.25]

    simulation = crystal(external=fails_late)
    with pytest.raises(KeyError) as caught:
        simulation.run(1, 0.1)
    assert caught.traceback[-1].name == "fails_late"
    assert simulation.time == pytest.approx(0.2)
    simulation.external = None
    assert simulation.run(0.1, 0.1).status == "ok"


def test_a_field_may_run_a_simulation_of_its_own():
    inner = crystal()

    def busy_trap(positions, time):
        inner.run(0.01, 0.01)
        return trap(positions, time)

    expected = positions_after(crystal(external=trap), 0.05)
    np.testing.assert_array_equal(positions_after(crystal(external=busy_trap), 0.05), expected)


def test_ctrl_c_stops_a_run_within_its_one_long_frame():
    simulation = liquid(DISKS, 1)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    try:
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.warns(UserWarning, match="interrupted after t = 0\\."):
            run = simulation.run(300, 300, progress=False)
    finally:
        signal.signal(signal.SIGINT, before)
    assert run.status == "interrupted"


def test_threads_change_no_bit_of_a_sample_that_is_large_enough_for_them():
    start = initial.perfect((121, 105 * 3**0.5 / 2))
    results = []
    try:
        for threads in 1, 2:
            use_threads(threads)
            results.append(positions_after(Simulation(start, DISKS, 1, shear_rate=1), 0.006))
    finally:
        use_threads(1)
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("particles", [1, 2, 63, 511, 513])
def test_a_particles_noise_does_not_depend_on_how_many_follow_it(particles):
    np.testing.assert_array_equal(
        gaussians(3, 7, particles, 1.0), gaussians(3, 7, 1200, 1.0)[:particles]
    )

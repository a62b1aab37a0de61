"""A mass together with files, restarts, loads and analyses: each works, or is refused by name."""

import ase.io
import netCDF4
import numpy as np
import pytest
from helpers import TINY, frames_of

from nrcrystal import Simulation, Trajectory, infer, initial
from nrcrystal.errors import InputError
from nrcrystal.io import read_frames
from nrcrystal.jit import use_threads
from nrcrystal.model import LJ, WCA, Force, Power, paper_force, repulsion
from nrcrystal.simulation.predicted_speeds import refusal
from nrcrystal.sweep.config.expand import expand_sweep

CRYSTAL = initial.perfect((12, 12))
DRIVEN = repulsion(1) + 0.3 * paper_force(2)
HEAVY_B = {"A": {"share": 0.5}, "B": {"share": 0.5, "mass": 4, "mobility": 0.5}}


def warm(**options):
    return Simulation(CRYSTAL, DRIVEN, 0.01, **{"mass": 0.5, "cutoff": 3.3} | options)


def velocities_of(run):
    return run.velocities.to_numpy() @ [1, 1j]


def test_an_overdamped_run_has_no_velocities(tmp_path):
    run = warm(mass=0).run(0.1)
    assert run.velocities is None and run.state().velocities is None
    with netCDF4.Dataset(run.save(tmp_path / "run.nc")) as file:
        assert "velocities" not in file.variables


def test_particles_start_with_the_flow_and_a_maxwellian():
    start = initial.perfect((70, 70))
    simulation = Simulation(
        start, Force(()), 0.3, mass=2, shear_rate=0.1, species=HEAVY_B, pinned=0.1
    )
    run = simulation.run(0.01)
    own = velocities_of(run)[0] - 0.1 * start.positions.imag
    assert not own[simulation.pinned].any()
    for name, mass in ("A", 2), ("B", 8):
        chosen = own[(run.species == name) & ~simulation.pinned]
        assert mass * np.mean(np.abs(chosen) ** 2) / 2 == pytest.approx(0.3, rel=0.06)


def test_the_kinetic_measures_against_plain_sums():
    simulation = warm(shear_rate=0.2, species=HEAVY_B, pinned=0.1)
    run = simulation.run(1, 0.25)
    own = velocities_of(run) - 0.2 * run.positions.to_numpy()[..., 1]
    energies = 0.5 * np.where(run.species == "B", 4, 1) * np.abs(own) ** 2 / 2
    free, order = ~simulation.pinned, run.order()
    np.testing.assert_allclose(order.kinetic_temperature, energies[:, free].mean(axis=1), 1e-6)
    np.testing.assert_allclose(order.kinetic_pressure, energies.sum(axis=1) / 144, 1e-6)
    of_b = energies[:, free & (run.species == "B")].mean(axis=1)
    np.testing.assert_allclose(order.species_kinetic_temperature.sel(species="B"), of_b, 1e-6)


def test_with_no_bath_the_power_is_the_rise_of_the_kinetic_energy():
    with pytest.warns(UserWarning, match="jumps by .* at r = 3.3.* friction = 0"):
        order = warm(friction=0).run(1, 0.01).order()
    rise = np.gradient(order.kinetic_temperature, order.time)
    np.testing.assert_allclose(order.power[1:-1], rise[1:-1], atol=0.01 * np.abs(rise).max())


def test_other_programs_read_the_velocities(tmp_path):
    run = warm().run(0.2, 0.1, path=tmp_path / "run.nc")
    with netCDF4.Dataset(tmp_path / "run.nc") as file:
        assert file["velocities"].units == "angstrom/picosecond"
        assert file["velocities"].dimensions == ("frame", "atom", "spatial")
    atoms = ase.io.read(tmp_path / "run.nc", -1, format="netcdftrajectory")
    theirs = atoms.get_velocities()[:, :2]
    assert np.corrcoef(theirs.ravel(), run.velocities[-1].to_numpy().ravel())[0, 1] > 0.999999


def test_a_stored_run_knows_its_masses(tmp_path):
    run = warm(species=HEAVY_B, friction=0.3).run(0.2, 0.1)
    loaded = Trajectory.load(run.save(tmp_path / "run.nc"))
    assert loaded.parameters == run.parameters
    assert (loaded.parameters["mass"], loaded.parameters["friction"]) == (0.5, 0.3)
    for name in "species_kinetic_temperature", "power":
        np.testing.assert_allclose(loaded.order()[name], run.order()[name], rtol=1e-5)


def test_two_runs_are_one_longer_run_to_the_bit():
    whole = warm(shear_rate=0.1).run(1, 0.25)
    halves = warm(shear_rate=0.1)
    halves.run(0.5, 0.25)
    np.testing.assert_array_equal(halves.run(0.5, 0.25).velocities[-1], whole.velocities[-1])


def test_threads_change_no_bit():
    results = []
    try:
        for threads in 1, 2:
            use_threads(threads)
            simulation = Simulation(initial.perfect((80, 80)), DRIVEN, 0.01, mass=1)
            results.append(velocities_of(simulation.run(0.2, 0.2)))
    finally:
        use_threads(1)
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("by_state", [False, True])
def test_a_new_flow_does_not_tear_a_periodic_crystal(by_state):
    """Each particle takes up the new flow at once, as the images above it do."""
    simulation = Simulation(CRYSTAL, repulsion(1), mass=5, friction=0.01, shear_rate=0.02)
    first = simulation.run(0.5, 0.5)
    if by_state:
        simulation = Simulation(first.state(), repulsion(1), mass=5, shear_rate=-0.03)
    else:
        simulation.shear_rate = -0.03
    assert simulation.run(2, 0.5).order().kinetic_temperature.max() < 1e-6


def test_a_mass_can_be_given_and_taken_between_runs():
    simulation = warm(mass=0)
    simulation.run(0.1)
    simulation.mass = 1
    assert simulation.run(0.1).velocities is not None
    simulation.mass = 0
    assert simulation.run(0.1).velocities is None


def test_a_crystal_that_heats_without_limit_says_so_and_keeps_its_frames():
    force = repulsion(1) + 3 * paper_force(1, 90)
    simulation = Simulation(initial.perfect((20, 18)), force, 0.01, mass=1, friction=0.001)
    with pytest.warns(UserWarning, match="overheated at t = .* raise friction"):
        run = simulation.run(1e4, 1, progress=False)
    assert run.status == "overheated"
    assert run.positions.sizes["time"] > 3 and np.isfinite(run.velocities).all()


def test_an_unstable_trap_overheats_and_a_deep_one_does_not():
    def run_in(matrix, friction):
        options = {"mass": 1, "friction": friction, "boundary": "open"}
        start = initial.State([[40, 0], [0, -30], [-35, 10]], (10, 10))
        simulation = Simulation(start, Force(()), external=lambda z, t: -z @ matrix, **options)
        return simulation.run(60, 1, progress=False)

    assert run_in(np.eye(2) * 5, friction=0).status == "ok"
    with pytest.warns(UserWarning, match="overheated"):
        assert run_in(np.array([[1, 1], [-1, 1]]), friction=0.2).status == "overheated"


def alone_in(field, velocity, friction):
    start = initial.State([[6, 5]], (10, 10), velocities=[[velocity, 0]])
    return Simulation(
        start, repulsion(1), mass=1, friction=friction, boundary="open", external=field
    )


@pytest.mark.parametrize("interval", [0.04, 0.5, 4])
def test_a_particle_bounces_off_a_wall_that_no_survey_has_seen(interval):
    def walls(positions, time):
        return -1000 * np.sign(positions - 5) * np.maximum(np.abs(positions - 5) - 2, 0)

    run = alone_in(walls, velocity=1, friction=0).run(20, interval)
    assert run.status == "ok"
    assert abs(velocities_of(run)[-1, 0]) == pytest.approx(1, abs=0.02)


def test_a_trap_that_is_switched_on_late():
    run = alone_in(lambda z, t: -100 * (z - 5) * (t > 10), velocity=0, friction=0.1).run(20, 4)
    energy = np.abs(velocities_of(run)[-1, 0]) ** 2 + 100 * abs(frames_of(run)[-1][0] - 5 - 5j) ** 2
    assert energy == pytest.approx(100 * np.exp(-0.1 * 10), rel=0.03)


@pytest.mark.filterwarnings("ignore:the sample is flying apart")
def test_a_bound_pair_keeps_its_energy_through_many_collisions():
    start = initial.State([[2, 5], [5, 5]], (40, 40))
    run = Simulation(start, repulsion(1, LJ(1)), mass=1, friction=0, boundary="open").run(200, 5)
    r = np.abs(np.diff(frames_of(run))[:, 0])
    energy = 4 * (r**-12 - r**-6) + (np.abs(velocities_of(run)) ** 2).sum(axis=1) / 2
    assert np.ptp(energy) < 0.002  # the well is 1 deep


def test_a_passive_sample_never_overheats():
    start = initial.disc((20, 20), 7)
    explosion = Simulation(start, repulsion(1, Power(1)), mass=1, friction=0.1, boundary="open")
    with pytest.warns(UserWarning, match="flying apart"):
        assert explosion.run(10, 2).status == "ok"


def test_a_sample_that_has_heated_up_but_goes_on_gets_a_warning():
    force = repulsion(1) + paper_force(1, 90)
    with pytest.warns(UserWarning, match="heated up from a temperature of 0.0001"):
        assert Simulation(CRYSTAL, force, 1e-4, mass=1, friction=0.01).run(60, 5).status == "ok"


def test_a_fast_particle_does_not_jump_through_a_disk():
    start = initial.State([[1, 5], [6, 5]], (20, 10), velocities=[[30, 0], [0, 0]])
    run = Simulation(start, repulsion(1, WCA(0.8)), mass=1, friction=0).run(0.3, 0.3)
    np.testing.assert_allclose(velocities_of(run)[-1], [0, 30], atol=0.03)


def test_too_long_a_step_is_named():
    with pytest.warns(UserWarning, match="time_step = 0.09 may bias the kinetic temperature"):
        warm(time_step=0.09)
    with pytest.warns(UserWarning, match="time_step = 5 may be unstable"):
        run = warm(time_step=5).run(10, 10)
    assert np.abs(velocities_of(run)).max() < 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mass": -1}, "mass"),
        ({"friction": -1}, "friction"),
        ({"mass": 0, "friction": 0.5}, "friction = 0.5 needs a mass"),
        ({"applied_stress": 0.1}, "applied_stress cannot go with a mass"),
        ({"species": {"A": {"mass": 0}}}, "the mass of species A"),
        ({"mass": 1e-14}, "raise mass = 1e-14"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        warm(**options).run(1)


@pytest.mark.parametrize("velocities", [np.zeros((3, 2)), np.zeros(2), [[0, np.nan], [0, 0]], "ab"])
def test_bad_velocities_are_refused(velocities):
    with pytest.raises(InputError, match="velocities"):
        initial.State([[0, 0], [1, 0]], (5, 5), velocities=velocities)


def test_an_overdamped_run_says_that_it_drops_velocities():
    with pytest.warns(UserWarning, match="has velocities.*set mass"):
        Simulation(warm().run(0.1).state(), DRIVEN)


def test_states_that_differ_only_in_their_velocities_have_different_names():
    still, moving = (initial.State([[0, 0]], (5, 5), velocities=[[v, 0]]) for v in (0, 1))
    assert len({still.kind, moving.kind, initial.State([[0, 0]], (5, 5)).kind}) == 3


def test_predict_and_infer_refuse_a_mass(tmp_path):
    overdamped, heavy = expand_sweep(TINY, [{"n": 2, "mass": [0, 0.1]}]).runs
    assert (refusal(overdamped), refusal(heavy)) == ("", "not with mass")
    assert "_m0.1_" in heavy.name
    with pytest.raises(InputError, match="a run with mass"):
        infer(read_frames(warm().run(0.2, 0.1).save(tmp_path / "run.nc")))

"""Spectra of our own runs, against the theory and under every condition."""

import math
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from helpers import hexagonal, jitter, odd_springs, run_workflow, write_config
from matplotlib.figure import Figure

from nrcrystal import Simulation, Trajectory, initial, waves
from nrcrystal.cli import main
from nrcrystal.errors import InputError
from nrcrystal.io import load_dataset, read_frames
from nrcrystal.model import Force, Mode, Power, paper_force, repulsion
from nrcrystal.theory import Lattice, growth_rates

SITES, BOX = hexagonal(12, 12)
WARM = {"temperature": 0.002, "cutoff": 2.5}


def shaken(sites=SITES, box=BOX, size=1e-3):
    return initial.State(jitter(np.random.default_rng(0), sites, size), box)


def run_of(state, force, duration, interval, **options):
    return Simulation(state, force, **options).run(duration, interval, progress=False)


@pytest.fixture(scope="module")
def odd():
    """A cold, overdamped crystal whose springs are far more odd than even."""
    return run_of(shaken(), odd_springs(0.02, 1), 80, 0.25, cutoff=1.4, accuracy="high")


@pytest.mark.parametrize("direction_deg", [0, 90])
def test_overdamped_odd_waves_have_the_frequencies_of_the_theory(odd, direction_deg):
    spectrum = odd.spectrum(direction_deg, segments=1).isel(k=slice(1, 8))
    q = spectrum.k * np.exp(1j * math.radians(direction_deg))
    expected = growth_rates(odd_springs(0.02, 1), q, Lattice(1)).imag.max(axis=1)
    for side, sign in ("positive", 1), ("negative", -1):
        for found in waves.peaks(spectrum, side).values():
            np.testing.assert_allclose(found, sign * expected, rtol=0.02)
    np.testing.assert_allclose(spectrum.theory_omega.max("branch"), expected, rtol=1e-3)


@pytest.mark.parametrize("direction_deg", [0, 90])
def test_a_cold_crystal_with_a_mass_has_the_frequencies_of_the_theory(direction_deg):
    force, inertia = odd_springs(1, 0.02), {"mass": 2, "friction": 0.1}
    run = run_of(shaken(), force, 200, 0.4, cutoff=1.4, **inertia)
    spectrum = run.spectrum(direction_deg, segments=1).isel(k=slice(5))
    q = spectrum.k * np.exp(1j * math.radians(direction_deg))
    frequencies = np.sort(growth_rates(force, q, Lattice(1), **inertia).imag)
    found = waves.peaks(spectrum, "folded")
    assert spectrum.source == "velocities"
    np.testing.assert_allclose(found.longitudinal, frequencies[:, 3], rtol=0.02)
    np.testing.assert_allclose(found.transverse, frequencies[:, 2], rtol=0.02)
    np.testing.assert_allclose(spectrum.theory_omega, frequencies, rtol=1e-3)


@pytest.mark.parametrize("conditions", [{}, {"pinned": 0.2}, {"shear_rate": 0.02}], ids=str)
@pytest.mark.filterwarnings("ignore:the sample is deformed")
def test_the_sum_rule_is_equipartition(conditions, tmp_path):
    force = repulsion(1e-9 if "shear_rate" in conditions else 1)
    run = run_of(shaken(), force, 300, 0.3, mass=2, friction=2, **WARM, **conditions)
    spectrum = Trajectory.load(run.save(tmp_path / "run.nc")).spectrum(start=10)
    for current in spectrum.longitudinal, spectrum.transverse:
        assert current.integrate("omega").mean() == pytest.approx(0.002 / 2, rel=0.06)


def test_stored_velocities_tell_of_aliasing_where_no_theory_does():
    run = run_of(shaken(), repulsion(1), 100, 2, mass=1, friction=0.1, pinned=0.1, **WARM)
    with pytest.warns(UserWarning) as caught:
        run.spectrum()
    assert any("velocities change too much" in str(each.message) for each in caught)


def test_the_waves_of_a_row_of_dipoles_run_opposite_ways():
    """Along the row, −iω = Σ F′(n) (exp(iqn) − 1) with F = 1/n², so ω = 4 Σ sin(qn) / n³."""
    row = shaken(np.arange(24) + 2j, (24, 4), size=1e-5)
    dipoles = Force([Mode(2, Power(2))])
    spectrum = run_of(row, dipoles, 60, 0.25, boundary="strip", accuracy="high").spectrum()
    found = waves.peaks(spectrum).isel(k=slice(11))
    q = found.k.to_numpy()
    omega = q * (math.pi - q) * (2 * math.pi - q) / 3
    np.testing.assert_allclose(found.longitudinal, omega, rtol=0.02)
    np.testing.assert_allclose(found.transverse, -omega, rtol=0.02)
    assert spectrum.drift_x == pytest.approx(math.pi**2 / 3, rel=1e-3)


def test_the_theory_follows_a_crystal_that_is_turned_and_wider():
    """An even mode tells ω from −ω, so this also checks that the theory has the same sign."""
    state = shaken(1.1j * SITES.conj(), (1.1 * BOX[1], 1.1 * BOX[0]), size=1e-4)
    force = repulsion(0.003) + paper_force(4, 20) + 0.3 * paper_force(2)
    run = run_of(state, force, 100, 0.15, cutoff=2.5, accuracy="high")
    spectrum = run.spectrum(segments=1).isel(k=slice(4))
    assert spectrum.theory == "a perfect crystal of spacing 1.1"
    misfit = abs(waves.peaks(spectrum).to_dataarray() / spectrum.theory_omega - 1).min("branch")
    assert (misfit < 0.02).all()


def test_frames_that_are_too_far_apart_for_the_theory_warn():
    run = run_of(shaken(), odd_springs(0.02, 1), 40, 1, cutoff=1.4)
    with pytest.warns(UserWarning) as caught:
        run.spectrum()
    assert any("Set frame_interval below 0.7" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    "conditions",
    [
        {"boundary": "strip"},
        {"boundary": "channel"},
        {"boundary": "open"},
        {"boundary": "dish"},
        {"pinned": 0.3},
        {"shear_rate": 2.0},
        {"shear_rate": 2.0, "boundary": "strip"},
        {"stretch_rate": 0.3},
        {"species": {"A": {"share": 0.5}, "B": {"share": 0.5}}},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:the sample is deformed")
def test_free_particles_show_their_temperature_under_any_condition(conditions):
    """Their velocities are white noise of the power kT/π, once the flow is taken off."""
    state = initial.disc((14, 14), 5)
    run = run_of(state, repulsion(1e-9), 2, 0.01, **WARM, **conditions)
    for direction_deg in 0, 90:
        spectrum = run.spectrum(direction_deg)
        for current in spectrum.longitudinal, spectrum.transverse:
            assert current.mean() == pytest.approx(0.002 / math.pi, rel=0.12)
    is_plain = set(conditions) == {"boundary"}
    assert is_plain or spectrum.theory.startswith("none: ")


def test_a_sheared_run_gives_the_same_from_its_frames_alone(tmp_path):
    run = run_of(shaken(), repulsion(1), 2, 0.02, shear_rate=0.5, **WARM)
    with pytest.warns(UserWarning, match="deformed"):
        own = run.spectrum()
        from_frames = waves.spectrum(read_frames(run.save(tmp_path / "run.nc")))
    np.testing.assert_allclose(
        from_frames.transverse, own.transverse, atol=0.01 * own.transverse.max()
    )


def test_one_species_can_be_chosen():
    species = {"slow": {"share": 0.5}, "fast": {"share": 0.5, "mobility": 4}}
    run = run_of(shaken(), repulsion(1e-9), 2.004, 0.01, species=species, **WARM)
    slow, fast = (run.spectrum(species=name).transverse.mean() for name in species)
    assert fast / slow == pytest.approx(4, rel=0.15)
    with pytest.raises(InputError, match="there are fast, slow"):
        run.spectrum(species="C")
    with pytest.raises(InputError, match="too few frames"):
        run.spectrum(start=5)


def test_a_file_is_read_a_few_frames_at_a_time(tmp_path):
    simulation = Simulation(shaken(*hexagonal(12, 120)), repulsion(1e-3), **WARM)
    stored = Trajectory.load(simulation.run(10, 0.01, progress=False).save(tmp_path / "run.nc"))
    stored.spectrum(start=9)  # so that no import is counted
    tracemalloc.start()
    stored.spectrum()
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert most < 16 * 1440 * 1001 / 4


def test_analyze_knows_the_force_of_a_run_of_ours(odd, tmp_path):
    path = odd.save(tmp_path / "run.nc")
    assert main(["analyze", str(path), "--out", str(tmp_path / "out")]) == 0
    written = load_dataset(tmp_path / "out/spectrum.nc")
    xr.testing.assert_equal(written, Trajectory.load(path).spectrum())
    assert "theory_omega" in written


def test_the_picture_has_the_theory_on_both_currents(odd):
    spectrum = odd.spectrum()
    axes = Figure().subplots(1, 2)
    assert waves.plot(spectrum, axes) is axes[0].figure
    for ax in axes:
        np.testing.assert_array_equal(ax.lines[1].get_ydata(), spectrum.theory_omega[:, 1])
    with pytest.raises(InputError, match="must be a dataset"):
        waves.plot(odd)
    with pytest.raises(InputError, match="side = 'up'"):
        waves.peaks(spectrum, "up")


def test_a_sweep_keeps_its_spectra_and_measures_no_order(tmp_path):
    defaults = {"box": [10, 10.4], "initial": "perfect", "force": "spinner", "frame_interval": 0.01}
    write_config(
        tmp_path,
        [{"duration": [0.05, 0.6], "A_rep": 1, "mass": 0.1}],
        defaults | WARM,
        figures={"include": ["spectrum"], "spectrum_direction_deg": 90, "dpi": 50},
        jobs={"keep_frames": 2},
    )
    run_workflow(tmp_path)
    assert (tmp_path / "results/figures/spectrum.png").exists()
    assert not list(tmp_path.glob("results/trajectories/*")) + list(tmp_path.glob("logs/order*"))
    short, long = sorted(map(load_dataset, tmp_path.glob("results/spectra/*.nc")), key=len)
    assert "too few frames" in short.failure
    assert long.direction_deg == 90 and "theory_omega" in long

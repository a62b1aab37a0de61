"""Spectra of tracks that plain NumPy has made, whose waves are known."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import hexagonal, jitter, odd_springs, sample

from nrcrystal import waves
from nrcrystal.cli import main
from nrcrystal.defects import Cell, Frame
from nrcrystal.errors import InputError
from nrcrystal.io import load_dataset
from nrcrystal.theory import Lattice, growth_rates

SITES, BOX = hexagonal(12, 8)
K, OMEGA, SIZE = 2 * math.pi * 3 / 12, 1.2345, 0.01
TIMES = 0.3 * np.arange(200)


def plane_wave(times=TIMES, k=K, omega=OMEGA, polarisation=1, sites=SITES):
    """Return the frames of the wave cos(k·r − ωt), where k is kx + i ky."""
    phases = (np.conj(k) * sites).real - omega * times[:, None]
    return sites + polarisation * SIZE * np.cos(phases)


def timed(times, frames):
    return [Frame(z, Cell.of(BOX), time=time) for time, z in zip(times, frames, strict=True)]


def peak_at(spectrum, k=K, current="longitudinal"):
    return waves.peaks(spectrum)[current].sel(k=k, method="nearest").item()


@pytest.mark.parametrize(
    ("direction_deg", "omega", "expected"), [(0, OMEGA, OMEGA), (0, -2, -2), (180, 2, -2)]
)
def test_a_wave_along_the_direction_has_a_positive_frequency(direction_deg, omega, expected):
    spectrum = waves.spectrum(plane_wave(omega=omega), BOX, direction_deg, frame_time=0.3)
    one_bin = spectrum.omega.diff("omega")[0].item()
    assert peak_at(spectrum) == pytest.approx(expected, abs=0.03 * one_bin)
    assert spectrum.transverse.max() < 1e-8 * spectrum.longitudinal.max()
    np.testing.assert_allclose(spectrum.k, 2 * math.pi / 12 * np.arange(1, 13))


@pytest.mark.parametrize("segments", [1, 3])
def test_the_sum_rule_for_one_wave(segments):
    frames = plane_wave(polarisation=1j)
    spectrum = waves.spectrum(frames, BOX, frame_time=0.3, segments=segments)
    speed = SIZE * 2 * math.sin(OMEGA * 0.3 / 2) / 0.3  # as steps between frames show it
    total = spectrum.transverse.integrate("omega").sel(k=K, method="nearest")
    assert total == pytest.approx(len(SITES) * speed**2 / 4, rel=1e-3)


def test_the_sum_rule_for_noise_which_has_no_peaks():
    rng = np.random.default_rng(0)
    steps = jitter(rng, np.zeros(1500 * len(SITES)), 0.02).reshape(1500, -1)
    frames = SITES + steps.cumsum(axis=0)
    spectrum = waves.spectrum(frames, BOX)
    for current in spectrum.longitudinal, spectrum.transverse:
        assert current.integrate("omega").mean() == pytest.approx(0.02**2, rel=0.04)
    for side in "either", "folded":
        assert waves.peaks(spectrum, side).to_dataarray().isnull().all()


def test_a_drift_shifts_no_frequency_even_in_wrapped_frames():
    frames = Cell.of(BOX).wrap(plane_wave() + (0.7 - 0.2j) * TIMES[:, None])
    spectrum = waves.spectrum(frames, BOX, frame_time=0.3)
    assert peak_at(spectrum) == pytest.approx(OMEGA, rel=2e-3)
    assert (spectrum.drift_x, spectrum.drift_y) == pytest.approx((0.7, -0.2))


def test_a_tilted_cell_takes_only_the_directions_that_fit():
    cell = Cell(12, complex(4, BOX[1]))
    k = 3 * 2 * math.pi * -1j * cell.b / cell.area  # across the second edge
    frames = plane_wave(k=k, polarisation=k / abs(k))
    with pytest.warns(UserWarning, match="turned to -30.00°"):
        spectrum = waves.spectrum(frames, cell, -29.5, frame_time=0.3)
    assert spectrum.k[2] == pytest.approx(abs(k))
    assert peak_at(spectrum, abs(k)) == pytest.approx(OMEGA, rel=2e-3)
    with pytest.raises(InputError, match=r"direction -25° fit.*are -30.0° and"):
        waves.spectrum(frames, cell, -25)


def test_open_edges_in_any_direction_and_unit():
    direction = np.exp(1j * math.radians(25))
    frames = 30 * plane_wave(k=K * direction, polarisation=direction)
    spectrum = waves.spectrum(frames, direction_deg=25, frame_time=0.3)
    strongest = spectrum.longitudinal.sum("omega").idxmax().item()
    assert strongest == pytest.approx(K / 30, abs=spectrum.k[0].item() / 2)
    assert peak_at(spectrum, K / 30) == pytest.approx(OMEGA, rel=2e-3)


def test_missed_particles_and_missing_frames():
    rng = np.random.default_rng(1)
    frames = np.where(rng.random((200, len(SITES))) < 0.05, np.nan, plane_wave())
    kept = rng.random(200) > 0.08
    with pytest.warns(UserWarning) as caught:
        spectrum = waves.spectrum(timed(TIMES[kept], frames[kept]))
    said = " ".join(str(each.message) for each in caught)
    assert "frames are missing" in said and "positions are left out" in said
    assert peak_at(spectrum) == pytest.approx(OMEGA, rel=5e-3)


def test_uneven_times():
    times = np.cumsum(np.random.default_rng(2).uniform(0.2, 0.4, 200))
    with pytest.warns(UserWarning, match="unevenly spaced"):
        spectrum = waves.spectrum(timed(times, plane_wave(times, omega=5)))
    assert peak_at(spectrum) == pytest.approx(5, rel=1e-3)
    power = spectrum.longitudinal.sel(k=K, method="nearest")
    assert power.sel(omega=slice(4.7, 5.3)).sum() > 0.95 * power.sum()


def test_a_wave_near_the_limit_warns_of_aliasing():
    with pytest.warns(UserWarning, match="aliased"):
        waves.spectrum(plane_wave(omega=11), BOX, frame_time=0.3)


def test_why_there_is_no_spectrum():
    rng = np.random.default_rng(3)
    frames = plane_wave()
    with pytest.raises(InputError, match="too few frames"):
        waves.spectrum(frames[:20])
    with pytest.raises(InputError, match="no identities"):
        waves.spectrum([rng.permutation(z) for z in frames])
    with pytest.raises(InputError, match="no identities"):
        waves.spectrum([z[index % 2 :] for index, z in enumerate(frames)])
    with pytest.raises(InputError, match="too unevenly spaced"):
        waves.spectrum(timed(np.geomspace(1, 1e4, 200), frames))
    with pytest.raises(InputError, match="segments = 9"):
        waves.spectrum(frames, segments=9)
    with pytest.raises(InputError, match="direction_deg"):
        waves.spectrum(frames, direction_deg=math.nan)


def test_odd_springs_with_a_mass_in_a_plain_simulator():
    mass, friction, step, stiffness = 2.0, 0.1, 0.05, 1 - 0.02j
    cell, rng = Cell.of(BOX), np.random.default_rng(4)
    apart = cell.nearest_image(SITES - SITES[:, None])
    partners = np.argsort(np.abs(apart), axis=1)[:, 1:7]
    bonds = np.take_along_axis(apart, partners, axis=1)
    shifts = np.zeros(len(SITES), complex)
    velocities = jitter(rng, shifts, 1e-3)
    damping = math.exp(-friction * step / mass / 2)
    frames = []
    for _ in range(4000):
        now = bonds + shifts[partners] - shifts[:, None]
        forces = stiffness * (now - now / np.abs(now)).sum(axis=1)
        velocities = damping * (damping * velocities + step * forces / mass)
        shifts = shifts + step * velocities
        frames.append(SITES + shifts)
    spectrum = waves.spectrum(frames[::10], BOX, frame_time=10 * step, segments=1)
    found = waves.peaks(spectrum, "folded").isel(k=slice(5))
    rates = growth_rates(odd_springs(1, 0.02), found.k, Lattice(1), mass=mass, friction=friction)
    np.testing.assert_allclose(found.longitudinal, rates.imag.max(axis=1), rtol=0.02)
    np.testing.assert_allclose(found.transverse, np.abs(rates.imag).min(axis=1), rtol=0.02)


def test_analyze_gives_it_or_says_why_not(tmp_path, capsys):
    frame, particle = np.indices((60, len(SITES))).reshape(2, -1)
    z = plane_wave()[:60].ravel()
    table = pd.DataFrame({"frame": frame, "particle": particle, "x": z.real, "y": z.imag})
    table.sample(frac=0.97, random_state=0).to_csv(tmp_path / "tracks.csv", index=False)
    command = ["analyze", str(tmp_path / "tracks.csv"), "--out", str(tmp_path / "out")]
    assert main([*command, "--frame-time", "0.3", "--direction-deg", "180"]) == 0
    assert "wavenumbers along 180°" in capsys.readouterr().out
    spectrum = load_dataset(tmp_path / "out/spectrum.nc")
    assert peak_at(spectrum) == pytest.approx(-OMEGA, rel=0.01)
    assert (tmp_path / "out/spectrum.png").exists()
    assert main([*command, "--frames", ":5"]) == 0
    assert "none: too few frames" in capsys.readouterr().out
    assert not list(tmp_path.glob("out/spectrum.*"))


def test_the_plasma_crystal_rings_as_its_velocities_say():
    """Their correlation is least after 5 frames, and high again after 10."""
    from nrcrystal.io import read_frames

    with pytest.warns(UserWarning, match="positions are left out"):
        spectrum = waves.spectrum(read_frames(sample("plasmacrystal.csv")))
    periods = 2 * math.pi / waves.peaks(spectrum, "folded").to_dataarray()
    assert 8 < periods.median() < 13

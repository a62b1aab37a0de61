"""Forces from movies that a separate simulator has made."""

import warnings

import numpy as np
import pandas as pd
import pytest
import tifffile
from helpers import hexagonal, jitter

from benchmarks.movies import Liquid, errors, filmed, rendered, simulate
from nrcrystal import Simulation, infer, predict
from nrcrystal.cli import main
from nrcrystal.defects import Frame
from nrcrystal.errors import InputError
from nrcrystal.inference.basis import ORDERS, SPLINES, Basis
from nrcrystal.inference.harmonics import harmonics, to_features
from nrcrystal.inference.moments import Receiver, regression, residuals
from nrcrystal.inference.movie import Shot, movie_of
from nrcrystal.model import LJ, Box, Exponential, Force, Mode, Yukawa, paper_force, repulsion
from nrcrystal.model.cell import OPEN, Cell
from nrcrystal.sweep.config.load import load_study

DRIVEN = repulsion(1) + 0.7 * paper_force(1, 90) + 0.4 * paper_force(2, 20)
SMALL = Liquid(DRIVEN, columns=20, rows=22, cutoff=2.6)


def significant(modes):
    chosen = modes[modes.significant]
    return list(zip(chosen.n, chosen.reciprocal, strict=True))


def plain_features(shot, bases):
    """Return (particles, sources × orders × splines), from the bonds of all pairs."""
    bonds = shot.cell.nearest_image(shot.positions - shot.positions[:, None])
    found = np.zeros((len(bonds), len(bases), len(ORDERS), SPLINES), complex)
    for particle, own in enumerate(bonds):
        for source, basis in enumerate(bases):
            near = own[(own != 0) & (np.abs(own) < basis.cutoff) & (shot.kinds == source)]
            turns = np.exp(1j * np.outer(ORDERS, np.angle(near)))
            found[particle, source] = turns @ basis.values(np.abs(near))
    return found.reshape(len(bonds), -1)


@pytest.mark.parametrize("cell", [OPEN, Cell(8, 2 + 48**0.5 * 1j, origin=-3 + 1j)])
def test_features_are_sums_over_neighbours(cell):
    z = jitter(np.random.default_rng(0), hexagonal(8, 8)[0], 0.1)
    shot = Shot(z, cell, None, None, None, kinds=np.arange(64) % 2)
    bases = [Basis(0.7, 2.5), Basis(0.9, 2.5)]
    found = harmonics(shot, 1, bases) @ to_features(2)
    np.testing.assert_allclose(found[1::2], plain_features(shot, bases)[1::2], atol=2e-5)
    assert not found[::2].any()


def test_moments_are_sums_over_steps():
    """Some detections are lost, so that the particles change their places from frame to frame."""
    rng = np.random.default_rng(0)
    lattice, sides = hexagonal(8, 8)
    z = lattice + rng.normal(0, 0.04, (8, 64, 2)) @ [1, 1j]
    z[rng.random(z.shape) < 0.03] = np.nan
    movie, _ = movie_of((Frame(each, Box(*sides).cell) for each in z), 1, 1, 2.5, print)
    receiver = Receiver(0, [Basis(0.8, 2.5)])
    coefficients = rng.normal(0, 0.01, (len(ORDERS) * SPLINES, 2)) @ [1, 1j]
    features = [plain_features(shot, receiver.bases) for shot in movie.shots]
    moments = 0
    corrected = 0
    left = np.full(z.shape, np.nan, complex)
    for frame, shot in enumerate(movie.shots[:-1]):
        start = features[frame][shot.used]
        ends = features[frame + 1][shot.onward[shot.used]]
        own = shot.steps[shot.used] - (start + ends) / 2 @ coefficients
        moment = own @ (start - start.mean(axis=0)).conj()
        factor = np.sqrt(len(own) / (len(own) - 1))
        moments += moment
        corrected += factor * moment
        left[frame, np.flatnonzero(np.isfinite(z[frame]))[shot.used]] = factor * (own - own.mean())
    lagged = []
    for lag in range(6):
        tracks = np.lib.stride_tricks.sliding_window_view(left, lag + 1, axis=0)
        unbroken = tracks[np.isfinite(tracks).all(axis=2)]
        lagged.append(np.mean(unbroken[:, -1] * unbroken[:, 0].conj()).real / 2)

    at_zero, slopes = regression(movie, receiver)
    found = residuals(movie, receiver, coefficients, scatter=False)
    np.testing.assert_allclose(at_zero - slopes @ coefficients, moments, atol=1e-4)
    np.testing.assert_allclose(found.moments * movie.steps, corrected, atol=1e-4)
    np.testing.assert_allclose(found.covariances, lagged, atol=1e-8)


def test_from_a_table_in_pixels_to_a_study(tmp_path, capsys):
    """A window with lost detections, broken tracks and a drifting stage."""
    z, rng = simulate(SMALL, 300, 0.05, seed=0, step=0.005), np.random.default_rng(0)
    points = (filmed(z, 0.02, 1) + np.arange(300)[:, None, None] * [0.01, 0.02]) % SMALL.box
    frame, particle = np.indices(z.shape)
    particle += 1000 * np.cumsum(rng.random(z.shape) < 0.01, axis=0)
    particle += 10**6 * np.cumsum(np.abs(np.diff(points, axis=0, prepend=points[:1])).max(2) > 5, 0)
    columns = {
        "frame": frame,
        "particle": particle,
        "x": 9 * points[..., 0],
        "y": 9 * points[..., 1],
    }
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    table.sample(frac=0.98, random_state=0).to_csv(tmp_path / "tracks.csv", index=False)
    options = ["--frame-time", "0.05", "--cutoff", "2.6", "--out", str(tmp_path / "fit")]
    assert main(["infer", str(tmp_path / "tracks.csv"), *options]) == 0
    said = capsys.readouterr().out
    assert "breaks the third law" in said and "does not fit" not in said
    assert significant(pd.read_csv(tmp_path / "fit/modes.csv")) == [
        (1, True),
        (1, False),
        (2, False),
    ]
    [summary] = pd.read_csv(tmp_path / "fit/summary.csv").itertuples()
    assert summary.spacing == pytest.approx(9, rel=0.01)
    assert summary.temperature == pytest.approx(0.08, rel=0.04)
    assert summary.location_error == pytest.approx(0.02, rel=0.15)
    (tmp_path / "study.yaml").write_text("include: fit/force.yaml\nsweep: [{box: [20, 20]}]")
    [run] = load_study([tmp_path / "study.yaml"]).sweep.runs
    whole, drive = errors(run.total_force, DRIVEN, z, SMALL.box, 2.6)
    assert whole < 0.1 and drive < 0.15


@pytest.mark.slow
def test_particles_that_propel_themselves_get_a_warning():
    liquid = SMALL._replace(force=repulsion(1), propulsion=0.6)
    frames = filmed(simulate(liquid, 150, 0.05, 0, step=0.005), 0.02, 0)
    with pytest.warns(UserWarning, match="does not fit.*propel itself"):
        fit = infer(frames, 0.05, cutoff=2.6, box=liquid.box, progress=False)
    assert Simulation(fit.state(), fit.force, fit.temperature).run(0.1).status == "ok"
    assert len(fit.plot().axes) == 2 and len(fit.plot_check().axes) == 4


@pytest.mark.slow
def test_a_core_that_springs_back_within_a_frame():
    liquid = SMALL._replace(force=repulsion(0.04, LJ(0.85)))
    z = simulate(liquid, 400, 0.05, 0, step=0.001)
    fit = infer(filmed(z, 0.02, 0), 0.05, cutoff=2.6, box=liquid.box, progress=False)
    whole, _ = errors(fit.force, liquid.force, z, liquid.box, 2.6)
    [central] = fit.modes[fit.modes.significant].itertuples()
    assert whole < min(0.15, 2 * central.rms_error / central.rms)


@pytest.mark.parametrize(
    ("frames", "step", "error", "message"),
    [
        (6, 0.05, 0, r"too short.* It needs \d+ frames"),
        (40, 0.4, 0, "too coarse in time.* frame_time of"),
        (40, 0, 0.02, "static"),
        (40, 0, 0, "static"),
        (1, 0, 0, "one frame"),
    ],
)
def test_what_cannot_give_a_force_is_refused(frames, step, error, message):
    lattice, box = hexagonal(20, 20)
    walk = np.random.default_rng(0).normal(0, step, (frames, 400, 2)).cumsum(axis=0) @ [1, 1j]
    with pytest.raises(InputError, match=message):
        infer(filmed(lattice + walk, error, 1), 0.05, box=box)


def test_bad_arguments():
    frames = filmed(np.tile(hexagonal(9, 10)[0], (20, 1)), 0.05, 0)
    for options, message in [
        ({"cutoff": -1}, "cutoff = -1"),
        ({"spacing": 0}, "spacing = 0"),
        ({"box": (9, 8.66), "cutoff": 5}, "passes half the box"),
        ({"cutoff": 5}, "edge of the view"),
    ]:
        with pytest.raises(InputError, match=message):
            infer(frames, 1, **options)


@pytest.mark.slow
def test_the_targets_on_another_law():
    drive = Force([Mode(3, Exponential(0.5), 50, 1.5), Mode(0, Exponential(0.4), 200, 3)])
    liquid = Liquid(repulsion(1.5, Yukawa(0.7)) + drive)
    z = simulate(liquid, 500, 0.05, seed=1)
    fit = infer(filmed(z, 0.02, 2), 0.05, box=liquid.box, progress=False)
    whole, drive = errors(fit.force, liquid.force, z, liquid.box)
    assert whole < 0.06 and drive < 0.1
    assert significant(fit.modes) == [(0, False), (1, True), (3, False)]
    assert fit.temperature == pytest.approx(0.08, rel=0.03)
    assert fit.location_error == pytest.approx(0.02, rel=0.05)


@pytest.mark.slow
def test_a_crystal_is_said_to_hide_its_orders():
    liquid = Liquid(repulsion(1) + 0.1 * paper_force(2), 0.005, 16, 16)
    with pytest.warns(UserWarning, match=r"n and n \+ 6"):
        fit = infer(filmed(simulate(liquid, 100, 0.05, 0), 0.002, 0), 0.05, box=liquid.box)
    assert "where no pairs occur" in fit.notes[-1]


@pytest.mark.slow
def test_from_pictures_to_a_predicted_speed(tmp_path):
    liquid = Liquid(DRIVEN)
    tifffile.imwrite(
        tmp_path / "movie.tif", rendered(simulate(liquid, 500, 0.05, 0), liquid.box, 12, 0)
    )
    main(
        [
            "infer",
            str(tmp_path / "movie.tif"),
            "--frame-time",
            "0.05",
            "--out",
            str(tmp_path / "fit"),
        ]
    )
    [run] = load_study([tmp_path / "fit/force.yaml"]).sweep.runs
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        speeds = predict(
            (47.6, 32.1), [run.total_force, DRIVEN.cut(3.5)]
        ).predicted_speed.to_numpy()
    np.testing.assert_allclose(speeds[:2], speeds[2:], rtol=0.15)

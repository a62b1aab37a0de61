"""Linear response, against differences, dense algebra, a separate program and simulations."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import WEAK_SPEEDS, direct_sum, frames_of
from scipy import linalg

from nrcrystal import Simulation, initial, predict, theory
from nrcrystal.cli import main
from nrcrystal.defects.tracking.pair import find_pair
from nrcrystal.errors import InputError
from nrcrystal.model import (
    PRESETS,
    WCA,
    Exponential,
    Force,
    Gaussian,
    Mode,
    Power,
    Yukawa,
    paper_force,
    repulsion,
)
from nrcrystal.model.interaction import Interaction
from nrcrystal.theory.response.field import Fit, Response
from nrcrystal.theory.response.hessian import Hessian

BOX, SMALL_BOX = (60.5, 46), (29.5, 20)


def random_sum(seed):
    rng = np.random.default_rng(seed)
    laws = (
        Gaussian(rng.uniform(0.7, 1.5)),
        Power(rng.integers(3, 7)),
        Exponential(rng.uniform(0.4, 1)),
    )
    return Force(
        [Mode(int(rng.integers(-3, 9)), f, rng.uniform(0, 360), rng.uniform(0.3, 1)) for f in laws]
    )


def odd_part(speeds, held, drive):
    """Of the speeds, in the drive: what the amplitude of a curve is made of."""
    return (speeds(held + drive) - speeds(held + -1 * drive)) / 2


def assert_predicted(start, held, drive, tolerance, duration=1):
    simulated = odd_part(lambda f: Simulation(start, f).run(duration).glide().speed, held, drive)
    predicted = odd_part(lambda f: predict(start, f, duration).predicted_speed, held, drive)
    np.testing.assert_allclose(predicted, simulated, rtol=tolerance)


@pytest.fixture(scope="module")
def crystal():
    return initial.pair(BOX)


@pytest.fixture(scope="module")
def response(small_crystal):
    return Response(small_crystal.positions, small_crystal.box.cell, Power(4))


@pytest.mark.parametrize("law", [Power(4), Power(2), Yukawa(0.7)])
def test_the_hessian_against_differences_of_all_pairs(small_crystal, law):
    box, z = small_crystal
    moves = np.random.default_rng(0).normal(size=(len(z), 2)) @ [1, 1j]
    forces, hessian = (
        direct_sum(repulsion(1, law), box),
        Hessian(z, Interaction.of(repulsion(1, law), box.cell)),
    )
    expected = (forces(z - 1e-8 * moves) - forces(z + 1e-8 * moves)) / 2e-8
    assert np.std(hessian(moves) - expected) < 1e-3 * np.std(expected)
    assert np.abs(hessian(np.ones_like(z))).max() < 1e-10


def test_the_gradient_of_a_core_against_differences(response):
    moves = 1e-4 * np.random.default_rng(0).normal(size=(len(response.positions), 2)) @ [1, 1j]
    ahead, behind = (
        find_pair(response.positions + d, response.held.cell).cores for d in (moves, -moves)
    )
    expected = (response.held.cell.nearest_image(ahead - behind) / 2 - moves.mean()).real
    np.testing.assert_allclose((response.gradients.conj() @ moves).real, expected, rtol=2e-3)


def test_a_vanishing_drive_against_a_dense_matrix():
    """There the Peierls barrier is a plain spring, and so part of H."""
    start = initial.pair((15.5, 13))
    response, times = Response(start.positions, start.box.cell, Power(4)), np.linspace(0, 2, 51)
    hessian, units = (
        Hessian(start.positions, Interaction.of(repulsion(1), start.box.cell)),
        np.eye(2 * len(start.positions)),
    )
    values, modes = linalg.eigh([hessian(unit.view(complex)).view(float) for unit in units])
    drive = 1e-4 * random_sum(1)
    shares = (response.gradients.view(float) @ modes) * (response.forces(drive).view(float) @ modes)
    paths = -np.expm1(-10 * np.outer(times, values)) / (10 * values) @ shares.T
    [speeds] = response.at(10, 2).speeds(drive, [Fit.through(times)])
    np.testing.assert_allclose(speeds, np.polyfit(times, paths, 1)[0], rtol=2e-3)


@pytest.mark.parametrize(
    ("A_rep", "drive"),
    [
        (10, paper_force(3, 90)),
        (50, paper_force(6)),
        (10, PRESETS["sedimentation"].rotated(70)),
        (10, PRESETS["squirmer"].rotated(45)),
        (20, random_sum(0)),
    ],
)
def test_weak_drives_against_simulations(crystal, A_rep, drive):
    assert_predicted(crystal, repulsion(A_rep), 0.02 * drive, 0.01)


@pytest.mark.parametrize("law", [Yukawa(0.7), WCA(0.98), Power(3)])
def test_other_repulsions(law):
    held = repulsion(0.3 if isinstance(law, WCA) else 10, law)
    assert_predicted(initial.pair(BOX, law), held, 0.02 * paper_force(4), 0.03, 0.4)


def test_the_papers_box_against_a_separate_program():
    """It has the Peierls barrier as a spring, and its cut is sharp."""
    repulsions = {1: 1, 2: 10, 3: 10, 4: 20, 5: 50, 6: 50}
    forces = [repulsion(A) + 1e-4 * paper_force(n, 90 * (n % 2)) for n, A in repulsions.items()]
    speeds = predict((91.8, 52.8), forces).query("burgers == 1").predicted_speed / 1e-4
    np.testing.assert_allclose(speeds, list(WEAK_SPEEDS.values()), rtol=0.02)


@pytest.mark.parametrize(("n", "A_rep", "regime"), [(4, 20, "strong"), (5, 50, "moderate")])
def test_the_stated_error_covers_a_stronger_drive(crystal, n, A_rep, regime):
    force = repulsion(A_rep) + paper_force(n, 30)
    table, simulated = predict(crystal, force, 1), Simulation(crystal, force).run(1).glide()
    for column in "speed", "late_speed":
        missed = abs(table[f"predicted_{column}"] - simulated[column])
        assert (missed < table.predicted_speed_error).all()
    assert set(table.regime) == {regime}


def test_a_cores_diffusion_against_the_simulator():
    start, times = initial.pair((15.5, 13)), np.linspace(0, 0.2, 5)
    paths = []
    for seed in range(150):
        frames = frames_of(Simulation(start, repulsion(10), 0.005, seed).run(0.2, 0.05))
        cores = np.array([find_pair(z - z.mean(), start.box.cell).cores for z in frames])
        paths += list(start.box.nearest_image(cores - cores[0]).real.T)
    slopes = np.polyfit(times, np.square(paths).T, 1)[0] / 2
    predicted = predict(start, repulsion(10), 0.2, 0.05, temperature=0.005).predicted_diffusion
    error = slopes.std() / np.sqrt(len(slopes))
    assert abs(slopes.mean() - predicted.mean()) < 2.5 * error < 0.3 * predicted.mean()


@pytest.mark.parametrize(("n", "expected"), [(2, 1.487), (4, 11.13), (6, -17.30)])
def test_the_far_field_speed_against_quadrature(n, expected):
    z = 3 * np.exp(2j * np.pi * (np.arange(64) + 0.5) / 64)
    for force, nu in (paper_force(n), 9 / 11), (Force([Mode(n - 6, Gaussian(1), 40)]), 0.3):
        shift = theory.displacement(z - 1e-6, nu=nu) - theory.displacement(z + 1e-6, nu=nu)
        field = theory.force_field(force, z, nu=nu)
        ratio = np.vdot(shift, field).real / np.vdot(shift, shift).real * 2e-6
        assert theory.far_field_speed(force, nu=nu) == pytest.approx(ratio, rel=1e-6)
    assert theory.far_field_speed(paper_force(n)) == pytest.approx(expected, rel=1e-3)


def test_what_cannot_be_predicted_is_refused_or_says_so():
    for crystal, force in (initial.random(SMALL_BOX), repulsion(1)), (SMALL_BOX, paper_force(2)):
        with pytest.raises(InputError, match="needs"):
            predict(crystal, force)
    table = predict(SMALL_BOX, repulsion(1, WCA(0.8)) + paper_force(2))
    assert set(table.status) == {"no crystal"} and table.predicted_speed.isna().all()


def test_the_commands_take_presets_tables_and_configs(tmp_path, monkeypatch, capsys):
    """The sum is one whose Peach–Koehler force has the wrong sign for b = −1."""

    def command(line):
        assert main(shlex.split(line)) == 0
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    (tmp_path / "law.csv").write_text("r,f\n0.5,2.1\n1,1\n1.5,0.42\n2,0.16\n2.5,0.05\n3,0")
    (tmp_path / "sum.yaml").write_text(
        "sweep: {box: [29.5, 20], duration: 1, force: [{n: 1, alpha_deg: 90}, "
        "{n: 4, radial: table law.csv, amplitude: 0.2}]}"
    )
    assert "table law.csv" in command("predict --configfile sum.yaml --out sum.csv")
    assert pd.read_csv("sum.csv").predicted_speed[1] == pytest.approx(1.33, rel=0.1)
    rows = json.loads(command("predict --force dipole --box 29.5 20 --alpha-deg 0 40 --json"))
    own = predict(SMALL_BOX, [repulsion(10) + paper_force(2, alpha) for alpha in (0, 40)])
    np.testing.assert_allclose([row["predicted_speed"] for row in rows], own.predicted_speed)

    both = json.loads(command("theory --configfile sum.yaml --json"))
    table = json.loads(command("theory --n 4 --radial 'table law.csv' --json"))
    np.testing.assert_allclose(both["force"]["matrix"], 0.2 * np.array(table["force"]["matrix"]))
    np.testing.assert_allclose(
        both["stress"]["offset"], theory.stress_relation(paper_force(1, 90))[0]
    )
    assert "diverges" in command("theory --force squirmer")
    assert main(["predict"]) == 1 and "name a force" in capsys.readouterr().err

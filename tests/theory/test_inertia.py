"""The theory of waves with a mass, against the closed forms for a lattice of odd springs."""

import json
import math

import numpy as np
import pytest
from helpers import odd_springs

from nrcrystal.cli import main
from nrcrystal.errors import InputError
from nrcrystal.io import load_dataset
from nrcrystal.model import PRESETS, Force, paper_force, repulsion
from nrcrystal.sweep.cautions import stability_warning
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.theory import (
    Lattice,
    growth_rates,
    least_friction,
    least_repulsion,
    stability_matrices,
    verdict,
)
from nrcrystal.workflow.stages.theory import predict_sweep

NEAREST = Lattice(shells=1)
CORNER = 4 * math.pi / 3


def in_order(rates):
    return np.sort_complex(np.round(rates, 9))


def test_the_corner_of_the_zone():
    overdamped = -4.5 * np.array([2 + 0.7j, 2 - 0.7j])
    force = odd_springs(2, 0.7)
    assert in_order(growth_rates(force, CORNER, NEAREST)) == pytest.approx(in_order(overdamped))
    roots = np.concatenate([np.roots([0.3, 0.8, -rate]) for rate in overdamped])
    rates = growth_rates(force, CORNER, NEAREST, mass=0.3, friction=0.8)
    assert in_order(rates) == pytest.approx(in_order(roots))


@pytest.mark.parametrize("k_a", [0.5, 0.65])
def test_long_waves_travel_only_if_the_springs_are_odd_enough(k_a):
    q = 1e-3 * np.exp(0.4j)
    root = np.sqrt(complex(1 - 3 * k_a**2))
    expected = -3 / 8 * np.array([2 + root, 2 - root])
    rates = growth_rates(odd_springs(1, k_a), q, NEAREST) / abs(q) ** 2
    assert sorted(rates.real) == pytest.approx(sorted(expected.real), rel=1e-4)
    assert sorted(rates.imag) == pytest.approx(sorted(expected.imag), abs=1e-4)


def test_the_four_rates_are_those_of_the_first_order_system():
    force, q = repulsion(3) + paper_force(2, 20) + paper_force(1, 90), np.array([[1 + 0.5j, 2j]])
    rates = growth_rates(force, q, mass=2, friction=0.4)
    assert rates.shape == (1, 2, 4) and (np.diff(rates.real) <= 0).all()
    odd, even = stability_matrices(force, q[0, 0])
    system = np.block([[np.zeros((2, 2)), np.eye(2)], [(odd + 1j * even) / 2, -0.2 * np.eye(2)]])
    assert in_order(rates[0, 0]) == pytest.approx(in_order(np.linalg.eigvals(system)))


def test_a_tiny_mass_gives_the_overdamped_rates():
    force = repulsion(10) + paper_force(4, 20)
    slow = growth_rates(force, 1 + 0.5j, mass=1e-16, friction=2)[:2]
    assert slow == pytest.approx(growth_rates(force, 1 + 0.5j) / 2)
    assert not growth_rates(Force([]), 1, mass=1, friction=0).any()


@pytest.mark.parametrize(("k", "k_a", "mass"), [(1, 0.2, 1), (3, 2, 0.1), (0.5, 4, 7)])
def test_the_friction_that_odd_springs_need(k, k_a, mass):
    force, exact = odd_springs(k, k_a), k_a * math.sqrt(9 * mass / (2 * k))
    assert least_friction(force, NEAREST, mass=mass) == pytest.approx(exact)
    for factor, expected in (0.999, "unstable"), (1, "marginal"), (1.001, "stable"):
        assert verdict(force, NEAREST, mass=mass, friction=factor * exact) == expected


@pytest.mark.parametrize("n", [2, 4])
def test_under_an_even_mode_the_longest_waves_count_too(n):
    force = repulsion(5) + paper_force(n, 20)
    least = least_friction(force, mass=2)
    assert least_friction(force, longest_wave=4000, mass=2) == pytest.approx(least, rel=0.01)
    axis = np.linspace(-4.2, 4.2, 40)
    q = np.append(axis + 1j * axis[:, None], 0.01 * np.exp(1j * np.linspace(0, np.pi, 200)))
    assert growth_rates(force, q, mass=2, friction=0.98 * least).real.max() > 0
    assert growth_rates(force, q, mass=2, friction=1.02 * least).real.max() < 0


def test_where_any_friction_will_do_and_where_none_does():
    assert least_friction(repulsion(1), mass=5) == 0
    assert verdict(repulsion(1), mass=5, friction=1e-3) == "stable"
    assert verdict(repulsion(1), mass=5, friction=0) == "marginal"
    assert least_friction(paper_force(3, 20), mass=1) == math.inf  # unstable when overdamped
    assert least_friction(paper_force(2, 20), mass=1) == math.inf  # its waves are undamped
    assert verdict(paper_force(2, 20), mass=1, friction=100) == "unstable"


def test_a_stronger_repulsion_makes_up_for_a_weak_friction():
    drive = paper_force(1, 90)
    least = least_repulsion(drive, mass=1, friction=0.5)
    assert least > least_repulsion(drive)
    assert least_friction(drive + repulsion(least), mass=1) == pytest.approx(0.5, rel=1e-5)
    assert least_repulsion(drive, mass=1, friction=0) == math.inf
    assert least_repulsion(Force([]), mass=1, friction=0) == 0


@pytest.mark.parametrize(
    "wrong", [{"mass": -1}, {"mass": 1, "friction": math.nan}, {"friction": 0}, {"lattice": 0.5}]
)
def test_bad_arguments_are_named(wrong):
    with pytest.raises(InputError, match=list(wrong)[-1]):
        growth_rates(repulsion(1), 1, **wrong)


def test_a_sweep_is_warned_of_too_little_friction(tmp_path):
    entry = {"n": 1, "alpha_deg": 90, "A_rep": 1, "mass": 2, "friction": [0, 0.1, 5]}
    sweep = expand_sweep({"box": [16, 13]}, [entry])
    least = least_friction(repulsion(1) + paper_force(1, 90), longest_wave=16, mass=2)
    _, without, weak = stability_warning(sweep).splitlines()
    assert without.endswith(f"it needs friction above {least:.4g}")
    assert "it needs A_rep above" in weak and weak.endswith(f"or friction above {least:.4g}")
    predict_sweep(sweep, tmp_path / "theory.nc")
    table = load_dataset(tmp_path / "theory.nc")
    assert table.verdict.values.tolist() == ["unstable", "unstable", "stable"]
    assert table.least_friction.values == pytest.approx([least] * 3)
    assert table.least_A_rep[0] > table.least_A_rep[1] > 1 > table.least_A_rep[2]


def test_the_command_gives_the_verdict(capsys):
    command = ["theory", "--force", "spinner", "--A-rep", "2", "--mass", "1", "--friction", "0.01"]
    assert main([*command, "--json"]) == 0
    [record] = json.loads(capsys.readouterr().out)["stability"]
    force = PRESETS["spinner"] + repulsion(2)
    least = least_friction(force, longest_wave=record["longest_wave"], mass=1)
    assert (record["verdict"], record["least_friction"]) == ("unstable", pytest.approx(least))
    assert main(command) == 0
    assert f"needs a friction above {least:.4g}" in capsys.readouterr().out

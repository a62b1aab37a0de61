"""One declaration of a parameter serves the config, the names, the tables and `Simulation`."""

import inspect
from pathlib import Path
from typing import get_args

import pytest

from nrcrystal import Simulation, initial
from nrcrystal.errors import InputError
from nrcrystal.model import Force
from nrcrystal.simulation.parameters import ARGUMENTS, COLUMNS, DECLARED, Between
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.sweep.plots import PARAMETERS

# Stored results are found by these names, as releases gave them.
RELEASED = {
    "n2_A10_alpha20_0aeee15624": {"n": 2, "alpha_deg": 20},
    "n-3_A2.5_alpha0_477c64df81": {
        "n": -3,
        "radial": "yukawa 0.5",
        "A_rep": 2.5,
        "strength": 0.1,
        "direction_deg": 15,
    },
    "squirmer_A10_alpha0_a1c8894b2c": {
        "force": "squirmer",
        "box": [29.5, 20],
        "duration": 1,
        "frame_interval": 0.1,
    },
    "sum_A10_alpha0_d4ceb3784b": {
        "force": [{"n": 1, "alpha_deg": 90}, {"n": 4, "amplitude": 0.5}],
        "method": "direct",
    },
    "none_A10_alpha0_random_T0.1_seed3_383d060765": {
        "force": "none",
        "initial": "random",
        "particles": 500,
        "temperature": 0.1,
        "seed": 3,
    },
    "none_A10_alpha0_random_f79488413b": {"force": "none", "initial": "random"},
    "n1_A10_alpha0_polycrystal_20ac6e3c34": {
        "n": 1,
        "initial": "polycrystal 4",
        "accuracy": "high",
        "time_step": 0.001,
    },
    "n6_A10_alpha0_perfect_0a9220fbd4": {
        "n": 6,
        "initial": "perfect",
        "repulsion": "wca 0.9",
        "cutoff": 4.8,
        "label": "a note",
    },
}
BASE = {"n": 2, "initial": "random", "box": [20, 20]}
WORDS = {"force": "dipole", "law": "power 3", "repulsion": "power 5", "angle": 10}
WORDS |= {"initial": "perfect", "box": [20, 21], "label": "mine"}
WORDS |= {"species": {"A": {"share": 0.5}, "B": {"share": 0.5}}}


def run_of(entry, folder="."):
    [run] = expand_sweep(BASE, [entry], (Path(folder),)).runs
    return run


def another_value(parameter):
    if isinstance(parameter.check, str):
        return WORDS[parameter.check]
    if isinstance(parameter.check, Between):
        return min((parameter.default or 2) + 1, parameter.check.most)
    return next(word for word in get_args(parameter.check.words) if word != parameter.default)


@pytest.mark.parametrize("name", RELEASED)
def test_released_names_are_unchanged(name):
    assert expand_sweep({}, [RELEASED[name]]).runs[0].name == name


@pytest.mark.parametrize(
    "name", sorted(set(DECLARED) - {"label", "spacing", "overlaps", "external"})
)
def test_a_parameter_that_changes_a_result_changes_the_name(name):
    changed = run_of({name: another_value(DECLARED[name])})
    assert changed.name != run_of({}).name and changed.columns != run_of({}).columns


def test_the_others_change_it_through_the_positions_or_not_at_all(tmp_path):
    Simulation(initial.random((15, 15)), Force(())).run(0.04).save(tmp_path / "a.nc")
    ways = {}, {"spacing": 0.9}, {"overlaps": "separate"}
    assert len({run_of({"initial": "file a.nc", **way}, tmp_path).name for way in ways}) == 3
    assert run_of({"label": "mine"}).name == run_of({}).name


def test_simulation_takes_the_declared_arguments_with_their_defaults_and_checks():
    _, _, *arguments = inspect.signature(Simulation).parameters.values()
    declared = {name: DECLARED[name].default for name in ARGUMENTS}
    assert {a.name: a.default for a in arguments} == declared | {"external": None}
    for name in ARGUMENTS:
        with pytest.raises(InputError, match=f"{name} = "):
            Simulation(initial.perfect((10, 10)), Force(()), **{name: "nonsense"})
        with pytest.raises(InputError, match=f"{name} = "):
            run_of({name: "nonsense"})


def test_every_column_is_in_the_tables_and_can_be_plotted():
    glide = Simulation(initial.perfect((10, 10)), Force(())).run(0.04).glide()
    assert set(COLUMNS) <= set(glide) and sorted(PARAMETERS) == sorted(COLUMNS)

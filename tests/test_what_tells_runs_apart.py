"""Runs that differ in anything have different names, descriptions and stored parameters."""

import functools
import json
import types

import numpy as np
import pandas as pd
import pytest
from helpers import hexagonal
from scipy.interpolate import CubicSpline

from nrcrystal import Simulation, initial
from nrcrystal.errors import InputError
from nrcrystal.io import load_dataset
from nrcrystal.model import repulsion
from nrcrystal.sweep.cautions import stability_warning
from nrcrystal.sweep.checks import check_run
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.sweep.costs import run_memory_mb
from nrcrystal.user_code.identity import identity_of

SITES, BOX = hexagonal(12, 12)
DEMIXED = np.where(SITES.real < 6, "A", "B")
ALTERNATING = np.resize(["A", "B"], 144)


def trap(stiffness):
    return lambda positions, time: -stiffness * (positions - 5)


def test_fields_masks_and_species_leave_a_trace(tmp_path):
    ways = [
        {},
        {"external": trap(0.1)},
        {"external": trap(0.2)},
        {"pinned": DEMIXED == "A"},
        {"pinned": ALTERNATING == "A"},
        {"types": DEMIXED},
        {"types": ALTERNATING},
    ]
    names, parameters, descriptions = set(), set(), []
    for way in ways:
        start = initial.State(SITES, BOX, species=way.pop("types", None))
        run = Simulation(start, repulsion(1), cutoff=2.5, **way).run(0.04)
        names.add(run.glide().run[0])
        parameters.add(load_dataset(run.save(tmp_path / "run.nc")).attrs["parameters"])
        descriptions.append(repr(run))
    assert len(names) == len(parameters) == len(ways)
    assert len(set(descriptions[:3])) == 3
    assert sum(bool(json.loads(text)["external"]) for text in parameters) == 2


FIELD = """
import numpy as np
STRENGTH = np.array([1.0, 2.0])

def profile(y):
    return np.sin(y) + settings.offset

class Wind:
    def __init__(self, speed):
        self.speed = speed
    def gust(self, time):
        return self.speed * time

wind = Wind(3)

def field(positions, time, scale=4):
    '''Blows.'''
    return scale * STRENGTH * [profile(y) for y in positions] + wind.gust(time)
"""


def identity_in(source, offset=0):
    settings = types.ModuleType("settings")
    settings.offset = offset
    namespace = {"__name__": "a_notebook", "settings": settings}
    exec(source, namespace)
    return identity_of(namespace["field"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2.0", "2.5"),
        ("np.sin", "np.cos"),
        ("scale=4", "scale=5"),
        ("Wind(3)", "Wind(4)"),
        ("speed * time", "speed / time"),
        ("] + wind", "] - wind"),
    ],
)
def test_a_field_is_known_by_all_that_it_uses(old, new):
    assert identity_in(FIELD.replace(old, new)) != identity_in(FIELD)


def test_and_by_a_setting_in_another_module_but_not_by_comments():
    assert identity_in(FIELD, offset=1) != identity_in(FIELD)
    reworded = "# A comment.\nUNUSED = 1\n" + FIELD.replace("Blows.", "It blows\nhard.")
    assert identity_in(reworded) == identity_in(FIELD)
    assert identity_in(FIELD).startswith("field ")


@pytest.mark.parametrize(
    "make",
    [
        trap,
        lambda value: functools.partial(np.multiply, value),
        lambda value: CubicSpline([0, 1, 2], [0, value, 0]),
        lambda value: functools.cache(trap(value)),
        lambda value: np.vectorize(trap(value)),
        lambda value: trap(pd.Series([value])),
    ],
)
def test_any_kind_of_callable_has_an_identity(make):
    assert identity_of(make(1.5)) == identity_of(make(1.5)) != identity_of(make(2.5))


def write_start(path, names):
    pd.DataFrame({"x": SITES.real, "y": SITES.imag, "type": names}).to_csv(path, index=False)


@pytest.mark.parametrize("species", [None, {"A": {"mobility": 2}}])
def test_start_files_that_differ_in_their_types_alone_are_two_runs(tmp_path, species):
    write_start(tmp_path / "demixed.csv", DEMIXED)
    write_start(tmp_path / "alternating.csv", ALTERNATING)
    entry = {"force": "none", "box": [12, 10.392], "species": species}
    sweep = expand_sweep(
        entry, [{"initial": ["file demixed.csv", "file alternating.csv"]}], (tmp_path,)
    )
    assert len({run.name for run in sweep.runs}) == 2
    assert len(sweep.curves()) == 2  # so no plot averages them as if they were two seeds


def test_a_start_file_with_types_keeps_its_released_name(tmp_path):
    write_start(tmp_path / "typed.csv", DEMIXED)
    write_start(tmp_path / "plain.csv", "A")
    typed, plain = (
        expand_sweep({"force": "none", "box": [12, 10.392]}, [{"initial": start}], (tmp_path,))
        for start in ("file typed.csv", "file plain.csv")
    )
    assert typed.runs[0].name == plain.runs[0].name


@pytest.mark.parametrize(
    "names", [["big", "Big"], ["big", "big."], ["A_1", "a-1"], ["\xe9", "e\u0301"]]
)
def test_types_that_differ_only_in_case_or_punctuation_get_a_warning(tmp_path, names):
    write_start(tmp_path / "start.csv", np.resize([*names, "small"], 144))
    with pytest.warns(UserWarning, match="only in case or punctuation") as caught:
        state = initial.file(tmp_path / "start.csv", BOX)
    assert len(set(state.species)) == 3 and "small" not in str(caught[-1].message)


def test_a_warning_names_what_tells_its_run_from_the_others():
    entry = {"n": 3, "alpha_deg": 90, "A_rep": 0.1, "radial": ["gaussian 0.2", "gaussian 1"]}
    [_, line] = stability_warning(expand_sweep({"box": [16, 13]}, [entry])).splitlines()
    assert "radial = gaussian 1" in line and "lx" not in line


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize(
    "absurd",
    [
        {"shear_rate": 1e12},
        {"shear_rate": -1e300},
        {"stretch_rate": 1e12},
        {"species": {"A": {"share": 0.5, "mobility": 1e12}, "B": {"share": 0.5}}},
        {"species": {"A": {"mobility": 1e300}}},
        {"temperature": 1e30},
        {"time_step": 1e-14},
    ],
)
def test_python_refuses_what_a_config_refuses(absurd):
    entry = {"force": "none", "A_rep": 1, "initial": "perfect", "box": list(BOX), "duration": 1}
    sweep = expand_sweep(entry, [absurd])
    with pytest.raises(InputError) as of_config:
        check_run(sweep.runs[0], sweep, 0)
    with pytest.raises(InputError) as of_python:
        Simulation(initial.perfect(BOX), repulsion(1), **absurd).run(1)
    assert str(of_python.value) in str(of_config.value)


def test_the_memory_that_is_asked_for_grows_with_the_meshes_of_a_mixture():
    species = {f"s{k}": {"share": 0.125, "size": 1 + 0.01 * k} for k in range(8)}
    entry = {"n": 2, "initial": "disc 82", "box": [165.5, 165.5], "boundary": "dish"}
    mixture, plain = (expand_sweep(entry, [{"species": s}]).runs[0] for s in (species, None))
    # Measured: such a simulation takes 1,250 MB with the eight sizes.
    assert run_memory_mb(plain, attempt=1) < 700 and 1400 < run_memory_mb(mixture, attempt=1) < 2500
    assert run_memory_mb(mixture, attempt=2) == 2 * run_memory_mb(mixture, attempt=1)

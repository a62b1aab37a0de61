"""A study's own functions as words of its config, and their arguments as parameters."""

import itertools
import pickle
import sys

import numpy as np
import pandas as pd
import pytest

from nrcrystal import own
from nrcrystal.errors import InputError
from nrcrystal.simulation.prediction import predict_runs
from nrcrystal.sweep.axes import along, with_hidden_columns
from nrcrystal.sweep.config.load import load_study
from nrcrystal.sweep.figures.naming import differing
from nrcrystal.sweep.loads.groups import notched
from nrcrystal.workflow.arguments import Arguments

BASE = "defaults: {box: [12, 12], force: none, boundary: open, duration: 0.2}\n"
EACH = BASE + (
    "sweep: [{label: law, initial: disc 3, repulsion: spring}, {label: start, initial: ring},"
    " {label: field, initial: disc 3, external: trap}]"
)


def test_the_marks_leave_plain_functions():
    def height(run, level=2):
        return run * level

    assert own.observable(unit="m")(height) is height and height(3) == 6


def test_parameters_are_swept_and_multiply_only_the_runs_that_use_them(load):
    runs = load(
        BASE.replace("}", ", reach: [2, 1.5], initial: disc 3}")
        + "sweep: [{repulsion: [spring, power 4]},"
        " {external: Trap, Stiffness: {start: 1, stop: 3}}]"
    ).sweep.runs
    assert sorted(run.own_parameters for run in runs) == [
        "",
        "reach=1.5",
        "reach=2",
        "stiffness=1",
        "stiffness=2",
    ]
    by_text = {run.own_parameters: run for run in pickle.loads(pickle.dumps(runs))}
    assert by_text["reach=2"].total_force(np.array([0.5])) == pytest.approx(-10 * 1.5)
    assert by_text["stiffness=2"].field_call(np.ones((1, 2)), 0).tolist() == [[10, 10]]


def test_a_default_and_the_same_value_written_out_are_one_run(load):
    spellings = "", ", count: 12.0", ", radius: 3", ", radius: [3, 30e-1]"
    entries = ", ".join(f"{{initial: ring{spelling}}}" for spelling in spellings)
    [run] = load(f"{BASE}sweep: [{entries}]").sweep.runs
    assert run.particles == 12 and "_ring_" in run.name


def test_a_table_of_runs_and_the_command_line_set_them_too(load, tmp_path):
    (tmp_path / "runs.csv").write_text("initial;Radius\nring;2,5\nring;\ndisc 3;\n")
    runs = load(BASE + "sweep: [runs.csv]", overrides={"count": 8}).sweep.runs
    assert [run.own_parameters for run in runs] == ["", "count=8; radius=2.5", "count=8; radius=3"]


def test_words_and_truth_values(load):
    more = """
@own.field
def wind(positions, time, towards="x", gusty=False):
    return np.full_like(positions, 2 if gusty else 1) * ([1, 0] if towards == "x" else [0, 1])
"""
    config = "sweep: [{initial: disc 3, external: wind, towards: [x, y], gusty: [false, True]}]"
    runs = load(BASE + config, more=more).sweep.runs
    forces = [run.field_call(np.zeros((1, 2)), 0)[0].tolist() for run in runs]
    assert sorted(forces) == [[0, 1], [0, 2], [1, 0], [2, 0]]


def test_a_parameter_of_an_observable_gives_rows_and_no_runs(load):
    sweep = load(BASE + "sweep: [{initial: disc 3, power: [10, 2]}]").sweep
    assert len(sweep.runs) == 1 and sweep.runs[0].own_parameters == ""
    assert [row.own_parameters for row in sweep.observations] == ["power=2", "power=10"]


def test_each_reach_of_a_repulsion_relaxes_its_own_pair(load):
    config = "sweep: [{n: 2, box: [15.5, 13], repulsion: spring, reach: [1.3, 1.4]}]"
    assert len({run.recipe.name for run in load(config).sweep.runs}) == 2


def test_an_own_law_is_predicted_as_the_same_built_in_one_is(load):
    more = "\n@own.law\ndef bell(r, width=1):\n    return np.exp(-0.5 * (r / width) ** 2)\n"
    entries = "[{radial: bell, width: 0.8}, {radial: gaussian 0.8}, {external: trap}]"
    config = f"defaults: {{n: 1, alpha_deg: 90, box: [15.5, 13], duration: 0.2}}\nsweep: {entries}"
    table = predict_runs(list(load(config, more=more).sweep.runs), 0, 0.5).query("burgers == 1")
    [mine] = table.query("radial == 'bell'").itertuples()
    [ours] = table.query("radial == 'gaussian 0.8'").itertuples()
    [trapped] = table.query("external == 'trap'").itertuples()
    assert mine.predicted_speed == pytest.approx(ours.predicted_speed, rel=1e-3)
    assert trapped.status == "not with external"


def changed(before, after):
    """The labels of the runs, and the names of the observables, that would be made again."""

    def identities(study):
        runs = {run.label: repr(Arguments(run=run)) for run in study.sweep.runs}
        calls = study.sweep.observations[0].calls
        return runs | {call.function.name: repr(Arguments(call=call)) for call in calls}

    old, new = identities(before), identities(after)
    return {name for name in old if old[name] != new[name]}


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ({"reach - r, 0": "reach - r, 0) * (2"}, {"law"}),
        ({"reach=1.4": "reach=1.5"}, {"law"}),
        ({"CENTRE = 6": "CENTRE = 7"}, {"field"}),
        ({"CENTRE - positions": "CENTRE - 2 * positions"}, {"field"}),
        ({"0.2 * np": "0.3 * np"}, {"start"}),
        ({'var("particle")': 'std("particle")'}, {"size"}),
        ({'unit="spacing"': 'unit="nm"'}, {"size"}),
        ({"power=2": "power=3"}, {"moment"}),
        (
            {"Soft discs.": "Soft\n    discs.", "CENTRE = 6": "# A note.\nCENTRE = 6\nOTHER = 1"},
            set(),
        ),
        (
            {"stiffness * inwards(positions)": "(stiffness  # N/m\n * inwards(\npositions))"},
            set(),
        ),
    ],
)
def test_exactly_what_has_changed_reruns(load, edits, expected):
    assert changed(load(EACH), load(EACH, edits)) == expected


@pytest.mark.parametrize(
    "expression",
    [
        "np.loadtxt('gain.txt')",
        "np.loadtxt(Path(__file__).parent / 'gain.txt')",
        "globals()['GA' + 'IN']",
        "settings_of_a_test.gain",
        "getattr(settings_of_a_test, 'ga' + 'in')",
        "late()",
    ],
)
def test_data_files_and_other_modules_are_followed(load, tmp_path, monkeypatch, expression):
    versions = itertools.count()  # each is imported anew, as in a new process

    def study(gain):
        monkeypatch.delitem(sys.modules, "settings_of_a_test", raising=False)
        (tmp_path / "gain.txt").write_text(str(gain))
        (tmp_path / "settings_of_a_test.py").write_text(f"gain = {gain}")
        more = f"""
import settings_of_a_test
from pathlib import Path
GAIN = {gain}  # {next(versions)}

def late():
    from settings_of_a_test import gain
    return gain
"""
        loaded = load(EACH, {"return stiffness *": f"return {expression} * stiffness *"}, more)
        repr(Arguments(sweep=loaded.sweep))  # as the Snakefile does at once
        return loaded

    assert changed(study(1), study(1)) == set()
    assert changed(study(1), study(2)) == {"field"}


def test_a_log_that_a_function_writes_is_no_change(load):
    edits = {"    return stiffness *": "    open('calls.txt', 'a').close()\n    return stiffness *"}
    before = load(EACH, edits)
    repr(Arguments(sweep=before.sweep))
    assert changed(before, load(EACH, edits, more="\n")) == set()


@pytest.mark.parametrize(
    ("config", "edits", "message"),
    [
        (EACH, {"CENTRE = 6": "CENTRE = (6"}, r"physics.py, line 5: SyntaxError"),
        (EACH, {"CENTRE = 6": "import nowhere"}, r"physics.py, line 5: ModuleNotFound.*nowhere"),
        (EACH, {"CENTRE = 6": "raise SystemExit"}, r"physics.py, line 5: SystemExit"),
        (EACH, {"@own.field": "@own.feld"}, r"physics.py, line 18: AttributeError"),
        (EACH, {'(unit="spacing")': '("spacing")'}, r"physics.py, line 29: .*name the unit"),
        (EACH, {"CENTRE - pos": "CENTER - pos"}, r"physics.py, line 9: NameError.*CENTER"),
        (EACH, {"inwards(positions)\n": "positions[:, 0]\n"}, r"line 19: trap returns the shape"),
        (EACH, {"return stiffness *": "stiffness *"}, r"line 19: trap returns nothing"),
        (EACH, {"(reach - r, 0)": "(reach - r, [[0], [0]])"}, r"line 13: spring returns the shape"),
        (EACH, {"(reach - r, 0)": "(reach - x, 0)"}, r"physics.py, line 15: NameError"),
        (EACH, {"return initial.State(": "return ("}, r"line 24: ring returns tuple"),
        (EACH, {"6 + 6j + radius *": "np.ones((3, 3)) + 0 * sum("}, r"physics.py, line 26"),
        (EACH, {"default_rng(seed)": "default_rng()"}, r"line 24: ring gives another state"),
        (EACH, {"radius=3.0": "radius=0.01"}, r"ring \(physics.py, line 24\) puts two particles"),
        (EACH, {"positions, time, stiff": "positions, stiff"}, r"line 19: trap must take \(pos"),
        (EACH, {"reach=1.4": "reach"}, r"line 13: spring must take \(r\), and each further"),
        (EACH, {"stiffness": "temperature"}, r"line 19: .*argument temperature clashes"),
        (EACH, {"def spring": "def power"}, r"line 13: the name of the law power clashes"),
        (EACH, {"def ring": "def disc"}, r"line 24: the name of the start disc clashes"),
        (EACH, {"def size": "def pressure"}, r"line 30: .*observable pressure clashes"),
        (EACH, {"power": "size"}, r"line 35: in moment, the argument size clashes"),
        (EACH, {"power": "reach"}, r"1.4 in spring \(physics.py, line 13\) and 2 in moment"),
        (EACH, {"@own.": "# @own."}, r"physics.py marks no function"),
        (EACH.replace("spring}", "spring, raech: 2}"), {}, r"mean reach\?.*physics.py, line 13"),
        (EACH.replace("ring}", "ring, reach: 2}"), {}, r"entry 2: reach is unused.*line 13"),
        (
            EACH.replace("spring}", "spring, reach: far}"),
            {},
            r"reach = far is not a number.*line 13",
        ),
        (EACH.replace("spring}", "spring, reach: 2}"), {"reach - r": "1 - r"}, "never uses it"),
        (EACH.replace("spring}", "spring 2}"), {}, r"takes nothing after.*set reach beside it"),
        (EACH.replace("spring}", "sprung}"), {}, r"did you mean spring\?"),
        (EACH.replace("trap}", "tarp}"), {}, r"did you mean trap\?"),
        (EACH + "\nfigures: {plots: [{value: sise, x: reach}]}", {}, r"did you mean size\?"),
        (EACH + "\nfigures: {plots: [{value: size, x: raech}]}", {}, r"did you mean reach\?"),
        (EACH + "\ncode: other.py", {}, "code is set twice"),
    ],
)
def test_mistakes_are_named_with_the_users_line(load, config, edits, message):
    with pytest.raises(InputError, match=message):
        load(config, edits)


def test_a_config_without_the_key_runs_no_code(load, tmp_path):
    load(EACH)
    (tmp_path / "physics.py").write_text("raise SystemExit")
    (tmp_path / "config.yaml").write_text("sweep: [{n: 2}]")
    assert not load_study().code.functions


def test_a_file_may_be_called_like_a_module_of_python(tmp_path, monkeypatch, physics):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "random.py").write_text(physics)
    (tmp_path / "config.yaml").write_text(f"code: random.py\n{EACH}")
    assert len(load_study().sweep.runs) == 3 and hasattr(sys.modules["random"], "Random")


def table_of(runs):
    return pd.DataFrame([run.shown for run in runs])


def test_keys_of_a_mode_are_swept_and_are_axes(load):
    modes = "[{n: 1, alpha_deg: 90}, {n: 4, amplitude: %s, radial: %s}]"
    config = "sweep: [{force: %s}]\nfigures: {plots: [{value: speed, x: amplitude}]}"
    study = load(config % modes % ("{start: 0.1, stop: 0.35, step: 0.1}", "{power: [3, 4]}"))
    [alone] = load(f"sweep: [{{force: {modes % (0.2, 'power 4')}}}]").sweep.runs
    assert len(study.sweep.runs) == 6 and alone.name in {run.name for run in study.sweep.runs}
    assert study.figures.plots[0].x == "mode2_amplitude"
    table = table_of(study.sweep.runs)
    assert list(with_hidden_columns(table))[-2:] == ["mode2_radial", "mode2_amplitude"]
    ready, labels = along(table, ["mode2_amplitude", "mode2_radial"])
    assert ready.mode2_amplitude.tolist() == [0.1, 0.2, 0.3] * 2
    assert ready.mode2_radial.tolist() == [3] * 3 + [4] * 3
    assert labels["mode2_radial"] == "mode2_radial: power" and not differing(ready)
    assert differing(along(table, ["mode2_amplitude"])[0]) == ["force"]


@pytest.mark.parametrize(
    "laws", ["{power: [3, 4, 10]}", '"power [3, 4, 10]"', "[power 3, power 4, power 10]"]
)
def test_a_laws_own_number_is_an_axis(load, laws):
    ready, labels = along(
        table_of(load(f"sweep: [{{n: 2, radial: {laws}}}]").sweep.runs), ["radial"]
    )
    assert sorted(ready.radial) == [3, 4, 10] and labels == {"radial": "radial: power"}


def test_a_start_whose_name_begins_like_one_of_ours_is_not_taken_for_it(load):
    study = load(BASE + "sweep: [{initial: notched_ring}]", {"def ring": "def notched_ring"})
    assert not notched(study.sweep.runs)

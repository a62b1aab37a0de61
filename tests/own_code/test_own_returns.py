"""What a study's own functions return, and that none of it is lost or changed in silence."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nrcrystal import own
from nrcrystal.dynamics.loads.external import External, FieldFault
from nrcrystal.errors import InputError
from nrcrystal.io.results import load_dataset
from nrcrystal.simulation.trajectory import Trajectory
from nrcrystal.user_code.parameters import as_text, from_text
from nrcrystal.workflow.stages.lattice import make_lattice
from nrcrystal.workflow.stages.observables import gather_observables
from nrcrystal.workflow.stages.observe import observe
from nrcrystal.workflow.stages.simulate import simulate

BASE = "defaults: {box: [12, 12], force: none, boundary: open, duration: 0.2}\n"


def sweep_of(entry="initial: disc 2"):
    return f"{BASE}sweep: [{{{entry}}}]"


def observable(name, value, arguments=""):
    return f"\n@own.observable\ndef {name}(run{arguments}):\n    return {value}\n"


def law(body):
    return f"\nimport math\n@own.law\ndef mine(r):\n    {body}\n"


def simulated(run):
    make_lattice(run.recipe, Path("start.nc"))
    Path("checkpoints").mkdir(exist_ok=True)
    simulate(run, Path("start.nc"), Path("run.nc"), Path("checkpoints"))
    return Path("run.nc")


def observed(study):
    """The dataset and the table of a study with one run."""
    sweep = study.sweep
    trajectory = simulated(sweep.runs[0])
    files = []
    for observation in sweep.observations:
        for call in observation.calls:
            files.append(Path(f"{len(files)}.nc"))
            observe(call, trajectory, files[-1])
    gather_observables(sweep, sweep.observations, files, Path("all.nc"), Path("all.csv"), 0.5)
    return load_dataset(Path("all.nc")), pd.read_csv("all.csv", dtype={"tag": str})


@pytest.mark.parametrize("order", [1, -1])
def test_a_dimension_gives_way_to_an_observable_of_its_name(load, order):
    functions = [
        observable("density", 'xr.DataArray([5, 6], {"shell": [1, 2]})'),
        observable("shell", "7"),
        observable("density_shell", "8"),
    ]
    dataset, table = observed(load(sweep_of(), more="".join(functions[::order])))
    assert table.shell.tolist() == [7] and table.density_shell.tolist() == [8]
    assert dataset.density.values.tolist() == [[5, 6]]
    assert dataset[dataset.density.dims[1]].values.tolist() == [1, 2]


@pytest.mark.parametrize("name", ["late_size", "late_size_error"])
def test_an_observable_cannot_take_the_name_of_a_late_mean(load, name):
    with pytest.raises(InputError, match=f"observable {name} clashes"):
        load(sweep_of(), more=observable(name, "7"))


def test_two_states_are_never_one_run(load):
    config = sweep_of("initial: ring, box: [[12, 12], [14, 14]]")
    fixed = {"count), box)": "count), (30, 30))"}
    assert len(load(config, fixed).sweep.runs) == 1
    with pytest.raises(InputError, match="line 24: ring gives different states for box"):
        load(config, fixed | {"6 + 6j": "box[0] + 6j"})


@pytest.mark.parametrize("word", ["007", "1.0", "none", "True", "nan", "'a'", "'", "", "x"])
def test_a_word_stays_a_word(word):
    assert from_text(as_text({"tag": word})) == {"tag": word}


def test_tables_show_words_as_they_were_given(load):
    config = sweep_of("initial: disc 2, tag: ['01', '1', '1.0', 'none']")
    dataset, table = observed(load(config, more=observable("letters", "len(tag)", ', tag="x"')))
    assert dict(zip(table.tag, table.letters, strict=True)) == {
        "01": 2,
        "1": 1,
        "1.0": 3,
        "none": 4,
    }
    assert dataset.tag.values.tolist() == table.tag.tolist()


def test_a_run_gives_its_counts_as_integers(load):
    [run] = load(sweep_of("initial: ring, radius: 2.5")).sweep.runs
    parameters = Trajectory.load(simulated(run)).parameters
    assert len(range(parameters["count"])) == 12 and parameters["radius"] == 2.5


def test_only_the_mark_gives_a_unit(load):
    more = observable("square", '(run.positions**2).mean(["particle", "axis"])')
    more += observable("odd", 'xr.DataArray(1.0, attrs={"units": 1})')
    dataset, table = observed(load(sweep_of(), more=more))
    assert dataset.square.units == "" and dataset["size"].units == "spacing"
    assert table.odd.tolist() == [1]


@pytest.mark.filterwarnings("ignore:Duplicate dimension")
@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ('run.positions.stack(q=["particle", "axis"])', "stacked dimension q"),
        ('xr.DataArray(np.eye(2), dims=["a", "a"])', "a name of its own"),
        ('xr.DataArray([1, 2, 3], {"q": [1, np.nan, np.nan]})', "NaN as a value of q"),
    ],
)
def test_an_odd_array_fails_its_observable_alone(load, value, cause):
    _, table = observed(load(sweep_of(), more=observable("odd", value)))
    assert cause in table.failures[0] and table["size"][0] > 0


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return np.max(1.4 - r, 0)", "mine gives other values.*np.maximum"),
        ("return np.max(1.4 - r, 0) / r**2", "mine gives other values.*np.maximum"),
        ("return np.sqrt(r - 1.1) / r**6", "mine gives no finite number below r = 1.1,"),
        ("return math.sqrt(r - 1.1) / r**6", r"below r = 1.1 \(physics.py, line 41: ValueError"),
        ("return unknown if np.any(r < 0.95) else r**-6", "line 41: NameError.*below 0.95"),
    ],
)
def test_a_faulty_law_is_refused(load, body, message):
    with pytest.raises(InputError, match=message):
        load("sweep: [{n: 2, radial: mine}]", more=law(body))


@pytest.mark.parametrize("value", ["0.5", "math.sqrt(r - 0.5) / r**6", "max(1.4 - r, 0)"])
def test_a_law_may_be_constant_or_take_one_number_or_have_a_core(load, value):
    load("sweep: [{n: 2, radial: mine, cutoff: 3}]", more=law(f"return {value}"))


def test_a_field_that_gives_nan_is_named(load):
    edits = {"return stiffness *": "return (np.nan if time else stiffness) *"}
    [run] = load(sweep_of("initial: disc 2, external: trap"), edits).sweep.runs
    with pytest.raises(FieldFault, match=r"trap \(physics.py, line 19\)"):
        External(run.field_call)(np.zeros(1, complex), 1.0, run.cell)


def test_a_mark_with_brackets_is_explained(load):
    with pytest.raises(InputError, match=r"line 12: .*@own.law above a function, with no brackets"):
        load(sweep_of(), {"@own.law": "@own.law()"})


def test_a_decorator_cannot_hide_a_mark(load):
    more = "\ndef plain(function):\n    return lambda run: function(run)\n\n@plain"
    with pytest.raises(InputError, match=r"hides the mark of lost; put @own.observable above"):
        load(sweep_of(), more=more + observable("lost", "1"))


def test_a_signal_during_a_field_is_not_the_users_fault(load):
    stop = "    if time > 0.1:\n        signal.raise_signal(signal.SIGTERM)\n    return stiffness *"
    edits = {"    return stiffness *": stop}
    study = load(sweep_of("initial: disc 2, external: trap"), edits, more="import signal\n")
    with pytest.raises(SystemExit, match="143"):
        simulated(study.sweep.runs[0])


def test_a_bound_method_is_refused_in_plain_words():
    with pytest.raises(TypeError, match="write a plain function"):
        own.observable({}.get)

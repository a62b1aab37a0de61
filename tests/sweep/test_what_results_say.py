"""Units, names and notes: from what users write, to what tables and plots show."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

from nrcrystal.errors import InputError
from nrcrystal.sweep.cautions import turned_repulsion_warning
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.sweep.figures import marks
from nrcrystal.sweep.figures.sweep import draw

LAW = {0.5: 2.1, 1: 1, 1.5: 0.42, 2: 0.16, 2.5: 0.05, 3: 0}


def write_law(path, unit):
    path.write_text("r,f\n" + "".join(f"{r * unit:g},{f}\n" for r, f in LAW.items()))


@pytest.mark.parametrize("unit", [1e-6, 1000, 40])
def test_a_table_in_another_unit(tmp_path, unit):
    write_law(tmp_path / "plain.csv", 1), write_law(tmp_path / "my law.csv", unit)

    def run(law):
        return expand_sweep({}, [{"n": 4, "radial": f"table {law}"}], (tmp_path,)).runs[0]

    with pytest.raises(InputError, match="not in lattice spacings"):
        run("my law.csv")
    assert run(f"my law.csv spacing {unit}").name == run("plain.csv").name
    assert run("plain.csv").shown["radial"] == "table plain.csv"


def test_a_repulsion_that_the_phase_would_turn():
    def warning(force, phases):
        return turned_repulsion_warning(expand_sweep({}, [{"force": force, "alpha_deg": phases}]))

    modes = [{"n": 1, "radial": "power 4", "amplitude": -10}, {"n": 2}]
    assert "`repulsion: power 4` with `A_rep: 10`" in warning(modes, [0, 90])
    assert not warning(modes, [0]) and not warning("squirmer", [0, 90])


def test_unknown_columns_are_notes_unless_they_look_misspelt(tmp_path, caplog):
    def runs(heading):
        (tmp_path / "runs.csv").write_text(f"n,label,{heading}\n2,first,7\n")
        return expand_sweep({}, ["runs.csv"], (tmp_path,)).runs

    for heading in "sample", "date", "operator", "notes", "batch":
        assert runs(heading)[0].label == f"first; {heading}: 7"
        assert f"the column {heading} is no parameter" in caplog.text
    for heading in "strenght", "alpha", "temp", "phase", "durations", "A_repp":
        with pytest.raises(InputError, match="did you mean"):
            runs(heading)


def drawn(entries, monkeypatch):
    sweep = expand_sweep({}, entries)
    rows = [run.shown | {"run": run.name, "label": run.label, "burgers": 1} for run in sweep.runs]
    blank = dict.fromkeys(["speed_error", "predicted_speed", "intact_speed"], float("nan"))
    table = pd.DataFrame(rows).assign(status="ok", seeds=1, failed=0, speed=1.0, **blank)
    monkeypatch.setattr(marks, "read_speeds", lambda _: table)
    figure = draw(sweep)
    assert isinstance(figure, Figure)
    figure.draw_without_rendering()
    [ax] = figure.axes
    joined = [c[0] for c in ax.containers if c[0].get_linestyle() != "None"]
    return ax, [list(line.get_xdata()) for line in joined if len(line.get_xdata()) > 1]


def test_only_runs_that_differ_in_the_axis_alone_are_joined(monkeypatch):
    mixed = [
        {"n": 4, "A_rep": 10, "label": r"costs $\frac $"},
        {"n": 4, "A_rep": 15, "alpha_deg": 180},
        {"n": 4, "A_rep": 20, "radial": "exponential 0.5"},
    ]
    ax, joined = drawn(mixed, monkeypatch)
    ticks = " ".join(" ".join(tick.get_text() for tick in ax.get_xticklabels()).split())
    assert not joined and all(w in ticks for w in ("exponential 0.5", "alpha_deg = 180", "costs"))
    ax, joined = drawn([*mixed, {"n": 4, "A_rep": [30, 40]}], monkeypatch)
    assert (ax.get_xlabel(), joined) == ("A_rep", [[10, 30, 40]])
    assert len(ax.get_legend().get_texts()) == 3

import re

import numpy as np
import pytest
from helpers import ROOT

from nrcrystal.errors import InputError
from nrcrystal.io import load_dataset
from nrcrystal.model import PRESETS
from nrcrystal.simulation.speeds import glide_table
from nrcrystal.studies.runs import paper_figures
from nrcrystal.sweep.cautions import stability_warning
from nrcrystal.sweep.config.load import SECTIONS, load_study
from nrcrystal.sweep.config.reference import refreshed
from nrcrystal.sweep.figures.choice import suitable_figures


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text):
        (tmp_path / "mine.yaml").write_text(text)
        return load_study([tmp_path / "mine.yaml"])

    return load


def test_the_default_is_the_papers_sweep(load):
    study = load("fit: {}")
    runs = study.sweep.runs
    assert len(runs) == 144
    assert {(r.n, r.A_rep) for r in runs} == set(enumerate([1, 10, 10, 20, 50, 50], 1))
    assert {(r.particles, r.duration, r.frames, r.method) for r in runs} == {(5582, 4, 101, "fast")}
    assert {"figure1", "figure2", "figure3", "video", "claims"} <= set(paper_figures(study.sweep))
    assert stability_warning(study.sweep) is None


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/**/*.yaml")), ids=lambda path: path.stem)
def test_shipped_configs_are_valid_and_stable(path):
    is_meant_to_fail = "melting" in path.stem or path.stem == "inertia"
    assert stability_warning(load_study([path]).sweep) is None or is_meant_to_fail


def test_spellings_of_one_run_are_one_run(load):
    [run] = load(
        """sweep:
        - {n: 2, alpha_deg: [20, 20.0, "2e1", 380, -340, 020], A_rep: [1e1, 10,10,10]}
        - {N: 2.0, alpha_deg: {start: 20, stop: 21}, radial: Power 2.0, label: mine}
        """
    ).sweep.runs
    assert (run.alpha_deg, run.label) == (20, "mine")


def test_names_of_runs_never_change(load):
    """Results are found by these names, in later releases too."""
    [run] = load("sweep: [{n: 2, A_rep: 10, alpha_deg: 20}]").sweep.runs
    assert run.name == "n2_A10_alpha20_0aeee15624"


def test_a_study_of_format_1_keeps_its_names_and_its_columns(load):
    table = glide_table(load_dataset(ROOT / "tests/fixtures/format1/glide.nc"))
    old = table.iloc[0]
    keys = ", ".join(
        f"{key}: {old[key]}" for key in ["n", "alpha_deg", "A_rep", "duration", "frame_interval"]
    )
    defaults = (
        "temperature: 0, seed: 0, initial: pair, repulsion: power 4, cutoff: auto, force: none"
    )
    [run] = load(f"sweep: [{{{keys}, box: [{old.lx}, {old.ly}], {defaults}}}]").sweep.runs
    assert (run.name, run.recipe.name) == (old.run, f"{old.lx:g}x{old.ly:g}")
    assert list(table)[15:18] + list(table)[25:27] == ["burgers", "status", "speed", "label", "run"]


def test_each_new_parameter_makes_a_run_of_its_own(load):
    changes = [
        "temperature: [0, 1]",
        "seed: 1",
        "repulsion: wca 1",
        "cutoff: 3",
        "initial: perfect",
    ]
    changes += ["initial: [polycrystal 2, polycrystal 3]", "initial: random, particles: [auto, 99]"]
    runs = load(f"sweep: [{', '.join(f'{{n: 2, {change}}}' for change in changes)}]").sweep.runs
    assert len({run.name for run in runs}) == 10
    assert len({run.recipe.name for run in runs}) == 8  # the pair serves any noise


def test_no_phase_or_direction_turns_the_repulsion(load):
    text = "sweep: [{force: none, repulsion: power 6, A_rep: 2, alpha_deg: 70, direction_deg: 20}]"
    assert load(text).sweep.runs[0].total_force(np.array([2j])) == pytest.approx(-2j / 2**6)


def test_a_file_without_a_box_does_not_get_the_papers(load, tmp_path):
    (tmp_path / "few.csv").write_text(
        "x,y\n" + "".join(f"{k % 12},{k // 12}\n" for k in range(144))
    )
    with pytest.raises(InputError, match="has no periodic box; set box"):
        load("sweep: [{n: 2, initial: file few.csv}]")
    [run] = load("sweep: [{n: 2, initial: file few.csv, box: [12, 12]}]").sweep.runs
    assert (run.particles, run.box) == (144, (12, 12))


def test_any_parameter_can_be_swept(load):
    runs = load(
        """
        defaults: {n: 3, duration: [1, 2]}
        sweep:
        - {box: [[20, 20], 30x20], radial: [power 4, {gaussian: 2}],
           strength: {start: 0.1, stop: 0.4, step: 0.1}}
        - {force: [dipole, [{n: 0, radial: power 1}]], duration: 5}
        """
    ).sweep.runs
    assert len({run.name for run in runs}) == 2 * 2 * 2 * 3 + 2
    assert {run.strength for run in runs} == {0.1, 0.2, 0.3, 1}


def test_a_sum_of_modes(load, tmp_path):
    (tmp_path / "law.csv").write_text("r,f\n" + "".join(f"{r},{4 - r}\n" for r in range(5)))
    text = """sweep:
    - force: [{n: -1, radial: table law.csv, amplitude: 2}, {n: 4, alpha_deg: 30}]
      alpha_deg: 10
      strength: 0.5
    """
    [run], z = load(text).sweep.runs, np.array([1.5j])
    expected = 0.5 * (2 * 2.5 * -1j + 1.5**-4 * np.exp(-1j * np.radians(30)))
    assert run.drive(z) == pytest.approx(expected * np.exp(-1j * np.radians(10)))
    (tmp_path / "law.csv").write_text("r,f\n" + "".join(f"{r},{5 - r}\n" for r in range(5)))
    assert load(text).sweep.runs[0].name != run.name


def test_direction_turns_the_field(load):
    [run], z = load("sweep: [{force: squirmer, direction_deg: 90}]").sweep.runs, np.array([1 + 2j])
    assert run.drive(1j * z) == pytest.approx(1j * PRESETS["squirmer"](z))


def test_a_table_of_runs(load, tmp_path):
    (tmp_path / "runs.tsv").write_text(
        "n\tforce\tLx\tLy\tlabel\n3\t\t20\t21\tfirst\n\tspinner\t\t\t\n"
    )
    first, second = load("sweep: [{table: runs.tsv, A_rep: 7}]").sweep.runs
    assert (first.n, first.box, first.A_rep, first.label) == (3, (20, 21), 7, "first")
    assert (second.force, second.box, second.A_rep) == ("spinner", (91.8, 52.8), 7)


def bomb():
    levels = [f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]" for k in range(1, 12)]
    return "\n".join(["a0: &a0 [x]", *levels])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sweep: [{n: 2, Arep: 10}]", "unknown key Arep = '10'; did you mean A_rep?"),
        ("sweep: [{n: 2, alpha: 10}]", "did you mean alpha_deg?"),
        ("sweeps: []", "did you mean sweep?"),
        ("defaults: {metod: fast}", "did you mean method?"),
        ("defaults: {method: fats}", "method = fats is unknown; did you mean fast?"),
        ("defaults: 3", "should be settings"),
        ("sweep: [{n: two}]", "n = two is not a number"),
        ("sweep: [{n: 2.5}]", "n = 2.5 must be a valid integer"),
        ("sweep: [{n: 2, strength: true}]", "strength = true is not a number"),
        ("sweep: [{n: 2, alpha_deg: .nan}]", "alpha_deg = .nan is not a number"),
        ("sweep: [{n: 2, duration: inf}]", "duration = inf must be a finite number"),
        ("sweep: [{n: 2, A_rep: -1}]", "sweep entry 1: A_rep = -1 must be at least 0"),
        ("sweep: [{n: 2, time_step: 0}]", "time_step = 0 must be more than 0"),
        ("sweep: [{n: 2, alpha_deg: {start: 0, stop: 9, step: 0}}]", "step = 0 never reaches"),
        ("sweep: [{n: 2, alpha_deg: {start: 9, stop: 9}}]", "holds no value"),
        ("sweep: [{n: 2, alpha_deg: {start: 9}}]", "stop is missing"),
        ("sweep: [{n: 2, alpha_deg: []}]", "alpha_deg = [] is empty"),
        ("sweep: []", "sweep is empty"),
        ("sweep: [{A_rep: 1}]", "no force is set"),
        ("sweep: [{n: 0}]", "n = 0 needs a radial law"),
        ("sweep: [{n: 2, force: dipole}]", "force cannot go with n"),
        ("sweep: [{force: dipol}]", "did you mean dipole?"),
        ("sweep: [{force: [{n: 1, amplitud: 2}]}]", "did you mean amplitude?"),
        ("sweep: [{n: 1, radial: gausian 1}]", "did you mean gaussian?"),
        ("sweep: [{n: 1, radial: table no.csv}]", "names no file"),
        ("defaults: {box: [4, 3]}", "box = [4, 3] is too small for two dislocations"),
        ("defaults: {method: direct, time_step: 2e-3}", "largest safe value is 0.0015"),
        ("defaults: {temperature: -1}", "temperature = -1 must be at least 0"),
        ("defaults: {seed: 0.5}", "seed = 0.5 must be a valid integer"),
        ("defaults: {initial: radnom}", "initial = radnom is unknown; did you mean random?"),
        ("defaults: {initial: polycrystal}", "needs its number of grains"),
        ("defaults: {initial: polycrystal 5000}", "too many grains"),
        ("defaults: {initial: file gone.nc}", "initial = file gone.nc names no file"),
        ("defaults: {initial: random, particles: 12000}", "particles = 12,000 is too many"),
        ("defaults: {particles: 100}", "particles is only for `initial: random`"),
        ("defaults: {initial: random, repulsion: wca 2}", "too many particles for this repulsion"),
        ("defaults: {repulsion: yukava 1}", "did you mean yukawa?"),
        ("defaults: {repulsion: none}", "set A_rep: 0"),
        ("defaults: {cutoff: 30}", "cutoff = 30 passes half the shorter side"),
        ("figures: {plots: [{value: presure, x: A_rep}]}", "did you mean pressure?"),
        ("figures: {plots: [{value: speed}]}", "x is missing"),
        ("fit: {start: 4}", "fewer than two frames"),
        ("defaults: {box: [1e6, 1e6]}", "limit of 20,000,000 particles"),
        ("defaults: {frame_interval: 1e-9}", "limit of 1,000,000 frames"),
        ("defaults: {strength: 1e300}", "force sums"),
        ("sweep: [{n: 2, A_rep: {start: 0, stop: 1e300}}]", "limit of 100,000 runs"),
        ("sweep: [{n: 2, A_rep: &r {start: 0, stop: 999}, strength: *r}]", "limit of 100,000 runs"),
        pytest.param("a: " + "[" * 30 + "]" * 30, "nested more than 20", id="deep"),
        pytest.param("a: " + "[" * 9999 + "]" * 9999, "nest", id="very deep"),
        pytest.param("# padding\n" * 300_000, "over 2,000,000 characters", id="long"),
        pytest.param(bomb(), "aliases included", id="aliases"),
        ("a: &a [*a]", "aliases included"),
        ("include: mine.yaml", "include itself"),
    ],
)
def test_bad_configs_get_one_short_message(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as error:
        load(text)
    assert "\n" not in str(error.value)


def test_unstable_points_are_warned_of(load):
    warning = stability_warning(load("sweep: [{n: 5, A_rep: [5, 50], alpha_deg: 90}]").sweep)
    assert "in 1 of the runs" in warning
    assert "A_rep = 5, strength = 1, alpha_deg = 90: it needs A_rep above 10.2" in warning


@pytest.mark.parametrize(
    ("sweep", "figures"),
    [
        ("{n: 7, alpha_deg: [0, 90]}", ["sweep"]),
        ("{n: 2, A_rep: [5, 10, 20]}", ["sweep"]),
        ("{n: 2, alpha_deg: [0, 90]}", ["sweep", "figure3"]),
        ("{n: 2, box: [20x20, 30x30, 40x40]}", ["sweep", "finite_size"]),
        ("{n: 7, strength: [1, 2, 3], alpha_deg: [0, 1, 2, 3, 4]}", ["sweep", "weak_drive"]),
    ],
)
def test_figures_suit_the_sweep(load, sweep, figures):
    sweep = load(f"sweep: [{sweep}]").sweep
    assert suitable_figures(sweep) + paper_figures(sweep) == figures


def test_the_reference_is_current():
    page = (ROOT / "docs/config.md").read_text("utf-8")
    for text in page, (ROOT / "docs/mixtures.md").read_text("utf-8"):
        assert text == refreshed(text), "run `make reference`"
    assert all(f"<!-- generated: {section} -->" in page for section in SECTIONS)

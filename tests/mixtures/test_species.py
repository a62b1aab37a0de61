"""Species in states, files, pictures, configs and results; and what is refused."""

import ase.io
import numpy as np
import pandas as pd
import pytest
from helpers import hexagonal, run_workflow

from nrcrystal import Simulation, initial, predict, theory
from nrcrystal.cli import main
from nrcrystal.errors import InputError
from nrcrystal.io import read_frames
from nrcrystal.model import Force, Gaussian, Mode, paper_force, repulsion
from nrcrystal.sweep.config.load import load_study

LATTICE, BOX = hexagonal(12, 12)
HALVES = {"A": {"share": 0.5}, "B": {"share": 0.5}}
CHASE = repulsion(1) + Force([Mode(1, Gaussian(1), 0, 0.3)]).on("A", "B")


def test_shares_are_drawn_with_the_seed():
    species = {"A": {"share": 0.25}, "B": {"share": 0.75}}
    start = initial.State(LATTICE, BOX)
    first, again, other = (
        Simulation(start, CHASE, seed=k, species=species).species for k in (0, 0, 1)
    )
    assert sum(first == "A") == 36 and (first == again).all() and (first != other).any()


def test_the_types_of_a_file_go_through_a_run_and_out_again(tmp_path):
    types = np.arange(144) % 3 * 2 + 1
    rows = [f"{k + 1} {types[k]} {z.real} {z.imag} 0" for k, z in enumerate(LATTICE)]
    head = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n144\nITEM: BOX BOUNDS pp pp pp\n0 {BOX[0]}\n"
    head += f"0 {BOX[1]}\n-0.5 0.5\nITEM: ATOMS id type x y z\n"
    (tmp_path / "start.lammpstrj").write_text(head + "\n".join(rows) + "\n")
    start = initial.file(tmp_path / "start.lammpstrj")
    force = repulsion(1) + paper_force(2).on("3")
    path = Simulation(start, force, species={"5": {"size": 1.1}}).run(0.1).save(tmp_path / "run.nc")
    for names in initial.file(path).species, next(read_frames(path)).types:
        assert names.tolist() == types.astype(str).tolist()
    assert (ase.io.read(path, format="netcdftrajectory").numbers == types).all()
    with pytest.warns(UserWarning, match="had sizes or mobilities"):
        Simulation(initial.file(path), force)


def test_a_streamed_run_keeps_any_name(tmp_path):
    names = np.where(np.arange(144) < 50, "$\\frac{ü <b>", "_007")
    start = initial.State(LATTICE, BOX, species=names)
    run = Simulation(start, repulsion(1), 0.01).run(0.2, 0.1, path=tmp_path / "run.nc")
    assert (run.state().species == names).all()
    assert (initial.file(tmp_path / "run.nc").species == names).all()
    (figure := run.plot()).canvas.draw()
    keys = [text.get_text() for text in figure.legends[0].texts]
    assert keys[:2] == ["\\$\\frac{ü <b>", " _007"]
    assert [len(disks.get_offsets()) for disks in figure.axes[0].collections[:2]] == [50, 94]


def test_the_order_of_stripes():
    """Rows alternate, so four of six neighbours are unlike, against 72 of 143 at random."""
    names = np.where(np.rint(LATTICE.imag / 0.866) % 2, "odd", "even")
    start, push = initial.State(LATTICE, BOX, species=names), np.outer(names == "odd", [0.2, 0])
    run = Simulation(start, repulsion(0), shear_rate=0.1, external=lambda *_: push).run(0.02, 0.01)
    order = run.order()
    assert order.demixing[0] == pytest.approx(1 - 4 / 6 * 143 / 72)
    np.testing.assert_allclose(order.late_species_drift_x, [0, 0.2], atol=1e-4)
    shell = order.partial_g.sel(r=slice(0, 1.3))
    neighbours = (shell * 2 * np.pi * shell.r * 0.025).sum("r") * (72 - np.eye(2)) / np.prod(BOX)
    np.testing.assert_allclose(neighbours, [[2, 4], [4, 2]], rtol=1e-3)


@pytest.mark.parametrize(
    ("species", "message"),
    [
        (None, "names the species A, which is unknown"),
        ({"A": {"share": 0.5}, "C": {"share": 0.5}}, "species B, which is unknown: there are A, C"),
        ({"A": {"share": 0.5}, "B": {"share": 0.4}}, "must add up to 1"),
        ({"A": {}, "B": {}}, "each needs a share"),
        (HALVES | {"B": {"share": 0.5, "size": 0}}, "size of species B"),
        (HALVES | {"B": {"share": 0.5, "mobility": -1}}, "mobility of species B"),
        (HALVES | {"B": {"share": 0.5, "radius": 1}}, "can only be share, size, mobility and mass"),
        ({"A": {"share": 0.999}, "B": {"share": 0.001}}, "less than one of the 144"),
        ({name: {"share": 0.1} for name in "ABCDEFGHIJ"}, "limit of 8"),
        (["A", "B"], "must give each name its share"),
    ],
)
def test_bad_species(species, message):
    with pytest.raises(InputError, match=message):
        Simulation(initial.State(LATTICE, BOX), CHASE, species=species)


def test_bad_names():
    with pytest.raises(InputError, match="a name for each of the 144"):
        initial.State(LATTICE, BOX, species=["A", "B"])
    with pytest.raises(InputError, match="no particle is of species C"):
        Simulation(initial.State(LATTICE, BOX, species=["A", "B"] * 72), CHASE, species={"C": {}})
    with pytest.raises(InputError, match="has the receiver A already"):
        CHASE.on("B")


@pytest.mark.parametrize(
    "ask",
    [
        theory.stress_relation,
        theory.force_relation,
        theory.verdict,
        theory.least_repulsion,
        theory.peach_koehler,
        lambda force: predict((30, 26), force),
    ],
)
def test_the_theory_refuses_a_mixture(ask):
    with pytest.raises(InputError, match="mixture"):
        ask(CHASE)


STUDY = """
defaults:
  box: [14, 12.1]
  duration: 0.4
  frame_interval: 0.1
  force: [{n: 1, radial: gaussian 1, receiver: "007", source: "no"}]
sweep:
  - initial: perfect
    species: {"007": {share: 0.5}, "no": {share: 0.5, size: [0.8, 1.1]}}
"""


def test_a_study_sweeps_a_size(tmp_path, capsys):
    (path := tmp_path / "study.yaml").write_text(STUDY)
    runs = load_study([path]).sweep.runs
    assert [run.species.kinds[1].size for run in runs] == [0.8, 1.1]
    assert runs[0].name != runs[1].name and runs[0].modes.species == ["007", "no"]
    for command in "predict", "theory":
        assert main([command, "--configfile", str(path)]) != 0
        assert "mixture" in capsys.readouterr().err
    path.write_text(STUDY.replace('source: "no"', "source: C"))
    with pytest.raises(InputError, match="species C, which is unknown"):
        load_study([path])


def test_the_workflow_gives_the_numbers_of_python(tmp_path):
    (path := tmp_path / "config.yaml").write_text(STUDY)
    run_workflow(tmp_path)
    table = pd.read_csv(tmp_path / "results/species.csv", dtype={"name": str})
    assert table.name.tolist() == ["007", "no"] * 2
    run = load_study([path]).sweep.runs[0]
    species = {"007": {"share": 0.5}, "no": {"share": 0.5, "size": 0.8}}
    order = (
        Simulation(initial.perfect(run.box), run.total_force, species=species).run(0.4, 0.1).order()
    )
    np.testing.assert_allclose(table.speed[:2], order.late_species_speed, rtol=1e-5)
    assert pd.read_csv(tmp_path / "results/order.csv").demixing[0] == pytest.approx(
        order.late_demixing.item()
    )
    assert (tmp_path / "results/figures/mixture.png").stat().st_size > 10_000

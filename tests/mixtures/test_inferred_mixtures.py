"""A force for each ordered pair of species, from movies that a separate simulator has made."""

import numpy as np
import pandas as pd
import pytest
from helpers import hexagonal

from benchmarks.mixtures import CHASE
from benchmarks.movies import Liquid, errors_by_pair, filmed, simulate
from nrcrystal import infer
from nrcrystal.cli import main
from nrcrystal.errors import InputError
from nrcrystal.io import read_frames
from nrcrystal.sweep.config.load import load_study


@pytest.mark.slow
def test_from_a_table_of_a_chase_to_a_study(tmp_path, capsys):
    liquid = Liquid(CHASE, columns=24, rows=26, cutoff=2.6, mobilities=(1, 0.6))
    z = simulate(liquid, 400, 0.05, seed=0, step=0.005)
    (x, y), (frame, particle) = np.moveaxis(filmed(z, 0.02, 1), -1, 0), np.indices(z.shape)
    columns = {"frame": frame, "particle": particle, "x": x, "y": y, "type": liquid.names[particle]}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    table.to_csv(tmp_path / "tracks.csv", index=False)
    options = ["--frame-time", "0.05", "--cutoff", "2.6", "--box", *map(str, liquid.box)]
    assert (
        main(["infer", str(tmp_path / "tracks.csv"), *options, "--out", str(tmp_path / "fit")]) == 0
    )
    assert "differ in mobility" in capsys.readouterr().out
    found = pd.read_csv(tmp_path / "fit/modes.csv").query("significant")
    assert found.central.all() and found.reciprocal.tolist() == [True, False, False, True]
    [run] = load_study([tmp_path / "fit/force.yaml"]).sweep.runs
    assert run.species.kinds[1].mobility == pytest.approx(0.6, rel=0.05)
    assert max(errors_by_pair(run.total_force, liquid, z).values()) < 0.15


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (list("ABCD") * 100, "4 types.*--one-kind"),
        (["A"] * 399 + ["B"], "too short for species B"),
        (["A", "B"], "a name for each of the 400"),
    ],
)
def test_what_is_refused(names, message):
    lattice, box = hexagonal(20, 20)
    walk = np.random.default_rng(0).normal(0, 0.05, (30, 400, 2)).cumsum(axis=0) @ [1, 1j]
    with pytest.raises(InputError, match=message):
        infer(filmed(lattice + walk, 0, 1), 0.05, box=box, species=names)


def test_particles_without_a_type_are_named(tmp_path):
    lattice, _ = hexagonal(20, 20)
    table = pd.DataFrame({"x": lattice.real, "y": lattice.imag, "type": ["", *"ABA"] * 100})
    pd.concat([table] * 3, keys=range(3), names=["frame", "particle"]).to_csv(tmp_path / "a.csv")
    with (
        pytest.warns(UserWarning, match=r"types \(empty\), A, B.*--types A "),
        pytest.raises(InputError, match=r"no type.*--types A B "),
    ):
        infer(read_frames(tmp_path / "a.csv"))

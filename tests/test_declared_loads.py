"""All that follows from the declaration of a load; and a job that is stopped by a signal."""

import signal

import numpy as np
import pytest

from nrcrystal import Simulation, initial
from nrcrystal.dynamics.stepping.terms import Survey, Term
from nrcrystal.errors import InputError
from nrcrystal.io.crystal import write_crystal
from nrcrystal.model import repulsion
from nrcrystal.simulation.checkpoint import Checkpoint
from nrcrystal.simulation.loads import listed
from nrcrystal.simulation.loads.load import Load
from nrcrystal.simulation.parameters import DECLARED
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.workflow.stages.simulate import simulate

TENSION = 0.25


class Pull(Term):
    def __call__(self, positions, time, cell):
        return np.full(len(positions), 2j)

    def survey(self, positions, time, cell):
        return Survey()


class Tension:
    def tensor(self, positions, cell):
        return TENSION * np.eye(2)


class Toy(Load):
    def applies(self, run):
        return True

    def check(self, run, pairs):
        if run.shear_rate:
            raise InputError("the toy cannot go with shear_rate")

    def add_to(self, motion):
        motion.terms.append(Pull())

    def stress(self, run, pairs, start):
        return Tension()

    def identity(self, supplied):
        return {"own_parameters": "toy=1"}


def test_one_line_gives_a_load_its_force_stress_check_and_identity(monkeypatch):
    start = initial.perfect((10, 10))
    plain = Simulation(start, repulsion(1)).run(0.1, 0.05)
    monkeypatch.setattr(listed, "LOADS", [*listed.LOADS, Toy()])
    pulled = Simulation(start, repulsion(1)).run(0.1, 0.05)
    moved = (pulled.positions - plain.positions)[-1].mean("particle")
    np.testing.assert_allclose(moved, [0, 0.2], atol=1e-6)
    assert pulled.glide().run[0] != plain.glide().run[0]
    with pytest.raises(InputError, match="the toy cannot go"):
        Simulation(start, repulsion(1), shear_rate=0.1)
    with_tension = float(pulled.order().pressure)
    monkeypatch.undo()
    assert with_tension == pytest.approx(float(pulled.order().pressure) - TENSION)


def test_the_parameters_of_loads_are_declared_and_not_ignored_if_assigned():
    for name in listed.LOAD_PARAMETERS:
        assert DECLARED[name].in_name == "if set"
        assert hasattr(vars(Simulation)[name], "__set__")


@pytest.mark.parametrize(
    ("number", "frames"), [(signal.SIGTERM, 3), (signal.SIGINT, 3), (signal.SIGTERM, 6)]
)
def test_a_signal_saves_a_job_which_resumes_with_the_same_bits(
    tmp_path, monkeypatch, caplog, number, frames
):
    """The last of these signals comes when all frames are made, but their file is not."""
    entry = {"n": 2, "A_rep": 1, "box": [10, 10], "initial": "perfect", "temperature": 0.01}
    [run] = expand_sweep({"duration": 0.2, "strength": 0.1}, [entry]).runs
    lattice = tmp_path / "lattice.nc"
    write_crystal(lattice, run.box, initial.perfect(run.box).positions)
    simulate(run, lattice, tmp_path / "whole.nc", tmp_path / "a")
    append = Checkpoint.append

    def signalled(checkpoint, now):
        append(checkpoint, now)
        if checkpoint.count == frames:
            signal.raise_signal(number)

    monkeypatch.setattr(Checkpoint, "append", signalled)
    handler = signal.getsignal(number)
    with pytest.raises(SystemExit, match=str(128 + number)):
        simulate(run, lattice, tmp_path / "resumed.nc", tmp_path / "b")
    assert signal.getsignal(number) is handler
    assert f"saved at frame {frames - 1}" in caplog.text
    assert not (tmp_path / "resumed.nc").exists()
    simulate(run, lattice, tmp_path / "resumed.nc", tmp_path / "b")
    assert (tmp_path / "resumed.nc").read_bytes() == (tmp_path / "whole.nc").read_bytes()

"""One declaration is all that a per-particle array needs, to survive wherever particles are kept."""

import numpy as np
import pytest

from nrcrystal import Simulation, Trajectory, initial
from nrcrystal.io import read_frames
from nrcrystal.io.crystal import read_particles, write_crystal
from nrcrystal.model import repulsion
from nrcrystal.model.particles import ARRAYS, ParticleArray, Particles
from nrcrystal.simulation.checkpoint import Checkpoint
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.workflow.stages.simulate import simulate
from nrcrystal.workflow.stages.thin import thin_trajectory

NEW = {
    "headings": ParticleArray("vector", "heading"),
    "charges": ParticleArray("number", "charge"),
    "marked": ParticleArray("mask", "1 if marked"),
    "colours": ParticleArray("names", "number of the colour"),
}
ENTRY = {"n": 2, "A_rep": 1, "strength": 0.1, "box": [10, 10], "initial": "perfect", "mass": 0.5}
[RUN] = expand_sweep({"duration": 0.2, "temperature": 0.01}, [ENTRY]).runs


@pytest.fixture
def start(monkeypatch):
    """A state with every array that a state keeps, and with a new one of each kind."""
    for name, declared in NEW.items():
        monkeypatch.setitem(ARRAYS, name, declared)
    positions = initial.perfect(RUN.box).positions
    rng = np.random.default_rng(0)
    draw = {
        "vector": lambda: rng.normal(0, 0.1, (len(positions), 2)),
        "number": lambda: rng.random(len(positions)),
        "mask": lambda: rng.random(len(positions)) < 0.5,
        "names": lambda: rng.choice(["red", "blue"], len(positions)),
    }
    arrays = {name: draw[each.kind]() for name, each in ARRAYS.items() if each.in_state}
    return initial.State(box=RUN.box, **arrays | {"positions": positions})


def assert_same(found, expected):
    """Files round vectors to single precision."""
    assert set(found) == set(expected) >= {*NEW, "velocities", "species"}
    for name, array in expected.items():
        if ARRAYS[name].kind == "vector":
            np.testing.assert_allclose(found[name], array, atol=2e-6, err_msg=name)
        else:
            np.testing.assert_array_equal(found[name], array, err_msg=name)


def test_saving_reading_thinning_and_state_keep_every_array(start, tmp_path):
    run = Simulation(start, repulsion(1), 0.01, mass=0.5).run(0.2)
    last = run.state().particles
    assert_same(run.state(0).particles, start.particles)
    np.testing.assert_array_equal(last["headings"], start.particles["headings"])
    assert np.abs(last.velocities - start.velocities).max() > 0.01

    saved = run.save(tmp_path / "saved.nc")
    streamed = tmp_path / "streamed.nc"
    Simulation(start, repulsion(1), 0.01, mass=0.5).run(0.2, path=streamed)
    thin_trajectory(saved, tmp_path / "thinned.nc", frames=2)
    for path in saved, streamed, tmp_path / "thinned.nc":
        assert_same(Trajectory.load(path).state().particles, last)
        assert_same(initial.file(path).particles, last)

    *_, frame = read_frames(saved, types=["red", "blue"])
    left = frame.positions.real < 5
    cropped = frame.only(left)
    kept = cropped.more.replace(positions=cropped.positions, species=cropped.types)
    assert_same(kept, last.only(left))


def test_a_checkpoint_keeps_every_array(start, tmp_path, monkeypatch):
    lattice = tmp_path / "lattice.nc"
    write_crystal(lattice, RUN.box, start.particles)
    assert_same(read_particles(lattice), start.particles)
    simulate(RUN, lattice, tmp_path / "whole.nc", tmp_path / "a")
    assert_same(Trajectory.load(tmp_path / "whole.nc").state(0).particles, start.particles)
    append = Checkpoint.append

    def cut_off(checkpoint, now):
        append(checkpoint, now)
        if checkpoint.count == 3:
            raise MemoryError

    monkeypatch.setattr(Checkpoint, "append", cut_off)
    with pytest.raises(MemoryError):
        simulate(RUN, lattice, tmp_path / "resumed.nc", tmp_path / "b", checkpoint_seconds=0)
    simulate(RUN, lattice, tmp_path / "resumed.nc", tmp_path / "b")  # it begins with three frames
    assert (tmp_path / "resumed.nc").read_bytes() == (tmp_path / "whole.nc").read_bytes()


def test_an_array_that_is_not_declared_is_refused():
    with pytest.raises(TypeError, match="spins"):
        Particles(spins=np.zeros(2))
    with pytest.raises(TypeError, match="velocity"):
        initial.State([[0, 0]], (5, 5), velocity=[[1, 0]])

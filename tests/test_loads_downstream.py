"""What follows a run with edges or a load: order, files, restarts and pictures."""

import MDAnalysis
import numpy as np
import pytest
from helpers import frames_of, hexagonal, jitter
from MDAnalysis.lib.distances import self_distance_array
from plain_sums import Plain

from nrcrystal import Simulation, defects, initial
from nrcrystal.io import load_dataset, read_frames
from nrcrystal.io.course import Course
from nrcrystal.io.crystal import write_crystal
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.model import WCA, Force, Morse, paper_force, repulsion
from nrcrystal.simulation.checkpoint import Checkpoint
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.workflow.stages.simulate import simulate
from nrcrystal.workflow.stages.thin import thin_trajectory

BOX = hexagonal(14, 14)[1]
DIPOLES = repulsion(1) + 0.3 * paper_force(2, 20)


@pytest.mark.parametrize("boundary", ["strip", "channel", "open", "dish"])
def test_an_edge_is_no_disorder(boundary):
    start = initial.disc(BOX, 5.5) if boundary in ("open", "dish") else initial.perfect(BOX)
    order = Simulation(start, repulsion(1, Morse(7)), boundary=boundary).run(0.2, 0.1).order()
    assert (
        order.state == "crystal" and not order.defect_share.any() and not order.dislocations.any()
    )
    for name in "psi6_global", "largest_grain_share", "translational_order":
        assert order[name].min() > 0.96
    assert order.relative_msd.max() < 1e-3


def test_a_liquid_has_the_same_correlations_with_edges_and_without():
    run = Simulation(initial.random((40, 40), 1200), repulsion(1, WCA(0.9)), 1).run(0.2, 0.2)
    periodic = run.order()
    opened = Simulation(run.state(), Force(()), boundary="open").run(1, 1).order()
    for low, high in (0.5, 1.5), (4, 8):
        means = [float(order.g.sel(r=slice(low, high)).mean()) for order in (periodic, opened)]
        assert means[1] == pytest.approx(means[0], rel=0.05)


def test_a_crystal_that_only_follows_the_flow_keeps_its_order():
    simulation = Simulation(initial.perfect(BOX), Force(()), shear_rate=1, stretch_rate=0.001)
    order = simulation.run(
        4 / np.sqrt(3), 1 / np.sqrt(3)
    ).order()  # it is whole at every other frame
    assert order.relative_msd.max() < 1e-8 and order.translational_order[::2].min() > 0.98
    assert not order.defect_share[::2].any()


def test_other_programs_find_the_cell_of_each_frame(tmp_path):
    simulation = Simulation(
        initial.random(BOX), repulsion(1), 0.1, shear_rate=1.3, stretch_rate=0.05
    )
    run = simulation.run(3, 0.5, path=tmp_path / "run.nc", progress=False)
    plain = Plain([], BOX, shear_rate=1.3, stretch_rate=0.05)
    universe = MDAnalysis.Universe(str(tmp_path / "run.nc"), format="NCDF", n_atoms=196)
    for step, z, ours in zip(
        universe.trajectory, frames_of(run), read_frames(tmp_path / "run.nc"), strict=True
    ):
        expected = np.abs(plain.separations(z, step.time))[np.triu_indices(len(z), 1)]
        found = self_distance_array(step.positions, step.dimensions)
        np.testing.assert_allclose(found[expected < 5], expected[expected < 5], atol=1e-4)
        assert abs(ours.cell.tilt) <= 7 and ours.cell.ly == pytest.approx(plain.cell(step.time)[0])


def test_a_great_strain_blurs_no_position(tmp_path):
    far = initial.State(initial.perfect((4, 4)).positions + 1e7, (4, 4))
    run = Simulation(far, Force(()), shear_rate=0.1).run(1, 1)
    saved = load_dataset(run.save(tmp_path / "run.nc"))
    np.testing.assert_array_equal(saved.coordinates[:, :, :2], run.positions)


@pytest.mark.parametrize(
    "options",
    [{"shear_rate": 0.7, "stretch_rate": 0.05}, {"boundary": "channel", "stretch_rate": 0.05}],
)
def test_going_on_from_a_state_or_a_file(tmp_path, options):
    start = initial.State(
        jitter(np.random.default_rng(0), initial.perfect(BOX).positions, 0.03), BOX
    )
    options |= {"cutoff": 3.3, "accuracy": "high", "pinned": np.arange(196) < 9}
    simulation = Simulation(start, DIPOLES, **options)
    first, second = simulation.run(1, 1), simulation.run(0.3, 0.3)
    for state in first.state(), initial.file(first.save(tmp_path / "first.nc")):
        again = Simulation(state, DIPOLES, **options).run(0.3, 0.3)
        np.testing.assert_allclose(again.positions, second.positions, atol=2e-3)
    thin_trajectory(tmp_path / "first.nc", tmp_path / "thin.nc", 2)
    with open_netcdf(tmp_path / "thin.nc") as file:
        course = Course.of(file)
    assert course.pinned.sum() == 9 and course.cell.boundary == simulation.boundary
    assert course.strains[-1].height == first.state().box.ly
    assert len(defects.analyze(read_frames(tmp_path / "first.nc")).frames) == 2


def test_a_state_meets_another_boundary():
    drifted = (
        Simulation(initial.perfect(BOX), repulsion(1) + 3 * paper_force(6, 90)).run(1, 1).state()
    )
    assert drifted.positions.imag.min() < -5
    in_a_strip = Simulation(drifted, repulsion(1), boundary="strip").run(0.01)
    assert 0 <= frames_of(in_a_strip)[0].imag.min() < 1
    with pytest.warns(UserWarning, match="comes from a run with boundary = strip"):
        Simulation(in_a_strip.state(), repulsion(1))


@pytest.mark.parametrize(
    "entry",
    [
        {"shear_rate": 0.9, "stretch_rate": -0.02, "temperature": 0.02, "pinned": 0.05},
        {"applied_stress": 0.2, "temperature": 0.05},
        {"boundary": "open"},
        {"boundary": "channel", "stretch_rate": 0.1},
    ],
)
def test_a_killed_run_resumes_with_the_same_bits(tmp_path, monkeypatch, entry):
    """The first of these is killed before a flip of the tilt, and again after it."""
    defaults = {"n": 2, "A_rep": 1, "strength": 0.3, "box": [24, 24.2], "initial": "perfect"}
    [run] = expand_sweep(defaults | {"duration": 1, "frame_interval": 0.1}, [entry]).runs
    write_crystal(lattice := tmp_path / "lattice.nc", run.box, initial.perfect(run.box).positions)
    simulate(run, lattice, tmp_path / "whole.nc", tmp_path / "a")
    append = Checkpoint.append

    def dying(checkpoint, state):
        append(checkpoint, state)
        if checkpoint.count in (4, 8):
            raise SystemExit

    monkeypatch.setattr(Checkpoint, "append", dying)
    for _ in range(2):
        with pytest.raises(SystemExit):
            simulate(run, lattice, tmp_path / "resumed.nc", tmp_path / "b", checkpoint_seconds=0)
    simulate(run, lattice, tmp_path / "resumed.nc", tmp_path / "b", checkpoint_seconds=0)
    assert (tmp_path / "resumed.nc").read_bytes() == (tmp_path / "whole.nc").read_bytes()


def test_pictures_show_walls_pins_and_the_load():
    options = {"boundary": "channel", "shear_rate": 0.05, "pinned": 0.1}
    run = Simulation(initial.perfect(BOX), repulsion(1), **options).run(1, 0.25)
    picture, curve, *_ = run.plot().axes
    _, pins, walls, *_ = picture.collections
    assert len(pins.get_offsets()) == 20
    assert [line[0, 1] for line in walls.get_segments()] == [0, BOX[1]]
    strain, stress = curve.lines[0].get_data()
    np.testing.assert_allclose(
        [strain, stress], [run.order().shear_strain, run.order().shear_stress], atol=1e-7
    )

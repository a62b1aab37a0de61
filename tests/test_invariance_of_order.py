"""Every variable of `order()` is unchanged by what must not matter.

Most tests change the frames of a finished run and measure them again, so that noise and chaos play
no part. Each compares all variables, so a new measure is tested as soon as it exists.
"""

import functools
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest
from helpers import frames_of, hexagonal, jitter

from nrcrystal import Simulation, initial
from nrcrystal.dynamics.pair_terms import pair_terms
from nrcrystal.dynamics.power import PowerMeter
from nrcrystal.dynamics.virial import Virial
from nrcrystal.io.course import Course
from nrcrystal.io.results import as_dataset
from nrcrystal.model import Force, Gaussian, Mode, Morse, repulsion
from nrcrystal.model.cell import Cell
from nrcrystal.model.flow import Flow, Strain
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.particles import Particles
from nrcrystal.model.species import Kind, Species
from nrcrystal.order.measure import measure_order
from nrcrystal.order.tallies import MeasuredRun

BOX = (16.0, 13.9)
CUTOFF = 3.25
TEMPERATURE = 0.01
SPIN = Force([Mode(1, Gaussian(0.8), 90, 0.5)])
ONE_SIDED = Force([Mode(2, Gaussian(0.8), 20, 0.2)])
NAMES = ("A", "B")
# The boundary, whether the sample is a disc, and the flow.
SAMPLES = {
    "periodic": ("periodic", False, Flow()),
    "loaded": ("periodic", False, Flow(0.5, 0.03)),
    "cluster": ("periodic", True, Flow()),
    "strip": ("strip", False, Flow()),
    "loaded channel": ("channel", False, Flow(0.1, 0.02)),
    "open": ("open", True, Flow()),
    "dish": ("dish", True, Flow()),
}


def force_between(first, second):
    return repulsion(0.3, Morse(4)) + SPIN + ONE_SIDED.on(first, second)


def start_of(sample):
    """Return a mixture with grains and dislocations, or a round piece of it."""
    boundary, is_disc, _ = SAMPLES[sample]
    positions = initial.polycrystal(BOX, 3, seed=1).positions
    if is_disc:
        positions = positions[np.abs(positions - complex(*BOX) / 2) < 5.5]
    if boundary == "channel":
        positions = positions[np.abs(positions.imag - BOX[1] / 2) < BOX[1] / 2 - 0.4]
    names = np.random.default_rng(0).choice(NAMES, len(positions))
    return initial.State(positions, BOX, species=names)


@dataclass(frozen=True)
class Movie:
    """All that the measures see of a run. `frames` is (time, particle)."""

    frames: np.ndarray
    course: Course
    force: Force

    def order(self):
        species = Species(tuple(Kind(name) for name in np.unique(self.course.species).tolist()))
        pairs = Interaction.of(self.force, self.course.cell, CUTOFF, species=species)
        pairs = pairs.among(self.course.species)
        virial_for = functools.partial(Virial, pairs, method="fast", accuracy="standard")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that frames are too far apart to follow every core
            run = MeasuredRun(
                self.course, virial_for, TEMPERATURE, 0.5, power_for=self.power_meter(pairs)
            )
            return as_dataset(measure_order(run, map(Particles.of, self.frames)))

    def power_meter(self, pairs):
        def for_start(start):
            terms = pair_terms(pairs, start, "fast", "standard", noisy=True)
            return PowerMeter(pairs, terms, 1.0 * ~self.course.pinned, TEMPERATURE, start, True)

        return for_start


@functools.cache
def movie_of(sample):
    """Return a short warm run, and its order."""
    boundary, _, flow = SAMPLES[sample]
    start = start_of(sample)
    pinned = np.arange(len(start.positions)) == 7
    force = force_between(*NAMES)
    simulation = Simulation(
        start, force, TEMPERATURE, cutoff=CUTOFF, boundary=boundary, pinned=pinned, **flow._asdict()
    )
    run = simulation.run(1.5, 0.25, progress=False)
    times = run.positions.time.to_numpy()
    cell = Cell.of(BOX, boundary)
    strains = [Strain.none(cell).after(flow, time) for time in times]
    movie = Movie(
        np.array(frames_of(run)),
        Course(times, cell, strains, Particles(pinned=pinned, species=run.species)),
        force,
    )
    return movie, movie.order()


def differ_by_one_pair(ours, theirs):
    """Rounding may move a pair on the edge of a bin into the next bin. None may be lost."""
    change = np.nan_to_num(ours - theirs).reshape(-1, ours.shape[-1])
    bins = np.flatnonzero(np.abs(change).max(axis=0) > 2e-5)
    is_moved = np.abs(change.sum(axis=1)).max() < 0.02 * np.abs(change).max() < 1e-3
    return len(bins) == 2 and bins[1] == bins[0] + 1 and is_moved


def assert_same(found, expected, but=()):
    """Compare all variables. Forces have single precision, and S(k) comes from a mesh."""
    assert set(found.variables) == set(expected.variables)
    faults = []
    for name in sorted(set(expected.variables) - set(but)):
        ours, theirs = found[name].to_numpy(), expected[name].to_numpy()
        share = 0.01 if name == "structure_factor" else 1e-3
        if theirs.dtype.kind in "UO":
            is_same = np.array_equal(ours, theirs)
        else:
            is_same = np.allclose(ours, theirs, rtol=share, atol=2e-5, equal_nan=True)
        if not is_same and name in ("g", "partial_g"):
            is_same = differ_by_one_pair(ours, theirs)
        if not is_same:
            faults.append(name)
    assert not faults, ", ".join(faults)


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_order_of_rows(sample):
    movie, expected = movie_of(sample)
    rows = np.random.default_rng(1).permutation(movie.frames.shape[1])
    course = movie.course
    course = course._replace(constants=course.constants.only(rows))
    assert_same(replace(movie, frames=movie.frames[:, rows], course=course).order(), expected)


@pytest.mark.parametrize("shift", [7.3 - 5.1j, 1e5 + 3e5j])
@pytest.mark.parametrize("sample", SAMPLES)
def test_a_shift_and_a_choice_of_periodic_images(sample, shift):
    """The flow carries the shift along, as it does the particles."""
    movie, expected = movie_of(sample)
    first = movie.course.cell
    images = np.random.default_rng(2).integers(-2, 3, (2, movie.frames.shape[1]))
    along_a, along_b = images * np.array(first.periodic)[:, None]
    shifts = shift + along_a * first.a + along_b * first.b
    carried = np.array([shifts + cell.flow_since(first, shifts) for cell in movie.course.cells])
    assert_same(replace(movie, frames=movie.frames + carried).order(), expected)


def turned_order(order, degrees):
    """Return what a turn should make of the stresses, the drifts and the Burgers vectors."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cos, -sin], [sin, cos]])
    turned = order.copy(deep=True)
    for late in "", "late_":
        names = [f"{late}stress_{a}{b}" for a in "xy" for b in "xy"]
        tensor = np.kron(turn, turn) @ np.array([order[name] for name in names])
        drifts = [f"{late}species_drift_{axis}" for axis in "xy"]
        vector = np.tensordot(turn, np.array([order[name] for name in drifts]), 1)
        for name, values in zip(names + drifts, [*tensor, *vector], strict=True):
            turned[name].values = values
        turned[f"{late}shear_stress"].values = (tensor[1] + tensor[2]) / 2
    return turned.assign(glide_speed=order.glide_speed.roll(burgers_deg=degrees // 30))


@pytest.mark.parametrize(
    ("sample", "degrees"),
    [("periodic", 90), ("cluster", 90), ("open", 30), ("dish", 240)]
    + [(sample, 180) for sample in ("loaded", "strip", "loaded channel")],
)
def test_a_rigid_turn(sample, degrees):
    """Each sample is turned by an angle that its boundary and its flow allow."""
    movie, order = movie_of(sample)
    course = movie.course
    if degrees == 90:
        cell = Cell.of(BOX[::-1])
        course = course._replace(cell=cell, strains=[Strain.none(cell)] * len(course.times))
    frames = movie.frames * np.exp(1j * np.radians(degrees))
    found = Movie(frames, course, movie.force.rotated(degrees)).order()
    parts = ["shear_stress", "species_drift_x", "species_drift_y"]
    parts += [f"stress_{a}{b}" for a in "xy" for b in "xy"]
    errors_of_parts = [f"late_{name}_error" for name in parts]  # they are no tensors
    assert_same(found, turned_order(order, degrees), but=errors_of_parts)


@pytest.mark.parametrize("sample", ["loaded", "open"])
def test_the_names_of_species(sample):
    movie, expected = movie_of(sample)
    names = np.where(movie.course.species == "A", "zinc", "iron")  # which also swaps their order
    renamed = Movie(
        movie.frames,
        movie.course._replace(constants=movie.course.constants.replace(species=names)),
        force_between("zinc", "iron"),
    )
    found = renamed.order().sel(species=["zinc", "iron"], partner=["zinc", "iron"])
    assert_same(found, expected, but=["species", "partner"])


def cold_order(start, boundary, force=None, **load):
    force = force or force_between(*NAMES)
    simulation = Simulation(start, force, cutoff=CUTOFF, boundary=boundary, time_step=0.002, **load)
    return simulation.run(0.04, 0.01, progress=False).order()


def faint_field(positions, time):
    return 1e-9 * np.cos(positions)


@pytest.mark.parametrize("sample", ["periodic", "cluster", "strip", "loaded channel", "open"])
def test_a_vanishing_load(sample):
    start, boundary = start_of(sample), SAMPLES[sample][0]
    expected = cold_order(start, boundary)
    loads = [{"shear_rate": 1e-9}, {"stretch_rate": 1e-9}, {"stretch_rate": -1e-9}]
    for load in [*loads, {"external": faint_field, "pinned": 1e-9}]:
        of_a_stretch = ["peak_stress", "peak_strain"] if "stretch_rate" in load else []
        assert_same(cold_order(start, boundary, **load), expected, but=of_a_stretch)


def test_a_vanishing_applied_stress_on_a_perfect_crystal():
    """It has no shear stress to begin with. Its distances lie exactly on edges of the bins of g."""
    start = initial.State(*hexagonal(12, 14))
    expected = cold_order(start, "periodic", repulsion(1))
    assert_same(cold_order(start, "periodic", repulsion(1), applied_stress=1e-9), expected)
    shifted = initial.State(start.positions + 3.3 + 0.7j, start.box)
    assert_same(cold_order(shifted, "periodic", repulsion(1)), expected)


def test_a_run_far_from_the_origin():
    lattice, box = hexagonal(12, 14)
    positions = jitter(np.random.default_rng(3), lattice, 0.05)
    near, far = (
        cold_order(initial.State(positions + shift, box), "periodic", repulsion(1))
        for shift in (0, 1e5 - 1e6j)
    )
    assert_same(far, near, but=["g", "g6"])  # single precision moves a few pairs to the next bin
    assert np.abs(far.g - near.g).mean() < 1e-3


@pytest.mark.parametrize("boundary", ["open", "strip"])
def test_one_stray_particle_leaves_a_crystal_a_crystal(boundary):
    crystal = initial.perfect((12, 10.392))
    start = initial.State(np.append(crystal.positions, 1e6 + 1e6j), crystal.box)
    order = Simulation(start, repulsion(1), cutoff=2.5, boundary=boundary).run(0.01).order()
    assert order.state == "crystal" and order.late_defect_share < 0.02

"""Where a crystal fails, against a plain count of bonds and in frames whose answer is known."""

import numpy as np
import pandas as pd
import pytest
from helpers import hexagonal
from scipy.spatial.distance import pdist

from nrcrystal import Simulation, initial
from nrcrystal.defects.geometry.neighbours import find_neighbours
from nrcrystal.defects.tracking.matching import View
from nrcrystal.io.course import Course
from nrcrystal.model import Morse, paper_force, repulsion
from nrcrystal.model.cell import Cell
from nrcrystal.model.flow import Strain
from nrcrystal.order.failure import Failure
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.sweep.loads.strength import strength_table

BOX = (16, 12 * np.sqrt(3) / 2)
LATTICE, LATTICE_BOX = hexagonal(12, 12)
ABOVE = LATTICE.imag > LATTICE.imag.mean()


def last_whole_frame(trajectory, rate):
    """Count bonds with plain NumPy: the frame before any is longer than 1.5 until the end."""
    positions = trajectory.positions.to_numpy()
    heights = BOX[1] * np.exp(rate * trajectory.positions.time.to_numpy())
    distances = []
    for frame, height in zip(positions, heights, strict=True):
        sides = np.array([BOX[0], height])
        separations = frame[:, None] - frame
        separations -= sides * np.round(separations / sides)
        distances.append(np.linalg.norm(separations, axis=-1))
    is_long = np.array(distances)[:, distances[0] < 1.2] > 1.5
    stays_long = [is_long[frame:].all(axis=0).any() for frame in range(len(is_long))]
    return stays_long.index(True) - 1


def stretched(drive, rate, duration, **arguments):
    """A passive crystal gets brittle bonds. A driven one gets soft ones, and so crumbles."""
    force = repulsion(1, Morse(5 if drive else 9)) + drive * paper_force(1, 90)
    start = initial.notch(BOX, 6)
    simulation = Simulation(start, force, cutoff=2.5, stretch_rate=rate, **arguments)
    return simulation.run(duration, duration / 40, progress=False)


@pytest.mark.parametrize(
    ("drive", "rate", "duration", "temperature"),
    [
        (0, 0.01, 8, 0),
        (2.5, 0.005, 10, 0),
        pytest.param(0, 0.02, 5, 0.02, marks=pytest.mark.slow),
        (3, 0, 4, 0),
    ],
    ids=["crack", "crumbling", "noise", "no load"],
)
def test_against_a_plain_count_of_bonds(drive, rate, duration, temperature):
    trajectory = stretched(drive, rate, duration, temperature=temperature)
    order = trajectory.order()
    frame = last_whole_frame(trajectory, rate)
    np.testing.assert_equal(
        order.failure_stress.item(), order.stress_yy[frame].item() if rate else np.nan
    )
    assert order.broken_bonds > 0
    assert float(order.failure_strain) == pytest.approx(rate * duration * frame / 40)
    if not drive:
        assert order.gaping_share > 0.5
        assert order.failure_strain >= order.peak_strain  # a brittle bond lets go well before 1.5
    elif rate:
        assert order.failure_stress < order.peak_stress / 2


def test_large_particles_that_touch_have_not_broken():
    """Two rows of them lie 1.6 apart, which is their size."""
    frames = [LATTICE] + [LATTICE + 0.65j * ABOVE] * 4
    assert measured(frames)["failure_stress"] == 0
    assert measured(frames, sizes=np.full(len(LATTICE), 1.6))["broken_bonds"] == 0


def test_a_simulation_tells_the_sizes_of_its_species():
    """A cluster of large particles swells to their size, and all stay with their neighbours."""
    force = repulsion(1, Morse(2))
    species = {"A": {"size": 2.2}}
    simulation = Simulation(initial.disc((20, 20), 2.1), force, boundary="open", species=species)
    trajectory = simulation.run(4, 0.5, progress=False)
    last = trajectory.positions[-1].to_numpy()
    assert pdist(last).min() > 1.5
    assert trajectory.order().broken_bonds == 0


def measured(frames, sizes=None):
    """The results for these frames of a strip, if the stress of each is its number."""
    cell = Cell.of(LATTICE_BOX, "strip")
    times = np.arange(len(frames), dtype=float)
    course = Course(times, cell, [Strain.none(cell)._replace(stretch=1e-9 * t) for t in times])
    failure = Failure(sizes)
    for frame in course.frames(frames):
        neighbours = find_neighbours(frame.positions, cell)
        failure.add(View(frame, neighbours, named=False, length=len(frame.positions)))
    return {name: each.values for name, each in failure.variables(course, times).items()}


def opened(*gaps):
    return [LATTICE + 1j * gap * ABOVE for gap in gaps]


def test_a_tear_that_heals_is_no_failure():
    healed = measured(opened(0, 2, 2, 2, 0))
    assert np.isnan(healed["failure_stress"])
    assert healed["broken_bonds"] == 0
    again = measured(opened(0, 2, 2, 0, 0.3, 1, 1, 1))
    assert (again["failure_stress"], again["failure_stress_step"]) == (4, 1)
    assert (again["broken_bonds"], again["gaping_share"]) == (24, 1)


def test_a_break_in_the_last_frame_counts_only_if_it_is_wide():
    assert measured(opened(0, 0, 0, 0.7))["broken_bonds"] == 0
    assert measured(opened(0, 0, 0, 1.5))["failure_stress"] == 2


def test_slip_is_a_failure_without_a_gap():
    slipped = measured([LATTICE + shift * ABOVE for shift in (0, 0.4, 1, 1, 1)])
    assert slipped["failure_stress"] == 1
    assert (slipped["broken_bonds"], slipped["gaping_share"]) == (12, 0)


def test_a_liquid_has_no_bonds_to_break():
    rng = np.random.default_rng(0)
    frames = [rng.random((144, 2)) @ [12, 10j] for _ in range(4)]
    assert np.isnan(list(measured(frames).values())).all()


def table_of(entry, failure_stresses, statuses="ok"):
    """The table of strengths, for runs that are said to have failed at these stresses."""
    defaults = {"force": "none", "repulsion": "morse 7", "A_rep": 1, "initial": "notch 4"}
    defaults |= {"box": [16, 13.856], "stretch_rate": 0.001, "duration": 50, "frame_interval": 1}
    runs = list(expand_sweep(defaults, [entry]).runs)
    order = pd.DataFrame({"run": [run.name for run in runs], "failure_stress": failure_stresses})
    order["failure_strain"] = order.failure_stress / 100
    others = ["peak_stress", "peak_strain", "stretch_strain", "crack_tips", "crack_length"]
    others += ["failure_stress_step", "broken_bonds", "gaping_share"]
    return strength_table(runs, order.assign(status=statuses, **dict.fromkeys(others, 1.0)))


def test_a_run_that_broke_down_is_left_out():
    [row] = table_of(
        {"seed": [1, 2, 3], "temperature": 0.01}, [3, 4, 0], ["ok", "ok", "overlap"]
    ).itertuples()
    assert (row.failure_stress, row.failure_stress_error) == pytest.approx((3.5, 0.5))
    assert (row.seeds, row.failed_seeds, row.passive_stress) == (2, 2, 3.5)


def test_a_failure_stress_that_is_too_low_is_warned_of():
    with pytest.warns(UserWarning, match="only 1 of the 2 seeds"):
        table_of({"seed": [1, 2], "temperature": 0.01}, [3, np.nan])
    with pytest.warns(UserWarning, match="lower frame_interval"):
        table_of({"frame_interval": 10}, [3.0])

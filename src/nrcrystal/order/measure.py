"""All measures of order of one run, in one pass over its frames."""

import warnings
from collections.abc import Callable, Iterable

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.defects.detection.dislocations import boundary_area_share
from nrcrystal.defects.geometry.grains import NO_GRAIN
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.defects.tracking.cracks import Cracks
from nrcrystal.defects.tracking.fits import late_window
from nrcrystal.defects.tracking.history import Known, Options, history
from nrcrystal.dynamics.virial import Virial
from nrcrystal.io.course import Course
from nrcrystal.io.netcdf import Variable
from nrcrystal.model.cell import Cell
from nrcrystal.order.activity import DIRECTIONS, Activity
from nrcrystal.order.averages import is_drifting, mean_error, named_state
from nrcrystal.order.cage import Cage
from nrcrystal.order.columns import (
    AVERAGED,
    LATE_SERIES,
    OF_CRACKS,
    SERIES,
    STRESSES,
    VERDICTS,
    own_name,
)
from nrcrystal.order.edges import inner, rim_share
from nrcrystal.order.failure import Failure
from nrcrystal.order.mixture import MixtureOrder
from nrcrystal.order.stress import load_variables, stresses
from nrcrystal.order.structure import R_EDGES, Correlations, centres
from nrcrystal.order.waves import K_EDGES, Structure
from nrcrystal.units import DEGREE, LENGTH, NUMBER, SPEED, TIME

_CORRELATED_FRAMES = 25  # spread over the late part, for g(r) and g6(r), which cost the most


def _of_neighbours(neighbours: Neighbours, cell: Cell) -> dict[str, float]:
    counted = inner(neighbours, cell)
    labels, psi6 = neighbours.grains.label[counted], neighbours.psi6[counted]
    sizes = np.bincount(labels[labels != NO_GRAIN])
    return {
        "defect_share": float(np.mean(neighbours.counts[counted] != 6)),
        "grains": len(neighbours.grains.sizes),
        "grain_share": sizes.sum() / len(labels),
        "largest_grain_share": sizes.max(initial=0) / len(labels),
        "surface_share": float(neighbours.edge.mean()),
        "psi6_local": float(np.abs(psi6).mean()),
        "psi6_global": float(abs(psi6.mean())),
    }


def measure_order(
    frames: Iterable[ComplexArray],
    course: Course,
    virial_for: Callable[[ComplexArray], Virial],
    temperature: float,
    late_share: float,
    sizes: FloatArray | None = None,
) -> dict[str, Variable]:
    """`frames` are unwrapped positions (N,), one for each time of the `course`.

    `virial_for` takes the first of them. The series go by their own names. What holds for the
    `late_share` of the run goes by its `own_name` and has an error, or is a curve against r, k or
    the direction of b.
    """
    times, cells = course.times, course.cells
    first = int(np.argmax(late_window(times, late_share)))
    sampled = set(np.linspace(first, len(times) - 1, _CORRELATED_FRAMES).round().tolist())
    cracks, correlations, activity = Cracks(), Correlations(), Activity(first, len(times))
    series = {name: np.full(len(times), np.nan) for name in SERIES | LATE_SERIES | STRESSES}
    failure = Failure(sizes)
    is_mixed = course.species is not None and len(set(course.species)) > 1
    mixture = MixtureOrder(course, first) if is_mixed else None
    for step in history(course.frames(frames), Options(), warnings.warn):
        if isinstance(step, Known):
            series["dislocations"][step.moment.place] = len(step.dislocations)
            activity.add(step)
            continue
        place, z, neighbours = step.moment.place, step.view.frame.positions, step.view.neighbours
        cell = cells[place]
        cracks.add(step.moment, step.view)
        failure.add(step.view)
        if not place:
            cage = Cage(z, neighbours, cell)
            virial = virial_for(z)
            structure = Structure(len(z))
            free = len(z) if course.pinned is None else int(np.sum(~course.pinned))
        row = _of_neighbours(neighbours, cell) | stresses(virial, z, cell, free * temperature)
        row["relative_msd"] = cage(z, cell)
        row["translational_order"] = structure.add(
            z, cell.flipped, neighbours.spacing, place >= first
        )
        if place >= first:
            row["boundary_area_share"] = boundary_area_share(neighbours, cell.flipped)
        if place in sampled:
            correlations.add(neighbours, cell.flipped)
        if mixture:
            mixture.add(place, z, neighbours, place in sampled)
        for name, value in row.items():
            series[name][place] = value

    late = {name: values[first:] for name, values in series.items()}
    averages = {name: (float(values.mean()), mean_error(values)) for name, values in late.items()}
    rim = rim_share(z, cell, neighbours.spacing)
    g, g6 = correlations.result()
    used = f"over {len(sampled)} of the {len(times) - first} late frames"
    return {
        "time": Variable(("time",), times, TIME, "time"),
        **{
            name: Variable(("time",), series[name], *meaning)
            for name, meaning in (SERIES | STRESSES).items()
        },
        **load_variables(course, series["stress_yy"], first),
        "crack_tips": Variable((), len(cracks.tips), *OF_CRACKS["crack_tips"]),
        "crack_length": Variable(
            (), float(sum(abs(tip.way[-1]) for tip in cracks.tips)), *OF_CRACKS["crack_length"]
        ),
        **_scalars(averages | activity.means(times, len(z)), is_drifting(late), rim),
        "r": Variable(("r",), centres(R_EDGES), LENGTH, "distance"),
        "g": Variable(("r",), g, NUMBER, f"pair correlation, {used}"),
        "g6": Variable(("r",), g6, NUMBER, f"correlation of psi6, {used}"),
        "correlation_frames": Variable((), len(sampled), NUMBER, "frames in g and g6"),
        "k": Variable(("k",), centres(K_EDGES), "1/spacing", "wavenumber"),
        "structure_factor": Variable(
            ("k",), structure.factor(), NUMBER, "S(k), over all directions"
        ),
        "burgers_deg": Variable(("burgers_deg",), DIRECTIONS, DEGREE, "direction of b"),
        "glide_speed": Variable(("burgers_deg",), activity.speeds(), SPEED, "mean speed along b"),
        **(mixture.variables() if mixture else {}),
        **failure.variables(course, series["stress_yy"]),
    }


def _scalars(
    averages: dict[str, tuple[float, float]], drifting: bool, rim: float
) -> dict[str, Variable]:
    variables = {}
    for name, (units, meaning) in AVERAGED.items():
        mean, error = averages[name]
        variables[own_name(name)] = Variable((), mean, units, f"{meaning}, late in the run")
        variables[f"{own_name(name)}_error"] = Variable(
            (), error, units, f"standard error of {name}"
        )
    state = named_state({name: mean for name, (mean, _) in averages.items()}, rim)
    return variables | {
        "state": Variable((), state, *VERDICTS["state"]),
        "drifting": Variable((), int(drifting), *VERDICTS["drifting"]),
    }

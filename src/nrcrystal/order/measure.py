"""All measures of order of one run, in one pass over its frames."""

import warnings
from collections.abc import Iterable

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.defects.detection.dislocations import boundary_area_share
from nrcrystal.defects.frames import Frame
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.defects.tracking.fits import late_window
from nrcrystal.defects.tracking.history import Known, Options, history
from nrcrystal.io.netcdf import Variable
from nrcrystal.model.interaction import Interaction
from nrcrystal.order.activity import DIRECTIONS, Activity
from nrcrystal.order.averages import is_drifting, mean_error, named_state
from nrcrystal.order.columns import AVERAGED, LATE_SERIES, SERIES, VERDICTS, late_name
from nrcrystal.order.stress import Stress
from nrcrystal.order.structure import K_EDGES, R_EDGES, Correlations, Structure, centres
from nrcrystal.units import DEGREE, LENGTH, NUMBER, SPEED, TIME

_CORRELATED_FRAMES = 25  # spread over the late part, for g(r) and g6(r), which cost the most


class _Cage:
    """The mean square of each particle's displacement less that of its first neighbours."""

    def __init__(self, start: ComplexArray, neighbours: Neighbours) -> None:
        self._start, self._around = start, neighbours.cells.across
        self._distinct = np.unique(neighbours.index, return_index=True)[1]
        self._first, self._counts = neighbours.cells.start[:-1], neighbours.counts

    def __call__(self, positions: ComplexArray) -> float:
        moves = (positions - self._start)[self._distinct]
        cage = np.add.reduceat(moves[self._around], self._first) / self._counts
        return float(np.mean(np.abs(moves - cage) ** 2))


def _of_neighbours(neighbours: Neighbours) -> dict[str, float]:
    count, sizes = len(neighbours.positions), neighbours.grains.sizes
    return {
        "defect_share": float(np.mean(neighbours.counts != 6)),
        "grains": len(sizes),
        "grain_share": sizes.sum() / count,
        "largest_grain_share": sizes.max(initial=0) / count,
        "surface_share": float(neighbours.edge.mean()),
        "psi6_local": float(np.abs(neighbours.psi6).mean()),
        "psi6_global": float(abs(neighbours.psi6.mean())),
    }


def measure_order(
    frames: Iterable[ComplexArray],
    times: FloatArray,
    pairs: Interaction,
    temperature: float,
    late_share: float,
) -> dict[str, Variable]:
    """`frames` are unwrapped positions (N,), one for each of `times`.

    The series go by their own names. What holds for the `late_share` of the run goes by its
    `late_name` and has an error, or is a curve against r, k or the direction of b.
    """
    first = int(np.argmax(late_window(times, late_share)))
    sampled = set(np.linspace(first, len(times) - 1, _CORRELATED_FRAMES).round().tolist())
    correlations, activity = Correlations(pairs.cell), Activity(first, len(times))
    series = {name: np.full(len(times), np.nan) for name in SERIES | LATE_SERIES}
    cell = pairs.cell
    timed = (
        Frame(z, cell, time=time, unwrapped=z)
        for z, time in zip(frames, times.tolist(), strict=True)
    )
    for step in history(timed, Options(), warnings.warn):
        if isinstance(step, Known):
            series["dislocations"][step.moment.place] = len(step.dislocations)
            activity.add(step)
            continue
        place, z, neighbours = step.moment.place, step.view.frame.positions, step.view.neighbours
        if not place:
            cage, stress = _Cage(z, neighbours), Stress(pairs, temperature, z)
            structure = Structure(cell, len(z))
        row = _of_neighbours(neighbours) | {"relative_msd": cage(z)}
        row["translational_order"] = structure.add(z, neighbours.spacing, place >= first)
        if place >= first:
            row["boundary_area_share"] = boundary_area_share(neighbours, cell)
            row["pressure"], row["odd_stress"] = (both := stress(z)).real, both.imag
        if place in sampled:
            correlations.add(neighbours)
        for name, value in row.items():
            series[name][place] = value

    late = {name: values[first:] for name, values in series.items()}
    averages = {name: (float(values.mean()), mean_error(values)) for name, values in late.items()}
    g, g6 = correlations.result()
    used = f"over {len(sampled)} of the {len(times) - first} late frames"
    return {
        "time": Variable(("time",), times, TIME, "time"),
        **{name: Variable(("time",), series[name], *meaning) for name, meaning in SERIES.items()},
        **_scalars(averages | activity.means(times, len(z)), is_drifting(late)),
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
    }


def _scalars(averages: dict[str, tuple[float, float]], drifting: bool) -> dict[str, Variable]:
    variables = {}
    for name, (units, meaning) in AVERAGED.items():
        mean, error = averages[name]
        variables[late_name(name)] = Variable((), mean, units, f"{meaning}, late in the run")
        variables[f"{late_name(name)}_error"] = Variable(
            (), error, units, f"standard error of {name}"
        )
    state = named_state({name: mean for name, (mean, _) in averages.items()})
    return variables | {
        "state": Variable((), state, *VERDICTS["state"]),
        "drifting": Variable((), int(drifting), *VERDICTS["drifting"]),
    }

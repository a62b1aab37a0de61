"""How one of our measures is declared, and which variables of a run's dataset follow from that."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.io.netcdf import Variable
from nrcrystal.model.allowed import FOR_MOTION
from nrcrystal.order.observable import Observable, late_mean
from nrcrystal.order.tallies import OF_NEIGHBOURS, MeasuredFrame, MeasuredRun, Tally

AGAINST_TIME = ("time",)
ANYTHING = None  # as `allows`, for a measure of a frame's geometry, which no load can falsify
_DTYPES: dict[Any, Any] = {int: int, str: "U11"}  # by what a measure returns; all others are floats


class LateMean(NamedTuple):
    """A mean over the late part of a run, and its standard error."""

    mean: float | FloatArray
    error: float | FloatArray


def late_mean_of(run: MeasuredRun, series: FloatArray) -> LateMean:
    """Average a series against time over the late part."""
    return LateMean(*late_mean(run.times, series, run.late_share))


def last_of(run: MeasuredRun, series: FloatArray) -> float:
    """Return the last value of a series against time."""
    return float(series[-1])


def measure(
    unit: str,
    meaning: str,
    *,
    needs: Sequence[type[Tally] | Observable] = (),
    dimensions: tuple[str, ...] = (),
    summary: Callable[[MeasuredRun, FloatArray], LateMean | float] = late_mean_of,
    allows: Collection[str] | None = FOR_MOTION,
    applies: Callable[[MeasuredRun], bool] | None = None,
) -> Callable[[Callable[[MeasuredRun], Any]], Observable]:
    """Make a function of a `MeasuredRun` an `Observable` of the same name.

    The function returns a number, a word, a `LateMean`, or an array with these `dimensions`. Its
    annotation must say which, since a dataset lists its variables before they are measured.
    `Observable` explains the other arguments. In the `meaning`, "{sampling}" stands for
    `run.sampling`.
    """

    def declared(function: Callable[[MeasuredRun], Any]) -> Observable:
        return Observable(
            name=function.__name__,
            unit=unit,
            function=function,
            meaning=meaning,
            needs=tuple(needs),
            dimensions=dimensions,
            summary=summary,
            allows=allows,
            applies=applies,
            returns=function.__annotations__.get("return", float),
        )

    return declared


def each_frame(
    unit: str,
    meaning: str,
    dimensions: tuple[str, ...] = AGAINST_TIME,
    group: str = OF_NEIGHBOURS,
    **options: Any,
) -> Callable[[Callable[[MeasuredFrame], Any]], Observable]:
    """Make a function of one `MeasuredFrame` a measure against time.

    `group` is as for a `Tally`, and the `options` are those of `measure`.
    """

    def declared(function: Callable[[MeasuredFrame], Any]) -> Observable:
        class Series(Tally):
            def add(self, frame: MeasuredFrame) -> None:
                value = function(frame)
                if not frame.place:
                    self.values = np.full((len(self.run.times), *np.shape(value)), np.nan)
                self.values[frame.place] = value

        Series.group = group
        declare = measure(unit, meaning, needs=[Series], dimensions=dimensions, **options)
        return declare(lambda run: run.tally(Series).values)._replace(name=function.__name__)

    return declared


def variables_of(observable: Observable, run: MeasuredRun) -> dict[str, Variable]:
    """Call a measure, and return all that it gives to the run's dataset.

    - A number or a curve is NAME.
    - A `LateMean` is NAME and NAME_error.
    - A series against time is NAME, and its summary is late_NAME with late_NAME_error; or, if that
      is no `LateMean`, final_NAME. The table of runs has the summary under NAME.
    """
    return _variables_with(observable.function(run), observable, run)


def blank_variables_of(
    observable: Observable, run: MeasuredRun, lengths: Mapping[str, int]
) -> dict[str, Variable]:
    """Return what `variables_of` will, but with blanks of the right shape and type for values.

    `lengths` are those of the axes. No tally needs to have been fed.
    """
    shape = [lengths[axis] for axis in observable.dimensions]
    blank = np.zeros(shape, _DTYPES.get(observable.returns, float))
    value = LateMean(blank, blank) if observable.returns is LateMean else blank
    return _variables_with(value, observable, run)


def _variables_with(value: Any, observable: Observable, run: MeasuredRun) -> dict[str, Variable]:
    name = observable.name
    meaning = observable.meaning.replace("{sampling}", run.sampling)
    if isinstance(value, LateMean):
        return _with_error(name, observable, observable.dimensions, value)
    variables = {name: Variable(observable.dimensions, value, observable.unit, meaning)}
    if "time" not in observable.dimensions or name == "time":
        return variables
    assert observable.summary
    summary = observable.summary(run, value)
    others = observable.dimensions[1:]
    if isinstance(summary, LateMean):
        return variables | _with_error(f"late_{name}", observable, others, summary)
    final = Variable(others, summary, observable.unit, f"{meaning}, at the end")
    return variables | {f"final_{name}": final}


def _with_error(
    key: str, observable: Observable, dimensions: tuple[str, ...], value: LateMean
) -> dict[str, Variable]:
    of_mean = f"{observable.meaning}, late in the run"
    of_error = f"standard error of {observable.name}"
    return {
        key: Variable(dimensions, value.mean, observable.unit, of_mean),
        f"{key}_error": Variable(dimensions, value.error, observable.unit, of_error),
    }

"""Mark the functions of a study's own Python file, which its config names as `code: physics.py`.

A mark leaves the function as it is, so a notebook can import it and call it. Each argument with a
default is a parameter of a run, which the config can set and sweep. `docs/own_code.md` has more.
"""

from collections.abc import Callable
from typing import Any, TypeVar, overload

from nrcrystal.user_code.marks import Mark, marked

__all__ = ["field", "figure", "law", "observable", "start"]

Function = TypeVar("Function", bound=Callable[..., Any])


def law(function: Function | None = None) -> Function:
    """Mark a radial law, which a config can then name as `radial` or as `repulsion`.

    - `function`: takes an array of distances r in spacings, and returns f(r) for each.

    Returns the same function.
    """
    return marked(function, Mark("law"))


def field(function: Function | None = None) -> Function:
    """Mark an external field of force, which a config can then name as `external`.

    - `function`: takes the unwrapped positions (N, 2) and the time, and returns the forces (N, 2).

    Returns the same function.
    """
    return marked(function, Mark("field"))


def start(function: Function | None = None) -> Function:
    """Mark an initial state, which a config can then name as `initial`.

    - `function`: takes the run's box (lx, ly) and its seed, and returns an `initial.State`. The
      same arguments must give the same state, so draw any random numbers with that seed.

    Returns the same function.
    """
    return marked(function, Mark("start"))


@overload
def observable(function: Function) -> Function: ...
@overload
def observable(*, unit: str = "") -> Callable[[Function], Function]: ...
def observable(function: Any = None, *, unit: str = "") -> Any:
    """Mark something to measure in every run, for `results/observables.csv`.

    Write `@own.observable`, or `@own.observable(unit="spacing/time")`.

    - `function`: takes a `Trajectory`, and returns a number or an `xarray.DataArray`. Of an array
      against `time`, the table has the mean over the late part of the run, with its error.
    - `unit`: that of its values, for the axes of plots and for `observables.nc`. A unit among
      the attributes of its array is not used.

    Returns the same function.
    """
    if function is None:
        return lambda function: marked(function, Mark("observable", str(unit)))
    return marked(function, Mark("observable", str(unit)))


def figure(function: Function | None = None) -> Function:
    """Mark a figure of the whole study, which is saved as `results/figures/NAME.png` and `.pdf`.

    - `function`: takes a data frame with a row for each run, and returns a matplotlib `Figure`.

    Returns the same function.
    """
    return marked(function, Mark("figure"))

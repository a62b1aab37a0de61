"""The arguments that a rule gives to its stage, in a form whose every change Snakemake sees.

Snakemake decides whether to rerun a rule by comparing its parameters with those of the last time.
It compares them as a set of texts, without their names, and it skips every object that is not a
built-in one. Two swapped settings or a changed label would go unnoticed. So each rule has a single
parameter for all its arguments, whose text names each of them and tells its value.
"""

import hashlib
import inspect
from collections.abc import Callable
from typing import Any

from nrcrystal.initial.recipe import Recipe
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.runs import Observation, Sweep
from nrcrystal.user_code.calls import Call

_MOST_SHOWN = 3  # items of a list


class Arguments(dict[str, Any]):
    """A stage's arguments by name. They print as in "blocks=5, start=0.0, sweep=#3fa2c1d49b2e07aa".

    The report shows this text without escaping it, so it holds no words of the user's.
    """

    def __repr__(self) -> str:
        return ", ".join(f"{name}={_identity(self[name])}" for name in sorted(self))


def given(**arguments: Any) -> Callable[[Any], Arguments]:
    """Make a rule's `arguments` parameter. A value may be a function of the wildcards."""

    def for_job(wildcards: Any) -> Arguments:
        values = Arguments()
        for name, value in arguments.items():
            values[name] = value(wildcards) if inspect.isfunction(value) else value
        return values

    return for_job


def _identity(value: Any) -> str:
    """Return a short text that changes whenever the value does."""
    match value:
        case None | bool() | int() | float():
            return repr(value)
        case str():
            return _digest(value)
        case Run():
            # A stage that works on one run must not read its label, since that reruns nothing.
            return " of ".join([value.name, *value.own_digests])
        case Sweep():
            return f"#{value.digest}"
        case [Run(), *_]:
            # Several runs go into a table or a figure, which shows their labels too.
            return _identity(Sweep(tuple(value)))
        case Recipe():
            return f"{value.name} of {_identity(value.beyond_its_name)}"
        case Call():
            return f"{value.function.name} of {value.digest} in {_digest(value.function.unit)}"
        case Observation():
            return _digest(f"{value.run} {value.own_parameters} {_identity(value.calls)}")
        case list() | tuple():
            text = ", ".join(map(_identity, value))
            return f"({text})" if len(value) <= _MOST_SHOWN else _digest(text)
    raise TypeError(f"a rule cannot tell when its argument of {type(value)} changes")


def _digest(text: str) -> str:
    return "#" + hashlib.sha256(text.encode()).hexdigest()[:16]

"""A study's own Python file, as its config sees it: its names, and the values of its parameters."""

import math
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.io.text import parse_number
from nrcrystal.simulation.parameters import COLUMNS, DECLARED
from nrcrystal.simulation.table_layouts import LAYOUTS
from nrcrystal.sweep.config.forces import LAWS
from nrcrystal.sweep.config.starts import KINDS
from nrcrystal.sweep.config.validation import rounded
from nrcrystal.user_code.calls import UserFunction
from nrcrystal.user_code.marks import Role
from nrcrystal.user_code.parameters import Value, guessed, spelt
from nrcrystal.user_code.study_code import StudyCode

_LONGEST_WORD = 200
_KEYS = [*DECLARED, *COLUMNS, "table", "code", "sweep", "defaults", "fit", "figures", "jobs"]
# The columns of the tables that a study's own parameters and observables join.
_TABLES = ("glide", "order", "prediction", "observables")
# A law's exponent is often called so. In the table of order, it then becomes power_parameter.
_SHARED = ("power", "power_error")
_COLUMNS = [name for kind in _TABLES for name in LAYOUTS[kind] if name not in _SHARED]
_TAKEN: dict[Role, Collection[str]] = {
    "law": [*LAWS, "table", "function", "none", "auto"],
    "field": ["none", "auto"],
    "start": [*KINDS, "array"],
    "observable": [*_KEYS, *_COLUMNS, *LAYOUTS["curves"], "time"],
    "figure": [],  # the workflow checks these, since any Snakefile may add figures
}
_NO_PARAMETERS = [*_KEYS, *_COLUMNS, "include", "seeds", "failed"]


def load_code(path: Path) -> StudyCode:
    """Import the file, and refuse any name in it that could be mistaken for another."""
    code = StudyCode.of(path)
    observables = code.with_role("observable")
    errors = [f"{name}_error" for name in observables]
    late_means = [f"late_{name}" for name in [*observables, *errors]]  # of series against time
    for function in code.functions.values():
        taken = [*_TAKEN[function.role], *errors]
        if function.role == "observable":
            taken += late_means
        taken += [name for name in code.functions if name != function.name]
        _check_free(function.name, taken, function, f"the name of the {function.role}")
        for name in function.defaults:
            others = [other for other in code.parameters if other != name]
            taken = [*_NO_PARAMETERS, *observables, *errors, *others]
            _check_free(name, taken, function, f"in {function.name}, the argument")
    return code


def _check_free(name: str, taken: Iterable[str], function: UserFunction, what: str) -> None:
    """A config does not tell capitals from small letters, so neither does this."""
    for other in taken:
        if other.lower() == name.lower():
            raise InputError(
                f"{function.where}: {what} {name} clashes with {other}, which already has a "
                "meaning in configs or in tables; give it another name"
            )


def own_value(name: str, given: Any, owners: list[UserFunction], where: str) -> Value:
    """Read what a config gives for a parameter, as a value of the same kind as its default."""
    readers = [function for function in owners if name not in function.ignored]
    if not readers:
        raise InputError(
            f"{where}: {name} is set, but would change nothing: {owners[0]} takes it and never "
            "uses it"
        )
    function = readers[0]
    default = function.defaults[name]
    text = spelt(given) if isinstance(given, Value) else str(given)
    try:
        if not isinstance(given, Value):
            raise ValueError("must be one value, a list of values or a range")
        return _like(default, text.strip())
    except ValueError as error:
        raise InputError(
            f"{where}: {name} = {text[:40]} {error}; its default in {function} is {default!r}"
        ) from None


def _like(default: Value, text: str) -> Value:
    if isinstance(default, bool):
        if not isinstance(guessed(text), bool):
            raise ValueError("must be true or false")
        return guessed(text)
    if default is None and not isinstance(guessed(text), float | str):
        return guessed(text)
    if isinstance(default, str) or (default is None and isinstance(guessed(text), str)):
        if ";" in text or not text.isprintable() or len(text) > _LONGEST_WORD:
            raise ValueError(f"must be up to {_LONGEST_WORD} printable characters, with no ;")
        return text
    number = rounded(parse_number(text))
    if not math.isfinite(number):
        raise ValueError("must be a finite number")
    # Where the default is 3, the function may count with it, as in range(n).
    return int(number) if not isinstance(default, float) and number.is_integer() else number


def values_for(functions: Iterable[UserFunction], given: Mapping[str, Value]) -> dict[str, Value]:
    """Return the value of each parameter of these functions: the `given` one, or its default."""
    values: dict[str, Value] = {}
    first_owners: dict[str, UserFunction] = {}
    for function in functions:
        for name, default in function.defaults.items():
            value = given.get(name, default)
            first = first_owners.setdefault(name, function)
            if spelt(values.setdefault(name, value)) != spelt(value):
                raise InputError(
                    f"{name} is one parameter of a run, but its default is {values[name]!r} in "
                    f"{first} and {value!r} in {function}; set it, or rename one of the two"
                )
    return values

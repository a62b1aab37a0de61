"""The one exception that users are meant to read, and the checks that raise it most often."""

import math
from numbers import Real
from typing import Any


class InputError(ValueError):
    """A request or a file that cannot be used. The message names the cause and the mend."""


def checked_number(name: str, value: Any, least: float, *, strict: bool = False) -> float:
    """`value`, if it is finite and at least `least`; or with `strict`, more than that."""
    if not isinstance(value, Real) or not math.isfinite(number := float(value)):
        raise InputError(f"{name} = {value!r} must be a finite number")
    if number < least or (strict and number == least):
        raise InputError(
            f"{name} = {number:g} must be {'more than' if strict else 'at least'} {least:g}"
        )
    return number


def checked_integer(name: str, value: Any, least: int, most: int) -> int:
    if checked_number(name, value, least) % 1 or value > most:
        raise InputError(f"{name} = {value} must be a whole number from {least} to {most:,}")
    return int(value)

"""The mark that a decorator of `nrcrystal.own` leaves on a function."""

from typing import Any, Literal, NamedTuple, TypeVar

Role = Literal["law", "field", "start", "observable", "figure"]
Function = TypeVar("Function")

# The arguments that each kind of function is given first. All that follow are its parameters.
GIVEN_FIRST: dict[Role, tuple[str, ...]] = {
    "law": ("r",),
    "field": ("positions", "time"),
    "start": ("box", "seed"),
    "observable": ("run",),
    "figure": ("results",),
}
ATTRIBUTE = "_nrcrystal_mark"


class Mark(NamedTuple):
    role: Role
    unit: str = ""


def marked(function: Function | None, mark: Mark) -> Function:
    if function is None:
        raise TypeError(f"write @own.{mark.role} above a function, with no brackets after it")
    if not callable(function):
        example = 'unit="spacing"' if mark.role == "observable" else ""
        raise TypeError(
            f"own.{mark.role} goes above a function, and was given {function!r}"
            + (f"; name the unit, as in @own.observable({example})" if example else "")
        )
    earlier = mark_of(function)
    if earlier is not None and earlier.role != mark.role:
        raise TypeError(f"a function cannot be both own.{earlier.role} and own.{mark.role}")
    try:
        setattr(function, ATTRIBUTE, mark)
    except AttributeError:
        raise TypeError(
            f"own.{mark.role} cannot take {function!r}; write a plain function that calls it"
        ) from None
    return function


def mark_of(value: Any) -> Mark | None:
    mark = getattr(value, ATTRIBUTE, None) if callable(value) else None
    return mark if isinstance(mark, Mark) else None

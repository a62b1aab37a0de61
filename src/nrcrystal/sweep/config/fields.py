"""External fields, as a config states them."""

import functools
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from nrcrystal.model import Box
from nrcrystal.sweep.config.validation import automatic, suggestion, surroundings_of
from nrcrystal.user_code.calls import Call, UserFunction


def _field(value: Any, info: ValidationInfo) -> UserFunction | None:
    if automatic(value) is None:
        return None
    code = surroundings_of(info).code
    function = code.find("field", str(value))
    if function is not None:
        return function
    if not code.with_role("field"):
        raise ValueError("is unknown; a field is a function with @own.field in the file of `code`")
    raise ValueError(f"is unknown; {suggestion(str(value), [*code.with_role('field'), 'none'])}")


OwnField = Annotated[UserFunction | None, PlainValidator(_field)]


@functools.lru_cache(maxsize=4096)
def check_field(field: Call, box: Box, particles: int) -> None:
    """Try the field once, on as many particles as the run has, anywhere in its box."""
    positions = np.random.default_rng(0).random((particles, 2)) * box
    with np.errstate(all="ignore"):  # no particle may ever come to these places
        forces = field(positions.copy(), 0.0)
    if forces is None:
        raise field.error("returns nothing; a field must return the forces")
    try:
        forces = np.asarray(forces)
    except ValueError:  # its rows differ in length
        forces = np.asarray(forces, object)
    if forces.shape != positions.shape or forces.dtype.kind not in "fiub":
        raise field.error(
            f"returns the shape {forces.shape} and the type {forces.dtype}; a field must return "
            f"real numbers of the shape of its positions, here {positions.shape}"
        )

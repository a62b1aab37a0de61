"""The field types of the config, and the one short message for a value that does not fit."""

import difflib
import reprlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import pydantic
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from nrcrystal.errors import InputError
from nrcrystal.io.atomic import user_path
from nrcrystal.io.text import parse_number, simplified

_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("is not a number")
    return parse_number(value) if isinstance(value, str) else value


def rounded(value: float) -> float:
    """Twelve digits, so that 0.1 + 0.2 and 0.3 are one value."""
    return float(f"{value:.12g}") + 0.0


def lowered(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def automatic(value: Any) -> Any:
    return None if lowered(value) in ("auto", "none") else value


Number = Annotated[
    float, Field(allow_inf_nan=False), BeforeValidator(_number), AfterValidator(rounded)
]
Integer = Annotated[int, BeforeValidator(_number)]
Angle = Annotated[Number, AfterValidator(lambda degrees: round(degrees % 360, 9) % 360)]


def suggestion(word: str, known: Collection[str]) -> str:
    plain = {simplified(name): name for name in known}
    starts = [name for name in plain if len(word) > 2 and name.startswith(simplified(word))]
    close = difflib.get_close_matches(simplified(word), plain, 1) or starts
    return f"did you mean {plain[close[0]]}?" if close else f"choose from {', '.join(known)}"


def known_keys(mapping: Any, known: Collection[str], where: str = "") -> dict[str, Any]:
    """The mapping with its keys spelt as in `known`, whatever their letter case."""
    where = f"{where}: " if where else ""
    if not isinstance(mapping, Mapping):
        example = f"{next(iter(known))}: …"
        raise InputError(
            f"{where}{reprlib.repr(mapping)} should be settings, such as {{{example}}}"
        )
    spelling, result = {name.lower(): name for name in known}, {}
    for key, value in mapping.items():
        if (name := spelling.get(str(key).strip().lower())) is None:
            is_number = str(key).isdecimal()
            mend = "write decimals with a point" if is_number else suggestion(str(key), known)
            raise InputError(f"{where}unknown key {str(key)[:40]} = {reprlib.repr(value)}; {mend}")
        if name in result:
            raise InputError(f"{where}{name} is set twice")
        result[name] = value
    return result


class Settings(pydantic.BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)

    @classmethod
    def checked(cls, mapping: Any, where: str, folders: tuple[Path, ...] = ()) -> Self:
        """`folders` are where to look for the files that the settings name."""
        given = known_keys(mapping, cls.model_fields, where)
        try:
            return cls.model_validate(given, context=folders)
        except pydantic.ValidationError as errors:
            error = errors.errors()[0]
        key, context = str(error["loc"][0]), error.get("ctx", {})
        if bound := next((bound for bound in _BOUNDS if bound in context), None):
            cause = f"must be {_BOUNDS[bound]} {context[bound]:,.12g}"
        elif error["type"] == "literal_error":
            choices = context["expected"].replace("'", "").replace(" or ", ", ").split(", ")
            cause = f"is unknown; {suggestion(str(error['input']), choices)}"
        elif error["type"] == "missing":
            raise InputError(f"{where}: {key} is missing")
        else:
            cause = str(context.get("error", error["msg"].replace("Input should", "must")))
        shown = reprlib.repr(given[key]).replace("'", "")
        raise InputError(f"{where}: {key} = {shown}{': ' if ': ' in cause else ' '}{cause}")


def find_file(name: str, folders: tuple[Path, ...]) -> Path:
    for folder in folders or (Path(),):
        if (path := folder / user_path(name)).is_file():
            return path
    raise ValueError(f"names no file in {' or '.join(str(f.absolute()) for f in folders)}")

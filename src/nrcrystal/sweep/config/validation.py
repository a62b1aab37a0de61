"""The field types of the config, and the one short message for a value that does not fit."""

import difflib
import reprlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

import pydantic
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, ValidationInfo

from nrcrystal.errors import InputError
from nrcrystal.io.atomic import user_path
from nrcrystal.io.text import parse_number, simplified
from nrcrystal.simulation.parameters import DECLARED, Between
from nrcrystal.sweep.runs import Sweep
from nrcrystal.user_code.calls import UserFunction
from nrcrystal.user_code.study_code import StudyCode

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


def known_keys(
    mapping: Any, known: Collection[str], where: str = "", hints: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The mapping with its keys spelt as in `known`, whatever their letter case.

    If a key is unknown and a known one is suggested, the message ends with that one's hint.
    """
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
            mend += "".join(hint for k, hint in (hints or {}).items() if mend.endswith(f" {k}?"))
            raise InputError(f"{where}unknown key {str(key)[:40]} = {reprlib.repr(value)}; {mend}")
        if name in result:
            raise InputError(f"{where}{name} is set twice")
        result[name] = value
    return result


@dataclass(frozen=True)
class Surroundings:
    """What the words of a config can refer to."""

    folders: tuple[Path, ...] = ()  # in which files are looked for
    code: StudyCode = field(default_factory=StudyCode)
    sweep: Sweep = field(default_factory=lambda: Sweep(()))  # once it is known

    def parameters_in(self, mapping: Any, where: str, others: Sequence[str] = ()) -> dict[str, Any]:
        """As `known_keys`, for the parameters of a run, the study's own and any `others`."""
        owners = self.code.parameters
        hints = {name: f" That is an argument of {owners[name][0]}" for name in owners}
        return known_keys(mapping, [*DECLARED, *owners, *others], where, hints)

    def is_text(self, key: str) -> bool:
        """Return whether the values of this parameter are words, and not numbers."""
        if key in DECLARED:
            check = DECLARED[key].check
            return not isinstance(check, Between) and check != "angle"
        owners = self.code.parameters.get(key)
        return owners is not None and isinstance(owners[0].defaults[key], bool | str)


def surroundings_of(info: ValidationInfo) -> Surroundings:
    around: Surroundings = info.context or Surroundings()
    return around


class Settings(pydantic.BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)

    @classmethod
    def checked(cls, mapping: Any, where: str, around: Surroundings | None = None) -> Self:
        given = known_keys(mapping, cls.model_fields, where)
        try:
            return cls.model_validate(given, context=around)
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


def check_bare(function: UserFunction, argument: Any) -> None:
    """A study's own function is named alone, since each of its parameters has a key."""
    if str(argument or "").strip():
        keys = f"; set {', '.join(function.defaults)} beside it" if function.defaults else ""
        raise ValueError(f"takes nothing after the name of {function}{keys}")


def find_file(name: str, folders: tuple[Path, ...]) -> Path:
    for folder in folders or (Path(),):
        if (path := folder / user_path(name)).is_file():
            return path
    raise ValueError(f"names no file in {' or '.join(str(f.absolute()) for f in folders)}")

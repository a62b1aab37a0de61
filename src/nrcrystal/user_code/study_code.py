"""The marked functions of a study's Python file."""

import ast
import dis
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from nrcrystal.errors import InputError
from nrcrystal.user_code.calls import UserFunction, imported, place_of
from nrcrystal.user_code.identity import digest_of
from nrcrystal.user_code.marks import GIVEN_FIRST, Mark, Role, mark_of
from nrcrystal.user_code.parameters import Value


@dataclass(frozen=True)
class StudyCode:
    """The functions by their names. A study without a file has none."""

    functions: Mapping[str, UserFunction] = field(default_factory=dict)

    @classmethod
    def of(cls, path: Path) -> "StudyCode":
        """Import the file. This is the only way in which a config runs code of the user's."""
        path = path.absolute()
        module = imported(path)
        _check_no_mark_is_hidden(path, vars(module))
        functions = {}
        for name, value in vars(module).items():
            mark = mark_of(value)
            if mark is not None:
                functions[name] = _described(path, name, value, mark, module.__dict__["__digest__"])
        if not functions:
            raise InputError(
                f"{place_of(path, None)} marks no function; put @own.law, @own.field, @own.start, "
                "@own.observable or @own.figure above those that the study is to use"
            )
        return cls(functions)

    def with_role(self, role: Role) -> dict[str, UserFunction]:
        return {name: each for name, each in self.functions.items() if each.role == role}

    def find(self, role: Role, name: str) -> UserFunction | None:
        """Return the function of this role and name, whatever the case of its letters."""
        by_name = {key.lower(): each for key, each in self.with_role(role).items()}
        return by_name.get(name.strip().lower())

    @property
    def parameters(self) -> dict[str, list[UserFunction]]:
        """The name of each parameter, and the functions that have it."""
        owners: dict[str, list[UserFunction]] = {}
        for function in self.functions.values():
            for name in function.defaults:
                owners.setdefault(name, []).append(function)
        return owners


def _check_no_mark_is_hidden(path: Path, values: Mapping[str, Any]) -> None:
    """A decorator above a mark may replace the function by one that has no mark."""
    for node in ast.parse(path.read_bytes()).body:
        if not isinstance(node, ast.FunctionDef) or mark_of(values.get(node.name)):
            continue
        for decorator in node.decorator_list[1:]:
            written = ast.unparse(decorator).partition("(")[0]
            if _is_a_mark(written, values):
                raise InputError(
                    f"{place_of(path, node.lineno)}: another decorator hides the mark of "
                    f"{node.name}; put @{written} above all others"
                )


def _is_a_mark(written: str, values: Mapping[str, Any]) -> bool:
    """`written` is such as "own.law", and `values` has the names of the study's file."""
    first, *attributes = written.split(".")
    value = values.get(first)
    for attribute in attributes:
        value = getattr(value, attribute, None)
    return getattr(value, "__module__", "") == "nrcrystal.own"


def _described(
    path: Path, name: str, function: Callable[..., Any], mark: Mark, file_digest: str
) -> UserFunction:
    code = getattr(inspect.unwrap(function), "__code__", None)
    where = place_of(code.co_filename, _line_of_def(code)) if code else place_of(path, None)
    defaults = _parameters(function, mark.role, f"{where}: {name}")
    return UserFunction(
        path=path,
        name=name,
        role=mark.role,
        digest=digest_of(function, defaults),
        unit=mark.unit,
        where=where,
        defaults=defaults,
        ignored=_never_read(code, defaults) if code else frozenset(),
        file_digest=file_digest,
    )


def _line_of_def(code: Any) -> int:
    """Python gives the line of the first decorator, and a reader looks for that of `def`."""
    first: int = code.co_firstlineno
    file = Path(code.co_filename)
    lines = file.read_bytes().splitlines() if file.is_file() else []
    for number, line in enumerate(lines[first - 1 :], first):
        if b"def " in line or b"lambda" in line:
            return number
    return first


def _parameters(function: Callable[..., Any], role: Role, who: str) -> dict[str, Value]:
    """Return the arguments that a config can set, with their defaults."""
    first = GIVEN_FIRST[role]
    signature = inspect.signature(function)
    try:
        bound = signature.bind(*first)
    except TypeError as error:
        raise InputError(
            f"{who} must take ({', '.join(first)}), and each further argument needs a default. "
            f"As it is: {error}"
        ) from None
    for name, meant in zip(bound.arguments, first, strict=False):
        has_a_default = signature.parameters[name].default is not inspect.Parameter.empty
        if has_a_default and not meant.startswith(name):  # t=0 will do for the time
            raise InputError(
                f"{who} must take ({', '.join(first)}) first. As it is, its {name} would be "
                f"given the {meant}"
            )
    if role == "figure":
        return {}  # a figure belongs to no single run
    defaults = {}
    for name, argument in signature.parameters.items():
        default = argument.default
        if isinstance(default, np.generic):
            default = default.item()
        by_name = argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY)
        if by_name and name not in bound.arguments and isinstance(default, Value):
            defaults[name] = default
    return defaults


def _never_read(code: Any, names: Mapping[str, Value]) -> frozenset[str]:
    if {"locals", "vars", "eval", "exec"} & set(code.co_names):
        return frozenset()
    read = set(code.co_cellvars)
    for step in dis.get_instructions(code):
        if "LOAD_FAST" in step.opname:  # from Python 3.13 on, one step may load two variables
            read.update(step.argval if isinstance(step.argval, tuple) else [step.argval])
    return frozenset(names) - read

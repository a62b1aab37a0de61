"""A digest of what a user's function does, so that results tell which function made them.

It covers the function's code and default arguments, and every variable and helper that the code
names, and those of the helpers in turn. Comments, docstrings and line numbers do not count. A
function of an installed library counts by its name alone. What a function reads from a file while
it runs is not seen.
"""

import dis
import functools
import hashlib
import pickle
import site
import sys
import sysconfig
import types
import uuid
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_LIBRARIES = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
_MOST_OBJECTS = 20_000  # which take about a tenth of a second
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...), np.generic)


def identity_of(function: Any) -> str:
    """Return the name of a function and its digest, as in "trap 3fa2c1d49b2e"."""
    inner = function.func if isinstance(function, functools.partial) else function
    name = getattr(inner, "__name__", type(inner).__name__)
    digest = _Digest()
    try:
        digest.add(function)
    except Exception:
        # It leads to too much, such as a whole figure, or to an object that cannot be looked into.
        # Two runs of one field may then have two names, but two fields never have one.
        digest.add(uuid.uuid4().hex)
    return f"{name} {digest.text}"


class _Digest:
    """Takes in any value, with all that it holds."""

    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        # The number of each object that has come, by its id. It is kept, so that no id comes twice.
        self._seen: dict[int, tuple[int, Any]] = {}

    @property
    def text(self) -> str:
        return self._hash.hexdigest()[:12]

    def add(self, value: Any) -> None:
        if isinstance(value, _PLAIN):
            self._hash.update(f"{value!r};".encode())
            return
        if id(value) in self._seen:  # such as a function that calls itself
            number, _ = self._seen[id(value)]
            self._hash.update(f"as {number};".encode())
            return
        if len(self._seen) > _MOST_OBJECTS:
            raise OverflowError
        if not isinstance(value, tuple):  # Python may or may not make one tuple of two equal ones
            self._seen[id(value)] = (len(self._seen), value)
        self._hash.update(f"{type(value).__name__}(".encode())
        for part in _parts_of(value):
            self.add(part)
        self._hash.update(b")")


def _parts_of(value: Any) -> list[Any]:
    """Return the values that together make up this one."""
    match value:
        case np.ndarray() if not value.dtype.hasobject:
            return [value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).digest()]
        case Mapping():
            return list(value.items())
        case list() | tuple():
            return list(value)
        case set() | frozenset():
            return sorted(value, key=repr)
        case types.CodeType():
            return list(_instructions(value))
        case types.ModuleType():
            return [value.__name__]  # what is used of it comes with the function that uses it
        case types.FunctionType():
            return _parts_of_function(value)
        case types.MethodType():
            return [value.__func__, value.__self__]
        case functools.partial():
            return [value.func, value.args, value.keywords]
        case property():
            return [value.fget]
        case type():
            return _parts_of_class(value)
    if hasattr(value, "__wrapped__"):  # such as a cached or a compiled function
        return [value.__wrapped__]
    return [type(value), _state_of(value)]


def _is_from_a_library(module_name: str | None) -> bool:
    if (module_name or "").partition(".")[0] in ("nrcrystal", *sys.builtin_module_names):
        return True
    file = getattr(sys.modules.get(module_name or ""), "__file__", None) or ""
    return file.startswith(_LIBRARIES)


def _parts_of_function(function: types.FunctionType) -> list[Any]:
    enclosed = []
    for cell in function.__closure__ or ():
        try:
            enclosed.append(cell.cell_contents)
        except ValueError:  # the variable has no value yet
            enclosed.append(None)
    if _is_from_a_library(function.__globals__.get("__name__")):
        return [function.__module__, function.__qualname__, enclosed]
    defaults = [function.__defaults__, function.__kwdefaults__]
    return [function.__code__, defaults, enclosed, _variables_used(function, enclosed)]


def _variables_used(function: types.FunctionType, enclosed: list[Any]) -> dict[str, Any]:
    """Return the global variables that it names, also those in the user's own modules."""
    global_names = sorted(_names_in(function.__code__, ("LOAD_GLOBAL", "LOAD_NAME")))
    attributes = sorted(_names_in(function.__code__, ("LOAD_ATTR", "LOAD_METHOD")))
    used = {name: function.__globals__.get(name) for name in global_names}
    for module in [*used.values(), *enclosed]:
        if isinstance(module, types.ModuleType) and not _is_from_a_library(module.__name__):
            for name in attributes:
                used[f"{module.__name__}.{name}"] = vars(module).get(name)
    return used


def _names_in(code: types.CodeType, operations: tuple[str, ...]) -> set[str]:
    """Return the names that these operations take, in this code and in the functions within it."""
    names = {step.argval for step in dis.get_instructions(code) if step.opname in operations}
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            names |= _names_in(constant, operations)
    return names


def _instructions(code: types.CodeType) -> Iterator[Any]:
    """Yield what the code does. A docstring is in no instruction, and so is left out."""
    yield code.co_varnames
    for step in dis.get_instructions(code):
        is_constant = step.opcode in dis.hasconst
        yield step.opname, code.co_consts[step.arg or 0] if is_constant else step.argval


def _parts_of_class(kind: type) -> list[Any]:
    if _is_from_a_library(kind.__module__):
        return [kind.__module__, kind.__qualname__]
    members = {}
    for name, member in vars(kind).items():
        if not name.startswith(("__", "_abc_")) or isinstance(member, types.FunctionType):
            members[name] = member
    return [kind.__bases__, members]


def _state_of(value: Any) -> Any:
    """Return what an object holds, as `pickle` would store it. An open file holds nothing."""
    try:
        recipe = value.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
    except (TypeError, pickle.PicklingError):
        return getattr(value, "__name__", None)
    if isinstance(recipe, str):  # the name of something global, such as np.sin
        return recipe
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]

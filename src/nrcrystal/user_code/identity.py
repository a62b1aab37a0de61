"""A digest of what a user's function does, so that results tell which function made them.

It covers the function's code and default arguments, every variable and helper that the code names,
and those of the helpers in turn. It covers the content of a file whose name is among those values.
Comments, docstrings and line numbers do not count. A function of an installed library counts by
its name alone.

Where the code looks names up while it runs, as with `globals()`, the digest takes in all that it
could find. So a digest may change when nothing that matters has, but hardly the other way round.
"""

import bisect
import contextlib
import dis
import functools
import hashlib
import importlib
import importlib.util
import pickle
import re
import site
import sys
import sysconfig
import types
import uuid
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from nrcrystal.user_code import marks

_LIBRARIES = (
    sysconfig.get_path("stdlib"),
    site.getusersitepackages(),
    *site.getsitepackages(),
    f"{Path(__file__).parents[1]}/",  # this package, wherever it is installed
)
_PLAIN = (type(None), bool, int, float, complex, bytes, range, type(...), np.generic)
_MOST_OBJECTS = 20_000  # which take about a tenth of a second
_LONGEST_PATH = 1000
_LOOKING_UP_NAMES = {"globals", "eval", "exec", "vars", "__import__", "importlib"}
_READING = re.compile(r"(read|load|imread|genfromtxt|fromfile|open_).*")
_WRITING = re.compile(r"(write|save|dump|touch|to_csv|to_netcdf).*")
_WRITING_MODES = {"w", "a", "wb", "ab"}
_IDLE = ("NOP", "EXTENDED_ARG")
_LOADS_OF_GLOBALS = ("LOAD_GLOBAL", "LOAD_NAME")
_LOADS_OF_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")


def identity_of(function: Any) -> str:
    """Return the name of a function and its digest, as in "trap 3fa2c1d49b2e"."""
    inner = function.func if isinstance(function, functools.partial) else function
    name = getattr(inner, "__name__", type(inner).__name__)
    return f"{name} {digest_of(function)}"


def digest_of(function: Any, parameters: Collection[str] = (), folder: Path = Path()) -> str:
    """The defaults of these `parameters` do not count, since each run gives its own values.

    Files are looked for in the `folder`, in the working directory, and beside each function.
    """
    digest = _Digest(function, parameters, folder)
    try:
        digest.add(function)
        digest.add_files()
    except Exception:
        # It leads to too much, such as a whole figure, or to an object that cannot be looked into.
        # Two runs of one function may then have two digests, but two functions never have one.
        digest.add(uuid.uuid4().hex)
    return digest.text


def is_in_a_library(file: str) -> bool:
    return file.startswith(_LIBRARIES)


class _Digest:
    """Takes in any value, with all that it holds."""

    def __init__(self, function: Any, parameters: Collection[str], folder: Path) -> None:
        self._hash = hashlib.sha256()
        self._function = function
        self._parameters = parameters
        # The number of each object that has come, by its id. It is kept, so that no id comes twice.
        self._seen: dict[int, tuple[int, Any]] = {}
        self._folders = {Path.cwd(), folder.absolute()}
        self._texts: set[str] = set()
        self._names: set[str] = set()  # of all variables and attributes in the user's code

    @property
    def text(self) -> str:
        return self._hash.hexdigest()[:12]

    def add_files(self) -> None:
        """Take in the files that the texts so far name, unless the code only writes files."""
        writes = _WRITING_MODES & self._texts or any(map(_WRITING.fullmatch, self._names))
        if writes and not any(map(_READING.fullmatch, self._names)):
            return  # such as a log, which would make the function differ after each call
        for text in sorted(self._texts):
            for path in sorted({folder / text for folder in self._folders}):
                with contextlib.suppress(OSError, ValueError):
                    if path.is_file() and path.suffix != ".py":
                        with path.open("rb") as file:
                            self._hash.update(hashlib.file_digest(file, "sha256").digest())

    def add(self, value: Any) -> None:
        if isinstance(value, _PLAIN):
            self._hash.update(f"{value!r};".encode())
            return
        if isinstance(value, str | PurePath):
            self._add_text(value)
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
        for part in self._parts_of(value):
            self.add(part)
        self._hash.update(b")")

    def _add_text(self, text: str | PurePath) -> None:
        """A path into the study's folder counts from there, so that the study can be moved."""
        shown = str(text)
        for folder in sorted(self._folders, reverse=True):
            shown = shown.removeprefix(str(folder))
        self._hash.update(f"{shown!r};".encode())
        if len(str(text)) <= _LONGEST_PATH:
            self._texts.add(str(text))

    def _parts_of(self, value: Any) -> list[Any]:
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
                self._names.update(value.co_names)
                return list(_instructions(value))
            case types.ModuleType():
                return [_variables_of(vars(value))] if _is_the_users(value) else [value.__name__]
            case types.FunctionType():
                return self._parts_of_function(value)
            case types.MethodType():
                return [value.__func__, value.__self__]
            case functools.partial():
                return [value.func, value.args, value.keywords]
            case property():
                return [value.fget]
            case functools.cached_property():
                return [value.func]
            case type():
                return _parts_of_class(value)
        if hasattr(value, "__wrapped__"):  # such as a cached or a compiled function
            return [value.__wrapped__]
        return [type(value), _state_of(value)]

    def _parts_of_function(self, function: types.FunctionType) -> list[Any]:
        enclosed = []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # the variable has no value yet
                enclosed.append(cell.cell_contents)
        file = function.__code__.co_filename
        if is_in_a_library(file) or file.startswith("<frozen"):
            return [function.__module__, function.__qualname__, enclosed]
        if Path(file).is_absolute():
            self._folders.add(Path(file).parent)
        defaults = _defaults_of(function)
        if function is self._function:
            defaults = {k: v for k, v in defaults.items() if k not in self._parameters}
        attributes = _variables_of(vars(function))
        used = _globals_used(function.__code__, function.__globals__)
        return [function.__code__, defaults, enclosed, attributes, used]


def _is_the_users(module: Any) -> bool:
    if not isinstance(module, types.ModuleType) or module.__name__ in sys.builtin_module_names:
        return False
    places = [getattr(module, "__file__", None), *getattr(module, "__path__", [])]
    return not any(is_in_a_library(f"{place}/") for place in places if place)


def _variables_of(namespace: Mapping[str, Any]) -> dict[str, Any]:
    names = (name for name in namespace if not name.startswith("__") and name != marks.ATTRIBUTE)
    return {name: namespace[name] for name in sorted(names)}


def _defaults_of(function: types.FunctionType) -> dict[str, Any]:
    code = function.__code__
    names = code.co_varnames[: code.co_argcount]
    last_first = zip(names[::-1], (function.__defaults__ or ())[::-1], strict=False)
    return dict(last_first) | (function.__kwdefaults__ or {})


def _globals_used(code: types.CodeType, namespace: Mapping[str, Any]) -> dict[str, Any]:
    """Return the global values that this code and the functions within it name.

    Of one of the user's own modules, `helpers.f` takes only f. Any other use takes all of it.
    """
    used: dict[str, Any] = {}
    steps = [step for step in dis.get_instructions(code) if step.opname not in _IDLE]
    for index, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            used[f"import {step.argval}"] = _own_module(step.argval)
        if step.opname not in _LOADS_OF_GLOBALS:
            continue
        name = step.argval
        if name in _LOOKING_UP_NAMES:
            used |= _variables_of(namespace)
        value = namespace.get(name)
        for following in steps[index + 1 :]:
            if not _is_the_users(value) or following.opname not in _LOADS_OF_ATTRIBUTES:
                break
            name = f"{name}.{following.argval}"
            value = getattr(value, following.argval, None)
        used[name] = value
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            used |= _globals_used(constant, namespace)
    return used


def _own_module(name: str) -> types.ModuleType | None:
    """Import a module that a function imports for itself, unless it is a library's."""
    spec = importlib.util.find_spec(name.partition(".")[0]) if name else None
    if spec is None:
        return None
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
    if not places or any(is_in_a_library(f"{place}/") for place in places):
        return None
    return importlib.import_module(name)


def _instructions(code: types.CodeType) -> Iterator[Any]:
    """Yield what the code does. A docstring is in no instruction, and so is left out."""
    yield code.co_varnames
    # A comment or a line break can move jumps and add steps that do nothing.
    steps = [each for each in dis.get_instructions(code) if each.opname not in _IDLE]
    offsets = [step.offset for step in steps]
    for step in steps:
        if step.opcode in dis.hasconst:
            yield step.opname, code.co_consts[step.arg or 0]
        elif step.opcode in dis.hasjrel:
            yield step.opname, bisect.bisect_left(offsets, step.argval)
        else:
            yield step.opname, step.argval


def _parts_of_class(kind: type) -> list[Any]:
    module = sys.modules.get(kind.__module__)
    if module is not None and not _is_the_users(module):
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

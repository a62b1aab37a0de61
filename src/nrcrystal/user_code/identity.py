"""A digest of what a user's function does, so that results tell which function made them.

It covers the function's code and default arguments, every variable and helper that the code names,
and those of the helpers in turn. It covers the content of a file whose name is among those values
(`data_files`), and what the user's files do when they are imported (`top_level`). Comments,
docstrings and line numbers do not count. A function of an installed library counts by its name.

Where the code looks names up while it runs, as with `globals()`, the digest takes in all that it
could find. So a digest may change when nothing that matters has, but hardly the other way round.
"""

import collections
import contextlib
import functools
import gc
import hashlib
import pickle
import sys
import types
import uuid
from collections.abc import Collection, Iterator, Mapping, MappingView
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from nrcrystal.user_code.bytecode import (
    defaults_of,
    globals_used,
    instructions,
    steps_of,
    variables_of,
)
from nrcrystal.user_code.data_files import Output, digests_of_files
from nrcrystal.user_code.origins import is_in_a_library, is_own_class, is_own_module
from nrcrystal.user_code.top_level import TopLevel

__all__ = ["digest_of", "identity_of", "is_in_a_library"]

_PLAIN = (type(None), bool, int, float, complex, bytes, range, type(...), np.generic)
_CONTAINERS = (dict, list, tuple, set, frozenset, np.ndarray)
_METHODS = (types.FunctionType, staticmethod, classmethod)
_MOST_OBJECTS = 20_000  # which take about a tenth of a second
_LONGEST_PATH = 1000


def identity_of(function: Any) -> str:
    """Return the name of a function and its digest, as in "trap 3fa2c1d49b2e"."""
    inner = function.func if isinstance(function, functools.partial) else function
    name = getattr(inner, "__name__", type(inner).__name__)
    return f"{name} {digest_of(function)}"


def digest_of(function: Any, parameters: Collection[str] = (), folder: Path = Path()) -> str:
    """The defaults of these `parameters` do not count, since each run gives its own values.

    Files are looked for in the `folder`, in the working directory, and beside each function.
    """
    digest = _Digest(function, parameters, {Path.cwd(), folder.absolute()})
    try:
        digest.add(function)
        digest.add_top_levels()
        digest.add_files()
    except Exception:
        # It leads to too much, such as a whole figure, or to an object that cannot be looked into.
        # Two runs of one function may then have two digests, but two functions never have one.
        digest.add(uuid.uuid4().hex)
    return digest.text


class _Digest:
    """Takes in any value, with all that it holds."""

    def __init__(self, function: Any, parameters: Collection[str], folders: set[Path]) -> None:
        self._hash = hashlib.sha256()
        self._function = function
        self._parameters = parameters
        # The number of each object that has come, by its id. It is kept, so that no id comes twice.
        self._seen: dict[int, tuple[int, Any]] = {}
        self._folders = set(folders)
        self._texts: dict[str, str] = {}  # each with the form in which it counts
        self._top_levels: list[TopLevel] = []

    @property
    def text(self) -> str:
        return self._hash.hexdigest()[:12]

    def add_files(self) -> None:
        """Take in the files that the texts so far name."""
        for label_and_digest in digests_of_files(self._texts, self._folders):
            self._hash.update(repr(label_and_digest).encode())

    def add_top_levels(self) -> None:
        """Take in what the modules so far do when they are imported, and those that they import."""
        waiting = collections.deque([*self._top_levels, *_studies_with(self._function)])
        done = {""}
        while waiting:
            top_level = waiting.popleft()
            if top_level.file in done:
                continue
            done.add(top_level.file)
            waiting.extend(top_level.imported())
            for action in top_level.actions():
                for value in [action, *globals_used(action, top_level.namespace).values()]:
                    waiting.extend(self._add_apart(value, Path(top_level.file).parent))

    def _add_apart(self, value: Any, folder: Path) -> list[TopLevel]:
        """A large table that a statement fills must not make every function count as edited."""
        apart = _Digest(None, (), self._folders | {folder})
        try:
            apart.add(value)
        except (OverflowError, RecursionError):
            return []
        self._hash.update(apart.text.encode())
        self._folders |= apart._folders
        self._texts |= apart._texts
        return apart._top_levels

    def add(self, value: Any) -> None:
        if isinstance(value, TopLevel):
            self._top_levels.append(value)
            return
        if isinstance(value, Output):  # its content would make the function differ after each call
            self._hash.update(f"{self._shown(value.name)!r};".encode())
            return
        if isinstance(value, str | PurePath):
            self._add_text(value)
        elif isinstance(value, _PLAIN):
            self._hash.update(f"{value!r};".encode())
        else:
            self._add_object(value)
            return
        if is_own_class(type(value)):  # such as a float with methods of the user's
            self._add_object(value)

    def _add_object(self, value: Any) -> None:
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
        shown = self._shown(text)
        self._hash.update(f"{shown!r};".encode())
        if len(str(text)) <= _LONGEST_PATH:
            self._texts.setdefault(str(text), shown)

    def _shown(self, text: str | PurePath) -> str:
        """A path into the study's folder counts from there, so that the study can be moved."""
        shown = str(text)
        for folder in sorted(self._folders, reverse=True):
            shown = shown.removeprefix(str(folder))
        return shown

    def _parts_of(self, value: Any) -> list[Any]:
        """Return the values that together make up this one."""
        match value:
            case np.ndarray() if not value.dtype.hasobject:
                content = hashlib.sha256(value.tobytes()).digest()
                return [value.shape, str(value.dtype), content, *_beside_the_items(value)]
            case Mapping():
                return [*value.items(), *_beside_the_items(value)]
            case list() | tuple():
                return [*value, *_beside_the_items(value)]
            case set() | frozenset():
                return [*sorted(value, key=repr), *_beside_the_items(value)]
            case MappingView():
                return list(value)  # type: ignore[call-overload,no-any-return]
            case types.CodeType():
                return list(instructions(value))
            case types.ModuleType() if is_own_module(value):
                return [variables_of(vars(value)), TopLevel(vars(value))]
            case types.ModuleType():
                return [value.__name__]
            case types.FunctionType():
                return self._parts_of_function(value)
            case types.GeneratorType():
                return _parts_of_generator(value)
            case types.MethodType():
                return [value.__func__, value.__self__]
            case functools.partial():
                return [value.func, value.args, value.keywords]
            case property():
                return [value.fget, value.fset]
            case functools.cached_property():
                return [value.func]
            case np.vectorize():
                return [value.pyfunc, value.otypes, value.excluded, value.signature]
            case np.ufunc() if value.__name__.endswith("(vectorized)"):
                # np.frompyfunc keeps its function in no attribute.
                functions = [held for held in gc.get_referents(value) if callable(held)]
                return [value.nin, value.nout, value.identity, functions]
            case type():
                return _parts_of_class(value)
        if not hasattr(value, "__wrapped__"):
            return [type(value), _state_of(value)]
        if is_own_class(type(value)):  # a decorator that is a class
            return [value.__wrapped__, type(value), _attributes_of(value)]
        return [value.__wrapped__]  # such as a cached or a compiled function

    def _parts_of_function(self, function: types.FunctionType) -> list[Any]:
        enclosed = []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # the variable has no value yet
                enclosed.append(cell.cell_contents)
        file = function.__code__.co_filename
        if is_in_a_library(file):
            return [function.__module__, function.__qualname__, enclosed]
        if Path(file).is_absolute():
            self._folders.add(Path(file).parent)
        defaults = defaults_of(function)
        if function is self._function:
            defaults = {k: v for k, v in defaults.items() if k not in self._parameters}
        attributes = variables_of(vars(function))
        used = globals_used(function.__code__, function.__globals__)
        self._top_levels.append(TopLevel(function.__globals__))
        return [function.__code__, defaults, enclosed, attributes, used]


def _studies_with(function: Any) -> Iterator[TopLevel]:
    """A study's file may have imported the function from another file."""
    for module in list(sys.modules.values()):
        is_a_study = type(module) is types.ModuleType and "__digest__" in vars(module)
        if is_a_study and any(value is function for value in vars(module).values()):
            yield TopLevel(vars(module))


def _beside_the_items(container: Any) -> list[Any]:
    """Return what a subclass adds, such as the methods and the field names of a named tuple."""
    kind = type(container)
    if kind in _CONTAINERS:
        return []
    parts: list[Any] = [kind]
    if is_own_class(kind) or isinstance(container, np.ma.MaskedArray):
        parts.append(_attributes_of(container))
    if isinstance(container, collections.defaultdict):
        parts.append(container.default_factory)
    elif not is_own_class(kind):
        parts.append(getattr(container, "attrs", None))  # as of an xarray.Dataset
    return parts


def _attributes_of(value: Any) -> list[dict[str, Any]]:
    state: Any = object.__getstate__(value)
    groups = state if isinstance(state, tuple) else [state]  # a class with slots gives two
    return [variables_of(group or {}) for group in groups]


def _parts_of_generator(generator: Any) -> list[Any]:
    """Its values cannot be looked at without using them up, so it counts by what makes them."""
    code = generator.gi_code
    frame = generator.gi_frame
    if frame is None:  # it is used up
        return []
    variables = dict(frame.f_locals)
    if is_in_a_library(code.co_filename):
        return [generator.__qualname__, variables]
    steps_done = sum(step.offset < frame.f_lasti for step in steps_of(code))
    return [code, steps_done, variables, globals_used(code, frame.f_globals)]


def _parts_of_class(kind: type) -> list[Any]:
    if not is_own_class(kind):
        return [kind.__module__, kind.__qualname__]
    members = {}
    for name, member in vars(kind).items():
        if not name.startswith(("__", "_abc_")) or isinstance(member, _METHODS):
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

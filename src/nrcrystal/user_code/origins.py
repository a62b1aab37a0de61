"""Where code comes from: a library or a file of the user's, and the text of that file."""

import ast
import importlib.util
import linecache
import site
import sys
import sysconfig
import types
from pathlib import Path
from typing import Any

_LIBRARIES = (
    sysconfig.get_path("stdlib"),
    site.getusersitepackages(),
    *site.getsitepackages(),
    f"{Path(__file__).parents[1]}/",  # this package, wherever it is installed
    "<frozen",
)


def is_in_a_library(file: str) -> bool:
    return file.startswith(_LIBRARIES)


def is_own_module(module: Any) -> bool:
    if not isinstance(module, types.ModuleType) or module.__name__ in sys.builtin_module_names:
        return False
    places = [getattr(module, "__file__", None), *getattr(module, "__path__", [])]
    return not any(is_in_a_library(f"{place}/") for place in places if place)


def is_own_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return module is None or is_own_module(module)


def is_own_package(name: str) -> bool:
    """Tell whether a name such as "lib" is a module of the user's, without importing it."""
    if name in sys.modules:
        return is_own_module(sys.modules[name])
    spec = importlib.util.find_spec(name) if name else None
    if spec is None:
        return False
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
    return bool(places) and not any(is_in_a_library(f"{place}/") for place in places)


def full_name(name: str, level: int, package: str | None) -> str:
    """Return "lib.tools" for the ".tools" of an import within lib, or "" if it leads nowhere."""
    try:
        return importlib.util.resolve_name("." * level + name, package)
    except ImportError:
        return ""


def source_of(file: str) -> bytes:
    try:
        return Path(file).read_bytes()
    except OSError:  # such as a cell of a notebook
        return "".join(linecache.getlines(file)).encode()


def tree_of(source: bytes) -> ast.Module:
    try:
        return ast.parse(source)
    except SyntaxError:  # it is being edited
        return ast.Module([], [])

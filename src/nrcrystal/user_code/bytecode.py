"""What compiled code does, and which variables and modules it names."""

import bisect
import dis
import importlib
import types
from collections.abc import Iterator, Mapping
from typing import Any

from nrcrystal.user_code import marks
from nrcrystal.user_code.data_files import as_output, places_of_outputs
from nrcrystal.user_code.origins import full_name, is_own_module, is_own_package
from nrcrystal.user_code.top_level import TopLevel

_LOOKING_UP_NAMES = {"globals", "eval", "exec", "vars", "__import__", "importlib"}
_IDLE = ("NOP", "EXTENDED_ARG")
_LOADS_OF_GLOBALS = ("LOAD_GLOBAL", "LOAD_NAME")
_LOADS_OF_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")


def steps_of(code: types.CodeType) -> list[dis.Instruction]:
    """A comment or a line break can add steps that do nothing, so those are left out."""
    return [step for step in dis.get_instructions(code) if step.opname not in _IDLE]


def instructions(code: types.CodeType) -> Iterator[Any]:
    """Yield what the code does, without its docstring."""
    yield code.co_varnames
    outputs = places_of_outputs(code.co_filename)
    steps = _without_notes(steps_of(code))
    offsets = [step.offset for step in steps]
    for step in steps:
        if step.opcode in dis.hasconst:
            constant = code.co_consts[step.arg or 0]
            yield step.opname, as_output(constant) if step.positions in outputs else constant
        elif step.opcode in dis.hasjrel:
            yield step.opname, bisect.bisect_left(offsets, step.argval)
        else:
            yield step.opname, step.argval


def _without_notes(steps: list[dis.Instruction]) -> list[dis.Instruction]:
    """The body of a class stores its docstring and its line, though that of a function does not."""
    kept: list[dis.Instruction] = []
    for step in steps:
        if step.opname == "STORE_NAME" and step.argval in ("__doc__", "__firstlineno__"):
            kept.pop()  # the step that loads it
        else:
            kept.append(step)
    return kept


def variables_of(namespace: Mapping[str, Any]) -> dict[str, Any]:
    names = (name for name in namespace if not name.startswith("__") and name != marks.ATTRIBUTE)
    return {name: namespace[name] for name in sorted(names)}


def defaults_of(function: types.FunctionType) -> dict[str, Any]:
    code = function.__code__
    names = code.co_varnames[: code.co_argcount]
    last_first = zip(names[::-1], (function.__defaults__ or ())[::-1], strict=False)
    defaults = dict(last_first) | (function.__kwdefaults__ or {})
    for name in defaults:
        if _names_an_output(code, name):
            defaults[name] = as_output(defaults[name])
    return defaults


def _names_an_output(code: types.CodeType, argument: str) -> bool:
    if argument in code.co_cellvars:  # a function within this one uses it too
        return False
    places = set()
    for step in steps_of(code):
        # From Python 3.13 on, one step may load two variables.
        names = step.argval if isinstance(step.argval, tuple) else [step.argval]
        if "LOAD_FAST" in step.opname and argument in names:
            if len(names) > 1:
                return False
            places.add(step.positions)
    return bool(places) and places <= places_of_outputs(code.co_filename)


def globals_used(code: types.CodeType, namespace: Mapping[str, Any]) -> dict[str, Any]:
    """Return the global values that this code and the functions within it name.

    Of one of the user's own modules, `helpers.f` takes only f. Any other use takes all of it.
    """
    used: dict[str, Any] = {}
    outputs = places_of_outputs(code.co_filename)
    steps = steps_of(code)
    for index, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, names = (earlier.argval for earlier in steps[index - 2 : index])
            used |= _imported(full_name(step.argval, level, namespace.get("__package__")), names)
        if step.opname not in _LOADS_OF_GLOBALS:
            continue
        name = step.argval
        if name in _LOOKING_UP_NAMES:
            used |= variables_of(namespace)
        value = namespace.get(name)
        for following in steps[index + 1 :]:
            if not is_own_module(value) or following.opname not in _LOADS_OF_ATTRIBUTES:
                break
            name = f"{name}.{following.argval}"
            value = getattr(value, following.argval, None)
        if step.positions in outputs:
            used[f"output {name}"] = as_output(value)
        else:
            used[name] = value
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            used |= globals_used(constant, namespace)
    return used


def _imported(source: str, names: tuple[str, ...] | None) -> dict[str, Any]:
    """Return what an import within a function gives it, unless that is a library's."""
    if not is_own_package(source.partition(".")[0]):
        return {}
    module = importlib.__import__(source, fromlist=names or ())
    if not names:
        return {f"import {source}": module}  # for `import lib.tools` that is lib, with tools in it
    found = {f"from {source} import {name}": getattr(module, name, None) for name in names}
    return found | {f"from {source}": TopLevel(vars(module))}

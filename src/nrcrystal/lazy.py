"""Public names that are imported on first use, so that a job loads only what it needs."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def on_demand(package: str, **homes: str) -> Callable[[str], Any]:
    """A package's `__getattr__`. `homes` gives the submodule that defines each name, or is it."""

    def attribute(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"{package}.{homes[name]}")
        return module if homes[name] == name else getattr(module, name)

    return attribute

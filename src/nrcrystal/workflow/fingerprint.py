"""Fingerprints of code. Snakemake watches a rule's script, but not what that script imports."""

import functools
import hashlib
import re
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^\s*from (nrcrystal[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _source(module: str) -> Path | None:
    if "." not in module:  # the top holds only the version, which changes no result
        return None
    path = _ROOT.joinpath(*module.split("."))
    return next((p for p in (path.with_suffix(".py"), path / "__init__.py") if p.is_file()), None)


@functools.cache
def _read(path: Path) -> tuple[bytes, list[str]]:
    """The source, and the names in the package that it imports. Only some of those are modules."""
    source, imported = path.read_bytes(), []
    for package, names in _IMPORT.findall(source.decode()):
        imported += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    return source, imported


def modules_used(module: str, without: tuple[str, ...] = ()) -> dict[str, bytes]:
    """The source of a module and of all that it imports from the package, directly or not."""
    found, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in found and not name.startswith(without) and (path := _source(name)):
            found[name], imported = _read(path)
            waiting += imported
    return found


@functools.cache
def fingerprint(module: str, without: tuple[str, ...] = ()) -> str:
    """As a rule's parameter, this reruns the rule when its code changes."""
    digest = hashlib.sha256()
    for _, source in sorted(modules_used(module, without).items()):
        digest.update(source)
    return digest.hexdigest()[:16]

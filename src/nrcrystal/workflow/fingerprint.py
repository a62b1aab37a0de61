"""Fingerprints of code. Snakemake watches a rule's script, but not what that script imports.

Only code counts. A comment, a docstring or the layout of a line changes no result.
"""

import ast
import functools
import hashlib
from pathlib import Path
from typing import NamedTuple

from nrcrystal.shipped_files import SCRIPTS

_ROOT = Path(__file__).resolve().parents[2]


class Code(NamedTuple):
    text: str  # as Python would write it, without comments and docstrings
    imported: list[str]  # names in the package. Only some of those are modules.


@functools.cache
def _source(module: str) -> Path | None:
    if "." not in module:  # the top holds only the version, which changes no result
        return None
    path = _ROOT.joinpath(*module.split("."))
    return next((p for p in (path.with_suffix(".py"), path / "__init__.py") if p.is_file()), None)


def _is_docstring(statement: ast.AST) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


@functools.cache
def _read(path: Path) -> Code:
    tree, imported = ast.parse(path.read_bytes()), list[str]()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (package := node.module or "").startswith(
            "nrcrystal"
        ):
            imported += [package, *(f"{package}.{each.name}" for each in node.names)]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [each for each in node.body if not _is_docstring(each)]
        elif isinstance(node, ast.keyword) and node.arg == "meaning":  # a parameter's documentation
            node.value = ast.Constant("")
    return Code(ast.unparse(tree), imported)


def modules_used(module: str, without: tuple[str, ...] = ()) -> dict[str, str]:
    """The code of a module and of all that it imports from the package, directly or not."""
    found, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in found and not name.startswith(without) and (path := _source(name)):
            found[name], imported = _read(path)
            waiting += imported
    return found


@functools.cache
def fingerprint(module: str, without: tuple[str, ...] = (), script: str = "stage") -> str:
    """As a rule's parameter, this reruns the rule when its code, or that of its script, changes."""
    texts = [text for _, text in sorted(modules_used(module, without).items())]
    texts.append(_read(SCRIPTS / f"{script}.py").text)
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]


def calls(function: str, without: tuple[str, ...] = (), script: str = "stage") -> dict[str, str]:
    """The parameters of a rule that calls this function, such as "paper.video.render"."""
    module = f"nrcrystal.{function.rpartition('.')[0]}"
    return {"function": f"nrcrystal.{function}", "code": fingerprint(module, without, script)}

"""Fingerprints of code. Snakemake watches a rule's script, but not what that script imports.

Only code counts. A comment, a docstring, the layout of a line or the words of an error, a warning
or a line of the log change no result.
"""

import ast
import contextlib
import functools
import hashlib
import json
import re
import sys
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from nrcrystal.machine import cache_root
from nrcrystal.shipped_files import SCRIPTS

_ROOT = Path(__file__).resolve().parents[2]
_SENTENCE = re.compile(r"[a-z]+,? [a-z]+,? [a-z]+")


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


class _WithoutWords(ast.NodeTransformer):
    """Blanks the texts of messages. With `only_numbers` it blanks every other sentence too."""

    def __init__(self, only_numbers: bool) -> None:
        self._only_numbers = only_numbers
        self._in_a_message = False

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.Constant | ast.JoinedStr) and self._is_words(node):
            return ast.Constant("")
        if isinstance(node, ast.Attribute) and node.attr == "split":
            return node  # a list of names, and no sentence
        outside = self._in_a_message
        self._in_a_message = outside or _is_a_message(node)
        self.generic_visit(node)
        self._in_a_message = outside
        return node

    def _is_words(self, node: ast.Constant | ast.JoinedStr) -> bool:
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        texts = [p.value for p in parts if isinstance(p, ast.Constant) and isinstance(p.value, str)]
        if self._in_a_message:  # a single word may be a status, which is a result
            return any(" " in text for text in texts)
        return self._only_numbers and any(map(_SENTENCE.search, texts))


def _is_a_message(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        function = node.func
        if isinstance(function, ast.Attribute) and isinstance(function.value, ast.Name):
            return function.value.id in ("warnings", "log")
        return isinstance(function, ast.Name) and function.id == "note"
    return isinstance(node, ast.Raise)


@functools.cache
def _read(path: Path, only_numbers: bool = False) -> Code:
    """Parsing the whole package would add over a second to each launch, so it is cached on disk."""
    source = path.read_bytes()
    digest = hashlib.sha256(f"{_version_of_the_parser()} {only_numbers}".encode() + source)
    try:
        stored = cache_root() / "code" / digest.hexdigest()[:32]
    except RuntimeError:  # the user has no home
        return _parse(source, only_numbers)
    # The format has a checksum, so a damaged file counts as missing.
    with contextlib.suppress(OSError, zlib.error):
        return Code(*json.loads(zlib.decompress(stored.read_bytes())))
    code = _parse(source, only_numbers)
    with contextlib.suppress(OSError):
        stored.parent.mkdir(parents=True, exist_ok=True)
        stored.write_bytes(zlib.compress(json.dumps(code).encode()))
    return code


@functools.cache
def _version_of_the_parser() -> str:
    return f"{sys.version} {hashlib.sha256(Path(__file__).read_bytes()).hexdigest()}"


def _parse(source: bytes, only_numbers: bool) -> Code:
    tree = _WithoutWords(only_numbers).visit(ast.parse(source))
    imported: list[str] = []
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


def modules_used(
    module: str, without: tuple[str, ...] = (), only_numbers: bool = False
) -> dict[str, str]:
    """The code of a module and of all that it imports from the package, directly or not."""
    found, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in found and not name.startswith(without) and (path := _source(name)):
            found[name], imported = _read(path, only_numbers)
            waiting += imported
    return found


@functools.cache
def fingerprint(
    module: str, without: tuple[str, ...] = (), script: str = "stage", only_numbers: bool = False
) -> str:
    """As a rule's parameter, this reruns the rule when its code, or that of its script, changes.

    The modules in `without` do not count. `only_numbers` is for a costly rule whose results are
    numbers, and which no reworded sentence should rerun.
    """
    texts = [text for _, text in sorted(modules_used(module, without, only_numbers).items())]
    texts.append(_read(SCRIPTS / f"{script}.py").text)
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]


def calls(
    function: str, without: tuple[str, ...] = (), script: str = "stage", only_numbers: bool = False
) -> dict[str, str]:
    """The parameters of a rule that calls this function, such as "studies.video.render"."""
    module = f"nrcrystal.{function.rpartition('.')[0]}"
    code = fingerprint(module, without, script, only_numbers)
    return {"function": f"nrcrystal.{function}", "code": code}

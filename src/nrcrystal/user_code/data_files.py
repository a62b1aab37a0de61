"""The data files that a function may read, told apart from those that it only writes."""

import ast
import contextlib
import functools
import hashlib
import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from nrcrystal.user_code.origins import source_of, tree_of

# The first and last line of a piece of code, and its first and last column.
Place = tuple[int | None, ...]

_DEEPEST = 4  # folders that are named one by one, as in HERE / "data" / "cold"
_WRITES_ITS_ARGUMENT = re.compile(
    r"save(txt|z|z_compressed|fig|mat)?|im(save|write)|tofile|FileHandler|basicConfig"
    r"|to_(csv|netcdf|json|pickle|parquet|excel|hdf)"
)
_WRITES_ITS_OWNER = {"write_text", "write_bytes", "touch", "mkdir"}
_WRITING_MODE = re.compile(r"[wax][bt]?")
_KEYWORDS_OF_FILES = {"file", "fname", "filename", "path", "path_or_buf"}
_BUILDS_A_PATH = {"Path", "str", "join", "joinpath", "with_name", "with_suffix", "resolve"}


@dataclass(frozen=True)
class Output:
    """The name of a file, at a place where the code writes that file."""

    name: str | PurePath


def as_output(value: Any) -> Any:
    return Output(value) if isinstance(value, str | PurePath) else value


def digests_of_files(texts: Mapping[str, str], folders: Collection[Path]) -> list[tuple[str, str]]:
    """Return a label and a digest for each file that a text names, in a folder that others name.

    `texts` has a label for each text, which stays the same when the study is moved.
    """
    found = set()
    known = {folder.resolve() for folder in folders}
    level = dict.fromkeys(sorted(folders), "")
    for _ in range(_DEEPEST + 1):
        deeper = {}
        for label, path in _paths_in(level, texts):
            with contextlib.suppress(OSError, ValueError):
                if path.is_file() and path.suffix != ".py":
                    found.add((label, _digest_of_file(path)))
                elif path.is_dir() and path.resolve() not in known:
                    known.add(path.resolve())
                    deeper[path] = label
        level = deeper
    return sorted(found)


def _paths_in(folders: Mapping[Path, str], texts: Mapping[str, str]) -> Iterator[tuple[str, Path]]:
    for text in sorted(texts, key=texts.__getitem__):
        name = text.lstrip(os.sep)  # as in f"{DATA}/k.txt"
        if not name:
            continue
        if name != text and "" in folders.values():
            yield texts[text], Path(text)
        for folder, label in folders.items():
            yield f"{label}/{texts[text]}", folder / name


def _digest_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def places_of_outputs(file: str) -> frozenset[Place]:
    """Return the places in a Python file that name a file to be written, such as a log."""
    return _places_of_outputs(source_of(file))


@functools.lru_cache(maxsize=32)
def _places_of_outputs(source: bytes) -> frozenset[Place]:
    tree = tree_of(source)
    outputs: set[ast.expr] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Call):
            for target in _written_by(node):
                outputs.update(_pieces_of(target))
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            _follow_variables(node, outputs)
    return frozenset((n.lineno, n.end_lineno, n.col_offset, n.end_col_offset) for n in outputs)


def _written_by(call: ast.Call) -> list[ast.expr]:
    """Return what names the file, if this call writes one."""
    name = _name_of(call)
    owner = [call.func.value] if isinstance(call.func, ast.Attribute) else []
    named = [each.value for each in call.keywords if each.arg in _KEYWORDS_OF_FILES]
    mode = [each.value for each in call.keywords if each.arg == "mode"]
    if name in _WRITES_ITS_OWNER:
        return owner
    if name == "save" and not owner:  # more likely the user's own than NumPy's
        return []
    if _WRITES_ITS_ARGUMENT.fullmatch(name):
        return named or call.args[:1]
    if name == "open" and any(map(_is_a_writing_mode, mode + call.args[1:2])):
        return named or call.args[:1] or owner
    if name == "open" and any(map(_is_a_writing_mode, call.args[:1])):
        return owner
    return []


def _name_of(call: ast.Call) -> str:
    if isinstance(call.func, ast.Attribute):
        return call.func.attr
    return call.func.id if isinstance(call.func, ast.Name) else ""


def _is_a_writing_mode(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and bool(_WRITING_MODE.fullmatch(str(node.value)))


def _pieces_of(path: ast.AST) -> Iterator[ast.expr]:
    """Yield the pieces of a path such as HERE / "log.txt". Any other call in it might read."""
    if isinstance(path, ast.Call) and _name_of(path) not in _BUILDS_A_PATH:
        return
    if isinstance(path, ast.expr):
        yield path
    for child in ast.iter_child_nodes(path):
        yield from _pieces_of(child)


def _follow_variables(function: ast.FunctionDef, outputs: set[ast.expr]) -> None:
    """Add the value of `log = "log.txt"` to the outputs, if each use of log is among them."""
    nodes = list(ast.walk(function))
    if any(isinstance(node, ast.Global | ast.Nonlocal) for node in nodes):
        return
    uses = [node for node in nodes if isinstance(node, ast.Name) and type(node.ctx) is ast.Load]
    for node in reversed(nodes):
        match node:
            case ast.Assign(targets=[ast.Name(id=name)]):
                its_uses = {use for use in uses if use.id == name}
                if its_uses and its_uses <= outputs:
                    outputs.update(_pieces_of(node.value))

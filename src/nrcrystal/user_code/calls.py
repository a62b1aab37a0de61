"""A user's function as a job knows it, and how its failures are told."""

import contextlib
import functools
import hashlib
import importlib.util
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.user_code.identity import digest_of, is_in_a_library
from nrcrystal.user_code.marks import Role
from nrcrystal.user_code.parameters import Value, as_text


@dataclass(frozen=True)
class UserFunction:
    """A marked function of a study's file. It holds no code, so it can be sent to any job."""

    path: Path  # of the study's file
    name: str
    role: Role
    digest: str  # of all that the function does, but for the defaults of its parameters
    unit: str = ""
    where: str = field(default="", compare=False)  # such as "physics.py, line 4"
    defaults: Mapping[str, Value] = field(default_factory=dict, compare=False)  # its parameters
    ignored: frozenset[str] = frozenset()  # those of its parameters that its code never reads
    file_digest: str = field(default="", compare=False)

    def __str__(self) -> str:
        return f"{self.name} ({self.where})"

    def with_values(self, values: Mapping[str, Value]) -> "Call":
        """Give it those of the `values` that are its parameters."""
        return Call(self, tuple((name, values[name]) for name in sorted(self.defaults)))

    @functools.cached_property
    def _function(self) -> Callable[..., Any]:
        module = imported(self.path)
        function: Callable[..., Any] | None = getattr(module, self.name, None)
        was_edited = module.__dict__["__digest__"] != self.file_digest
        if function is None or (was_edited and digest_of(function, self.defaults) != self.digest):
            raise InputError(f"{self} has changed since the workflow began; start it again")
        return function

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_function"}


@dataclass(frozen=True)
class Call:
    """A user's function with the values of its parameters. Call it with its first arguments."""

    function: UserFunction
    values: tuple[tuple[str, Value], ...] = ()

    def __call__(self, *first: Any) -> Any:
        function = self.function._function
        with told_as_the_users(self.function.where):
            return function(*first, **dict(self.values))

    @property
    def __name__(self) -> str:
        return str(self.function)

    @functools.cached_property
    def digest(self) -> str:
        """It changes with the function, and with any file that one of the values names."""
        return digest_of([self.function.digest, self.values], folder=self.function.path.parent)

    @property
    def folder(self) -> str:
        """A name for the files of its results, such as "edge_current" or "density.3fa2c1d4"."""
        if not self.values:
            return self.function.name
        digest = hashlib.sha256(as_text(dict(self.values)).encode()).hexdigest()
        return f"{self.function.name}.{digest[:8]}"

    def error(self, cause: str) -> InputError:
        """Make the error for something that the function has returned."""
        return InputError(f"{self.function.where}: {self.function.name} {cause}")


@contextlib.contextmanager
def told_as_the_users(where: str) -> Iterator[None]:
    """Turn any failure into one sentence with the last line of the user's own that was reached."""
    try:
        yield
    except SyntaxError as error:
        place = place_of(error.filename, error.lineno) if error.filename else where
        raise InputError(f"{place}: {type(error).__name__}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        for frame, line in traceback.walk_tb(error.__traceback__):
            file = frame.f_code.co_filename
            if not is_in_a_library(file) and not file.startswith("<"):
                where = place_of(file, line)
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{where}: {kind}{error}") from None


def place_of(file: str | Path, line: int | None) -> str:
    path = Path(file)
    if path.is_relative_to(Path.cwd()):
        path = path.relative_to(Path.cwd())
    return f"{path}, line {line}" if line else str(path)


def imported(path: Path) -> types.ModuleType:
    """Import a study's file, unless this process has already imported the same text."""
    return _imported(path, path.read_bytes())


@functools.lru_cache(maxsize=8)
def _imported(path: Path, source: bytes) -> types.ModuleType:
    """It is compiled from its text, since Python's own cache misses two edits within a second."""
    name = path.stem if _is_free(path.stem, path) else f"study_{path.stem}"
    module = types.ModuleType(name)
    module.__file__ = str(path)
    module.__dict__["__digest__"] = hashlib.sha256(source).hexdigest()
    sys.modules[name] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # so that it can import the files beside it
    wrote_bytecode = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        with told_as_the_users(place_of(path, None)):
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    finally:
        sys.dont_write_bytecode = wrote_bytecode
    return module


def _is_free(name: str, path: Path) -> bool:
    """A file called code.py or signal.py must not take the place of a module of that name."""
    if name in sys.modules:
        return hasattr(sys.modules[name], "__digest__")
    if not name.isidentifier():
        return False
    spec = importlib.util.find_spec(name)
    return spec is None or spec.origin == str(path)

"""A trajectory that is spread over files: a folder, several names, or a file that lists them."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.io.atomic import user_path
from nrcrystal.io.text import Lines

_NUMBER = re.compile(r"(\d+(?:\.\d+(?=\D|$))?)")
OWN_ORDER = "For another, list their names in a text file, a line each, and give that file"


def natural(name: str) -> list[float | str]:
    """A key under which frame_2 comes before frame_10, and t0.25 before t0.5."""
    return [float(part) if k % 2 else part.lower() for k, part in enumerate(_NUMBER.split(name))]


def series(paths: Sequence[str | Path], note: Callable[[str], None]) -> list[tuple[Path, int]]:
    """The files in order, each with the frames that its name puts it after the one before."""
    given = [user_path(path) for path in paths]
    if len(given) == 1 and (listed := _listed(given[0])):
        files = listed
    else:
        files = [
            file for path in given for file in (_inside(path, note) if path.is_dir() else [path])
        ]
        files = _in_order(files, note, chosen=not any(path.is_dir() for path in given))
    if not files:
        raise InputError("no file is given")
    return list(zip(files, _gaps(files, note), strict=True))


def _in_order(files: list[Path], note: Callable[[str], None], chosen: bool) -> list[Path]:
    """By the numbers in their names. Unless those settle it, a note says which order was taken.

    `chosen` files were named one by one. A shell sorts them by their letters, which means nothing.
    """
    names = _unambiguous([str(file) for file in files])
    keys = dict(zip(files, map(natural, names), strict=True))
    ordered = sorted(files, key=keys.__getitem__)
    changing = _changing(list(keys.values()))
    in_step = all(list(part) == sorted(part) for part in _changing([keys[f] for f in ordered]))
    counted = all(isinstance(part[0], float) for part in changing)
    if len({len(key) for key in keys.values()}) > 1 or not counted:
        cause = "are not numbered alike"
    elif not in_step:
        cause = "differ in several numbers, of which the first counts most"
    elif chosen and files not in (ordered, sorted(files, key=str)):
        cause = "were given in another order"
    elif any(re.search(r"(^|[/_=\s])-\d", Path(name).name) for name in names):
        cause = "may hold negative numbers, whose sign is not read"
    else:
        return ordered
    shown = ", ".join(file.name for file in ordered[:3]) + ", …" * (len(files) > 3)
    note(f"the files {cause}. They are read in the order {shown}. {OWN_ORDER}")
    return ordered


def _unambiguous(names: list[str]) -> list[str]:
    """In run1.9 and run1.10 the point is no decimal point: 1.10 would have been written 1.1."""
    decimals = [part for name in names for part in re.findall(r"\d\.(\d+)(?=\D|$)", name)]
    if len(set(map(len, decimals))) > 1 and any(re.fullmatch(r"\d+0", d) for d in decimals):
        return [re.sub(r"(?<=\d)\.(?=\d)", "_", name) for name in names]
    return names


def _changing(keys: list[list[float | str]]) -> list[tuple[Any, ...]]:
    """The parts in which the keys of `natural` differ."""
    return [part for part in zip(*keys, strict=False) if len(set(part)) > 1]


def _inside(folder: Path, note: Callable[[str], None]) -> list[Path]:
    """The files that are named alike but for their numbers; a folder often holds notes too."""
    files = [path for path in folder.iterdir() if path.is_file() and path.name[0] not in ".~"]
    if not files:
        raise InputError(f"the folder {folder} holds no files")
    patterns = Counter(_NUMBER.sub("#", path.name) for path in sorted(files))
    [(pattern, count)] = patterns.most_common(1)
    if count == 1 < len(files):
        raise InputError(
            f"the files of {folder} are not numbered alike; name those that are frames"
        )
    if others := sorted(path.name for path in files if _NUMBER.sub("#", path.name) != pattern):
        note(
            f"only the files {pattern} of {folder} are read, and not {others[0]}"
            + f" or {len(others) - 1} more" * (len(others) > 1)
        )
    return [path for path in files if _NUMBER.sub("#", path.name) == pattern]


def _listed(path: Path) -> list[Path]:
    """The files that a text file names, a line each and in order; none if it is no such list."""
    try:
        with path.open("rb") as file:
            if b"\0\0" in file.read(256):  # binary, with no lines to look at
                return []
        names = (line.strip() for line in Lines(path) if line.strip())
        first = next(names, "")
        if not first or not (path.parent / first).is_file():
            return []
    except (InputError, OSError, ValueError):
        return []
    return [path.parent / name for name in [first, *names]]


def _gaps(files: list[Path], note: Callable[[str], None]) -> list[int]:
    """A file that is missing from an evenly numbered series leaves a gap in time."""
    changing = _changing([natural(name) for name in _unambiguous([file.name for file in files])])
    numbers = [n for n in changing[0] if isinstance(n, float)] if len(changing) == 1 else []
    steps = [b - a for a, b in itertools.pairwise(numbers)]
    if len(numbers) < max(len(files), 2) or min(steps) <= 0:
        return [1] * len(files)
    gaps = [round(step / min(steps)) for step in steps]
    if not all(math.isclose(gap * min(steps), step) for gap, step in zip(gaps, steps, strict=True)):
        note("the files are numbered unevenly; each counts as one frame after the last")
        return [1] * len(files)
    if max(gaps) > 1:
        note(
            f"the numbers of the files skip {sum(gaps) - len(gaps)} frames, which count as missing"
        )
    return [1, *gaps]

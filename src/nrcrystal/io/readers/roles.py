"""Which column of a table is which: by what the user says, by its name, or by what it holds."""

import re
from collections.abc import Mapping

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.io.readers.common import Reading
from nrcrystal.io.readers.merged import looks_merged
from nrcrystal.io.text import simplified

Roles = dict[str, int]

_UNIT = "(px|pixels?|[uμnm]m|microns?)?"
_FORMS = ["{}", "position{}", "pos{}", "{}pos", "{}position", "{}m", "centroid{}", "cent(er|re){}"]
_FORMS += ["{}(c|cent(er|re|roid)|coord(inate)?)", ".*locationcenter{}", ".*areashapecenter{}"]
_STEPS = "steps? timesteps? iter(ation)?"  # of a simulator, which stores only some of them
# Patterns of simplified names, the likeliest first.
_NAMES = {axis: " ".join(form.format(axis) + _UNIT for form in _FORMS) for axis in "xyz"} | {
    "frame": "frames? frame(number|no|nr|num|id|idx|index) slice image(number)? "
    f"{_STEPS} time(point|index)",
    "time": "time t positiont t(ime)?(in)?(s|secs?|seconds|[mμunpf]s|min|minutes|h) timestamp.*",
    "id": "particle particleid trackid track trajectory id trackobjectslabel.*",
    "type": "type species particletype typeid",
}
# scikit-image and napari number an image's axes, with the row before the column.
_NUMBERED = ["centroid", "centroidweighted", "weightedcentroid", "axis"]
_NO_COLUMN = "none"


def named_roles(names: list[str], given: Mapping[str, str]) -> Roles:
    """The roles that simplified `names` show, under those that the user has `given`."""
    roles = {}
    for role, patterns in _NAMES.items():
        matches = (
            k for p in patterns.split() for k, name in enumerate(names) if re.fullmatch(p, name)
        )
        if (column := next(matches, None)) is not None:
            roles[role] = column
    for stem in _NUMBERED if not {"x", "y"} <= set(roles) else []:
        if len(axes := [names.index(f"{stem}{k}") for k in range(4) if f"{stem}{k}" in names]) > 1:
            stacked = stem == "axis" and len(axes) == 3 and "frame" not in roles
            roles |= dict(
                zip(["x", "y", "frame" if stacked else "z", "frame"], axes[::-1], strict=False)
            )
            break
    chosen = {}
    for role, name in given.items():
        roles.pop(role, None)
        if simplified(name) in names:
            chosen[role] = names.index(simplified(name))
        elif name.isdecimal() and 0 < int(name) <= len(names):
            chosen[role] = int(name) - 1
    return {
        role: column for role, column in roles.items() if column not in chosen.values()
    } | chosen


def counts_steps(name: str) -> bool:
    """Return whether a column of this simplified name counts a simulator's steps, not frames."""
    return any(re.fullmatch(pattern, name) for pattern in _STEPS.split())


def missing_names(roles: Roles, given: Mapping[str, str]) -> list[str]:
    return [
        name for role, name in given.items() if role not in roles and name.lower() != _NO_COLUMN
    ]


def guessed_roles(reading: Reading, rows: FloatArray) -> Roles:
    """For a table without a header, from its first `rows` (rows, columns)."""
    rows = rows[np.isfinite(rows).all(axis=1)] if rows.shape[1] > 2 else rows
    if rows.shape[1] == 2:
        return {"x": 0, "y": 1}
    varied = [k for k, column in enumerate(rows.T) if len(column) and np.ptp(column)]
    places = [k for k in varied if (rows[:, k] % 1).any()]
    if len(places) > 2:  # a time stays the same from row to row
        places = [k for k in places if k != places[0] or np.mean(np.diff(rows[:, k]) == 0) < 0.9]
    if len(places) not in (2, 3):
        raise reading.error(
            f"it has no header, and which of its {rows.shape[1]} columns are x and y is in doubt; "
            "name them, as in --columns x=2,y=3,frame=1"
        )
    roles, z = dict(zip("xyz", places, strict=False)), rows[:, places[0]] + 1j * rows[:, places[1]]
    for k in sorted(set(varied) - set(places)):
        _, group, sizes = np.unique(rows[:, k], return_inverse=True, return_counts=True)
        centres = (np.bincount(group, z.real) + 1j * np.bincount(group, z.imag)) / sizes
        if (z - centres[group]).std() < z.std() / 3:  # each value keeps to one place
            roles.setdefault("id", k)
        elif not {"frame", "time"} & set(roles) and looks_merged(
            z[np.argsort(group, kind="stable")]
        ):
            roles["time" if (rows[:, k] % 1).any() else "frame"] = k
    return roles

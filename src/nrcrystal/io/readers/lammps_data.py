"""LAMMPS data files, as `write_data` writes them: a header, then sections such as Atoms."""

import re
from collections.abc import Iterator

import numpy as np

from nrcrystal.io.readers.blocks import numbers, particle_lines, read_block, words_in
from nrcrystal.io.readers.common import Bounds, RawFrame, Reading
from nrcrystal.io.text import Lines

# By atom style, the columns of a line of Atoms. Three image flags may follow them.
_STYLES = {
    "atomic": "id type x y z",
    "charge": "id type q x y z",
    "molecular": "id molecule type x y z",
    "bond": "id molecule type x y z",
    "angle": "id molecule type x y z",
    "sphere": "id type diameter density x y z",
    "full": "id molecule type q x y z",
    "ellipsoid": "id type flag density x y z",
    "body": "id type flag mass x y z",
    "bpm/sphere": "id molecule type diameter density x y z",
    "dipole": "id type q x y z mux muy muz",
}
_HEADER = re.compile(r"([-+.\d\seE]+?)\s+([a-z][a-z ]*)")  # numbers, then what they are


def is_data_file(lines: list[str]) -> bool:
    """From its first lines."""
    return any(re.match(r"(\S+\s+){2,3}(xlo\s+xhi|avec)\b", line.lower()) for line in lines)


def read_data(reading: Reading) -> Iterator[RawFrame]:
    lines, header, title = Lines(reading.path), dict[str, list[float]](), ""
    for line in lines:
        text, _, comment = (part.strip() for part in line.lower().partition("#"))
        title = title or line
        if text == "atoms":
            break
        if found := _HEADER.fullmatch(text):
            header.setdefault(" ".join(found[2].split()), numbers(found[1]))
    else:
        raise reading.error("it is a LAMMPS data file without an Atoms section, or is truncated")
    if "atoms" not in header:
        raise reading.error("its header does not say how many atoms there are")
    bare = (line.partition("#")[0] + "\n" * ("#" in line) for line in lines)
    atoms = particle_lines(reading, bare, int(header["atoms"][0]))
    if re.match(r"\s*\d", next(filter(str.strip, bare), "")):
        raise reading.error("its Atoms section has more lines than its header has atoms")
    width = len(atoms[0].split()) if atoms else 5
    names = _columns(reading, comment, width)
    wanted = [name for name in ("x", "y", "z", "id", "ix", "iy", "iz") if name in names]
    block = read_block(reading, atoms, width, [names.index(name) for name in wanted])
    order = np.argsort(block[:, 3])
    block, types = block[order], words_in(atoms, names.index("type"))[order]

    reading.used(format="LAMMPS data file", columns=", ".join(wanted))
    reading.note(
        "a data file does not say which sides are periodic, so all are taken to be. If none is, "
        "say --open"
    )
    step = re.search(r"timestep\s*=\s*(\d+)", title)
    if step:
        reading.used(time="the step in its title")
    time, images = float(step[1]) if step else None, block[:, 4:] if "ix" in names else None
    ids = block[:, 3].astype(int)
    yield RawFrame(block[:, :3], 0.0, _bounds(header), time, ids, None, types, images)


def _columns(reading: Reading, style: str, width: int) -> list[str]:
    """By the style after "Atoms #"; or by where the user puts x; or by the number of columns."""
    if style.startswith("hybrid"):
        return _STYLES["atomic"].split()
    layouts = {name: columns.split() for name, columns in _STYLES.items()}
    layouts |= {f"{name} with flags": [*own, "ix", "iy", "iz"] for name, own in layouts.items()}
    fitting = {name: own for name, own in layouts.items() if len(own) == width}
    if stated := [own for name, own in fitting.items() if name.split()[0] == style]:
        return stated[0]
    for role, column in reading.columns.items():
        fitting = {n: own for n, own in fitting.items() if _has(own, role, column)}
    if not fitting:
        raise reading.error(
            f"its atoms have {width} columns, which fits no style that is known here, or not "
            "--columns. Name the style in the file, as in `Atoms # atomic`, or write a dump"
        )
    name, columns = min(fitting.items(), key=lambda item: not item[0].startswith("atomic"))
    if any(own != columns for own in fitting.values()):
        reading.note(
            f"the file does not state its atom style, which is taken to be {name.split()[0]}: "
            f"{' '.join(columns)}. If it is another, say so as in --columns type=3,x=5"
        )
    return columns


def _has(names: list[str], role: str, column: str) -> bool:
    return role not in names or str(names.index(role) + 1) == column


def _bounds(header: dict[str, list[float]]) -> Bounds:
    if {"avec", "bvec"} <= set(header):
        edges = [header["avec"], header["bvec"], header.get("cvec", [0, 0, 1])]
        return Bounds(edges, (True,) * 3, header.get("abc origin", [0, 0, 0]))
    sides = np.array([header.get(f"{axis}lo {axis}hi", [-0.5, 0.5])[:2] for axis in "xyz"])
    (lx, ly, lz), (xy, xz, yz) = sides[:, 1] - sides[:, 0], header.get("xy xz yz", [0, 0, 0])
    return Bounds([[lx, 0, 0], [xy, ly, 0], [xz, yz, lz]], (True,) * 3, sides[:, 0])

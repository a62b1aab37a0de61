import gzip
import tracemalloc

import ase
import ase.io
import gsd.hoomd
import numpy as np
import pandas as pd
import pytest
from helpers import hexagonal, write_frames

from nrcrystal.cli import main
from nrcrystal.defects import analyze
from nrcrystal.defects.analysis import Tabulator
from nrcrystal.defects.tracking.history import Options, history
from nrcrystal.errors import InputError
from nrcrystal.io.readers import read_frames
from nrcrystal.model import Box


def write_dump(path, frames, box, tilt=0.0, columns="id type x y z", z=0.0, origin=-3 + 2j):
    """As LAMMPS does: wrapped unless asked, unsorted, and with the bounding box in the header."""
    lines = []
    for step, positions in enumerate(frames):
        v = positions.imag / box.ly
        u = (positions.real - v * tilt) / box.lx
        wrapped, free = origin + u % 1 * box.lx + v % 1 * complex(tilt, box.ly), origin + positions
        values = {
            "id": np.arange(len(u)) + 1,
            "type": 1,
            "z": z,
            "zs": 0.5,
            "xs": u % 1,
            "ys": v % 1,
        }
        values |= {
            "x": wrapped.real,
            "y": wrapped.imag,
            "xu": free.real,
            "yu": free.imag,
            "xsu": u,
            "ysu": v,
        }
        table = pd.DataFrame(values)[columns.split()].sample(frac=1, random_state=step)
        low, high = origin.real + min(tilt, 0), origin.real + box.lx + max(tilt, 0)
        lines += ["ITEM: TIMESTEP", str(10 * step), "ITEM: NUMBER OF ATOMS", str(len(u))]
        lines += ["ITEM: BOX BOUNDS xy xz yz pp pp pp", f"{low} {high} {tilt}"]
        lines += [f"{origin.imag} {origin.imag + box.ly} 0", "-20 20 0", f"ITEM: ATOMS {columns}"]
        lines += table.to_csv(sep=" ", header=False, index=False, float_format="%.6f").splitlines()
    path.write_text("\n".join(lines) + "\n")
    return origin


def write_gsd(path, frames, box, z=1e-4):
    with gsd.hoomd.open(path, "w") as file:
        for step, positions in enumerate(frames):
            frame = gsd.hoomd.Frame()
            frame.configuration.step, frame.configuration.box = step, [*box, 40, 0, 0, 0]
            x, y = positions.real % box.lx - box.lx / 2, positions.imag % box.ly - box.ly / 2
            frame.particles.N = len(x)
            frame.particles.position = np.column_stack([x, y, z * np.cos(np.arange(len(x)))])
            file.append(frame)
    return -complex(*box) / 2


def write_xyz(path, frames, box, z=0.0):
    cell = {"cell": [*box, 40], "pbc": [True, True, False]}
    images = [
        ase.Atoms(
            positions=np.column_stack([p.real, p.imag, z * np.cos(np.arange(len(p)))]), **cell
        )
        for p in frames
    ]
    ase.io.write(path, images, format="extxyz")
    return 0


def write_table(path, frames, box, z=0.0):
    """As trackpy does, but sorted by particle."""
    rows = [
        pd.DataFrame(
            {"y": p.imag, "x": p.real, "z": z * np.cos(np.arange(len(p))), "frame": k, "mass": 7.5}
        )
        for k, p in enumerate(frames)
    ]
    pd.concat(rows).rename_axis("particle").sort_index().to_csv(path, float_format="%.6f")
    return 0


def write_ours(path, frames, box):
    write_frames(path, box.cell, frames)
    return 0


WRITERS = {
    "dump": write_dump,
    "gsd": write_gsd,
    "xyz": write_xyz,
    "csv": write_table,
    "nc": write_ours,
}


@pytest.fixture
def moving(small_crystal):
    """The crystal, carried along so that its cores are near these places in the last frame."""
    box, start = small_crystal
    return (
        box,
        [start + 7 + 5j + 0.25 * k for k in range(3)],
        np.array([7.5 + 5.11j, 22.25 + 15.32j]),
    )


def assert_found(found, cores):
    last = found[found.frame == 2].sort_values("bx", ascending=False)
    assert (len(found), found.track.nunique()) == (6, 2)
    np.testing.assert_allclose(last.x + 1j * last.y, cores, atol=0.06)
    np.testing.assert_allclose(last.bx + 1j * last.by, [1, -1], atol=0.01)


@pytest.mark.parametrize("kind", WRITERS)
def test_the_command_on_every_format(tmp_path, moving, kind, capsys):
    box, frames, cores = moving
    origin = WRITERS[kind](tmp_path / "data", frames, box)
    options = ["--box", *map(str, box)] if kind == "csv" else []
    assert main(["analyze", str(tmp_path / "data"), "--out", str(tmp_path / "out"), *options]) == 0
    assert "hexagonal in 3" in capsys.readouterr().out
    assert_found(pd.read_csv(tmp_path / "out/dislocations.csv"), cores + origin)
    assert np.abs(pd.read_csv(tmp_path / "out/tracks.csv").glide_speed).max() < 1e-3
    assert len(pd.read_csv(tmp_path / "out/particles.csv")) == 3 * 679
    assert (tmp_path / "out/defects.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("columns", ["id xs ys", "type xu yu id", "id xsu ysu zs", "x y id"])
def test_dump_columns(tmp_path, moving, columns):
    box, frames, cores = moving
    origin = write_dump(tmp_path / "dump", frames, box, columns=columns)
    (zipped := tmp_path / "dump.gz").write_bytes(gzip.compress((tmp_path / "dump").read_bytes()))
    assert_found(analyze(read_frames(zipped)).dislocations, cores + origin)


@pytest.mark.parametrize("tilt", [4, -7, 23])
@pytest.mark.parametrize("columns", ["id x y", "id xs ys"])
def test_a_tilted_dumps_header_is_a_bounding_box(tmp_path, tilt, columns):
    z, sides = hexagonal(10, 8)
    write_dump(tmp_path / "dump", [z], Box(*sides), tilt, columns)
    particles = analyze(read_frames(tmp_path / "dump")).particles
    assert set(particles.neighbours) == {6}
    assert particles.psi6.min() > 0.9999


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("cut", [3, 5000])
def test_truncated_files_are_refused_by_name(tmp_path, moving, kind, cut, capsys):
    box, frames, _ = moving
    WRITERS[kind](path := tmp_path / "short", frames, box)
    content = path.read_bytes()
    path.write_bytes(content[: content.rindex(b",", 0, -cut) - 3 if kind == "csv" else -cut])
    (earlier := tmp_path / "frames.csv").write_text("earlier")
    assert main(["analyze", str(path), "--out", str(tmp_path)]) == 1
    assert f"{path}" in (message := capsys.readouterr().err)
    assert "truncated" in message.replace(str(path), "")
    assert earlier.read_text() == "earlier"
    assert sorted(tmp_path.iterdir()) == [earlier, path]


@pytest.mark.parametrize("kind", ["dump", "gsd", "xyz", "csv"])
def test_three_dimensional_files_are_refused(tmp_path, moving, kind):
    box, frames, _ = moving
    WRITERS[kind](tmp_path / "solid", frames, box, z=np.linspace(0, 5, 679))
    with pytest.raises(InputError, match="solid is three-dimensional"):
        list(read_frames(tmp_path / "solid"))


def test_a_trackmate_export(tmp_path):
    (path := tmp_path / "spots.csv").write_text(
        "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME\n"
        "Label,Spot ID,Track ID,X,Y,Z,T,Frame\n,,,(micron),(micron),(micron),(sec),\n"
        "a,1,0,1.5,2,0,0.5,5\nb,2,0,1.25,2,0,0.2,2\nc,3,1,3,4,0,0.2,2\n"
    )
    frames = [(f.number, f.time, list(f.positions), list(f.ids)) for f in read_frames(path)]
    assert frames == [(2, 0.2, [1.25 + 2j, 3 + 4j], ["0", "1"]), (5, 0.5, [1.5 + 2j], ["0"])]


@pytest.mark.parametrize("kind", WRITERS)
def test_memory_does_not_grow_with_frames(tmp_path, moving, kind):
    box, frames, _ = moving
    peaks = []
    for repeats in 1, 3, 25:
        WRITERS[kind](tmp_path / "data", frames * repeats, box)
        tracemalloc.start()
        tabulator, steps = (
            Tabulator(print),
            history(read_frames(tmp_path / "data"), Options(), print),
        )
        assert sum(name == "frames" for s in steps for name, _ in tabulator.rows(s)) == 3 * repeats
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 66 * 679 * 16 / 4  # a quarter of what the added frames hold

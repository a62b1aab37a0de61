"""A file is read as what it is, or a note names the doubt and the option that settles it."""

import warnings

import ase
import ase.io
import gsd.hoomd
import numpy as np
import pandas as pd
import pytest
from helpers import PLANE, hexagonal, jitter, sample, with_cores
from PIL import Image

from nrcrystal import initial
from nrcrystal.cli import main
from nrcrystal.defects import Cell, Frame, analyze
from nrcrystal.errors import InputError
from nrcrystal.io import read_frames

LATTICE, (LX, LY) = hexagonal(14, 16)
COUNT = len(LATTICE)
DISC = with_cores([(PLANE, 1)])
DISC = DISC[np.abs(DISC) < 13]
RNG = np.random.default_rng


def heard(function, *arguments, **options):
    """The result, and all warnings as one text."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, " | ".join(str(each.message) for each in said)


def read(path, **options):
    return heard(lambda: list(read_frames(path, **options)))


def xy(z):
    return np.column_stack([z.real, z.imag])


def dump(path, frames, columns, box=(LX, LY), steps=None):
    with path.open("w") as file:
        for step, rows in zip(steps or range(len(frames)), frames, strict=True):
            file.write(f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(rows)}\n")
            file.write(f"ITEM: BOX BOUNDS pp pp pp\n0 {box[0]}\n0 {box[1]}\n-0.5 0.5\n")
            np.savetxt(file, rows, "%.10g", header=f"ITEM: ATOMS {columns}", comments="")
    return path


def two_types(path, form):
    z, kinds = np.concatenate([LATTICE, LATTICE + 0.2]), np.repeat([1, 2], COUNT)
    points = np.column_stack([xy(z), 0 * kinds])
    if form == "dump":
        rows = np.column_stack([np.arange(2 * COUNT), kinds, xy(z)])
        dump(path, [RNG(0).permutation(rows)], "id type x y")
    elif form == "csv":
        pd.DataFrame({"x": z.real, "y": z.imag, "Type": kinds * 1.0}).to_csv(path, index=False)
    elif form == "npz":
        np.savez(path, positions=xy(z), species=kinds)
    elif form == "gsd":
        frame = gsd.hoomd.Frame()
        frame.particles.N, frame.particles.position = len(z), points
        frame.particles.types, frame.particles.typeid = ["1", "2"], kinds - 1
        frame.configuration.box = [LX, LY, 0, 0, 0, 0]
        with gsd.hoomd.open(path, "w") as file:
            file.append(frame)
    else:
        ase.io.write(path, ase.Atoms(kinds, points, cell=[LX, LY, 1], pbc=True), form)


@pytest.mark.parametrize(
    "form", ["dump", "csv", "npz", "gsd", "xyz", "extxyz", "lammps-data", "netcdftrajectory"]
)
def test_types_are_named_and_can_be_chosen(tmp_path, form):
    two_types(path := tmp_path / f"run.{form}", form)
    [both], said = read(path)
    first = "H" if "xyz" in form else "1"
    assert len(both.positions) == 2 * COUNT and f"--types {first}" in said
    [own], said = read(path, types=first)
    np.testing.assert_allclose(own.positions, LATTICE, atol=1e-5)
    assert "--types" not in said
    with pytest.raises(InputError, match="no particle has the type 7; there are"):
        read(path, types=[first, 7])


def test_the_command_takes_types_and_draws_a_single_frame_alone(tmp_path, capsys):
    two_types(path := tmp_path / "run.dump", "dump")
    assert main(["analyze", str(path), "--out", str(tmp_path / "out"), "--types", "2"]) == 0
    assert f"{COUNT} particles, {COUNT} of them in 1 grain" in capsys.readouterr().out
    width, height = Image.open(tmp_path / "out/defects.png").size
    assert width < 1.3 * height  # one panel, and no bar of time


@pytest.mark.parametrize(
    ("box", "doubt"),
    [
        ((LX, LY), ""),
        ((LX - 3.5, LY), "do not fit"),
        ((LX, LY / 2.3), "do not fit"),
        ((LX, LY + 4), "do not fill"),
    ],
)
def test_a_box_that_is_not_the_particles_own(tmp_path, box, doubt):
    points = xy(jitter(RNG(1), LATTICE, 0.04))
    np.savetxt(tmp_path / "p.csv", points, delimiter=",", header="x,y", comments="")
    _, said = heard(analyze, [points], box)
    assert (doubt in said and "--box" in said) if doubt else not said
    if box[1] > LY / 2:
        _, said = heard(initial.file, tmp_path / "p.csv", box)
        assert doubt in said if doubt else not said


def test_unwrapped_particles_fit_their_box():
    for spread in 1, 5:
        turns = RNG(2).normal(0, spread, (COUNT, 2)).round() * [LX, LY]
        assert not heard(analyze, [xy(LATTICE) + turns], (LX, LY))[1]


def test_fractions_of_the_box_and_edges_in_columns(tmp_path):
    edges = np.array([[LX, 0], [3.0, LY]])
    fractions = xy(LATTICE) @ np.linalg.inv(edges) % 1
    for points, box, doubt in [
        (fractions @ edges, edges, ""),
        (fractions @ edges, edges.T, "columns"),
        (fractions, edges, "--no-scaled"),
        (fractions - 0.5, edges.T, "--no-scaled"),
    ]:
        np.savez(tmp_path / "run.npz", positions=points, box=box)
        frames, said = read(tmp_path / "run.npz")
        assert doubt in said if doubt else not said
        row = analyze(frames).frames.iloc[0]
        assert row.defects == 0 and row.spacing == pytest.approx(1)
    [frame], _ = read(tmp_path / "run.npz", scaled=False)
    assert np.ptp(frame.positions.real) < 1


@pytest.mark.parametrize("drift", [0.3, 0.49 * LX, 0.7 * LX - 2.2j * LY])
def test_unwrapped_positions_give_the_whole_drift(tmp_path, drift):
    moved = [xy(jitter(RNG(k), LATTICE + k * drift, 0.05)) for k in range(3)]
    flags = [np.column_stack([p % (LX, LY), p // (LX, LY)]) for p in moved]
    np.savez(tmp_path / "run.npz", positions=moved, box=[LX, LY])
    for path in (
        dump(tmp_path / "a", moved, "xu yu"),
        dump(tmp_path / "b", flags, "x y ix iy"),
        tmp_path / "run.npz",
    ):
        last = analyze(read_frames(path)).frames.iloc[-1]
        assert complex(last.drift_x, last.drift_y) == pytest.approx(drift, abs=0.02)


@pytest.mark.parametrize("periodic", [True, False])
def test_a_crystal_that_is_only_strained_has_no_glide(small_crystal, periodic):
    (lx, ly), z = small_crystal if periodic else ((1, 1), DISC)
    frames = []
    for k in range(6):
        shear, stretch = 0.01 * k, 1 + 0.004 * k
        cell = Cell(lx, ly * complex(shear, stretch), periodic=(periodic, periodic))
        frames.append(Frame(z.real + z.imag * complex(shear, stretch), cell))
    tracks = analyze(frames).tracks
    assert set(tracks.relative_to) == {"crystal"} and tracks.glide_speed.abs().max() < 0.004


def drifting(numbers, rate, order):
    """A rigid disc, whose rows come in a new `order` in each frame."""
    return [Frame(order(jitter(RNG(k), DISC + rate * k, 0.02)), number=k) for k in numbers]


def test_dropped_and_dark_frames_are_bridged():
    frames = drifting([0, 1, 2, 7, 8, 9, 10, 11], 0.2, RNG(3).permutation)
    frames[5] = Frame(frames[5].positions[:9], number=9)
    result, said = heard(analyze, frames)
    np.testing.assert_allclose(
        result.frames.drift_x, [0, 0.2, 0.2, 1, 0.2, np.nan, 0.4, 0.2], atol=0.01
    )
    [track] = result.tracks.itertuples()
    assert track.relative_to == "crystal" and abs(track.vx) < 0.01
    assert "kept its rate" in said and "next to nothing" in said and "nearest" in said
    assert "mistaken" in heard(analyze, drifting([0, 5, 6, 7], 0.2, RNG(3).permutation))[1]


def test_a_speed_is_never_a_blend_of_two_frames():
    """The drift is known at first, and then too fast for particles without ids."""
    places = np.cumsum([0, 0.25, 0.25, 0.25, 0.25, 0.5, 0.5, 0.5])
    result, said = heard(analyze, [RNG(k).permutation(DISC) + x for k, x in enumerate(places)])
    [track] = result.tracks.itertuples()
    assert track.relative_to == "file" and "relative_to" in said
    assert track.vx == pytest.approx(np.polyfit(range(8), places, 1)[0], abs=1e-3)
    np.testing.assert_allclose(result.dislocations.dx, [0] * 5 + [*places[5:]], atol=1e-3)
    assert list(result.dislocations.relative_to) == ["crystal"] * 5 + ["file"] * 3


@pytest.mark.parametrize(("rate", "expected"), [(0.2, 0.2), (0.45, np.nan)])
def test_ids_that_only_count_the_particles_of_a_scan(rate, expected):
    frames = []
    for k in range(6):
        z = jitter(RNG(k), hexagonal(40, 20)[0] + rate * k, 0.02)
        z = z[(z.real > 8.3 + 0.07 * z.imag) & (z.real < 30.1)]
        frames.append(Frame(z, ids=np.arange(len(z))))
    drift = heard(analyze, frames)[0].frames.drift_x[1:]
    np.testing.assert_allclose(drift, expected, atol=0.01)


@pytest.mark.parametrize(
    ("names", "doubt"),
    [
        (["f8", "f9", "f10"], ""),
        (["run1.8", "run1.9", "run1.10"], ""),
        (["after", "before", "during"], "not numbered alike"),
        (["01-02", "02-02", "31-01"], "several numbers"),
    ],
)
def test_the_order_of_a_series_is_certain_or_stated(tmp_path, names, doubt):
    for k, name in enumerate(names):
        np.save(tmp_path / f"{name}.npy", xy(LATTICE + k))
    frames, said = read(sorted(tmp_path.iterdir()))
    assert [frame.positions[0] for frame in frames] == [0, 1, 2]
    assert (doubt in said and "list their names" in said) if doubt else not said


def test_files_whose_own_times_disagree_with_their_names(tmp_path):
    for name, step in ("f1", 100), ("f2", 300), ("f3", 200):
        dump(tmp_path / name, [xy(LATTICE + step / 1000)], "x y", steps=[step])
    assert "not in order" in read(tmp_path)[1]
    with pytest.raises(InputError, match="wrong order"):
        heard(analyze, read_frames(tmp_path))


@pytest.mark.parametrize("aspect", [1.265, 0.9])
def test_pixels_that_are_not_square(tmp_path, aspect):
    z = jitter(RNG(4), initial.polycrystal((36, 30), 3).positions, 0.03)
    np.save(tmp_path / "p.npy", 20 * xy(z) * [aspect, 1])
    _, said = heard(analyze, read_frames(tmp_path / "p.npy"))
    offered = float(said.split("--aspect ")[1].split()[0])
    assert offered == pytest.approx(aspect, rel=0.015)
    result, said = heard(analyze, read_frames(tmp_path / "p.npy", aspect=offered))
    assert result.frames.phase[0] == "hexagonal" and not said


def test_a_liquid_is_not_called_stretched():
    assert not heard(analyze, [xy(initial.random((15, 15), seed=3).positions)])[1]
    assert not heard(analyze, read_frames(sample("pymattersim_2ddump.s.atom"), types=[1, 2]))[
        1
    ].count("bonds")


@pytest.mark.parametrize(
    "preamble",
    ["5\n60{0}60{0}340{0}60\n", f"{COUNT}\n", "1.5{0}2\n\n", "3\n640{0}480\nid{0}x{0}y\n"],
)
@pytest.mark.parametrize("mark", [",", " ", "\t"])
def test_a_table_under_a_preamble_of_numbers(tmp_path, preamble, mark):
    z = jitter(RNG(5), LATTICE, 0.02)
    rows = "".join(f"{k}{mark}{w.real:.4f}{mark}{w.imag:.4f}\n" for k, w in enumerate(z))
    (tmp_path / "p.txt").write_text(preamble.format(mark) + rows)
    [frame], said = read(tmp_path / "p.txt")
    np.testing.assert_allclose(frame.positions, z, atol=1e-4)
    assert "skipped" in said or "id" in preamble


@pytest.mark.parametrize(
    "label",
    ["s2.tif:{k}", "s.tif:{k:04}-{i:04}-0012:slice", "m:c:1/2 t:{k}/50 - m.czi", "img_{k:03}.png"],
)
def test_imagej_labels_count_the_frames(tmp_path, label):
    lines = [" ,Label,Area,X,Y"]
    for k in 10, 9, 12:
        lines += [
            f"{i},{label.format(k=k, i=i)},30,{w.real + k},{w.imag}" for i, w in enumerate(LATTICE)
        ]
    (tmp_path / "Results.csv").write_text("\n".join(lines) + "\n")
    for columns in None, {"frame": "Label"}:
        frames, _ = read(tmp_path / "Results.csv", columns=columns)
        assert [(f.number, f.positions[0], len(f.positions)) for f in frames] == [
            (k, k, COUNT) for k in (9, 10, 12)
        ]


@pytest.mark.parametrize("style", ["atomic", "charge", "full"])
def test_lammps_data_files_as_ase_writes_them(tmp_path, style):
    cell = [[LX, 0, 0], [2, LY, 0], [0, 0, 1]]
    atoms = ase.Atoms([1] * COUNT, np.column_stack([xy(LATTICE), np.zeros(COUNT)]), cell=cell)
    path = tmp_path / "in.data"
    ase.io.write(path, atoms, "lammps-data", atom_style=style, masses=True, velocities=True)
    [frame], said = read(path)
    np.testing.assert_allclose(frame.positions, LATTICE, atol=1e-9)
    assert frame.cell.b == pytest.approx(2 + 1j * LY) and "--open" in said
    path.write_text(text := path.read_text().replace(f"Atoms # {style}", "Atoms"))
    [frame], said = read(path)
    np.testing.assert_allclose(frame.positions, LATTICE, atol=1e-9)
    assert ("does not state its atom style" in said) == (style != "atomic")
    path.write_text(text[: len(text) // 3])
    with pytest.raises(InputError, match="truncated"):
        read(path)


def test_trackmates_two_kinds_of_xml(tmp_path):
    spots = "".join(
        f'<Spot ID="{k * COUNT + i}" FRAME="{k}" POSITION_T="{k / 2}" VISIBILITY="{int(i > 0)}" '
        f'POSITION_X="{w.real + k}" POSITION_Y="{w.imag}" POSITION_Z="0.0"/>'
        for k in range(2)
        for i, w in enumerate(LATTICE)
    )
    tracks = "".join(
        f'<Track TRACK_ID="{i}"><Edge SPOT_SOURCE_ID="{i}" SPOT_TARGET_ID="{i + COUNT}"/></Track>'
        for i in range(COUNT)
    )
    model = (
        f"<AllSpots><SpotsInFrame>{spots}</SpotsInFrame></AllSpots><AllTracks>{tracks}</AllTracks>"
    )
    particles = "\n".join(
        f'<particle><detection t="0" x="{w.real}" y="{w.imag}" z="0"/>'
        f'<detection t="1" x="{w.real + 1}" y="{w.imag}" z="0"/></particle>'
        for w in LATTICE[1:]
    )
    for body in (
        f"<TrackMate><Log>x, y</Log><Model>{model}</Model></TrackMate>",
        f'<Tracks frameInterval="0.5">{particles}</Tracks>',
    ):
        (path := tmp_path / "t.xml").write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{body}')
        frames, _ = read(path)
        np.testing.assert_allclose(frames[1].positions, LATTICE[1:] + 1)
        assert frames[1].time == 0.5 and analyze(frames).frames.drift_x[1] == pytest.approx(1)
        path.write_text(body[:-50])
        with pytest.raises(InputError, match="truncated"):
            read(path)


@pytest.mark.parametrize(
    ("comment", "time"),
    [
        ("Atoms. Timestep: 500", 500),
        (" Atoms. Timestep: 500 Time: 2.500000", 2.5),
        ("i =       10, time =        5.000, E =       -17.1", 5),
        ("generated by a script t= 1.25", 1.25),
        ("Timestep=700", 700),
        ("a crystal at 300 K", None),
    ],
)
def test_the_time_that_an_xyz_file_states(tmp_path, comment, time):
    (tmp_path / "a.xyz").write_text(f"2\n{comment}\n1 0.5 0 0\n1 1.5 1 0\n")
    assert read(tmp_path / "a.xyz")[0][0].time == time

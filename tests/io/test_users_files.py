"""One small movie, in each form that users bring it."""

import pickle
import re
import sys

import imageio_ffmpeg
import mdtraj
import netCDF4
import numpy as np
import pandas as pd
import pytest
from helpers import hexagonal, jitter

from nrcrystal.cli import main
from nrcrystal.errors import InputError
from nrcrystal.io import read_frames
from nrcrystal.io.readers.merged import looks_merged

pytestmark = pytest.mark.filterwarnings(
    "ignore:the table has no header", "ignore:x and y are taken"
)

SITES, SIDES = hexagonal(8, 8)
MOVIE = np.array([jitter(np.random.default_rng(k), SITES, 0.04) + 1 + 1j for k in range(3)]).round(
    3
)
XY = MOVIE.view(float).reshape(3, -1, 2)
XYZ = np.pad(XY, [(0, 0), (0, 0), (0, 1)])
TABLE = pd.DataFrame(
    {
        "frame": np.repeat(range(3), 64),
        "id": np.tile(range(64), 3),
        "x": XY[..., 0].ravel(),
        "y": XY[..., 1].ravel(),
    }
)


def assert_read(path, frames=MOVIE, **options):
    found = list(read_frames(path, **options))
    np.testing.assert_allclose([frame.positions for frame in found], frames, atol=1e-5)
    return found


@pytest.mark.parametrize(
    "names",
    [
        {"frame": "frame", "id": "label", "y": "centroid-0", "x": "centroid-1"},
        {"id": "index", "frame": "axis-0", "y": "axis-1", "x": "axis-2"},
        {"id": " ", "x": "XM", "y": "YM", "frame": "Slice"},
        {
            "frame": "ImageNumber",
            "id": "ObjectNumber",
            "x": "Location_Center_X",
            "y": "Location_Center_Y",
        },
        {"frame": "ImageNumber", "x": "Beads_AreaShape_Center_X", "y": "Beads_AreaShape_Center_Y"},
        {"frame": "time_s", "x": "x [µm]", "y": "y [µm]"},
    ],
    ids=["scikit-image", "napari", "ImageJ", "CellProfiler", "its shapes", "units"],
)
def test_the_exports_of_image_tools(tmp_path, names):
    TABLE[list(names)].rename(columns=names).to_csv(tmp_path / "a.csv", index=False)
    assert_read(tmp_path / "a.csv")


@pytest.mark.parametrize("columns", ["frame x y", "x y frame id", "id frame x y", "time x y"])
def test_tables_without_a_header(tmp_path, columns):
    table = TABLE.assign(time=TABLE.frame * 0.25)[columns.split()]
    np.savetxt(tmp_path / "a.txt", table)
    np.save(tmp_path / "a.npy", table.to_numpy())
    with pytest.warns(UserWarning, match=f"a guess: x = column {columns.split().index('x') + 1}"):
        assert_read(tmp_path / "a.txt")
    assert_read(tmp_path / "a.npy")


def test_columns_can_be_named_or_counted(tmp_path):
    TABLE.set_axis(["shot", "bead", "u", "v"], axis=1).to_csv(
        path := tmp_path / "a.csv", index=False
    )
    with pytest.raises(InputError, match="--columns x=NAME"):
        assert_read(path)
    assert_read(path, columns={"x": "u", "y": "v", "frame": "shot"})
    assert_read(path, columns={"x": 3, "y": 4, "frame": 1})
    with pytest.raises(InputError, match="no column shoot, only: shot, bead"):
        assert_read(path, columns={"x": "u", "y": "v", "frame": "shoot"})
    (1000 * TABLE).round().to_csv(path, index=False, header=False)
    with pytest.raises(InputError, match="is in doubt"):
        assert_read(path)
    assert_read(path, 1000 * MOVIE, columns={"x": 3, "y": 4, "frame": 1})


@pytest.mark.parametrize("columns", ["shot x y", "x y", "id x y"])
def test_frames_are_never_merged(tmp_path, columns):
    table = TABLE.rename(columns={"frame": "shot"})[columns.split()]
    table.sort_values("id" if "id" in table else [], kind="stable").to_csv(
        path := tmp_path / "a.csv", index=False
    )
    with pytest.raises(InputError, match="seems to hold several frames"):
        assert_read(path)
    assert_read(
        path, [np.array(pd.read_csv(path)[["x", "y"]]) @ [1, 1j]], columns={"frame": "none"}
    )


def test_nor_are_two_movies_or_blocks_of_rows(tmp_path):
    pd.concat([TABLE, TABLE.assign(x=TABLE.x + 20)]).to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="two movies were joined"):
        assert_read(path)
    path.write_text("\n".join("".join(f"{x} {y}\n" for x, y in frame) for frame in XY))
    with pytest.warns(UserWarning, match="each block of rows"):
        assert_read(path)


@pytest.mark.parametrize("lost", ["NaN", "", "NA"])
def test_a_lost_particle(tmp_path, lost):
    table = TABLE.copy()
    table.loc[0, ["x", "y"]] = np.nan
    table.to_csv(tmp_path / "a.csv", na_rep=lost, index=False)
    assert_read(tmp_path / "a.csv", np.where(MOVIE[0, 0] == MOVIE, np.nan, MOVIE))


def test_numpy_files(tmp_path):
    for array in XY, XYZ, MOVIE, TABLE.to_records(index=False):
        np.save(tmp_path / "a.npy", array)
        assert_read(tmp_path / "a.npy")
    np.save(tmp_path / "a.npy", XY[0])
    assert_read(tmp_path / "a.npy", MOVIE[:1])
    for arrays in (
        {"x": MOVIE.real, "y": MOVIE.imag},
        dict(TABLE),
        {f"f{k * 5}": XY[k] for k in range(3)},
    ):
        np.savez(tmp_path / "a.npz", **arrays)
        assert_read(tmp_path / "a.npz")
    np.savez_compressed(tmp_path / "a.npz", pos=XY, box=SIDES, t=[0, 0.5, 1], radii=np.ones(64))
    last = assert_read(tmp_path / "a.npz")[-1]
    assert (last.time, last.cell.a, last.cell.b) == (1, SIDES[0], 1j * SIDES[1])
    np.save(tmp_path / "a.npy", np.array([XY[0], XY[0][1:]], object))
    with pytest.raises(InputError, match="Python objects"):
        assert_read(tmp_path / "a.npy")


def test_a_file_per_frame(tmp_path):
    (folder := tmp_path / "frames").mkdir()
    (folder / "README.txt").write_text("notes")
    for number, frame in zip([8, 10, 14], XY, strict=True):
        pd.DataFrame(frame, columns=["x", "y"]).to_csv(folder / f"shot_{number}.csv")
    with pytest.warns(UserWarning) as notes:
        assert [frame.number for frame in assert_read(folder)] == [0, 1, 3]
        assert_read(sorted(folder.glob("*.csv")))
        (folder / "list").write_text("shot_14.csv\nshot_8.csv\n")
        assert_read(folder / "list", MOVIE[[2, 0]])
    assert "not README.txt" in str(notes[0].message) and "skip 1 frame" in str(notes[1].message)


def write_xyz(path, comment, line):
    blocks = (
        ["64", comment.replace("TIME", str(k / 2)), *(line.format(*p) for p in points)]
        for k, points in enumerate(XY)
    )
    path.write_text("".join(f"{text}\n" for block in blocks for text in block))
    return path


@pytest.mark.parametrize(
    "comment",
    [
        'Lattice="8 0 0 0 7 0 0 0 1" pbc="T T F" Time=TIME',
        "Lattice=[[8, 0, 0], [0, 7, 0], [0, 0, 1]] pbc=[T, T, F] time = TIME, E = 1",
        'note="a \\"quoted\\" time=9" "Lattice" = [8.0d0,7,1] pbc={True True False} Time=TIME',
        "Properties=species:S:1:pos:R:3 Lattice={8 0 0 0 7 0 0 0 1} Time=TIME",
    ],
)
def test_the_spellings_of_extended_xyz(tmp_path, comment):
    last = assert_read(write_xyz(tmp_path / "a.xyz", comment, "H {} {}D0 0"))[-1]
    assert (last.time, last.cell.a, last.cell.b, last.cell.periodic) == (1, 8, 7j, (True, True))


@pytest.mark.parametrize(
    "line", ["A {} {}", "{} {} 0 0.5", "{} {} 0", "1 {} {} 0", "7 1 {} {} 0.0", "A {} {} 0 0.5 9"]
)
def test_plain_xyz_with_more_or_fewer_columns(tmp_path, line):
    assert_read(write_xyz(tmp_path / "a.xyz", "", line))


@pytest.mark.parametrize(("line", "lattice"), [("H {} 3 {}", "8 20 7"), ("H 3 {} {}", "20 8 7")])
def test_a_monolayer_in_another_plane(tmp_path, line, lattice):
    with pytest.warns(UserWarning, match="lie in the .z plane"):
        last = assert_read(write_xyz(tmp_path / "a.xyz", f'Lattice="{lattice}"', line))[-1]
    assert (last.cell.a, last.cell.b) == (8, 7j)


def test_shifted_columns_are_refused(tmp_path):
    with pytest.raises(InputError, match="5 columns where 4 are expected"):
        assert_read(write_xyz(tmp_path / "a.xyz", "Properties=species:S:1:pos:R:3", "H 1 {} {} 0"))
    header = "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n1\nITEM: BOX BOUNDS pp pp pp\n"
    for rows, message in ("1 1 2.5 3.5\n", "columns are shifted"), ("1 2 3\n2 3 4\n", "more lines"):
        (tmp_path / "dump").write_text(f"{header}0 9\n0 9\n0 1\nITEM: ATOMS id x y\n{rows}")
        with pytest.raises(InputError, match=message):
            assert_read(tmp_path / "dump")


@pytest.mark.parametrize(
    ("positions", "ids", "scale"),
    [
        ("coordinates", "identifier", 1),
        ("unwrapped_coordinates", "id", 1),
        ("scaled_coordinates", "id", [8, 7]),
    ],
)
def test_the_netcdf_of_lammps_and_ovito(tmp_path, positions, ids, scale):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format="NETCDF3_64BIT_DATA") as file:
        for name, size in {"frame": None, "atom": 64, "spatial": 3}.items():
            file.createDimension(name, size)
        file.createVariable("cell_lengths", "f8", ("frame", "spatial"))[:3] = [[8, 7, 1]] * 3
        file.createVariable(ids, "i8", ("frame", "atom"))[:3] = np.tile(np.arange(64) + 5, (3, 1))
        file.createVariable(positions, "f4", ("frame", "atom", "spatial"))[:3, :, :2] = XY / scale
    assert assert_read(path)[0].ids[0] == 5
    content = path.read_bytes()
    for kept in len(content) - 1, len(content) // 2, 100:
        path.write_bytes(content[:kept])
        with pytest.raises(InputError, match="truncated"):
            assert_read(path)


def write_md(path):
    topology = mdtraj.Topology()
    residue = topology.add_residue("A", topology.add_chain())
    for _ in range(64):
        topology.add_atom("A", None, residue)
    unit = 10 if path.suffix == ".dcd" else 1  # its lengths are in nm, and DCD's in ångström
    cell = {
        "unitcell_lengths": np.tile([8, 7, 5], (3, 1)) / unit,
        "unitcell_angles": [[90] * 3] * 3,
    }
    mdtraj.Trajectory(XYZ / unit, topology, **cell).save(str(path))


WRITERS = {
    "a.xlsx": (lambda path: TABLE.to_excel(path, startrow=2), "python_calamine", "excel"),
    "a.parquet": (TABLE.to_parquet, "pyarrow.parquet", "parquet"),
    "a.dcd": (write_md, "mdtraj.formats", "md"),
    "a.xtc": (write_md, "mdtraj.formats", "md"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats_that_need_an_extra(tmp_path, monkeypatch, name):
    write, module, extra = WRITERS[name]
    write(tmp_path / name)
    last = assert_read(path := (tmp_path / name).rename(tmp_path / "data"))[-1]
    assert extra != "md" or (last.cell.a, last.cell.b) == pytest.approx((8, 7j))
    (tmp_path / "cut").write_bytes(path.read_bytes()[:-60])
    with pytest.raises(InputError, match=r": it is truncated|or a truncated"):
        assert_read(tmp_path / "cut")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=re.escape(f".[{extra}]")):
        assert_read(path)


def test_other_binary_files_are_told_what_they_are(tmp_path):
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(XY))
    (tmp_path / "a.bin").write_bytes(XY.tobytes())
    for name, kind in {
        "a.pkl": "a Python pickle",
        "a.bin": "a binary file",
    }.items():
        with pytest.raises(InputError, match=f"seems to be {kind}.* reads tables"):
            assert_read(tmp_path / name)


def test_the_summary_and_the_pictures(tmp_path, capsys):
    TABLE.rename(columns={"frame": "t [s]"}).to_csv(path := tmp_path / "a.csv", index=False)
    command = ["analyze", str(path), "--out", str(tmp_path / "out")]
    pictures = []
    for options in [], ["--y-down"], ["--frame", "0", "--movie", str(tmp_path / "a.mp4")]:
        assert main([*command, *options]) == 0
        pictures.append((tmp_path / "out/defects.png").read_bytes())
    summary = capsys.readouterr().out
    assert all(
        fact in summary for fact in ["x = x, y = y", "the column t [s]", "boundaries are open"]
    )
    assert len(set(pictures)) == 3
    assert imageio_ffmpeg.count_frames_and_secs(str(tmp_path / "a.mp4"))[0] == 3
    assert main([*command, "--frame", "7"]) == 1
    assert "not among the frames, 0 to 2" in capsys.readouterr().err


def test_a_bare_table_loses_no_row_in_silence(tmp_path):
    rows = "".join(f"{x},{y},\n" for x, y in XY[0, 1:])
    (path := tmp_path / "a.csv").write_text(f"n/a,1.5,\n{rows}")
    assert len(next(read_frames(path)).positions) == 64
    path.write_text(f"#DIV/0!,1.5,\n{rows}")
    with pytest.warns(UserWarning, match="is skipped: '#DIV/0!"):
        assert_read(path, MOVIE[:1, 1:])


def test_one_frame_in_any_order_is_not_taken_for_several():
    rng, (z, _) = np.random.default_rng(0), hexagonal(26, 26)
    assert not any(looks_merged(rng.permutation(jitter(rng, z, 0.1))) for _ in range(200))

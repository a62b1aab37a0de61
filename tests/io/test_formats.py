import json
import shutil
from pathlib import Path

import ase.io
import netCDF4
import numpy as np
import pytest

from nrcrystal.errors import InputError
from nrcrystal.io import load_dataset, read_frames
from nrcrystal.io.crystal import read_crystal
from nrcrystal.io.netcdf import FORMAT_VERSION
from nrcrystal.io.trajectory import write_trajectory
from nrcrystal.stages.defects import extract_tracks

FIXTURES = Path(__file__).parents[1] / "fixtures"
VERSIONS = range(1, FORMAT_VERSION + 1)


def test_ase_opens_a_trajectory(tmp_path, small_crystal):
    box, start = small_crystal
    write_trajectory(tmp_path / "run.nc", {}, box, len(start), [(0, start), (0.5, start + 40 - 1j)])
    first, second = ase.io.read(tmp_path / "run.nc", ":", format="netcdftrajectory")
    np.testing.assert_allclose(first.positions[:, :2], start.view(float).reshape(-1, 2), atol=1e-5)
    np.testing.assert_allclose(second.positions - first.positions, [[40, -1, 0]] * 679, atol=1e-5)
    np.testing.assert_allclose(second.cell.lengths(), [*box, 0])
    assert list(second.pbc) == [True, True, False]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    "kind", ["lattice", "trajectory", "tracks", "glide", "theory", "core_fields"]
)
def test_every_format_version_opens(version, kind):
    dataset = load_dataset(FIXTURES / f"format{version}/{kind}.nc")
    assert (dataset.kind, dataset.format_version) == (kind, version)
    assert json.loads(dataset.parameters)


@pytest.mark.parametrize("version", VERSIONS)
def test_stored_data_keeps_its_meaning(tmp_path, version):
    folder = FIXTURES / f"format{version}"
    first, *_ = read_frames(folder / "trajectory.nc")
    np.testing.assert_allclose(first.positions, read_crystal(folder / "lattice.nc"), atol=1e-5)
    extract_tracks(folder / "trajectory.nc", tmp_path / "tracks.nc")
    tracks = load_dataset(folder / "tracks.nc")
    np.testing.assert_allclose(load_dataset(tmp_path / "tracks.nc").x, tracks.x, atol=1e-4)
    slopes = np.polyfit(tracks.time, tracks.x - tracks.crystal_x, 1)[0]
    np.testing.assert_allclose(load_dataset(folder / "glide.nc").speed[0], slopes)


def test_a_newer_format_is_refused(tmp_path):
    path = shutil.copy(FIXTURES / "format1/glide.nc", tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = FORMAT_VERSION + 1
    with pytest.raises(InputError, match=r"glide\.nc has format version .* upgrade nrcrystal"):
        load_dataset(path)


@pytest.mark.parametrize("kind", ["lattice", "trajectory", "glide"])
@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.995])
def test_a_truncated_file_is_refused(tmp_path, kind, share):
    content = (FIXTURES / f"format1/{kind}.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=r"cut\.nc: it is truncated"):
        load_dataset(tmp_path / "cut.nc")

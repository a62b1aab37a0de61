import json
import shutil
from pathlib import Path

import ase.io
import MDAnalysis
import mdtraj
import netCDF4
import numpy as np
import pytest
from helpers import distances, frames_of, write_frames
from MDAnalysis.analysis.rdf import InterRDF

from nrcrystal import Simulation, initial
from nrcrystal.errors import InputError
from nrcrystal.io import load_dataset, read_frames
from nrcrystal.io.crystal import read_crystal
from nrcrystal.io.netcdf import FORMAT_VERSION
from nrcrystal.model import paper_force, repulsion
from nrcrystal.workflow.stages.defects import extract_tracks

FIXTURES = Path(__file__).parents[1] / "fixtures"
VERSIONS = range(1, FORMAT_VERSION + 1)


def test_ase_opens_a_trajectory(tmp_path, small_crystal):
    box, start = small_crystal
    write_frames(tmp_path / "run.nc", box.cell, [start, start + 40 - 1j])
    first, second = ase.io.read(tmp_path / "run.nc", ":", format="netcdftrajectory")
    np.testing.assert_allclose(first.positions[:, :2], start.view(float).reshape(-1, 2), atol=1e-5)
    np.testing.assert_allclose(second.positions - first.positions, [[40, -1, 0]] * 679, atol=1e-5)
    np.testing.assert_allclose(second.cell.lengths(), [*box, 40])
    assert second.pbc.all()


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
    # Stored tracks count a shear's elastic strain as glide, which shifts the cores opposite ways.
    shifts = (load_dataset(tmp_path / "tracks.nc").x - tracks.x).to_numpy()
    strains = json.loads(tracks.parameters).get("shear_rate", 0) * tracks.time.to_numpy()
    np.testing.assert_allclose(shifts[strains == 0], 0, atol=1e-4)
    per_strain = shifts[strains > 0] / strains[strains > 0, None] * [1, -1]
    if per_strain.size:
        np.testing.assert_allclose(per_strain, per_strain.mean(), rtol=0.01)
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


def test_viewers_can_analyse_a_trajectory(tmp_path):
    """Not just open it: that takes a cell with a depth."""
    run = Simulation(initial.pair((15.5, 13)), repulsion(10) + paper_force(6)).run(0.2, 0.2)
    path, z = str(run.save(tmp_path / "run.nc")), frames_of(run)[-1]
    universe = MDAnalysis.Universe(path, format="NCDF", n_atoms=len(z))
    pairs = InterRDF(universe.atoms, universe.atoms, 1, (0.1, 1.35)).run(start=1).results.count
    assert pairs[0] == 2 * len(distances(z, run.box, 1.35))

    topology = mdtraj.Topology()
    residue = topology.add_residue("crystal", topology.add_chain())
    for _ in z:
        topology.add_atom("particle", mdtraj.element.carbon, residue)
    found = mdtraj.compute_distances(
        mdtraj.load(path, top=topology), [[0, k] for k in range(1, 99)]
    )
    np.testing.assert_allclose(
        10 * found[-1], abs(run.box.nearest_image(z[1:99] - z[0])), rtol=1e-4
    )

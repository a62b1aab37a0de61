"""The shipped study of inertia: its config, and its figure from a few tiny runs."""

import numpy as np
import pytest
from helpers import ROOT, write_config

from nrcrystal.errors import InputError
from nrcrystal.model import repulsion
from nrcrystal.plotting import style
from nrcrystal.studies import inertia
from nrcrystal.studies.heavy_cores import greatest_mass, sound_speeds
from nrcrystal.studies.runs import with_label
from nrcrystal.sweep.config.load import load_study
from nrcrystal.workflow.stages.defects import extract_tracks
from nrcrystal.workflow.stages.fit import fit_sweep
from nrcrystal.workflow.stages.lattice import make_lattice
from nrcrystal.workflow.stages.order import extract_order
from nrcrystal.workflow.stages.simulate import simulate
from nrcrystal.workflow.stages.spectrum import extract_spectrum


@pytest.fixture(scope="module")
def shipped():
    return load_study([ROOT / "config/inertia.yaml"]).sweep


def test_the_frictions_lie_round_the_closed_form(shipped):
    shares = set()
    for run in with_label(shipped, "friction"):
        share = run.friction / (run.strength * np.sqrt(9 * run.mass / (2 * run.A_rep)))
        assert run.mass / greatest_mass(run) == pytest.approx(share**-2, rel=1e-3)
        shares.add(round(share, 6))
    assert shares == {0.5, 0.98, 1.02}


def test_the_masses_of_the_cores_are_as_the_config_says(shipped):
    shares = {round(run.mass / greatest_mass(run), 1) for run in with_label(shipped, "glide")}
    assert shares == {0, 0.2, 0.4, 0.9, 2}


def test_the_speeds_of_sound_follow_from_the_moduli():
    shear_modulus, poisson_ratio, density = 0.796323, 9 / 11, 2 / np.sqrt(3)
    shear, compression = sound_speeds(repulsion(1))
    assert shear == pytest.approx(np.sqrt(shear_modulus / density), rel=1e-3)
    assert compression == pytest.approx(shear * np.sqrt(2 / (1 - poisson_ratio)), rel=1e-3)


def test_a_sweep_without_the_labels_is_refused(tmp_path):
    sweep = load_study([write_config(tmp_path, [{"n": 2}])]).sweep
    with pytest.raises(InputError, match="labelled waves"):
        inertia.draw(sweep, glide=tmp_path / "glide.nc")


def tiny_sweep(folder):
    springs = {"initial": "perfect", "repulsion": "spring", "cutoff": 1.6, "temperature": 1e-8}
    springs |= {"n": 1, "radial": "spring", "alpha_deg": 90, "strength": 0.1, "mass": 2}
    chase = [{"n": 1, "radial": "soft_disk", "receiver": "B", "source": "A"}]
    disks = {"initial": "random", "repulsion": "soft_disk", "force": chase, "strength": 0.2}
    disks |= {"species": {"A": {"share": 0.5}, "B": {"share": 0.5}}, "temperature": 0.5}
    sweep = [
        springs | {"label": "waves", "friction": 0.4, "duration": 100, "frame_interval": 0.5},
        springs | {"label": "friction", "friction": [0.15, 0.6], "duration": 200},
        disks | {"label": "species", "mass": 1, "friction": 0, "seed": [0, 1], "duration": 20},
        {"label": "glide", "box": [15.5, 13], "n": 2, "strength": 0.1, "mass": [0, 5]},
    ]
    defaults = {"A_rep": 1, "box": [12, 10.3923], "duration": 40, "frame_interval": 5}
    config = write_config(folder, sweep, defaults, code=str(ROOT / "config/inertia.py"))
    return load_study([config]).sweep


def test_the_figure_draws(tmp_path):
    sweep = tiny_sweep(tmp_path)

    def files(kind, runs):
        return [tmp_path / f"{run.name}.{kind}.nc" for run in runs]

    for run in sweep.runs:
        kinds = "lattice", "frames", "tracks", "measured"
        lattice, frames, tracks, measured = (files(kind, [run])[0] for kind in kinds)
        make_lattice(run.recipe, lattice)
        simulate(run, lattice, frames, checkpoints=tmp_path / "checkpoints")
        extract_tracks(frames, tracks)
        if run.label == "waves":
            extract_spectrum(run, frames, measured, direction_deg=0)
        elif run.label != "glide":
            extract_order(run, frames, measured, late_share=0.5)
    glide = tmp_path / "glide.nc"
    fit = {"start": 0, "late_share": 0.5, "blocks": 5}
    fit_sweep(sweep, files("tracks", sweep.runs), glide, tmp_path / "glide.csv", **fit)
    spectra, crystals, mixtures = (
        files("measured", with_label(sweep, label)) for label in ("waves", "friction", "species")
    )
    with style.theme():
        figure = inertia.draw(sweep, spectra, crystals, mixtures, glide=glide)
        style.save(figure, [tmp_path / "inertia.png"], dpi=40)
    assert [ax.get_title("left") for ax in figure.axes] == list("abcde")
    fates = inertia.stability_table(with_label(sweep, "friction"), crystals)
    assert list(fates.sort_values("friction").fate) == ["shakes itself", "stays cold"]

"""The commands and scripts of the manual, on files like a user's. The tutorial has its own test."""

import shlex
import shutil
import sys
import tomllib

import pandas as pd
import pytest
import tifffile
from helpers import ROOT, blocks, hexagonal, run_workflow
from PIL import Image

from benchmarks.movies import Liquid, filmed, rendered, simulate
from nrcrystal.model import paper_force, repulsion
from nrcrystal.plotting.movie import write_movie

PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {ROOT / "docs/tutorial.md"})]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    run_workflow(folder, command=["nrcrystal", "init", "."])
    (folder / "results").mkdir()
    shutil.copy(ROOT / "tests/fixtures/format2/glide.nc", folder / "results")
    liquid = Liquid(repulsion(1) + 0.4 * paper_force(2), columns=22, rows=24)
    z = simulate(liquid, 100, 0.05, 0, step=0.005)
    tifffile.imwrite(folder / "movie.tif", rendered(z, liquid.box, 12, 0))
    dark = [Image.fromarray(255 - each) for each in rendered(z[:6], liquid.box, 32, 0)]
    write_movie(folder / "movie.mp4", (each.crop((0, 0, 480, 480)).convert("RGB") for each in dark))
    Image.new("L", (480, 480), "white").save(folder / "cell.png")
    frames = filmed(hexagonal(14, 20)[0][None].repeat(8, axis=0), 0.02, 0)
    spots = (pd.DataFrame(each, columns=["POSITION_X", "POSITION_Y"]) for each in frames)
    pd.concat(spots, keys=range(8), names=["FRAME", "TRACK_ID"]).to_csv(folder / "spots.csv")
    return folder


def test_the_scripts(folder):
    scripts = [block for page in PAGES for block in blocks(page, "python") if ">>>" not in block]
    # An indented block is a step of a recipe. It goes into one of the package's files.
    scripts = [script for script in scripts if not script.startswith(" ")]
    assert scripts
    for script in scripts:
        run_workflow(folder, command=[sys.executable, "-c", script])


def test_the_commands(folder):
    lines = [line for page in PAGES for b in blocks(page, "sh") for line in b.splitlines()]
    lines += [
        b.splitlines()[0].removeprefix("$ ") for page in PAGES for b in blocks(page, "console")
    ]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for command in dict.fromkeys(tuple(shlex.split(line, comments=True)) for line in lines):
        if command[0] == "pip":
            assert command[2].strip(".[]") in project["optional-dependencies"]
        elif command[0] == "make":  # this very test runs under it
            run_workflow(ROOT, command=[*command, "--dry-run"])
        elif "--profile" in command:  # `make test-cluster` has a SLURM to run it on
            run_workflow(folder, command=[*command, "--dry-run"])
        else:
            run_workflow(folder, command=list(command))
    assert (folder / "fit/force.yaml").exists() and (folder / "analysis/defects.png").exists()

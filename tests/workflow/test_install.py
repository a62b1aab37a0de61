"""The package away from its checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv

import numpy as np
import pytest
from helpers import BIN, ENVIRONMENT, ROOT, blocks, glide, run_workflow, write_config

from nrcrystal import __version__
from nrcrystal.cli import main


def new_environment(folder, source, with_dependencies):
    """Without its own dependencies it borrows ours, and needs no package index."""
    venv.create(folder)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    wheels = folder / "wheels"
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", wheels, source], check=True
    )
    alone = [] if with_dependencies else ["--no-deps", "--no-index"]
    subprocess.run(
        [*pip, "--python", folder / "bin/python", "install", *alone, *wheels.iterdir()], check=True
    )
    if not with_dependencies:
        [packages] = folder.glob("lib/*/site-packages")
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return os.environ | {"PATH": f"{folder / 'bin'}:/usr/bin:/bin"}


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_tutorial_in_a_new_environment(tmp_path, source):
    url = str(ROOT) if source == "wheel" else f"git+{ROOT.as_uri()}"
    environment = new_environment(tmp_path / "env", url, with_dependencies=source == "git")
    tutorial = ROOT / "docs/tutorial.md"
    script = "".join(blocks(tutorial, "sh"))
    output = run_workflow(tmp_path, command=["bash", "-euc", script], env=environment)
    assert len(output.partition("Finished in")[0].splitlines()) < 40
    log = max(tmp_path.glob("study/.snakemake/log/*"), key=os.path.getsize).read_text()
    assert str(tmp_path / "env") in log and str(ROOT / "Snakefile") not in log
    table = glide(study := tmp_path / "study")
    assert (len(table), set(table.status)) == (10, {"ok"})
    page = tutorial.read_text("utf-8")
    stated = re.search(r"has the speeds (\S+) and (\S+)\.\s", page).groups()
    np.testing.assert_allclose(table.speed[:2], np.array(stated, float), atol=0.01)
    predicted, said = blocks(tutorial, "text")
    assert all(line in output for line in said.splitlines())
    rows = [re.findall(r"^ *\d+ +-?1 +(\S+)", text, re.MULTILINE) for text in (predicted, output)]
    np.testing.assert_allclose(*np.array(rows, float), atol=0.01)
    assert len(list(study.glob("logs/simulate/*"))) == 5
    assert (study / "results/figures/sweep.png").exists()
    assert len((study / "analysis/tracks.csv").read_text().splitlines()) == 3


def test_init_keeps_what_is_there(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "profiles/slurm/config.yaml").exists()
    assert "Estimate: 8 runs" in run_workflow(tmp_path, "--dry-run")
    (config := tmp_path / "config/config.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert config.read_text() == "mine"
    assert f"Kept your {config}" in capsys.readouterr().out


@pytest.mark.parametrize("arguments", ["--version", "--help", "run --help", "analyze --help"])
def test_help_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "nrcrystal", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.startswith(("usage: nrcrystal", f"nrcrystal {__version__}"))
    assert not re.search(r"numpy|snakemake|pydantic", done.stderr)


def test_the_theory_command(capsys):
    arguments = [
        "theory",
        "--n",
        "1",
        "--alpha-deg",
        str(np.degrees(0.4)),
        "--decay",
        "2.5",
        "--shells",
        "1",
    ]
    assert main([*arguments, "--json"]) == 0
    shear = np.array(json.loads(capsys.readouterr().out)["matrix"])[2:, 2:]
    np.testing.assert_allclose(shear, [[0.3988, 0.1686], [-0.1686, 0.3988]], atol=5e-5)
    assert main(arguments) == 0
    assert re.search(r"K_o +0\.1686", capsys.readouterr().out)
    for wrong, message in (
        ("--n 1 --decay 3", "diverges"),
        ("--n 0", "--decay"),
        ("--n 2 --shells 0", "shells"),
    ):
        assert main(["theory", *wrong.split()]) == 1
        assert message in capsys.readouterr().err


@pytest.mark.slow
def test_kernels_run_with_nowhere_to_cache(tmp_path):
    """As from a read-only install with a read-only home. Nothing is written beside the source."""
    shutil.copytree(ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "file").touch()
    nowhere = {"PYTHONPATH": str(tmp_path / "src"), "NUMBA_CACHE_DIR": str(tmp_path / "file/cache")}
    code = "import nrcrystal.defects as d; print(d.analyze([[0j]], (1, 1)).particles.neighbours[0])"
    assert (
        run_workflow(tmp_path, command=[sys.executable, "-c", code], env=ENVIRONMENT | nowhere)
        == "4\n"
    )
    assert not list(tmp_path.rglob("*.nb?"))


@pytest.mark.slow
def test_thirty_two_jobs_on_a_cold_cache(tmp_path):
    write_config(tmp_path, [{"n": 2, "alpha_deg": list(range(32))}])
    run_workflow(tmp_path, "results/lattices/15.5x13.nc")
    cold = ENVIRONMENT | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    output = run_workflow(tmp_path, "results/glide.csv", "--cores", "32", env=cold)
    assert list(glide(tmp_path).status) == ["ok"] * 64
    logs = "".join(path.read_text() for path in tmp_path.glob("logs/*/*.log"))
    compiled = re.findall(r"compiling (\S+)", logs)
    assert len(compiled) == len(list(tmp_path.glob("cache/**/*.nbc"))) > 10
    assert "Compiling the kernels" in output


@pytest.mark.slow
def test_the_lowest_versions_of_the_dependencies(tmp_path):
    venv.create(folder := tmp_path / "env")
    install = [BIN / "uv", "pip", "install", "--quiet", "--python", folder / "bin/python"]
    subprocess.run(
        [*install, "--resolution", "lowest-direct", f"{ROOT}[cluster,formats]"], check=True
    )
    write_config(tmp_path, [{"n": 7, "A_rep": 50, "initial": ["pair", "random"]}])
    script = """
        nrcrystal run --cores 2
        nrcrystal run --report report.html
        nrcrystal analyze results/trajectories/*random* --out analysis --movie analysis/run.mp4
        python -c 'import gsd.hoomd, mdtraj, pyarrow.parquet, python_calamine, nrcrystal.io
nrcrystal.io.load_grid("results/order.nc")'
    """
    environment = os.environ | {"PATH": f"{folder / 'bin'}:/usr/bin:/bin"}
    run_workflow(tmp_path, command=["bash", "-euc", script], env=environment)
    assert set(glide(tmp_path).status) == {"ok", "no pair"}

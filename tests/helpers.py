"""Crystals, measurements and commands that several test files use."""

import os
import re
import subprocess
import sys
import time
from collections import namedtuple
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import yaml
from forked_commands import run_forked
from scipy.spatial import KDTree

from nrcrystal import Simulation, initial
from nrcrystal.defects.tracking.fits import fit_speed
from nrcrystal.defects.tracking.pair import follow_pair
from nrcrystal.dynamics.direct import DirectSum
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.io.trajectory_file import Header, write_trajectory
from nrcrystal.model import Box, Force, Mode, Power
from nrcrystal.model.flow import Strain
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.lattice import ROW_HEIGHT, lattice_vectors
from nrcrystal.model.particles import Particles

ROOT = Path(__file__).resolve().parents[1]
BIN = Path(sys.executable).parent
ENVIRONMENT = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
TARGET = "results/glide.csv"
TINY = {"box": [15.5, 13], "duration": 0.2}

# Values that no code of ours has made. `test_plain_program.py` gets them from `plain_program.py`.
# Glide speeds of b = +1 and −1 by n, A_rep and phase, in the paper's two boxes. In the large one
# that test affords only n = 1. The others there are from an all-pairs program that is not kept.
SMALL_BOX_SPEEDS = {
    (1, 1, 90): (0.373, -0.374),
    (2, 10, 20): (2.519, 2.670),
    (3, 10, 90): (2.119, -2.119),
    (4, 20, 0): (16.33, 16.33),
    (5, 50, 90): (-1.792, 1.793),
    (6, 50, 0): (-17.14, -17.14),
}
LARGE_BOX_SPEEDS = {
    (1, 1, 90): (0.361, -0.361),
    (2, 10, 20): (2.485, 2.618),
    (3, 10, 90): (2.802, -2.802),
    (4, 20, 0): (15.66, 15.66),
    (5, 50, 90): (-5.136, 5.136),
    (6, 50, 0): (-16.99, -16.99),
}
# The speed of b = +1 in the large box per unit of a weak drive, by n, A_rep and phase.
WEAK_SPEEDS = {
    (1, 1, 90): 0.364,
    (2, 10, 0): 2.684,
    (3, 10, 90): 2.479,
    (4, 20, 0): 11.70,
    (5, 50, 90): -4.895,
    (6, 50, 0): -13.79,
}
# The late shear stress of a pair in the small box, by the spinners' strength and the shear rate.
SHEARED_PAIR_STRESSES = {(0, 2.5e-4): 0.0165, (0.2, 2.5e-4): 0.0083, (0.2, -2.5e-4): -0.0247}
STALL_STRESS = -0.0082  # of the same pair, at a strength of 0.2
CHANNEL = {"late_speed": -0.0443, "stress_xy": 0.0042, "stress_yx": -0.0198}
NOTCH = {"first_stress": 0.2906, "peak_stress": 3.121, "peak_strain": 0.032}
# The late share of defects after a random start, by n, A_rep, the phase and the duration.
DEFECT_SHARES = {(2, 0.2, 0, 60): 0.386, (1, 0.3, 90, 100): 0.217}


Crystal = namedtuple("Crystal", "box positions")


def hexagonal(columns, rows):
    """A perfect lattice, and the sides of its periodic box; `rows` is even."""
    row, column = np.indices((rows, columns)).reshape(2, -1)
    return column + row % 2 / 2 + 1j * ROW_HEIGHT * row, (columns, rows * ROW_HEIGHT)


def odd_springs(k, k_a):
    """Return the force (r − 1) times k along the bond, and times k_a across it."""
    modes = []
    for alpha_deg, stiffness in (0, k), (90, k_a):
        modes.append(Mode(1, Power(-1), alpha_deg, stiffness))
        modes.append(Mode(1, Power(0), alpha_deg, -stiffness))
    return Force(modes)


def jitter(rng, positions, size):
    return positions + size * (
        rng.normal(size=len(positions)) + 1j * rng.normal(size=len(positions))
    )


def trajectory(force, crystal, duration, interval=0.04, **options):
    simulation = Simulation(initial.State(crystal.positions, crystal.box), force, **options)
    return list(frames_of(simulation.run(duration, interval, progress=False)))


def frames_of(run):
    """Complex positions (frames, particles)."""
    return run.positions.to_numpy() @ [1, 1j]


def distances(positions, box, cutoff):
    """Of all pairs within the cutoff, each once."""
    points = np.column_stack([positions.real, positions.imag]) % box % box
    i, j = KDTree(points, boxsize=box).query_pairs(cutoff, output_type="ndarray").T
    return np.abs(Box(*box).nearest_image(positions[j] - positions[i]))


def glide_speeds(force, crystal, duration, **options):
    history = follow_pair(trajectory(force, crystal, duration, **options), crystal.box.cell)
    assert history.status == "ok"
    paths = (history.cores - history.crystal[:, None]).real
    return np.array([fit_speed(0.04 * np.arange(len(paths)), path).value for path in paths.T])


def sample(name):
    if "NRCRYSTAL_SAMPLES" not in os.environ:
        pytest.skip("NRCRYSTAL_SAMPLES does not name a folder of other groups' trajectories")
    return Path(os.environ["NRCRYSTAL_SAMPLES"]) / name


def write_config(folder, sweep, defaults=TINY, **sections):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump({"defaults": defaults, "sweep": sweep, **sections}))
    return path


def workflow_command(*arguments):
    return [str(BIN / "nrcrystal"), "run", "--cores", "2", *map(str, arguments)]


def run_workflow(folder, *arguments, fails=False, command=None, **options):
    """Run the workflow as a user would, and return what it printed."""
    if {"--dry-run", "-n"} & set(arguments) and command is None and set(options) <= {"env"}:
        typed = workflow_command(*arguments)[1:]
        exit_code, output = run_forked(typed, folder, options.get("env", ENVIRONMENT))
        assert (exit_code != 0) == fails, output
        return output
    options = {"env": ENVIRONMENT, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} | options
    done = subprocess.run(command or workflow_command(*arguments), cwd=folder, text=True, **options)
    assert (done.returncode != 0) == fails, done.stdout
    return done.stdout


def planned(folder, *arguments, **options):
    """The number of jobs of each rule that a dry run would start."""
    output = run_workflow(folder, "--dry-run", *arguments, **options)
    table = re.search(r"^job +count\n.*?^total", output, re.DOTALL | re.MULTILINE)
    counts = re.findall(r"^(\w+) +(\d+)$", table[0] if table else "", re.MULTILINE)
    return {rule: int(count) for rule, count in counts if rule != "all"}


def glide(folder):
    return pd.read_csv(folder / "results/glide.csv")


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return result


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


SITES = np.append(lattice_vectors(19), 0)
PLANE = 0.5j * ROW_HEIGHT  # a glide plane, between two rows


def with_cores(cores):
    """A disc whose rows are displaced by b θ / 2π round each (core, b); it stays whole."""
    x = SITES.real.copy()
    for _ in range(40):
        z = x + 1j * SITES.imag
        x = SITES.real + sum(b * np.angle(z - core) for core, b in cores) / (2 * np.pi)
    return x + 1j * SITES.imag


def as_complex(table, x, y):
    return (table[x] + 1j * table[y]).to_numpy()


def direct_sum(force, box):
    return DirectSum(Interaction.of(force, Box(*box).cell))


def fast_sum(force, box, accuracy, start):
    return FastSum(Interaction.of(force, Box(*box).cell), accuracy, start)


def write_frames(path, cell, frames):
    """As one of our trajectories, one unit of time apart."""
    timed = ((time, Particles(positions=z), Strain.none(cell)) for time, z in enumerate(frames))
    write_trajectory(path, Header({}, cell, len(frames[0])), timed)


def blocks(page, language):
    """The fenced blocks of code of a Markdown page."""
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)

"""Whole runs of the workflow, each job in its own process."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.common import Table, spread
from benchmarks.peer import lammps_seconds
from nrcrystal.studies.runs import A_REP
from nrcrystal.sweep.config.schema import JobSettings
from nrcrystal.warm import warm
from nrcrystal.workflow.forking import TURNED_OFF_BY


class Usage(NamedTuple):
    cpu_seconds: float
    wall_seconds: float
    gigabytes: float  # of the largest process
    glide: pd.DataFrame | None


def _run(sweep: list[dict[str, Any]], *options: str, forked: bool = True) -> Usage:
    """The CPU time is that of Snakemake and of all that it starts, since each is waited for."""
    warm()
    environment = os.environ | {TURNED_OFF_BY: "" if forked else "1"}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(json.dumps({"sweep": sweep}))
        command = [sys.executable, "-m", "nrcrystal", "run", "--cores", "2", "results/curves.csv"]
        command += options
        with Path(folder, "output").open("w+") as output:
            started = time.perf_counter()
            process = subprocess.Popen(
                command, cwd=folder, env=environment, stdout=output, stderr=output
            )
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit(Path(output.name).read_text())
        gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
        glide = None if options else pd.read_csv(Path(folder, "results/glide.csv"))
    return Usage(usage.ru_utime + usage.ru_stime, time.perf_counter() - started, gigabytes, glide)


def default_sweep() -> Table:
    """The 144 runs in three parts, each with its own lattice and fits, and LAMMPS in between."""
    peer, parts = [lammps_seconds()], []
    for start in 0, 15, 30:
        phases = list(range(start, 360, 45))
        parts.append(_run([{"n": n, "A_rep": a, "alpha_deg": phases} for n, a in A_REP.items()]))
        peer.append(lammps_seconds())
    per_point = np.array([part.cpu_seconds / 48 for part in parts])
    ratios = np.convolve(peer, [0.5, 0.5], "valid") / per_point
    minutes = sum(part.wall_seconds for part in parts) / 60
    return [
        ["CPU time a point", "against LAMMPS", "144 runs on two cores"],
        [spread(per_point, " s"), spread(ratios, "×"), f"{minutes:.1f} min"],
    ]


def point() -> Table:
    """A third of the paper's sweep: 48 points, which also pay for a lattice, fits and Snakemake."""
    before = lammps_seconds()
    phases = list(range(0, 360, 45))
    usage = _run([{"n": n, "A_rep": a, "alpha_deg": phases} for n, a in A_REP.items()])
    peer = (before + lammps_seconds()) / 2
    per_point = usage.cpu_seconds / (len(A_REP) * len(phases))
    return [
        ["CPU time a point", "LAMMPS", "against LAMMPS"],
        [f"{per_point:.2f} s", f"{peer:.0f} s", f"{peer / per_point:.0f}×"],
    ]


def tiny_runs() -> Table:
    """A sweep of 233 particles over six frames, with its tracks, its order and their tables."""
    table = [["jobs", "runs", "CPU time a run", "time on two cores"]]
    # Jobs with a Python of their own are slow, so they get fewer runs.
    for name, runs, forked in [("forked", 40, True), ("each with its own Python", 10, False)]:
        phases = [9 * index for index in range(runs)]
        sweep = [{"n": 2, "alpha_deg": phases, "box": [15.5, 13], "duration": 0.2}]
        usage = _run(sweep, "results/order.csv", forked=forked)
        per_run = usage.cpu_seconds / runs
        table.append([name, str(runs), f"{per_run:.2f} s", f"{usage.wall_seconds:.0f} s"])
    return table


def million() -> Table:
    """Lay out, relax, simulate five frames, extract and fit."""
    usage = _run([{"n": 4, "A_rep": 20, "box": [1226.8, 706.7], "duration": 0.2}])
    run = usage.glide.iloc[0]
    return [
        ["particles", "status", "peak memory", "time on two cores"],
        [
            f"{run.particles:,}",
            run.status,
            f"{usage.gigabytes:.2f} GB",
            f"{usage.wall_seconds:.0f} s",
        ],
    ]


def planning() -> Table:
    table = [["dry run", "CPU time", "peak memory"]]
    for runs in 1000, JobSettings().most_runs:
        repulsions = {"start": 10, "stop": 10 + runs // 200}
        phases = {"start": 0, "stop": 200}
        usage = _run([{"n": 2, "A_rep": repulsions, "alpha_deg": phases}], "--dry-run", "--quiet")
        table.append([f"{runs:,} runs", f"{usage.cpu_seconds:.0f} s", f"{usage.gigabytes:.2f} GB"])
    return table

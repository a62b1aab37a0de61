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


class Usage(NamedTuple):
    cpu_seconds: float
    wall_seconds: float
    gigabytes: float  # of the largest process
    glide: pd.DataFrame | None


def _run(sweep: list[dict[str, Any]], *options: str) -> Usage:
    warm()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(json.dumps({"sweep": sweep}))
        command = [sys.executable, "-m", "nrcrystal", "run", "--cores", "2", "results/curves.csv"]
        command += options
        with Path(folder, "output").open("w+") as output:
            started = time.perf_counter()
            process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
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

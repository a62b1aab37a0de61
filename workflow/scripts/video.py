from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.paper.video import render

    trajectories = [Path(path) for path in snakemake.input]
    render(trajectories, Path(snakemake.output.movie), Path(snakemake.output.animation))

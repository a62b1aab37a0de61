from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job
from nrcrystal.workflow.stages.handover import take_tracks

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    trajectory, output = Path(snakemake.input[0]), Path(snakemake.output[0])
    if not take_tracks(trajectory, Path("results/checkpoints"), snakemake.params.code, output):
        from nrcrystal.workflow.stages.defects import extract_tracks

        extract_tracks(trajectory, output)

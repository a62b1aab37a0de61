from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.workflow.stages.theory import predict_sweep

    predict_sweep(snakemake.params.sweep, Path(snakemake.output[0]))

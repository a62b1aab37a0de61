from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.stages.job import job
from nrcrystal.stages.theory import predict_sweep

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0]):
    predict_sweep(snakemake.params.sweep, Path(snakemake.output[0]))

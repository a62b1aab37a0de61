from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.workflow.stages.curves import fit_curves

    fit_curves(
        snakemake.params.sweep,
        Path(snakemake.input[0]),
        Path(snakemake.output[0]),
        snakemake.params.along,
    )

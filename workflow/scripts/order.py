from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.workflow.stages.order import extract_order

    extract_order(
        snakemake.params.run,
        Path(snakemake.input[0]),
        Path(snakemake.output[0]),
        snakemake.params.late_share,
    )

from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.workflow.stages.order_table import gather_order

    runs, outputs = [Path(path) for path in snakemake.input.runs], map(Path, snakemake.output)
    gather_order(
        snakemake.params.sweep, runs, next(outputs), next(outputs), snakemake.params.late_share
    )

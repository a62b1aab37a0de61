from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.workflow.stages.fit import fit_sweep

    fit_sweep(
        snakemake.params.sweep,
        [Path(path) for path in snakemake.input],
        Path(snakemake.output.dataset),
        Path(snakemake.output.table),
        **snakemake.params.settings,
    )

from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.paper.core_fields import measure_core_fields

    measure_core_fields(snakemake.params.box, Path(snakemake.input[0]), Path(snakemake.output[0]))

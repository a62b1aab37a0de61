from typing import TYPE_CHECKING

from nrcrystal.workflow.job import call, job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    call(snakemake)

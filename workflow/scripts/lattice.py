from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.pipeline.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.stages.lattice import make_lattice

    make_lattice(snakemake.params.recipe, Path(snakemake.output[0]))

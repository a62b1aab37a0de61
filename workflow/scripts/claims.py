from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.paper.claims import check_claims

    files = {name: Path(path) for name, path in snakemake.input.items()}
    check_claims(snakemake.params.sweep, output=Path(snakemake.output[0]), **files)

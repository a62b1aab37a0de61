from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import call, job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.plotting.style import save, theme

    dpi = snakemake.params.arguments.pop("dpi")  # it is for saving, and not for drawing
    with theme():
        save(call(snakemake), map(Path, snakemake.output), dpi)

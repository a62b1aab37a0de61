from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.plotting.style import save, theme
    from nrcrystal.sweep.figures.runs import draw_contact_sheet

    with theme():
        files = [Path(path) for path in snakemake.input]
        figure = draw_contact_sheet(snakemake.params.runs, files, snakemake.params.of)
        save(figure, map(Path, snakemake.output), snakemake.params.dpi)

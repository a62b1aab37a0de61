from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.plotting.style import save, theme
    from nrcrystal.sweep.figures.plot import draw_plot
    from nrcrystal.sweep.plots import Plot

    with theme():
        plot = Plot(snakemake.wildcards.value, *snakemake.wildcards.axes.split("-"))
        save(
            draw_plot(plot, Path(snakemake.input[0])),
            map(Path, snakemake.output),
            snakemake.params.dpi,
        )

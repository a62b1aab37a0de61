from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.plotting.style import save, theme

    files = {name: Path(path) for name, path in snakemake.input.items()}
    module = import_module(snakemake.params.drawing)
    with theme():
        figure = module.draw(snakemake.params.sweep, files)
        save(figure, map(Path, snakemake.output), snakemake.params.dpi)

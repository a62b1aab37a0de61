from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.workflow.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake.log[0], snakemake.threads):
    from nrcrystal.workflow.stages.simulate import simulate

    simulate(
        snakemake.params.arguments["run"],
        lattice=Path(snakemake.input[0]),
        output=Path(snakemake.output[0]),
        checkpoints=Path("results/checkpoints"),
        code=snakemake.params.code,
        checkpoint_seconds=snakemake.resources.checkpoint_seconds,
        shares_fate=bool(snakemake.resources.on_a_node),
    )

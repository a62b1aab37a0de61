# Dislocations in 2D crystals whose particles break Newton's third law: see README.md.


include: "workflow/rules/common.smk"
include: "workflow/rules/lattice.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/defects.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/theory.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/figures.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        "results/glide.nc",
        "results/glide.csv",
        "results/curves.csv",
        "results/theory.nc",
        [FIGURE_FILES[name] for name in figure_names],


onstart:
    watch_sweep(Snakemake(workflow))

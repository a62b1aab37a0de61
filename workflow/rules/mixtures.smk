MIXTURES = [run for run in study.sweep.runs if run.has_species]
DRAWN_MIXTURES = spread_over(MIXTURES, 4)


rule species:
    """The order and the drift of each species of each mixture."""
    input:
        orders=expand(ORDER, run=[run.name for run in MIXTURES]),
    output:
        output=report("results/species.csv", caption="../report/species.rst", category="Tables"),
    log:
        "logs/species.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("workflow.stages.species.gather_species"),
        arguments=given(runs=MIXTURES),
    script:
        "../scripts/stage.py"


rule mixture:
    """Mixtures side by side: their last frames, their g(r), and how they move and demix."""
    input:
        orders=expand(ORDER, run=[run.name for run in DRAWN_MIXTURES]),
        trajectories=expand(SHOWN, run=[run.name for run in DRAWN_MIXTURES]),
    output:
        report(
            "results/figures/mixture.png",
            caption="../report/mixture.rst",
            category="Figures",
            labels={"figure": "mixture"},
        ),
        "results/figures/mixture.pdf",
    log:
        "logs/figures/mixture.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("sweep.figures.mixture.draw", script="figure"),
        arguments=given(runs=DRAWN_MIXTURES, of=len(MIXTURES), dpi=study.figures.dpi),
    script:
        "../scripts/figure.py"

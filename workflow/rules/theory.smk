rule theory:
    """Moduli, stability and Peach-Koehler forces for each run. It needs no simulation."""
    output:
        update("results/theory.nc"),
    log:
        "logs/theory.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        sweep=study.sweep,
        runs=study.sweep.digest,
        code=fingerprint("nrcrystal.workflow.stages.theory"),
    script:
        "../scripts/theory.py"


rule prediction:
    """Speeds from the response of the relaxed crystal. It needs no simulation."""
    input:
        expand(LATTICE, state=sorted({run.recipe.name for run in pairs})),
    output:
        dataset=update("results/prediction.nc"),
        table=report(
            update("results/prediction.csv"), caption="../report/prediction.rst", category="Tables"
        ),
    log:
        "logs/prediction.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: costs.prediction_memory_mb(pairs, attempt),
        runtime=runtime_of(lambda wildcards: costs.prediction_seconds(pairs)),
    params:
        sweep=study.sweep,
        runs=study.sweep.digest,
        settings=study.fit.model_dump(exclude={"blocks", "along"}),
        code=fingerprint("nrcrystal.workflow.stages.predict"),
    script:
        "../scripts/prediction.py"

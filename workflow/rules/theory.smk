rule theory:
    """Moduli, stability and Peach-Koehler forces for each run. It needs no simulation."""
    output:
        output=update("results/theory.nc"),
    log:
        "logs/theory.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("workflow.stages.theory.predict_sweep"),
        arguments=given(sweep=study.sweep),
    script:
        "../scripts/stage.py"


rule prediction:
    """Speeds from the response of the relaxed crystal. It needs no simulation."""
    input:
        lattices=expand(
            LATTICE, state=sorted({run.recipe.name for run in pairs if run.initial == "pair"})
        ),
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
        **calls("workflow.stages.predict.predict_speeds"),
        arguments=given(sweep=study.sweep, **study.fit.model_dump(exclude={"blocks", "along"})),
    script:
        "../scripts/stage.py"

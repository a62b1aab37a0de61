rule fit:
    """The speeds of all runs. If this fails, `update` brings back the earlier ones."""
    input:
        tracks=expand(TRACKS, run=[run.name for run in study.sweep.runs]),
    output:
        dataset=update("results/glide.nc"),
        table=report(update("results/glide.csv"), caption="../report/glide.rst", category="Tables"),
    log:
        "logs/fit.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("workflow.stages.fit.fit_sweep"),
        arguments=given(sweep=study.sweep, **study.fit.model_dump(exclude={"along"})),
    script:
        "../scripts/stage.py"


rule curves:
    """Fit speed against phase, and compare its sign with the theory."""
    input:
        glide="results/glide.nc",
    output:
        output=report(
            update("results/curves.csv"), caption="../report/curves.rst", category="Tables"
        ),
    log:
        "logs/curves.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("workflow.stages.curves.fit_curves"),
        arguments=given(sweep=study.sweep, along=study.fit.along),
    script:
        "../scripts/stage.py"

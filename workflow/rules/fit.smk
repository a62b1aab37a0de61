rule fit:
    """The speeds of all runs. If this fails, `update` brings back the earlier ones."""
    input:
        expand(TRACKS, run=[run.name for run in study.sweep.runs]),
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
        sweep=study.sweep,
        runs=study.sweep.digest,
        settings=study.fit.model_dump(exclude={"along"}),
        code=fingerprint("nrcrystal.workflow.stages.fit"),
    script:
        "../scripts/fit.py"


rule curves:
    """Fit speed against phase, and compare its sign with the theory."""
    input:
        "results/glide.nc",
    output:
        report(update("results/curves.csv"), caption="../report/curves.rst", category="Tables"),
    log:
        "logs/curves.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        sweep=study.sweep,
        runs=study.sweep.digest,
        along=study.fit.along,
        code=fingerprint("nrcrystal.workflow.stages.curves"),
    script:
        "../scripts/curves.py"

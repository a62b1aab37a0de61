rule order:
    """Measures of order against time, and over the late part of a run."""
    input:
        TRAJECTORY,
    output:
        ORDER,
    log:
        "logs/order/{run}.log",
    priority: 1  # before further simulations, so that a trajectory can be deleted
    group:
        group_of
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of,
        runtime=runtime_in_group("order"),
        turns=1,
    params:
        run=run_of,
        late_share=study.fit.late_share,
        code=fingerprint("nrcrystal.workflow.stages.order"),
    script:
        "../scripts/order.py"


rule order_table:
    """The order of all runs."""
    input:
        runs=expand(ORDER, run=[run.name for run in study.sweep.runs]),
    output:
        update("results/order.nc"),
        report(update("results/order.csv"), caption="../report/order.rst", category="Tables"),
    log:
        "logs/order.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        sweep=study.sweep,
        runs=study.sweep.digest,
        late_share=study.fit.late_share,
        code=fingerprint("nrcrystal.workflow.stages.order_table"),
    script:
        "../scripts/order_table.py"


rule thin:
    """Keep a few frames of a run. Its tracks and order come first, since they need them all."""
    input:
        TRAJECTORY,
        TRACKS,
        ORDER,
    output:
        THINNED,
    log:
        "logs/thin/{run}.log",
    priority: 1
    group:
        group_of
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of,
        runtime=runtime_in_group("thin"),
        turns=1,
    params:
        frames=study.jobs.keep_frames or 2,
    script:
        "../scripts/thin.py"

rule order:
    """Measures of order against time, and over the late part of a run."""
    input:
        trajectory=TRAJECTORY,
    output:
        output=ORDER,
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
        **calls("workflow.stages.order.extract_order"),
        arguments=given(run=run_of, late_share=study.fit.late_share),
    script:
        "../scripts/stage.py"


rule order_table:
    """The order of all runs."""
    input:
        runs=expand(ORDER, run=[run.name for run in study.sweep.runs]),
    output:
        dataset=update("results/order.nc"),
        table=report(update("results/order.csv"), caption="../report/order.rst", category="Tables"),
    log:
        "logs/order.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("workflow.stages.order_table.gather_order"),
        arguments=given(sweep=study.sweep, late_share=study.fit.late_share),
    script:
        "../scripts/stage.py"


rule thin:
    """Keep a few frames of a run. Its tracks and order come first, since they need them all."""
    input:
        TRACKS,
        ORDER,
        trajectory=TRAJECTORY,
    output:
        output=THINNED,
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
        function="nrcrystal.workflow.stages.thin.thin_trajectory",  # no fingerprint: its input is gone
        arguments=given(frames=study.jobs.keep_frames or 2),
    script:
        "../scripts/stage.py"

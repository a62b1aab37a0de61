STALLED = [run.name for curve in groups.stall_curves(study.sweep.runs) for run in curve]
CRACKS = "results/cracks/{run}.csv"
# The tables that this sweep has the runs for.
LOAD_TABLES = {
    "stall": STALLED,
    "flow": groups.flow_curves(study.sweep.runs),
    "strength": groups.notched(study.sweep.runs),
}


rule stall:
    """The shear stress that stops each core of a pair."""
    input:
        orders=expand(ORDER, run=STALLED),
        tracks=expand(TRACKS, run=STALLED),
        prediction="results/prediction.nc",
    output:
        output=report("results/stall.csv", caption="../report/stall.rst", category="Tables"),
    log:
        "logs/stall.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("workflow.stages.loads.find_stall"),
        arguments=given(sweep=study.sweep, late_share=study.fit.late_share),
    script:
        "../scripts/stage.py"


for table in "flow", "strength":

    rule:
        name:
            table
        input:
            order="results/order.nc",
        output:
            output=report(
                f"results/{table}.csv", caption=f"../report/{table}.rst", category="Tables"
            ),
        log:
            f"logs/{table}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=summary_memory,
            runtime=summary_runtime,
        params:
            **calls(f"workflow.stages.loads.find_{table}"),
            arguments=given(sweep=study.sweep),
        script:
            "../scripts/stage.py"


rule cracks:
    """The crack tips of a run, against time. Tips are followed through all of its frames."""
    input:
        trajectory=TRAJECTORY,
    output:
        output=CRACKS,
    log:
        "logs/cracks/{run}.log",
    priority: 1  # before further simulations, so that a trajectory can be deleted
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of,
        runtime=runtime_of(lambda wildcards: costs.order_seconds(run_of(wildcards))),
    params:
        **calls("workflow.stages.cracks.extract_cracks"),
    script:
        "../scripts/stage.py"


rule crack_figure:
    """The paths, lengths and directions of a run's crack tips."""
    input:
        cracks=CRACKS,
    output:
        "results/cracks/{run}.png",
    log:
        "logs/cracks/{run}.png.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("plotting.cracks.draw_tips", script="figure"),
        arguments=given(dpi=study.figures.dpi),
    script:
        "../scripts/figure.py"

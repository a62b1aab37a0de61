# What a sweep over loads says. It gets each table and its figure if it has the runs for them.
STALLED = [run.name for curve in groups.stall_curves(study.sweep.runs) for run in curve]
NOTCHED = groups.notched(study.sweep.runs)
LOADED = [run for run in study.sweep.runs if run.is_loaded]
WITH_A_CURVE = spread_over(LOADED, 48)
HAS_THE_RUNS = {"stall": STALLED, "flow": groups.flow_curves(study.sweep.runs), "strength": NOTCHED}


# The shear stress that stops each core of a pair.
use rule stage as stall with:
    input:
        orders=expand(ORDER, run=STALLED),
        tracks=expand(TRACKS, run=STALLED),
        prediction="results/prediction.nc",
    output:
        output=in_report("results/stall.csv", "stall"),
    log:
        "logs/stall.log",
    params:
        **calls("workflow.stages.loads.find_stall"),
        arguments=given(sweep=study.sweep, late_share=study.fit.late_share),


# The steady shear stress against the rate, and the yield stress.
use rule stage as flow with:
    input:
        order="results/order.nc",
    output:
        output=in_report("results/flow.csv", "flow"),
    log:
        "logs/flow.log",
    params:
        **calls("workflow.stages.loads.find_flow"),
        arguments=given(sweep=study.sweep),


# The stress that breaks each notch.
use rule stage as strength with:
    input:
        order="results/order.nc",
    output:
        output=in_report("results/strength.csv", "strength"),
    log:
        "logs/strength.log",
    params:
        **calls("workflow.stages.loads.find_strength"),
        arguments=given(sweep=study.sweep),


for table, has_the_runs in HAS_THE_RUNS.items():
    if has_the_runs and not WANTS_SPECTRA:
        default_targets.append(f"results/{table}.csv")
    add_figure(
        table,
        f"sweep.figures.{table}.draw",
        files={table: f"results/{table}.csv"},
        arguments={"sweep": study.sweep},
        rule_name=f"{table}_figure",
        suits=table in SUITABLE,
    )

add_figure(
    "loading",
    "sweep.figures.loading.draw",
    files={"orders": expand(ORDER, run=names_of(WITH_A_CURVE))},
    arguments={"runs": WITH_A_CURVE, "of": len(LOADED)},
    suits="loading" in SUITABLE,
)


# The paths, lengths and directions of a run's crack tips.
use rule drawing as crack_figure with:
    input:
        cracks=CRACKS,
    output:
        "results/cracks/{run}.png",
    log:
        "logs/cracks/{run}.png.log",
    params:
        **calls("plotting.cracks.draw_tips", script="figure"),
        arguments=given(dpi=study.figures.dpi),

# The tables of a whole sweep. If one of these jobs fails, `update` brings back its earlier files.
PAIRS = [run for run in study.sweep.runs if run.initial in ("pair", "dislocation")]
# Past this size a prediction needs gigabytes, and is made only if it is asked for by name.
IS_PREDICTED = (
    any(not run.is_mixture for run in PAIRS) and max(run.particles for run in PAIRS) <= 200_000
)
SPEEDS = {"glide": "results/glide.nc", "curves": "results/curves.csv"}
PREDICTION = {"prediction": "results/prediction.nc"} if IS_PREDICTED else {}
CURVES = update("results/curves.csv")

default_targets.extend([*SPEEDS.values(), "results/glide.csv", "results/theory.nc"])
if IS_PREDICTED:
    default_targets.append("results/prediction.csv")


# The speeds of all runs.
use rule stage as fit with:
    input:
        tracks=expand(TRACKS, run=SWEPT),
    output:
        dataset=update("results/glide.nc"),
        table=in_report(update("results/glide.csv"), "glide"),
    log:
        "logs/fit.log",
    params:
        **calls("workflow.stages.fit.fit_sweep"),
        arguments=given(sweep=study.sweep, **study.fit.model_dump(exclude={"along"})),


# Fit speed against phase, and compare its sign with the theory.
use rule stage as curves with:
    input:
        glide="results/glide.nc",
    output:
        output=in_report(CURVES, "curves") if study.sweep.has_curves(study.fit.along) else CURVES,
    log:
        "logs/curves.log",
    params:
        **calls("workflow.stages.curves.fit_curves"),
        arguments=given(sweep=study.sweep, along=study.fit.along),


# The order of all runs.
use rule stage as order_table with:
    input:
        runs=expand(ORDER, run=SWEPT),
    output:
        dataset=update("results/order.nc"),
        table=in_report(update("results/order.csv"), "order"),
    log:
        "logs/order.log",
    params:
        **calls("workflow.stages.order_table.gather_order"),
        arguments=given(sweep=study.sweep, late_share=study.fit.late_share),


# Moduli, stability and Peach-Koehler forces for each run. It needs no simulation.
use rule stage as theory with:
    output:
        output=update("results/theory.nc"),
    log:
        "logs/theory.log",
    params:
        **calls("workflow.stages.theory.predict_sweep"),
        arguments=given(sweep=study.sweep),


# Speeds from the response of the relaxed crystal. It needs no simulation.
use rule stage as prediction with:
    input:
        lattices=expand(
            LATTICE, state=sorted({run.recipe.name for run in PAIRS if run.initial == "pair"})
        ),
    output:
        dataset=update("results/prediction.nc"),
        table=in_report(update("results/prediction.csv"), "prediction"),
    log:
        "logs/prediction.log",
    resources:
        mem_mb=lambda wildcards, attempt: costs.prediction_memory_mb(PAIRS, attempt),
        runtime=runtime_of(lambda wildcards: costs.prediction_seconds(PAIRS)),
    params:
        **calls("workflow.stages.predict.predict_speeds"),
        arguments=given(sweep=study.sweep, **study.fit.model_dump(exclude={"blocks", "along"})),

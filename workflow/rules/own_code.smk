# The observables and figures of a study's own Python file: see docs/own_code.md.
# Each observable has a job of its own for each run, so that an edit of one reruns no other.
OBSERVED = "results/observables/{observed}/{run}.nc"
OBSERVABLES = {call.folder: call for each in study.sweep.observations for call in each.calls}
OF_ALL_RUNS = {"order": "results/order.nc", "glide": "results/glide.nc"}


if OBSERVABLES:
    default_targets.append("results/observables.csv")
    OF_ALL_RUNS["observables"] = "results/observables.nc"

    use rule stage as observe with:
        input:
            trajectory=TRAJECTORY,
        output:
            output=OBSERVED,
        log:
            "logs/observe/{observed}/{run}.log",
        priority: 1
        group:
            group_of
        resources:
            **in_group("observe"),
        params:
            **calls("workflow.stages.observe.observe"),
            arguments=given(call=observable_of),

    use rule stage as observables with:
        input:
            files=[
                OBSERVED.format(observed=call.folder, run=each.run)
                for each in study.sweep.observations
                for call in each.calls
            ],
        output:
            dataset=update("results/observables.nc"),
            table=in_report(update("results/observables.csv"), "observables"),
        log:
            "logs/observables.log",
        params:
            **calls("workflow.stages.observables.gather_observables"),
            arguments=given(
                sweep=study.sweep,
                observations=study.sweep.observations,
                late_share=study.fit.late_share,
            ),


for name, function in study.code.with_role("figure").items():
    add_figure(
        name,
        "workflow.stages.own_figure.draw",
        files=OF_ALL_RUNS,
        arguments={"call": function.with_values({})},
        rule_name=f"own_figure_{name}",
        caption=CAPTIONS / "own_figure.rst",
        suits=True,
        where=function.where,
    )

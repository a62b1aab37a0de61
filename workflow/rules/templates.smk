# Nearly every rule is one of these three, with its own files, function and arguments.


rule stage:
    """A template: call a function of the package with the named inputs, outputs and arguments."""
    log:
        "logs/stage.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    script:
        str(SCRIPTS / "stage.py")


rule drawing:
    """A template: the same for a function that returns a figure, which is saved as each output."""
    log:
        "logs/drawing.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    script:
        str(SCRIPTS / "figure.py")


def add_figure(
    name, function, files={}, arguments={}, *, rule_name=None, caption=None, pdf=True, **choice
):
    """Add a rule for results/figures/NAME.png, and offer that figure to the config.

    The `function` of the package is called with the input `files` and the `arguments`, by name.
    `choice` is as for `FigureChoice.offer`.
    """
    picture = f"results/figures/{name}.png"
    others = [f"results/figures/{name}.pdf"] if pdf else []
    caption = caption or CAPTIONS / f"{name}.rst"
    ending_plainly(figures.offer)(name, [picture, *others], **choice)

    rule:
        name:
            rule_name or name
        input:
            **files,
        output:
            report(picture, caption=str(caption), category="Figures", labels={"figure": name}),
            *others,
        log:
            f"logs/figures/{name}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=summary_memory,
            runtime=summary_runtime,
        params:
            **calls(function, script="figure"),
            arguments=given(dpi=study.figures.dpi, **arguments),
        script:
            str(SCRIPTS / "figure.py")

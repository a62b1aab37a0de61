rule core_fields:
    """The force field round a core, measured and predicted."""
    input:
        lattice=LATTICE.format(state=snapshot_run.recipe.name),
    output:
        output="results/core_fields.nc",
    log:
        "logs/core_fields.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: costs.memory_mb(snapshot_run.particles, attempt),
        runtime=summary_runtime,
    params:
        **calls("paper.core_fields.measure_core_fields"),
        arguments=given(box=snapshot_run.box),
    script:
        "../scripts/stage.py"


rule claims:
    """Each claim of the paper beside our value."""
    input:
        glide="results/glide.nc",
        curves="results/curves.csv",
        core_fields="results/core_fields.nc",
        prediction="results/prediction.nc",
    output:
        output=report("results/claims.csv", caption="../report/claims.rst", category="Tables"),
    log:
        "logs/claims.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("paper.claims.check_claims"),
        arguments=given(sweep=study.sweep),
    script:
        "../scripts/stage.py"


rule video:
    """The six modes in the small box, as an MP4 and a small GIF."""
    input:
        trajectories=expand(TRAJECTORY, run=[run.name for run in paper.video_runs()]),
    output:
        movie="results/figures/video.mp4",
        animation=report(
            "results/figures/video.gif",
            caption="../report/video.rst",
            category="Figures",
            labels={"figure": "video"},
        ),
    log:
        "logs/figures/video.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("paper.video.render"),
    script:
        "../scripts/stage.py"

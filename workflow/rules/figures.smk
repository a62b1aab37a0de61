SPEEDS = {"glide": "results/glide.nc", "curves": "results/curves.csv"}
CORE = {"core_fields": "results/core_fields.nc"}
SNAPSHOTS = {"snapshots": TRAJECTORY.format(run=paper.snapshot_run(study.paper_box).name)}

FIGURE_INPUTS = {
    "figure1": {},
    "figure2": {},
    "figure3": SPEEDS | (CORE | SNAPSHOTS if 2 in study.paper_curves else {}),
    "force_fields": CORE,
    "stability": {},
    "sweep": SPEEDS,
    "weak_drive": SPEEDS,
    "finite_size": SPEEDS,
}
FIGURE_FILES = {
    **{name: multiext(f"results/figures/{name}", ".png", ".pdf") for name in FIGURE_INPUTS},
    "video": multiext("results/figures/video", ".mp4", ".gif"),
    "claims": "results/claims.csv",
}

for figure, files in FIGURE_INPUTS.items():

    rule:
        name:
            figure
        input:
            **files,
        output:
            report(
                f"results/figures/{figure}.png",
                caption=f"../report/{figure}.rst",
                category="Figures",
                labels={"figure": figure},
            ),
            f"results/figures/{figure}.pdf",
        log:
            f"logs/figures/{figure}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=summary_memory,
            runtime=summary_runtime,
        params:
            figure=figure,
            sweep=study.sweep,
            dpi=study.figures.dpi,
            code=fingerprint(f"nrcrystal.figures.{figure}"),
        script:
            "../scripts/figure.py"


rule video:
    """The six modes in the small box, as an MP4 and a small GIF."""
    input:
        expand(TRAJECTORY, run=[run.name for run in paper.video_runs()]),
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
        code=fingerprint("nrcrystal.figures.video"),
    script:
        "../scripts/video.py"

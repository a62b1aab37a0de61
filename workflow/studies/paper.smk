# The paper's figures and claims. A sweep gets those that it has the runs for.

OF_THE_PAPER = paper.paper_figures(study.sweep)
SNAPSHOT_RUN = paper.snapshot_run(study.sweep)
FIRST_CRYSTAL = LATTICE.format(state=SNAPSHOT_RUN.recipe.name)
CORE = {"core_fields": "results/core_fields.nc"}
PANELS_OF_A_CORE = CORE | {"snapshots": TRAJECTORY.format(run=SNAPSHOT_RUN.name)}

for run in paper.extra_runs(study.sweep):
    runs.setdefault(run.name, run)


for name in "figure1", "figure2", "stability":
    add_study_figure(name, suits=name in OF_THE_PAPER)
add_study_figure("force_fields", CORE, suits="force_fields" in OF_THE_PAPER)
add_study_figure(
    "response",
    files={"lattice": FIRST_CRYSTAL},
    arguments={"sweep": study.sweep},
    suits="response" in OF_THE_PAPER,
)
add_study_figure(
    "figure3",
    files=SPEEDS | PREDICTION | (PANELS_OF_A_CORE if 2 in paper.paper_curves(study.sweep) else {}),
    arguments={"sweep": study.sweep},
    suits="figure3" in OF_THE_PAPER,
    needs_phases=True,
)

offer = ending_plainly(figures.offer)
offer("video", multiext("results/figures/video", ".mp4", ".gif"), suits="video" in OF_THE_PAPER)
offer("claims", ["results/claims.csv"], suits="claims" in OF_THE_PAPER, needs_phases=True)
if figures.is_chosen("claims"):
    title = "The paper's claims beside our measurements. Speeds are for b = +1."
    config["front_tables"].append({"title": title, "file": "results/claims.csv", "widths": "6 6 1"})


# The force field round a core, measured and predicted.
use rule stage as core_fields with:
    input:
        lattice=FIRST_CRYSTAL,
    output:
        output="results/core_fields.nc",
    log:
        "logs/core_fields.log",
    resources:
        mem_mb=lambda wildcards, attempt: costs.memory_mb(SNAPSHOT_RUN.particles, attempt),
        runtime=summary_runtime,
    params:
        **calls("studies.core_fields.measure_core_fields"),
        arguments=given(box=SNAPSHOT_RUN.box),


# Each claim of the paper beside our value.
use rule stage as claims with:
    input:
        **SPEEDS,
        **CORE,
        prediction="results/prediction.nc",
    output:
        output=report("results/claims.csv", caption="report/claims.rst", category="Tables"),
    log:
        "logs/claims.log",
    params:
        **calls("studies.claims.check_claims"),
        arguments=given(sweep=study.sweep),


# The six modes in the small box, as an MP4 and a small GIF.
use rule stage as video with:
    input:
        trajectories=expand(TRAJECTORY, run=names_of(paper.video_runs())),
    output:
        movie="results/figures/video.mp4",
        animation=report(
            "results/figures/video.gif",
            caption="report/video.rst",
            category="Figures",
            labels={"figure": "video"},
        ),
    log:
        "logs/figures/video.log",
    params:
        **calls("studies.video.render"),

# Dislocations in 2D crystals whose particles break Newton's third law: see README.md.


include: "workflow/rules/common.smk"
include: "workflow/rules/lattice.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/defects.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/order.smk"
include: "workflow/rules/theory.smk"
include: "workflow/rules/views.smk"
include: "workflow/rules/loads.smk"
include: "workflow/rules/mixtures.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/figures.smk"


report: "workflow/report/workflow.rst"


# With `keep_frames`, these are made while the whole trajectories still exist.
BEFORE_FRAMES_ARE_DELETED = [
    "results/order.csv",
    *(THINNED.format(run=run.name) for run in study.sweep.runs),
    *(CRACKS.format(run=run.name) for run in groups.notched(study.sweep.runs)),
]


rule all:
    default_target: True
    input:
        "results/glide.nc",
        "results/glide.csv",
        "results/curves.csv",
        "results/theory.nc",
        ["results/prediction.csv"] if predicted else [],
        [f"results/{name}.csv" for name, needed in LOAD_TABLES.items() if needed],
        ["results/species.csv"] if MIXTURES else [],
        [FIGURE_FILES[name] for name in figure_names],
        [multiext(f"results/figures/{plot.name}", ".png", ".pdf") for plot in chosen_plots],
        BEFORE_FRAMES_ARE_DELETED if study.jobs.keep_frames else [],


onstart:
    watch.start()


onsuccess:
    watch.end(log, success=True)


onerror:
    watch.end(log, success=False)

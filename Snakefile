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
        [THINNED.format(run=run.name) for run in study.sweep.runs if study.jobs.keep_frames],
        ["results/order.csv"] if study.jobs.keep_frames else [],


onstart:
    watch.start()


onsuccess:
    watch.end(log, success=True)


onerror:
    watch.end(log, success=False)

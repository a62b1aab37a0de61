SPEEDS = {"glide": "results/glide.nc", "curves": "results/curves.csv"}
PREDICTION = {"prediction": "results/prediction.nc"} if predicted else {}
CORE = {"core_fields": "results/core_fields.nc"}
SNAPSHOTS = {"snapshots": TRAJECTORY.format(run=snapshot_run.name)}

PAPER_FIGURES = {
    "figure1": {},
    "figure2": {},
    "figure3": SPEEDS
    | PREDICTION
    | (CORE | SNAPSHOTS if 2 in paper.paper_curves(study.sweep) else {}),
    "force_fields": CORE,
    "stability": {},
    "response": {"lattice": LATTICE.format(state=snapshot_run.recipe.name)},
    "melting": {"order": "results/order.nc", "glide": "results/glide.nc"},
    "plasticity": {"stall": "results/stall.csv", "flow": "results/flow.csv"} | SPEEDS | PREDICTION,
    "fracture": {"strength": "results/strength.csv"}
    | {f"cracks_{k}": CRACKS.format(run=r.name) for k, r in enumerate(paper.cracked(study.sweep))},
}
SAME_FOR_ANY_SWEEP = ("figure1", "figure2", "force_fields", "stability")
FIGURE_INPUTS = PAPER_FIGURES | {
    "sweep": SPEEDS | PREDICTION,
    "weak_drive": SPEEDS,
    "finite_size": SPEEDS,
    **{name: {name: f"results/{name}.csv"} for name in LOAD_TABLES},
}
FIGURE_FILES = {
    **{name: multiext(f"results/figures/{name}", ".png", ".pdf") for name in FIGURE_INPUTS},
    "video": multiext("results/figures/video", ".mp4", ".gif"),
    "loading": multiext("results/figures/loading", ".png", ".pdf"),
    "mixture": multiext("results/figures/mixture", ".png", ".pdf"),
    "movie": f"results/movies/{study.sweep.runs[-1].name}.mp4",
    "claims": "results/claims.csv",
    "contact_sheet": "results/figures/contact_sheet.png",
}
FIGURE_FILES["melting"] += [f"results/movies/{run.name}.mp4" for run in paper.filmed(study.sweep)]

for figure, files in FIGURE_INPUTS.items():
    drawing = f"{'paper' if figure in PAPER_FIGURES else 'sweep.figures'}.{figure}"
    of_sweep = {} if figure in SAME_FOR_ANY_SWEEP else {"sweep": study.sweep}

    rule:
        name:
            f"{figure}_figure" if figure in LOAD_TABLES else figure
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
            **calls(f"{drawing}.draw", script="figure"),
            arguments=given(dpi=study.figures.dpi, **of_sweep),
        script:
            "../scripts/figure.py"

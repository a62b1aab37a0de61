# How driven crystals flow: see docs/plasticity.md.
add_study_figure(
    "plasticity",
    files={"stall": "results/stall.csv", "flow": "results/flow.csv"} | SPEEDS | PREDICTION,
    arguments={"sweep": study.sweep},
)

# How driven crystals break: see docs/fracture.md.
WITH_TIPS = enumerate(paper.cracked(study.sweep))

add_study_figure(
    "fracture",
    files={"strength": "results/strength.csv"}
    | {f"cracks_{index}": CRACKS.format(run=run.name) for index, run in WITH_TIPS},
    arguments={"sweep": study.sweep},
)

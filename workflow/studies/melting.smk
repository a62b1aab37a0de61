# How driven crystals melt: see docs/melting.md.
add_study_figure(
    "melting",
    files={"order": "results/order.nc", "glide": "results/glide.nc"},
    arguments={"sweep": study.sweep},
)
if figures.is_chosen("melting"):
    default_targets.extend(expand(MOVIE, run=names_of(paper.filmed(study.sweep))))

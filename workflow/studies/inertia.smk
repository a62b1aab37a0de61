# What a mass changes: see docs/inertia_study.md.
def files_of_label(pattern, label):
    return expand(pattern, run=names_of(paper.with_label(study.sweep, label)))


add_study_figure(
    "inertia",
    files={
        "spectra": files_of_label(SPECTRUM, "waves"),
        "crystals": files_of_label(ORDER, "friction"),
        "mixtures": files_of_label(ORDER, "species"),
        "glide": "results/glide.nc",
    },
    arguments={"sweep": study.sweep},
)

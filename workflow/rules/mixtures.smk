MIXTURES = [run for run in study.sweep.runs if run.has_species]
DRAWN_MIXTURES = spread_over(MIXTURES, 4)

if MIXTURES and not WANTS_SPECTRA:
    default_targets.append("results/species.csv")


# The order and the drift of each species of each mixture.
use rule stage as species with:
    input:
        orders=expand(ORDER, run=names_of(MIXTURES)),
    output:
        output=in_report("results/species.csv", "species"),
    log:
        "logs/species.log",
    params:
        **calls("workflow.stages.species.gather_species"),
        arguments=given(runs=MIXTURES),


add_figure(
    "mixture",
    "sweep.figures.mixture.draw",
    files={
        "orders": expand(ORDER, run=names_of(DRAWN_MIXTURES)),
        "trajectories": expand(SHOWN, run=names_of(DRAWN_MIXTURES)),
    },
    arguments={"runs": DRAWN_MIXTURES, "of": len(MIXTURES)},
    suits="mixture" in SUITABLE,
)

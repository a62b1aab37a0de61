# The spectra of a sweep: see docs/waves.md. They are made only if they are asked for.
DRAWN_SPECTRA = spread_over(study.sweep.runs, 6)
# What `Trajectory` imports for its other methods.
NOT_FOR_SPECTRA = ("nrcrystal.order", "nrcrystal.plotting", "nrcrystal.simulation.display")


# The power of a run's currents, over k and ω.
use rule stage as run_spectrum with:
    input:
        trajectory=TRAJECTORY,
    output:
        output=SPECTRUM,
    log:
        "logs/spectra/{run}.log",
    priority: 1
    resources:
        **for_a_run(costs.order_seconds),
    params:
        **calls("workflow.stages.spectrum.extract_spectrum", NOT_FOR_SPECTRA),
        arguments=given(run=run_of, direction_deg=study.figures.spectrum_direction_deg),


add_figure(
    "spectrum",
    "sweep.figures.spectra.draw",
    files={"spectra": expand(SPECTRUM, run=names_of(DRAWN_SPECTRA))},
    arguments={"runs": DRAWN_SPECTRA, "of": len(study.sweep.runs)},
)
if WANTS_SPECTRA:
    default_targets.extend(expand(SPECTRUM, run=SWEPT))

# The general figures of a sweep, any column against any parameters, and pictures of any run.
TABLE_OF = plots.tables_of_values(study.code)
AXIS = f"({'|'.join(plots.axes_of(study.sweep))})"
ON_THE_SHEET = spread_over(study.sweep.runs, 48)
MOVIE = "results/movies/{run}.mp4"

add_figure(
    "sweep",
    "sweep.figures.sweep.draw",
    files=SPEEDS | PREDICTION,
    arguments={"sweep": study.sweep},
    suits="sweep" in SUITABLE,
)
add_figure(
    "weak_drive",
    "sweep.figures.weak_drive.draw",
    files=SPEEDS,
    arguments={"sweep": study.sweep},
    suits="weak_drive" in SUITABLE,
    needs_phases=True,
)
add_figure(
    "finite_size",
    "sweep.figures.finite_size.draw",
    files=SPEEDS,
    arguments={"sweep": study.sweep},
    suits="finite_size" in SUITABLE,
)
add_figure(
    "contact_sheet",
    "sweep.figures.runs.draw_contact_sheet",
    files={"trajectories": expand(SHOWN, run=names_of(ON_THE_SHEET))},
    arguments={"runs": ON_THE_SHEET, "of": len(study.sweep.runs)},
    pdf=False,
    suits="contact_sheet" in SUITABLE,
)
ending_plainly(figures.offer)("movie", [MOVIE.format(run=study.sweep.runs[-1].name)])

chosen_plots = study.figures.plots
if chosen_plots is None:
    chosen_plots = plots.default_plots(study.sweep) if study.figures.include is None else []
for plot in chosen_plots:
    default_targets.extend(multiext(f"results/figures/{plot.name}", ".png", ".pdf"))


# A column of the results against one parameter, or as a heat map against two.
use rule drawing as plot with:
    input:
        results=table_of,
    output:
        report(
            "results/figures/{value}-{axes}.png",
            caption="../report/plot.rst",
            category="Figures",
            labels={"figure": "{value}-{axes}"},
        ),
        "results/figures/{value}-{axes}.pdf",
    log:
        "logs/figures/{value}-{axes}.log",
    wildcard_constraints:
        value="|".join(TABLE_OF),
        axes=f"{AXIS}(-{AXIS})?",
    params:
        **calls("sweep.figures.plot.draw_plot", script="figure"),
        arguments=given(dpi=study.figures.dpi, plot=plot_of),


# The last frame of a run, with its stress against strain, or the frame in which its pair broke.
use rule drawing as snapshot with:
    input:
        unpack(order_if_loaded),
        trajectory=SHOWN,
        tracks=TRACKS,
    output:
        "results/snapshots/{run}.png",
    log:
        "logs/snapshots/{run}.log",
    resources:
        **for_a_run(costs.defects_seconds),
    params:
        **calls("sweep.figures.runs.draw_snapshot", script="figure"),
        arguments=given(run=run_of, dpi=study.figures.dpi),


# A run with its grains, dislocations and tracks.
use rule stage as movie with:
    input:
        trajectory=SHOWN,
    output:
        output="results/movies/{run}.{suffix}",
    log:
        "logs/movies/{run}.{suffix}.log",
    wildcard_constraints:
        suffix="mp4|gif",
    resources:
        **for_a_run(costs.movie_seconds),
    params:
        **calls("sweep.figures.runs.film_run"),
        arguments=given(thinned=bool(study.jobs.keep_frames)),

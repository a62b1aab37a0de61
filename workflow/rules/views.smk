# Any column against any parameters, and pictures of any run.
SHOWN = THINNED if study.jobs.keep_frames else TRAJECTORY
TABLES = {name: f"results/{name}.nc" for name in ("order", "glide", "prediction")}
TABLES["curves"] = "results/curves.csv"
ON_THE_SHEET = study.sweep.runs[:: -(-len(study.sweep.runs) // 48)]
LOADED = [run for run in study.sweep.runs if run.is_loaded]
WITH_A_CURVE = LOADED[:: -(-len(LOADED) // 48) or 1]
PARAMETER = f"({'|'.join(plots.PARAMETERS)})"


rule plot:
    """A column of the results against one parameter, or as a heat map against two."""
    input:
        results=lambda wildcards: TABLES[plots.TABLE_OF[wildcards.value]],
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
        value="|".join(plots.TABLE_OF),
        axes=f"{PARAMETER}(-{PARAMETER})?",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("sweep.figures.plot.draw_plot", script="figure"),
        arguments=given(dpi=study.figures.dpi, plot=plot_of),
    script:
        "../scripts/figure.py"


rule snapshot:
    """The last frame of a run, with its stress against strain, or the frame in which its pair broke."""
    input:
        unpack(order_if_loaded),
        trajectory=SHOWN,
        tracks=TRACKS,
    output:
        "results/snapshots/{run}.png",
    log:
        "logs/snapshots/{run}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of,
        runtime=runtime_of(lambda wildcards: costs.defects_seconds(run_of(wildcards))),
    params:
        **calls("sweep.figures.runs.draw_snapshot", script="figure"),
        arguments=given(run=run_of, dpi=study.figures.dpi),
    script:
        "../scripts/figure.py"


rule movie:
    """A run with its grains, dislocations and tracks."""
    input:
        trajectory=SHOWN,
    output:
        output="results/movies/{run}.{suffix}",
    log:
        "logs/movies/{run}.{suffix}.log",
    wildcard_constraints:
        suffix="mp4|gif",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of,
        runtime=runtime_of(lambda wildcards: costs.movie_seconds(run_of(wildcards))),
    params:
        **calls("sweep.figures.runs.film_run"),
        arguments=given(thinned=bool(study.jobs.keep_frames)),
    script:
        "../scripts/stage.py"


rule contact_sheet:
    """The last frames of the sweep, side by side."""
    input:
        trajectories=expand(SHOWN, run=[run.name for run in ON_THE_SHEET]),
    output:
        report(
            "results/figures/contact_sheet.png",
            caption="../report/contact_sheet.rst",
            category="Figures",
            labels={"figure": "contact_sheet"},
        ),
    log:
        "logs/figures/contact_sheet.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("sweep.figures.runs.draw_contact_sheet", script="figure"),
        arguments=given(runs=ON_THE_SHEET, of=len(study.sweep.runs), dpi=study.figures.dpi),
    script:
        "../scripts/figure.py"


rule loading:
    """Stress against strain, for the runs that have a load."""
    input:
        orders=expand(ORDER, run=[run.name for run in WITH_A_CURVE]),
    output:
        report(
            "results/figures/loading.png",
            caption="../report/loading.rst",
            category="Figures",
            labels={"figure": "loading"},
        ),
        "results/figures/loading.pdf",
    log:
        "logs/figures/loading.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        **calls("sweep.figures.loading.draw", script="figure"),
        arguments=given(runs=WITH_A_CURVE, of=len(LOADED), dpi=study.figures.dpi),
    script:
        "../scripts/figure.py"

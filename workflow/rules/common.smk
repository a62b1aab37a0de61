# The study, and the names and functions that all rules share.
from nrcrystal.shipped_files import SCRIPTS, SHIPPED
from nrcrystal.sweep import costs, plots
from nrcrystal.sweep.figures.choice import suitable_figures
from nrcrystal.sweep.loads import groups
from nrcrystal.workflow.adapter import Snakemake
from nrcrystal.workflow.allocations import SHORT_RUNS
from nrcrystal.workflow.arguments import given
from nrcrystal.workflow.figure_choice import FigureChoice
from nrcrystal.workflow.fingerprint import calls, fingerprint
from nrcrystal.workflow.launch import ending_plainly, launch
from nrcrystal.workflow.report import front_page
from nrcrystal.workflow.watch import Watch

study = launch(Snakemake(workflow))
config.update(front_page())

# A later file of rules may add to these three.
default_targets = []
figures = FigureChoice(study)
runs = {run.name: run for run in study.sweep.runs}  # by name: all that can be simulated

Snakemake(workflow).before_planning(ending_plainly(figures.check))
watch = Watch(Snakemake(workflow), study.sweep, runs)

recipes = {}  # of the initial states of those runs, by name
SWEPT = list(runs)  # the names of the sweep's own runs, in its order
IS_SWEPT = set(SWEPT)
SUITABLE = suitable_figures(study.sweep)
ENVIRONMENT = str(SHIPPED / "envs/conda.yaml")
CAPTIONS = SHIPPED / "workflow/report"
LATTICE = "results/lattices/{state}.nc"
TRAJECTORY = "results/trajectories/{run}.nc"
TRACKS = "results/tracks/{run}.nc"
ORDER = "results/order/{run}.nc"
CRACKS = "results/cracks/{run}.csv"
SPECTRUM = "results/spectra/{run}.nc"
THINNED = "results/thinned/{run}.nc"
SHOWN = THINNED if study.jobs.keep_frames else TRAJECTORY  # the frames that pictures show
# A spectrum takes thousands of frames. Such a sweep measures their order only if that is asked for.
WANTS_SPECTRA = "spectrum" in map(str.lower, study.figures.include or ())


wildcard_constraints:
    state=r"[\w.]+",
    run=r"[\w.-]+",


# Each job of a group takes a turn, and on a cluster an allocation has just one. So Snakemake asks
# for the CPUs and memory of one job, which is all that the SLURM plugin runs at a time.
resource_scopes:
    turns="local",


def spread_over(items, most):
    """At most so many of them, evenly spaced from the first to the last."""
    if len(items) <= most:
        return items
    return [items[round(k * (len(items) - 1) / (most - 1))] for k in range(most)]


def names_of(runs):
    return [run.name for run in runs]


def in_report(table, caption):
    return report(table, caption=str(CAPTIONS / f"{caption}.rst"), category="Tables")


def run_of(wildcards):
    return runs[wildcards.run]


def recipe_of(wildcards):
    if hasattr(wildcards, "run"):
        return run_of(wildcards).recipe
    if wildcards.state not in recipes:
        recipes.update({run.recipe.name: run.recipe for run in runs.values()})
    return recipes[wildcards.state]


def lattice_of(wildcards):
    return LATTICE.format(state=recipe_of(wildcards).name)


def observable_of(wildcards):
    return OBSERVABLES[wildcards.observed]


def plot_of(wildcards):
    return plots.Plot(wildcards.value, *wildcards.axes.split("-"))


def table_of(wildcards):
    table = TABLE_OF[wildcards.value]
    return "results/curves.csv" if table == "curves" else f"results/{table}.nc"


def order_if_loaded(wildcards):
    return {"order": ORDER.format(run=wildcards.run)} if run_of(wildcards).is_loaded else {}


def threads_of(wildcards):
    return study.threads(recipe_of(wildcards).particles)


def memory_of(wildcards, attempt):
    if hasattr(wildcards, "run"):
        return costs.run_memory_mb(run_of(wildcards), attempt)
    return costs.memory_mb(recipe_of(wildcards).particles, attempt)


def runtime_of(seconds):
    """Minutes to ask for, from a function of the wildcards that estimates seconds."""
    return lambda wildcards, attempt: costs.runtime_minutes(seconds(wildcards), attempt)


def for_a_run(seconds):
    """The resources of a job on one run, from a function of that run that estimates seconds."""
    return {
        "mem_mb": memory_of,
        "runtime": runtime_of(lambda wildcards: seconds(run_of(wildcards))),
    }


def in_group(rule):
    """The resources of a job that shares an allocation with the simulation of its run."""

    def minutes(wildcards, attempt):
        return watch.allocations.minutes(rule, wildcards.run, attempt)

    return {"mem_mb": memory_of, "runtime": minutes, "turns": 1}


def group_of(wildcards):
    """On a cluster, short runs share one allocation. A long one gets its own."""
    is_short = costs.simulation_seconds(run_of(wildcards)) < 60
    return SHORT_RUNS if is_short else f"long_{wildcards.run}"


def summary_memory(wildcards, attempt):
    return attempt * (1000 + len(study.sweep.runs) // 20)


summary_runtime = runtime_of(lambda wildcards: 60 + 0.02 * len(study.sweep.runs))

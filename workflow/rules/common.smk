from nrcrystal.paper import runs as paper
from nrcrystal.workflow.adapter import Snakemake
from nrcrystal.workflow.arguments import given
from nrcrystal.workflow.fingerprint import calls, fingerprint
from nrcrystal.workflow.launch import launch
from nrcrystal.workflow.report import front_page
from nrcrystal.workflow.watch import Watch
from nrcrystal.sweep import costs, plots
from nrcrystal.sweep.figures.choice import suitable_figures
from nrcrystal.sweep.loads import groups

study = launch(Snakemake(workflow))
figure_names = study.figures.include
if figure_names is None:
    figure_names = suitable_figures(study.sweep) + paper.paper_figures(study.sweep)
    figure_names = [name for name in figure_names if name not in study.unsuited_figures]
chosen_plots = study.figures.plots
if chosen_plots is None:
    chosen_plots = plots.default_plots(study.sweep) if study.figures.include is None else []
config.update(front_page(has_claims="claims" in figure_names))

# By name: the runs of the sweep, and those that only the paper's figures need.
snapshot_run = paper.snapshot_run(study.sweep)
runs = {r.name: r for r in [snapshot_run, *paper.video_runs(), *study.sweep.runs]}
swept = {run.name for run in study.sweep.runs}
pairs = [run for run in study.sweep.runs if run.initial in ("pair", "dislocation")]
# Past this size a prediction needs gigabytes, and is made only if it is asked for by name.
predicted = pairs and max(run.particles for run in pairs) <= 200_000
predicted = predicted and not all(run.is_mixture for run in pairs)
recipes = {recipe.name: recipe for recipe in {run.recipe for run in runs.values()}}
watch = Watch(Snakemake(workflow), study.sweep, runs)

ENVIRONMENT = "../../envs/conda.yaml"
LATTICE = "results/lattices/{state}.nc"
TRAJECTORY = "results/trajectories/{run}.nc"
TRACKS = "results/tracks/{run}.nc"
ORDER = "results/order/{run}.nc"
THINNED = "results/thinned/{run}.nc"
TRACKS_CODE = fingerprint("nrcrystal.workflow.stages.defects", script="defects")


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


def run_of(wildcards):
    return runs[wildcards.run]


def recipe_of(wildcards):
    return run_of(wildcards).recipe if hasattr(wildcards, "run") else recipes[wildcards.state]


def lattice_of(wildcards):
    return LATTICE.format(state=recipe_of(wildcards).name)


def order_if_loaded(wildcards):
    return {"order": ORDER.format(run=wildcards.run)} if run_of(wildcards).is_loaded else {}


def plot_of(wildcards):
    return plots.Plot(wildcards.value, *wildcards.axes.split("-"))


def threads_of(wildcards):
    return study.threads(recipe_of(wildcards).particles)


def memory_of(wildcards, attempt):
    if hasattr(wildcards, "run"):
        return costs.run_memory_mb(run_of(wildcards), attempt)
    return costs.memory_mb(recipe_of(wildcards).particles, attempt)


def runtime_of(seconds):
    """Minutes to ask for, from a function of the wildcards that estimates seconds."""
    return lambda wildcards, attempt: costs.runtime_minutes(seconds(wildcards), attempt)


def runtime_in_group(rule):
    return lambda wildcards, attempt: watch.allocations.minutes(rule, wildcards.run, attempt)


def group_of(wildcards):
    """On a cluster, short runs share one allocation. A long one gets its own."""
    return "short" if costs.simulation_seconds(run_of(wildcards)) < 60 else f"long_{wildcards.run}"


def hands_over(wildcards):
    """Whether the job also finds the tracks. As a resource, this reruns nothing when it changes."""
    return int(wildcards.run in swept and costs.defects_seconds(run_of(wildcards)) < 10)


def summary_memory(wildcards, attempt):
    return attempt * (1000 + len(study.sweep.runs) // 20)


summary_runtime = runtime_of(lambda wildcards: 60 + 0.02 * len(study.sweep.runs))

# The jobs of one run: its initial state, its simulation, and what is measured in its frames.

# The defect finder only checks a state, and a state's name covers what a reader has read.
NOT_FOR_STATES = ("nrcrystal.defects", "nrcrystal.io.readers")
# What `Simulation` imports for use in Python, and the rule `simulate` never calls.
NOT_FOR_STEPPING = (
    "nrcrystal.initial.crystals",
    "nrcrystal.simulation.session",
    "nrcrystal.simulation.trajectory",
)


# Make an initial state, once for all the runs that share it.
use rule stage as lattice with:
    output:
        output=LATTICE,
    log:
        "logs/lattice/{state}.log",
    threads: threads_of
    resources:
        mem_mb=memory_of,
        runtime=runtime_of(lambda wildcards: costs.lattice_seconds(recipe_of(wildcards).particles)),
    params:
        **calls("workflow.stages.lattice.make_lattice", NOT_FOR_STATES, only_numbers=True),
        arguments=given(recipe=recipe_of),


rule simulate:
    """One run, named by its parameters. Checkpoints are not outputs, which a retry deletes."""
    input:
        lattice_of,
    output:
        temp(TRAJECTORY) if study.jobs.keep_frames else TRAJECTORY,
    log:
        "logs/simulate/{run}.log",
    group:
        group_of
    conda:
        ENVIRONMENT
    threads: threads_of
    resources:
        **in_group("simulate"),
        on_a_node=int(not Snakemake(workflow).is_main_process),
        checkpoint_seconds=study.jobs.checkpoint_seconds,
    params:
        **calls(
            "workflow.stages.simulate.simulate", NOT_FOR_STEPPING, "simulate", only_numbers=True
        ),
        arguments=given(run=run_of),
    script:
        str(SCRIPTS / "simulate.py")


# The jobs that read a trajectory have priority, so that it can be deleted before more are made.
# This one finds and tracks the two dislocations of a run.
use rule stage as defects with:
    input:
        trajectory=TRAJECTORY,
    output:
        output=TRACKS,
    log:
        "logs/defects/{run}.log",
    priority: 1
    group:
        group_of
    resources:
        **in_group("defects"),
    params:
        **calls("workflow.stages.defects.extract_tracks"),


# Measures of order against time, and over the late part of a run.
use rule stage as order with:
    input:
        trajectory=TRAJECTORY,
    output:
        output=ORDER,
    log:
        "logs/order/{run}.log",
    priority: 1
    group:
        group_of
    resources:
        **in_group("order"),
    params:
        **calls("workflow.stages.order.extract_order"),
        arguments=given(run=run_of, late_share=study.fit.late_share),


# The crack tips of a run against time, which are followed through all of its frames.
use rule stage as cracks with:
    input:
        trajectory=TRAJECTORY,
    output:
        output=CRACKS,
    log:
        "logs/cracks/{run}.log",
    priority: 1
    resources:
        **for_a_run(costs.order_seconds),
    params:
        **calls("workflow.stages.cracks.extract_cracks"),


# Keep a few frames of a run. Its tracks and measures come first, since they need them all.
use rule stage as thin with:
    input:
        TRACKS,
        SPECTRUM if WANTS_SPECTRA else ORDER,
        trajectory=TRAJECTORY,
    output:
        output=THINNED,
    log:
        "logs/thin/{run}.log",
    priority: 1
    group:
        group_of
    resources:
        **in_group("thin"),
    params:
        function="nrcrystal.workflow.stages.thin.thin_trajectory",  # no fingerprint: its input is gone
        arguments=given(frames=study.jobs.keep_frames or 2),

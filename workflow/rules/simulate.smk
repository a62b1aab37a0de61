# What `Simulation` imports for use in Python, and this rule never calls.
NOT_FOR_STEPPING = (
    "nrcrystal.initial.crystals",
    "nrcrystal.simulation.session",
    "nrcrystal.simulation.trajectory",
)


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
        mem_mb=memory_of,
        runtime=runtime_in_group("simulate"),
        turns=1,
        hands_over=hands_over,
        tracks_code=TRACKS_CODE,  # as a parameter, it would rerun this rule
        on_a_node=int(not Snakemake(workflow).is_main_process),
        checkpoint_seconds=study.jobs.checkpoint_seconds,
    params:
        code=fingerprint("nrcrystal.workflow.stages.simulate", NOT_FOR_STEPPING, "simulate"),
        arguments=given(run=run_of),
    script:
        "../scripts/simulate.py"

rule defects:
    """Find and track the two dislocations of a run."""
    input:
        TRAJECTORY,
    output:
        TRACKS,
    log:
        "logs/defects/{run}.log",
    priority: 1  # before further simulations, so that a trajectory can be deleted
    group:
        group_of
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of,
        runtime=runtime_in_group("defects"),
        turns=1,
    params:
        code=TRACKS_CODE,
    script:
        "../scripts/defects.py"

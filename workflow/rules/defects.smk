rule defects:
    """Find and track the two dislocations of a run."""
    input:
        TRAJECTORY,
    output:
        TRACKS,
    log:
        "logs/defects/{run}.log",
    group:
        group_of
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_of,
        runtime=runtime_of(lambda wildcards: costs.defects_seconds(run_of(wildcards))),
    params:
        run=run_of,
        code=fingerprint("nrcrystal.stages.defects"),
    script:
        "../scripts/defects.py"

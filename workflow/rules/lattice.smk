rule lattice:
    """PairLayout the dislocation pair and relax it, once per box."""
    output:
        LATTICE,
    log:
        "logs/lattice/{box}.log",
    conda:
        ENVIRONMENT
    threads: threads_of
    resources:
        mem_mb=memory_of,
        runtime=runtime_of(lambda wildcards: costs.lattice_seconds(box_of(wildcards))),
    params:
        box=box_of,
        # The defect finder only checks the result, so a change to it relaxes nothing again.
        code=fingerprint("nrcrystal.stages.lattice", without=("nrcrystal.defects",)),
    script:
        "../scripts/lattice.py"

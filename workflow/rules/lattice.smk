rule lattice:
    """Make an initial state, once for all the runs that share it."""
    output:
        output=LATTICE,
    log:
        "logs/lattice/{state}.log",
    conda:
        ENVIRONMENT
    threads: threads_of
    resources:
        mem_mb=memory_of,
        runtime=runtime_of(lambda wildcards: costs.lattice_seconds(recipe_of(wildcards).particles)),
    # The defect finder only checks the result, and the name covers what a reader has read.
    params:
        recipe=recipe_of,
        **calls(
            "workflow.stages.lattice.make_lattice", ("nrcrystal.defects", "nrcrystal.io.readers")
        ),
        recipe=recipe_of,
        # The defect finder only checks the result, and the name covers what a reader has read.
    script:
        "../scripts/stage.py"

# The defect finder only checks the result, and a state's name covers what a reader has read.
NOT_FOR_STATES = ("nrcrystal.defects", "nrcrystal.io.readers")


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
    params:
        **calls("workflow.stages.lattice.make_lattice", NOT_FOR_STATES),
        arguments=given(recipe=recipe_of),
    script:
        "../scripts/stage.py"

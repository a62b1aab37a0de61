rule theory:
    """Moduli, stability and Peach-Koehler forces for each run. It needs no simulation."""
    output:
        update("results/theory.nc"),
    log:
        "logs/theory.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        sweep=study.sweep,
        runs=study.sweep.digest,
        code=fingerprint("nrcrystal.stages.theory"),
    script:
        "../scripts/theory.py"


rule core_fields:
    """The force field round a core, measured and predicted."""
    input:
        LATTICE.format(box=box_name(study.paper_box)),
    output:
        "results/core_fields.nc",
    log:
        "logs/core_fields.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: costs.memory_mb(study.paper_box, attempt),
        runtime=summary_runtime,
    params:
        box=study.paper_box,
        code=fingerprint("nrcrystal.stages.core_fields"),
    script:
        "../scripts/core_fields.py"


rule claims:
    """Each claim of the paper beside our value."""
    input:
        glide="results/glide.nc",
        curves="results/curves.csv",
        core_fields="results/core_fields.nc",
    output:
        report("results/claims.csv", caption="../report/claims.rst", category="Tables"),
    log:
        "logs/claims.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=summary_memory,
        runtime=summary_runtime,
    params:
        sweep=study.sweep,
        runs=study.sweep.digest,
        code=fingerprint("nrcrystal.stages.claims"),
    script:
        "../scripts/claims.py"

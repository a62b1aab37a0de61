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

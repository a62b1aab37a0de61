# Snakemake reads this profile by itself, together with any that --profile names.
scheduler: greedy  # the default one stalls on thousands of like jobs
rerun-incomplete: true  # after a kill, the same command goes on
keep-going: true  # one failed job does not stop the others

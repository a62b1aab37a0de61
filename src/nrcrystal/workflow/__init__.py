"""What the rules run, and the glue between the package and Snakemake."""

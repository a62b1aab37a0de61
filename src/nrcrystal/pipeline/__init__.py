"""The glue between the package and Snakemake."""

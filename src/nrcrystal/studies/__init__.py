"""The runs, figures and claims of the paper and of our own studies. They build on all else."""

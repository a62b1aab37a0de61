"""What the rules run, and the glue between the package and Snakemake.

Its one public name is `SNAKEFILE`, the path of our rules, for a Snakefile of your own to include.
"""

from nrcrystal.shipped_files import SNAKEFILE

__all__ = ["SNAKEFILE"]

"""How ordered a sample is, against time and over the late part of a run."""

"""How ordered a periodic system is, against time and over the late part of a run."""

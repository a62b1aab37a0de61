"""The stages of the workflow: each reads its input files, computes, and writes its output."""

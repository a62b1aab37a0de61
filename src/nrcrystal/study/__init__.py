"""The runs of a sweep: their parameters, names, costs and tables."""

"""Functions that a user has written: a study's own laws, fields, starts, observables and figures.

The decorators of `nrcrystal.own` put one of the `marks` on a function. `study_code` imports the
user's file and describes each marked function. `calls` runs one with a run's parameters, and names
the user's own file and line if it fails. `identity` tells when a function has changed, and `laws`
turns one into a radial law. `parameters` writes the values of a run's own parameters as text.

`identity` is helped by `bytecode`, `data_files`, `origins` and `top_level`.
"""

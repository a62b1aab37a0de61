"""Files: our NetCDF formats, other programs' trajectories, and text as people save it."""

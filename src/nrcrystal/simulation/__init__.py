"""Running a simulation from Python, and what it returns."""

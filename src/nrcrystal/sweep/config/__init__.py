"""Reading and checking a config, and expanding it into the runs of a sweep."""

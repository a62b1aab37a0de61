"""From a config to the runs of a sweep."""

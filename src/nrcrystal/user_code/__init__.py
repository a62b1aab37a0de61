"""Functions that a user has written."""

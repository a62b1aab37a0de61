"""Dislocations from frame to frame: their tracks, events and speeds."""

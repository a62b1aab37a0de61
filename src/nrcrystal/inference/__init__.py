"""From trajectories to the force that moves them. `docs/infer.md` has the method.

Within this package a length is in spacings, and a time in frames.
"""

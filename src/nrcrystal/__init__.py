"""Dislocations in 2D crystals whose particles break Newton's third law.

The public names are those of `docs/api.md`. Nothing is imported here, so that commands and
workflow jobs load only what they use.
"""

__version__ = "0.1.0"

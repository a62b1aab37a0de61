"""Neighbours, dislocations, tracks and speeds of any 2D trajectory."""

from nrcrystal.defects.analysis import Analysis, analyze
from nrcrystal.defects.cell import Cell
from nrcrystal.defects.frames import Frame

__all__ = ["Analysis", "Cell", "Frame", "analyze"]

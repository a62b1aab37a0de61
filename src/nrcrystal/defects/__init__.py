"""Neighbours, dislocations, tracks and speeds of any 2D trajectory."""

from nrcrystal.defects.analysis import Analysis, analyze
from nrcrystal.defects.frames import Frame
from nrcrystal.model.cell import Cell

__all__ = ["Analysis", "Cell", "Frame", "analyze"]

"""`Frame`, which the readers of files make and the defect finder takes."""

from nrcrystal.model.frames import Frame

__all__ = ["Frame"]

"""The box, the forces and the lattice: the definitions that simulation and theory share."""

from nrcrystal.model.box import Box
from nrcrystal.model.forces import Force, Mode, paper_force, repulsion
from nrcrystal.model.laws import Exponential, Gaussian, Power, Table
from nrcrystal.model.presets import PRESETS

__all__ = [
    "PRESETS",
    "Box",
    "Exponential",
    "Force",
    "Gaussian",
    "Mode",
    "Power",
    "Table",
    "paper_force",
    "repulsion",
]

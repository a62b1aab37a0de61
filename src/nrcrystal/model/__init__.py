"""The box, the forces and the lattice: the definitions that simulation and theory share."""

from nrcrystal.model.box import Box
from nrcrystal.model.forces import Force, Mode, paper_force, repulsion
from nrcrystal.model.laws import LJ, WCA, Exponential, Gaussian, Morse, Power, Yukawa
from nrcrystal.model.presets import PRESETS
from nrcrystal.model.tabulated import Table

__all__ = [
    "LJ", "PRESETS", "WCA", "Box", "Exponential", "Force", "Gaussian", "Mode", "Morse", "Power",
    "Table", "Yukawa", "paper_force", "repulsion",
]  # fmt: skip

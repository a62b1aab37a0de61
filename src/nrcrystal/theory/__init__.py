"""The continuum theory of Poncet and Bartolo (arXiv:2110.02897), for any force."""

from nrcrystal.theory.constitutive import Relation, force_relation, moduli, stress_relation
from nrcrystal.theory.dislocation import (
    deformation,
    displacement,
    far_field_speed,
    force_field,
    peach_koehler,
    poisson_ratio,
    regularised_gradient,
)
from nrcrystal.theory.stability import (
    growth_rates,
    least_friction,
    least_repulsion,
    stability_matrices,
    verdict,
)
from nrcrystal.theory.sums import DivergentSum, Lattice

__all__ = [
    "DivergentSum", "Lattice", "Relation", "deformation", "displacement", "far_field_speed",
    "force_field", "force_relation", "growth_rates", "least_friction", "least_repulsion", "moduli",
    "peach_koehler", "poisson_ratio", "regularised_gradient", "stability_matrices",
    "stress_relation", "verdict",
]  # fmt: skip

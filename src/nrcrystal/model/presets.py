"""The four physical forces of the paper's figure 1, each of order one at unit distance."""

from nrcrystal.model.forces import Force, Mode, paper_force
from nrcrystal.model.laws import Power


def _squirmer(radius: float) -> Force:
    """The stresslet flow of a sphere that swims along x, with B₂ radius² = 1."""
    weights = {1: (-2, 2), -1: (-3, 1), 3: (-3, 5)}  # of 1/r² and of radius²/r⁴, in eighths
    far = [Mode(n, Power(2), amplitude=w / 8) for n, (w, _) in weights.items()]
    near = [Mode(n, Power(4), amplitude=w / 8 * radius**2) for n, (_, w) in weights.items()]
    return Force((*far, *near))


PRESETS: dict[str, Force] = {
    # The Stokeslet of a weight along −y: −(e_y + e_r sin θ) / 2r.
    "sedimentation": Force((Mode(0, Power(1), 90, 0.75), Mode(2, Power(1), -90, 0.25))),
    # A particle driven along x in a shallow channel.
    "dipole": paper_force(2),
    # The short-ranged transverse drag between particles that spin anticlockwise.
    "spinner": paper_force(1, 90),
    "squirmer": _squirmer(radius=0.5),
}

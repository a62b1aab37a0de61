"""Positions in a box."""

import hashlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nrcrystal.arrays import ComplexArray, as_points
from nrcrystal.errors import InputError, checked_number
from nrcrystal.io.trajectory_file import Past
from nrcrystal.model import Box
from nrcrystal.model.laws import Law
from nrcrystal.model.particles import ARRAYS, Particles, checked_array
from nrcrystal.model.species import checked_names

Sides = Box | Sequence[float]
_THINNEST = 0.01  # spacings


def as_box(sides: Sides, shortest: float = 0.0) -> Box:
    if np.shape(sides) != (2,):
        raise InputError(f"box = {sides!r} must be two sides, such as (47.6, 32.1)")
    lx, ly = (checked_number("a side of box", s, shortest, strict=not shortest) for s in sides)
    if min(lx, ly) < _THINNEST:
        raise InputError(f"box = {[lx, ly]} is far thinner than a particle. Is it in spacings?")
    return Box(lx, ly)


def digest(positions: ComplexArray, *settings: object) -> str:
    return hashlib.sha256(positions.tobytes() + repr(settings).encode()).hexdigest()[:12]


def further_digests(particles: Particles) -> list[str]:
    """Return a digest of each array other than the positions and the species."""
    further = particles.replace(positions=None, species=None)
    return [digest(array, name) for name, array in further.items()]


def _checked(name: str, values: ArrayLike | None, count: int) -> NDArray[Any] | None:
    if name not in ARRAYS or not ARRAYS[name].in_state:
        raise TypeError(f"State got an unexpected keyword argument {name!r}")
    return None if values is None else checked_array(name, values, count)


class State:
    """The particles that a simulation starts from.

    - `positions`: an array (N, 2), or a complex one (N,), in spacings. They may lie outside the
      box, and are kept as complex numbers.
    - `box`: its sides (lx, ly), in spacings.
    - `species`: the name of each particle's species (N,), for a mixture.
    - `velocities`: an array like `positions`, for a run with a mass. They include any flow of the
      medium. Without them, particles start with the flow plus a Maxwellian at kT.
    - `tilt`: how far along x the top of a sheared periodic box lies from its bottom.

    The functions of `initial` also set these, which you can leave out:

    - `kind`: the words that describe the state in results.
    - `relaxed_under`: the law of the repulsion that holds a pair of dislocations at rest.
    - `past`: what the state remembers of the run that it comes from.
    - `more`: any other array that `model/particles.py` declares.
    """

    def __init__(
        self,
        positions: ArrayLike,
        box: Sides,
        kind: str = "",
        relaxed_under: Law | None = None,
        *,
        past: Past | None = None,
        tilt: float = 0.0,
        species: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
        **more: ArrayLike | None,
    ) -> None:
        if (points := as_points(positions)) is None or not len(points):
            raise InputError(
                f"positions have shape {np.shape(positions)}; give (N, 2) or complex (N,)"
            )
        if not np.isfinite(points).all():
            raise InputError(f"position {np.argmin(np.isfinite(points))} is not a finite number")
        self.positions, self.box, self.relaxed_under = points, as_box(box), relaxed_under
        self.tilt = checked_number("tilt", tilt, -math.inf)
        self.species = None if species is None else checked_names(species, len(points))
        self.velocities = _checked("velocities", velocities, len(points))
        self._more = {name: _checked(name, values, len(points)) for name, values in more.items()}
        shape: list[object] = [self.box, self.tilt] if tilt else [self.box]
        shape += further_digests(self.particles)
        self.kind = kind or f"array {digest(points, *shape)}"
        past = past or Past()
        self.past = past._replace(began_as=past.began_as or self.kind.split()[0])

    @property
    def particles(self) -> Particles:
        """All its arrays, by name."""
        return Particles(
            positions=self.positions, velocities=self.velocities, species=self.species, **self._more
        )

    @property
    def typed_as(self) -> str:
        """A digest of which particle is of which species. It is empty unless there are several."""
        names = [] if self.species is None else self.species.tolist()
        return digest(self.positions, names) if len(set(names)) > 1 else ""

    def __repr__(self) -> str:
        lx, ly = self.box
        return (
            f"<State: {self.kind}, {len(self.positions):,} particles in a box of {lx:g} × {ly:g}>"
        )


def state_with(particles: Particles, box: Sides, kind: str, past: Past, tilt: float) -> State:
    """Return the state that has those of these arrays which a state keeps."""
    arrays: dict[str, Any] = dict(particles.for_state)
    return State(box=box, kind=kind, past=past, tilt=tilt, **arrays)

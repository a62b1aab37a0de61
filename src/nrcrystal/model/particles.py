"""The arrays that have a value for each particle, and the one container that holds them.

Files, checkpoints, frames and states all loop over `ARRAYS`. So a new array takes one entry there.
"""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nrcrystal.arrays import BoolArray, ComplexArray, TextArray, as_points
from nrcrystal.errors import InputError
from nrcrystal.model.species import checked_names
from nrcrystal.units import LENGTH, NUMBER, SPEED


class ParticleArray(NamedTuple):
    """The declaration of one array (N,).

    A "vector" is complex. It may change during a run, and is stored with every frame. The other
    kinds stay as they are, and are stored once.
    """

    kind: Literal["vector", "number", "mask", "names"]
    meaning: str
    units: str = NUMBER
    amber_name: str = ""  # of its variable in a trajectory's file, if the convention has one
    amber_units: str = ""
    in_state: bool = True  # whether a `State` hands it on to the next simulation


ARRAYS = {
    "positions": ParticleArray("vector", "unwrapped position", LENGTH, "coordinates", "angstrom"),
    "velocities": ParticleArray("vector", "velocity", SPEED, "velocities", "angstrom/picosecond"),
    "pinned": ParticleArray("mask", "1 if pinned", in_state=False),
    "species": ParticleArray("names", "number of the species", amber_name="atom_types"),
}


class Particles(Mapping[str, NDArray[Any]]):
    """Some of the declared arrays, by name. An array that is given as None is left out."""

    def __init__(self, **arrays: NDArray[Any] | None) -> None:
        unknown = arrays.keys() - ARRAYS.keys()
        if unknown:
            raise TypeError(f"{min(unknown)} is no array of particles; there are {list(ARRAYS)}")
        given = ((name, arrays.get(name)) for name in ARRAYS)
        self._arrays = {name: array for name, array in given if array is not None}

    @classmethod
    def of(cls, given: "ComplexArray | Particles") -> "Particles":
        """Take a bare array for positions."""
        return given if isinstance(given, Particles) else cls(positions=given)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return f"Particles({', '.join(self)})"

    @property
    def positions(self) -> ComplexArray:
        return self["positions"]

    @property
    def velocities(self) -> ComplexArray | None:
        return self.get("velocities")

    @property
    def pinned(self) -> BoolArray | None:
        return self.get("pinned")

    @property
    def species(self) -> TextArray | None:
        return self.get("species")

    @property
    def vectors(self) -> "Particles":
        """The arrays that are stored with every frame."""
        return Particles(**{name: self[name] for name in self if ARRAYS[name].kind == "vector"})

    @property
    def constants(self) -> "Particles":
        """The arrays that are stored once."""
        return Particles(**{name: self[name] for name in self if ARRAYS[name].kind != "vector"})

    @property
    def for_state(self) -> "Particles":
        """The arrays that a `State` keeps."""
        return Particles(**{name: self[name] for name in self if ARRAYS[name].in_state})

    def replace(self, **arrays: NDArray[Any] | None) -> "Particles":
        """Return the particles with these arrays added, replaced or left out."""
        return Particles(**self._arrays | arrays)

    def only(self, chosen: BoolArray) -> "Particles":
        """Return those particles that a mask (N,) has chosen."""
        return Particles(**{name: array[chosen] for name, array in self.items()})


def checked_array(name: str, values: ArrayLike, count: int) -> NDArray[Any]:
    """Return what a user has given as the array of this name, for so many particles."""
    kind = ARRAYS[name].kind
    if kind == "names":
        return checked_names(values, count)
    shapes = f"({count}, 2) or complex ({count},)" if kind == "vector" else f"({count},)"
    try:
        array = as_points(values) if kind == "vector" else np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, of shape {shapes}") from None
    if array is None or array.shape != (count,):
        raise InputError(f"{name} have shape {np.shape(values)}; give {shapes}")
    if not np.isfinite(array).all():
        raise InputError(f"{name}: that of particle {np.argmin(np.isfinite(array))} is not finite")
    return array.astype(bool) if kind == "mask" else array

"""The species of a mixture: their names, shares, sizes, mobilities and masses."""

import math
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nrcrystal.arrays import IntArray, TextArray
from nrcrystal.errors import InputError, checked_number

MOST_SPECIES = 8
_LONGEST_NAME = 40
_SLACK = 2e-3  # in the sum of the shares, so that three times 0.333 will do


class Kind(NamedTuple):
    """One species."""

    name: str
    share: float | None = None
    size: float = 1.0
    mobility: float = 1.0
    mass: float = 1.0  # multiplies the mass of the run

    @property
    def is_plain(self) -> bool:
        """Whether its size, mobility and mass are all 1."""
        return self.size == self.mobility == self.mass == 1

    def __str__(self) -> str:
        numbers = {"share": self.share, "size": self.size, "mobility": self.mobility}
        if self.mass != 1:  # so that runs without one keep their names
            numbers["mass"] = self.mass
        said = (f"{key} {value:.12g}" for key, value in numbers.items() if value is not None)
        return f"{self.name}: {', '.join(said)}"


@dataclass(frozen=True)
class Species:
    """In the order of their names. A particle's *kind* is the place of its species here."""

    kinds: tuple[Kind, ...]

    @property
    def names(self) -> list[str]:
        return [kind.name for kind in self.kinds]

    @property
    def pairs(self) -> list[tuple[Kind, Kind]]:
        """Each receiver with each source: AA, AB, BA, BB."""
        return [(receiver, source) for receiver in self.kinds for source in self.kinds]

    def kinds_of(self, names: TextArray) -> IntArray:
        return np.asarray(np.searchsorted(self.names, names))

    def drawn(self, particles: int, seed: int) -> TextArray:
        """A name for each particle, in random order, and as near the shares as can be."""
        shares = np.array([kind.share for kind in self.kinds], float)
        ends = np.rint(np.cumsum(shares) / shares.sum() * particles).astype(int)
        counts = np.diff(ends, prepend=0)
        if not counts.all():
            name = self.names[int(counts.argmin())]
            raise InputError(
                f"the share of species {name} is less than one of the {particles:,} particles"
            )
        return np.random.default_rng([seed, 2]).permutation(np.repeat(self.names, counts))

    def __str__(self) -> str:
        return "; ".join(map(str, self.kinds))


def checked_name(name: Any) -> str:
    """A whole number counts as its digits, as the types of a LAMMPS file do."""
    if not isinstance(name, str | Integral) or isinstance(name, bool):
        raise InputError(f'the name of a species must be text, such as "A", and not {name!r}')
    if not 0 < len(text := str(name)) <= _LONGEST_NAME or not text.isprintable():
        raise InputError(
            f"the name of a species must have 1 to {_LONGEST_NAME} printable characters, and "
            f"{text[:50]!r} has not"
        )
    return text


def check_count(count: int) -> None:
    if count > MOST_SPECIES:
        raise InputError(f"{count:,} species pass the limit of {MOST_SPECIES}; merge some")


def checked_names(names: ArrayLike, particles: int) -> TextArray:
    """One for each particle, as text."""
    if np.shape(names) != (particles,):
        raise InputError(
            f"species has shape {np.shape(names)}; it must be a list with a name for each of the "
            f"{particles:,} particles"
        )
    given = np.asarray(names, object).tolist()
    check_count(len(distinct := set(given)))
    texts = {name: checked_name(name) for name in distinct}
    return np.array([texts[name] for name in given])


def as_species(given: Any) -> Species | None:
    """From {name: {share, size, mobility, mass}}."""
    if given is None or isinstance(given, Species):
        return given
    if not isinstance(given, Mapping) or not given:
        raise InputError(
            f"species = {given!r} must give each name its share, size and mobility, as in "
            '{"A": {"share": 0.5}, "B": {"share": 0.5, "size": 1.4}}'
        )
    check_count(len(given))
    kinds = [_kind(checked_name(name), numbers) for name, numbers in given.items()]
    if len({kind.name for kind in kinds}) < len(kinds):
        raise InputError("a species is named twice")
    shares = [kind.share for kind in kinds if kind.share is not None]
    if shares and (len(shares) < len(kinds) or abs(math.fsum(shares) - 1) > _SLACK):
        listed = " + ".join(f"{share:g}" for share in shares)
        raise InputError(
            f"each species needs a share, and the shares must add up to 1. They are {listed}"
        )
    return Species(tuple(sorted(kinds)))


def _kind(name: str, numbers: Any) -> Kind:
    numbers = {} if numbers is None else numbers
    if not isinstance(numbers, Mapping) or set(numbers) - set(Kind._fields[1:]):
        raise InputError(
            f"species {name} is {numbers!r}, but its keys can only be share, size, mobility and "
            "mass"
        )
    checked = {
        key: checked_number(f"the {key} of species {name}", value, 0, strict=True)
        for key, value in numbers.items()
    }
    return Kind(name, **checked)


def keeps_its_own(given: Species | None, present: Collection[str]) -> bool:
    """Whether a state with these names `present` keeps them. Else they are drawn by their shares.

    Most files give a type even to a single kind of particle. That one counts as no species yet.
    """
    if given is None or len(present) > 1:
        return True
    return bool(present) and set(given.names) == set(present)


def species_at_work(given: Species | None, present: Collection[str]) -> Species | None:
    """What is `given`, with size and mobility 1 for any other name that is `present` in a state."""
    if not keeps_its_own(given, present):
        assert given
        if len(given.kinds) == 1:
            return Species((given.kinds[0]._replace(share=1.0),))
        if given.kinds[0].share is None:
            raise InputError(
                f"the state has no species {', '.join(given.names)} yet, so each needs a share"
            )
        if present:
            warnings.warn(
                f"all particles of the state are of type {min(present)}, so their species are "
                "drawn by the shares",
                stacklevel=3,
            )
        return given
    kinds = {kind.name: kind for kind in given.kinds} if given else {}
    if unknown := set(kinds) - set(present):
        raise InputError(
            f"no particle is of species {min(unknown)}; the state has {', '.join(sorted(present))}"
        )
    every = tuple(kinds.get(name, Kind(name)) for name in sorted(present))
    return Species(every) if every else None

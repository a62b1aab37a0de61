"""A force at work in a cell. This is the one place that settles where forces are cut."""

import cmath
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from nrcrystal.arrays import BoolArray, FloatArray, IntArray, TextArray
from nrcrystal.errors import InputError
from nrcrystal.model.cell import Cell
from nrcrystal.model.forces import Force, Mode
from nrcrystal.model.laws import Law, Power, check_known
from nrcrystal.model.sizes import sized
from nrcrystal.model.species import Species

_ROUNDING = 1e-12  # the share of an amplitude that may be left when two modes cancel


@dataclass(frozen=True)
class Interaction:
    """Every mode ends at `cutoff` or where its own law does, unless it is long-ranged.

    In a cell with no periodic side, `cutoff` is infinite. In a mixture the sizes are already in the
    modes, and `kinds` (N,) says which of the `species` each particle is.
    """

    force: Force
    cell: Cell
    cutoff: float
    species: Species | None = None
    kinds: IntArray | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(
        cls,
        force: Force,
        cell: Cell,
        cutoff: float | None = None,
        furthest: float = math.inf,
        species: Species | None = None,
    ) -> "Interaction":
        """A `cutoff` that the user has set goes into the laws themselves.

        So the theory sees it too, and no mode is long-ranged any more. Else forces end at half the
        cell, or at `furthest` if that is nearer.
        """
        if cutoff is not None and cutoff > cell.longest_cutoff:
            side = "shorter side" if all(cell.periodic) else "length"
            raise InputError(
                f"cutoff = {cutoff:g} passes half the {side} of the box, "
                f"{cell.longest_cutoff:g}; lower it, or leave it out"
            )
        _check_names(force, species)
        force = _with_sizes(force, species) if species else force
        return cls(force.cut(cutoff), cell, min(cell.longest_cutoff, furthest), species)

    def __post_init__(self) -> None:
        for mode in self.force.modes:
            check_known(mode.law, self.cutoff)

    def under(self, *modes: Mode) -> "Interaction":
        """The same cell and cutoff, with other modes."""
        return replace(self, force=Force(modes))

    def within(self, cell: Cell) -> "Interaction":
        """The same force and cutoff, in the cell that a flow has made."""
        return replace(self, cell=cell)

    def among(self, names: TextArray | None) -> "Interaction":
        """For particles of these species (N,)."""
        if names is None or self.species is None:
            return self
        return replace(self, kinds=self.species.kinds_of(names))

    @property
    def is_mixed(self) -> bool:
        """Whether the force differs from one pair of species to another."""
        return any(mode.selective for mode in self.force.modes)

    @property
    def by_pair(self) -> list[Force]:
        """The force for each of `species.pairs`; or just one, if all pairs feel the same."""
        if not self.species or not self.is_mixed:
            return [self.force]
        return [self.force.between(a.name, b.name) for a, b in self.species.pairs]

    @property
    def obeys_third_law(self) -> bool:
        """Whether the two particles of every pair feel equal and opposite forces."""
        modes = [mode for mode in self.force.modes if mode.amplitude]
        if any(mode.n % 2 == 0 for mode in modes):
            return False
        names = self.species.names if self.species else []
        return not any(_unreturned(modes, *pair) for pair in itertools.combinations(names, 2))

    @property
    def is_conservative(self) -> bool:
        """Whether the force has a potential energy: it obeys that law, and lies along the bond."""
        modes = [mode for mode in self.force.modes if mode.amplitude]
        along = (abs(m.coefficient.imag) <= _ROUNDING * abs(m.amplitude) for m in modes)
        return all(mode.n == 1 for mode in modes) and all(along) and self.obeys_third_law

    @property
    def mobility(self) -> FloatArray | float:
        """Of each particle (N,), or of all."""
        if self.species is None:
            return 1.0
        return np.asarray(np.array([kind.mobility for kind in self.species.kinds])[self.kinds])

    @property
    def relative_mass(self) -> FloatArray | float:
        """Of each particle (N,), or of all. It multiplies the mass of a run."""
        if self.species is None:
            return 1.0
        return np.asarray(np.array([kind.mass for kind in self.species.kinds])[self.kinds])

    def mask(self, name: str | None) -> BoolArray | bool:
        """The particles (N,) of one species; or with no name, True for all."""
        if name is None:
            return True
        assert self.species
        return np.asarray(self.kinds == self.species.names.index(name))

    def end_of(self, mode: Mode) -> float:
        return math.inf if mode.long_ranged else min(mode.law.reach, self.cutoff)

    @property
    def stress_modes(self) -> list[Mode]:
        """The modes that add to the stress, Σ F_a R_b over both particles of each pair.

        An even mode pushes the two alike, while their R are opposite. So it cancels, but for what
        one species feels from another beyond what that one feels in return.
        """
        modes = [mode for mode in self.force.modes if mode.amplitude]
        odd = [mode for mode in modes if mode.n % 2]
        even = [mode for mode in modes if mode.n % 2 == 0 and mode.selective]
        names = self.species.names if self.species else []
        one_sided = []
        for receiver, source in itertools.combinations(names, 2):
            one_sided += _unreturned(even, receiver, source)
        return odd + one_sided

    @property
    def stress_diverges(self) -> bool:
        """Whether the stress has no finite sum over the periodic images.

        That is so from 1/r² on for an odd mode. The terms of an even one have opposite signs on
        opposite sides of a particle, so their sum holds out until 1/r.
        """
        return self.cell.periodic[0] and any(
            isinstance(mode.law, Power) and mode.law.decay <= (2 if mode.n % 2 else 1)
            for mode in self.stress_modes
        )


def _unreturned(modes: list[Mode], receiver: str, source: str) -> list[Mode]:
    """Return what `receiver` feels from `source` under these modes, less the reverse."""
    net = defaultdict[tuple[int, Law], complex](complex)
    for mode in modes:
        sign = mode.acts(receiver, source) - mode.acts(source, receiver)
        net[mode.n, mode.law] += sign * mode.coefficient
    rounding = _ROUNDING * max((abs(mode.amplitude) for mode in modes), default=0)
    return [
        Mode(
            n,
            law,
            alpha_deg=-math.degrees(cmath.phase(coefficient)),
            amplitude=abs(coefficient),
            receiver=receiver,
            source=source,
        )
        for (n, law), coefficient in net.items()
        if abs(coefficient) > rounding
    ]


def _check_names(force: Force, species: Species | None) -> None:
    known = species.names if species else []
    if unknown := [name for name in force.species if name not in known]:
        there = f"there are {', '.join(known)}" if known else "the particles have no species"
        raise InputError(
            f"the force names the species {unknown[0]}, which is unknown: {there}. Check species"
        )


def _with_sizes(force: Force, species: Species) -> Force:
    if len(sizes := {kind.size for kind in species.kinds}) == 1:
        return Force(tuple(sized(mode, min(sizes)) for mode in force.modes))
    modes = []
    for mode in force.modes:
        for a, b in species.pairs:
            if mode.acts(a.name, b.name):
                own = sized(mode, (a.size + b.size) / 2)
                modes.append(replace(own, receiver=a.name, source=b.name))
    return Force(tuple(modes))

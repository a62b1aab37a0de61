"""An initial state as a sweep knows it: by its parameters, before it is made."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from nrcrystal.model import Box
from nrcrystal.model.forces import PAPER_REPULSION
from nrcrystal.model.laws import Law, uncut
from nrcrystal.user_code.calls import Call
from nrcrystal.user_code.laws import OwnLaw
from nrcrystal.user_code.parameters import as_text

Overlaps = Literal["refuse", "separate"]


class Source(NamedTuple):
    """A file or a study's own function that gives a state, and what that state is like."""

    path: Path
    spacing: float | None
    overlaps: Overlaps
    closest: float  # the least distance between two of its particles
    has_box: bool
    wall_gaps: tuple[float, float]  # the least distance to the wall of a channel, and of a dish
    types: tuple[str, ...] = ()  # the names of its species
    call: Call | None = None  # of a function; the `path` is then that of its file
    asked_box: Box = Box(0, 0)  # the one that the function is given; its state may have another
    digest: str = ""  # of the state that this function gives

    @property
    def name(self) -> str:
        return str(self.call.function if self.call else self.path)


@dataclass(frozen=True)
class Recipe:
    """`kind` is as in the results. What a kind does not depend on stays at its default."""

    kind: str
    box: Box
    particles: int
    seed: int = 0
    law: Law = PAPER_REPULSION
    source: Source | None = field(default=None, compare=False, repr=False)
    typed_as: str = field(default="", repr=False)  # as in `State.typed_as`

    @property
    def _own_calls(self) -> list[Call]:
        law = uncut(self.law)
        of_law = law.call if isinstance(law, OwnLaw) else None
        return list(filter(None, [of_law, self.source.call if self.source else None]))

    @property
    def beyond_its_name(self) -> tuple[str, ...]:
        """What else the state depends on: the names of a file's types, and a study's own code."""
        law = uncut(self.law)
        of_law = [law.digest] if isinstance(law, OwnLaw) else []
        return (*of_law, *([self.source.digest, *self.source.types] if self.source else []))

    @property
    def name(self) -> str:
        """Of its file: 29.5x20 for the paper's crystal, or such as 29.5x20_random_5f0c3a91e2."""
        sides = f"{self.box.lx:.12g}x{self.box.ly:.12g}"
        if self.kind == "pair" and self.law == PAPER_REPULSION:
            return sides
        text = f"{self.kind} {self.particles} {self.seed} {self.law}{self.typed_as}"
        text += "".join(as_text(dict(call.values)) for call in self._own_calls)
        return f"{sides}_{self.kind.split()[0]}_{hashlib.sha256(text.encode()).hexdigest()[:10]}"

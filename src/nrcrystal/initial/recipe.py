"""An initial state as a sweep knows it: by its parameters, before it is made."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from nrcrystal.model import Box
from nrcrystal.model.forces import PAPER_REPULSION
from nrcrystal.model.laws import Law

Overlaps = Literal["refuse", "separate"]


class Source(NamedTuple):
    """How to read a file, and what reading it showed."""

    path: Path
    spacing: float | None
    overlaps: Overlaps
    closest: float  # the least distance between two of its particles
    has_box: bool
    wall_gaps: tuple[float, float]  # the least distance to the wall of a channel, and of a dish
    types: tuple[str, ...] = ()  # the names of its species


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
    def name(self) -> str:
        """Of its file: 29.5x20 for the paper's crystal, or such as 29.5x20_random_5f0c3a91e2."""
        sides = f"{self.box.lx:.12g}x{self.box.ly:.12g}"
        if self.kind == "pair" and self.law == PAPER_REPULSION:
            return sides
        text = f"{self.kind} {self.particles} {self.seed} {self.law}{self.typed_as}"
        return f"{sides}_{self.kind.split()[0]}_{hashlib.sha256(text.encode()).hexdigest()[:10]}"

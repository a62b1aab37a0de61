"""One simulation, identified by its parameters."""

import hashlib
import json
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from nrcrystal.dynamics.accuracy import Accuracy, Method
from nrcrystal.initial.recipe import Recipe, Source
from nrcrystal.model import Box, Force, Mode, Table, repulsion
from nrcrystal.model.forces import PAPER_REPULSION
from nrcrystal.model.laws import Law

SINGLE_MODE, PASSIVE = "mode", "none"
# The paper's conditions. A run's name leaves these out while they hold, so that names never change.
AS_IN_THE_PAPER: dict[str, Any] = {
    "temperature": 0.0,
    "seed": 0,
    "initial": "pair",
    "repulsion": str(PAPER_REPULSION),
    "cutoff": None,
}


def describe_mode(mode: Mode) -> str:
    return f"(n {mode.n}, {mode.law}, alpha {mode.alpha_deg:.12g}, amplitude {mode.amplitude:.12g})"


@dataclass(frozen=True)
class Run:
    """`modes` is the force as it was given, and `force` its name: a preset's, or a description."""

    force: str
    modes: Force = field(repr=False)
    alpha_deg: float
    direction_deg: float
    A_rep: float
    strength: float
    box: Box
    duration: float
    frame_interval: float
    method: Method
    accuracy: Accuracy
    time_step: float | None
    temperature: float
    seed: int
    initial: str
    particles: int
    repulsion: Law
    cutoff: float | None
    source: Source | None = field(default=None, compare=False, repr=False)
    label: str = field(default="", compare=False, repr=False)

    @property
    def n(self) -> int | None:
        return self.modes.modes[0].n if self.force == SINGLE_MODE else None

    @property
    def drive(self) -> Force:
        """The force on top of the repulsion."""
        turned = self.modes.rotated(self.direction_deg).shifted(self.alpha_deg)
        return (self.strength * turned).cut(self.cutoff)

    @property
    def repulsion_law(self) -> Law:
        """With the cutoff."""
        return repulsion(1, self.repulsion).cut(self.cutoff).modes[0].law

    @property
    def total_force(self) -> Force:
        return repulsion(self.A_rep, self.repulsion_law) + self.drive

    @property
    def recipe(self) -> Recipe:
        """Of the initial state, which runs share as far as they can."""
        drawn = self.initial.startswith(("random", "polycrystal"))
        law = self.repulsion_law if self.initial == "pair" else PAPER_REPULSION
        return Recipe(self.initial, self.box, self.particles, self.seed * drawn, law, self.source)

    @property
    def as_in_the_paper(self) -> bool:
        """Whether it has the paper's pair and repulsion, and no noise."""
        return all(self.columns[k] == v for k, v in AS_IN_THE_PAPER.items() if k != "seed")

    @property
    def frames(self) -> int:
        return max(math.ceil(self.duration / self.frame_interval - 1e-9), 1) + 1

    def time(self, frame: int) -> float:
        return min(frame * self.frame_interval, self.duration)

    def interval(self, frame: int) -> float:
        """The time that leads up to a frame. Only the last may be short."""
        left = self.duration - (frame - 1) * self.frame_interval
        return self.frame_interval if left > self.frame_interval * (1 - 1e-9) else left

    @cached_property
    def columns(self) -> dict[str, Any]:
        """The parameters as plain values. They determine the result."""
        law = "" if self.n is None else str(self.modes.modes[0].law)
        own = ("alpha_deg", "A_rep", "strength", "direction_deg")
        numerical = ("duration", "frame_interval", "method", "accuracy", "time_step")
        return (
            {"force": self.force, "n": self.n, "radial": law}
            | {name: getattr(self, name) for name in own}
            | self.box._asdict()
            | {name: getattr(self, name) for name in numerical}
            | {name: getattr(self, name) for name in AS_IN_THE_PAPER}
            | {"repulsion": str(self.repulsion), "particles": self.particles}
        )

    @cached_property
    def shown(self) -> dict[str, Any]:
        """The columns as results show them, with a table's file name in place of its hash."""
        shown = dict(self.columns)
        for law in self.repulsion, *(mode.law for mode in self.modes.modes):
            if isinstance(law, Table) and law.name:
                for key in "force", "radial", "repulsion":
                    shown[key] = shown[key].replace(str(law), f"table {law.name}")
        return shown

    @property
    def parameters(self) -> dict[str, Any]:
        """The columns, and the modes in full."""
        modes = [
            vars(m)
            | {"law": {"r": m.law.r, "f": m.law.f} if isinstance(m.law, Table) else str(m.law)}
            for m in self.modes.modes
        ]
        return self.columns | {"modes": modes}

    @cached_property
    def name(self) -> str:
        """Such as n2_A10_alpha20_5f0c3a91e2. No text from the user gets into it."""
        implied = AS_IN_THE_PAPER | (
            {} if self.initial == "random" else {"particles": self.particles}
        )
        telling = {k: v for k, v in self.columns.items() if k not in implied or v != implied[k]}
        digest = hashlib.sha256(json.dumps(telling, sort_keys=True).encode()).hexdigest()
        kind = f"n{self.n}" if self.n is not None else self.force if self.force.isalpha() else "sum"
        words = [kind, f"A{self.A_rep:g}", f"alpha{self.alpha_deg:g}"]
        words += [self.initial.split()[0]] * ("initial" in telling)
        words += [f"T{self.temperature:g}"] * ("temperature" in telling)
        words += [f"seed{self.seed}"] * ("seed" in telling)
        return "_".join([*words, digest[:10]]).replace("+", "")


@dataclass(frozen=True)
class Sweep:
    """Runs in the order of the results: curve by curve, by rising phase."""

    runs: tuple[Run, ...] = field(repr=False)

    @cached_property
    def digest(self) -> str:
        rows = json.dumps([(run.name, run.label, run.shown) for run in self.runs])
        return hashlib.sha256(rows.encode()).hexdigest()[:16]

    def curves(self, along: str = "alpha_deg") -> list[list[Run]]:
        """The groups of runs that differ in that angle or in seed alone."""
        groups: dict[tuple[Any, ...], list[Run]] = {}
        for run in self.runs:
            shared = run.columns | {along: 0, "seed": 0}
            groups.setdefault(tuple(shared.values()), []).append(run)
        return list(groups.values())

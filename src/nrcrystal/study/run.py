"""One simulation, identified by its parameters."""

import hashlib
import json
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from nrcrystal.dynamics.accuracy import Accuracy, Method
from nrcrystal.initial.layout import PairLayout
from nrcrystal.model import Box, Force, Table, repulsion

SINGLE_MODE = "mode"


def box_name(box: Box) -> str:
    return f"{box.lx:.12g}x{box.ly:.12g}"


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
    label: str = field(default="", compare=False, repr=False)

    @property
    def n(self) -> int | None:
        return self.modes.modes[0].n if self.force == SINGLE_MODE else None

    @property
    def drive(self) -> Force:
        """The force on top of the repulsion."""
        return self.strength * self.modes.rotated(self.direction_deg).shifted(self.alpha_deg)

    @property
    def total_force(self) -> Force:
        return repulsion(self.A_rep) + self.drive

    @property
    def particles(self) -> int:
        return PairLayout(self.box).particles

    @property
    def frames(self) -> int:
        return max(math.ceil(self.duration / self.frame_interval - 1e-9), 1) + 1

    def time(self, frame: int) -> float:
        return min(frame * self.frame_interval, self.duration)

    @cached_property
    def columns(self) -> dict[str, Any]:
        """The parameters as plain values. They determine the result, and so the name."""
        law = "" if self.n is None else str(self.modes.modes[0].law)
        own = ("alpha_deg", "A_rep", "strength", "direction_deg")
        numerical = ("duration", "frame_interval", "method", "accuracy", "time_step")
        return (
            {"force": self.force, "n": self.n, "radial": law}
            | {name: getattr(self, name) for name in own}
            | self.box._asdict()
            | {name: getattr(self, name) for name in numerical}
        )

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
        kind = f"n{self.n}" if self.n is not None else self.force if self.force.isalpha() else "sum"
        digest = hashlib.sha256(json.dumps(self.columns, sort_keys=True).encode()).hexdigest()
        return f"{kind}_A{self.A_rep:g}_alpha{self.alpha_deg:g}_{digest[:10]}".replace("+", "")


@dataclass(frozen=True)
class Sweep:
    """Runs in the order of the results: curve by curve, by rising phase."""

    runs: tuple[Run, ...] = field(repr=False)

    @cached_property
    def digest(self) -> str:
        rows = json.dumps([(run.name, run.label) for run in self.runs])
        return hashlib.sha256(rows.encode()).hexdigest()[:16]

    def curves(self) -> list[list[Run]]:
        """The groups of runs that differ in phase alone."""
        groups: dict[tuple[Any, ...], list[Run]] = {}
        for run in self.runs:
            groups.setdefault(tuple((run.columns | {"alpha_deg": 0}).values()), []).append(run)
        return list(groups.values())

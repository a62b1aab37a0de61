"""The runs of a sweep."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from nrcrystal.simulation.run import Run
from nrcrystal.user_code.calls import Call


@dataclass(frozen=True)
class Observation:
    """A row of the table of a study's own observables: one run, and how each is to be called."""

    run: str  # its name
    own_parameters: str  # those of the run, and those of the observables
    calls: tuple[Call, ...]


@dataclass(frozen=True)
class Sweep:
    """Runs in the order of the results: curve by curve, by rising phase."""

    runs: tuple[Run, ...] = field(repr=False)
    observations: tuple[Observation, ...] = field(default=(), repr=False)

    @cached_property
    def digest(self) -> str:
        rows = json.dumps([(run.name, run.label, run.shown, run.own_digests) for run in self.runs])
        return hashlib.sha256(rows.encode()).hexdigest()[:16]

    @cached_property
    def varied(self) -> list[str]:
        """The columns in which the runs differ, but for those that follow from other columns."""
        follows_from = {"radial": ["n"], "particles": ["lx", "ly", "initial", "own_parameters"]}
        names = []
        for name in self.runs[0].shown:
            causes = follows_from.get(name, [])
            if self._count_values([name, *causes]) > self._count_values(causes):
                names.append(name)
        return names

    def _count_values(self, names: list[str]) -> int:
        """Count the different combinations of values that these columns take."""
        return len({tuple(run.shown[name] for name in names) for run in self.runs})

    def has_curves(self, along: str = "alpha_deg") -> bool:
        """Return whether there may be speeds to fit: of a gliding core, at two angles or more."""
        for curve in self.curves(along):
            may_glide = curve[0].source or curve[0].initial in ("pair", "dislocation")
            if may_glide and len({run.columns[along] for run in curve}) > 1:
                return True
        return False

    def curves(self, along: str = "alpha_deg") -> list[list[Run]]:
        """The groups of runs that differ in that angle or in seed alone."""
        groups: dict[tuple[Any, ...], list[Run]] = {}
        for run in self.runs:
            shared = run.columns | {along: 0, "seed": 0}
            if run.initial != "random":  # a study's own start may draw its number of particles
                del shared["particles"]
            groups.setdefault(tuple(shared.values()), []).append(run)
        return list(groups.values())

"""One simulation, identified by its parameters."""

import hashlib
import json
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from nrcrystal.initial.recipe import Recipe, Source
from nrcrystal.model import Force, Mode, Table, repulsion
from nrcrystal.model.cell import Cell
from nrcrystal.model.forces import PAPER_REPULSION
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.laws import Law
from nrcrystal.model.species import species_at_work
from nrcrystal.simulation.conditions import for_stretch
from nrcrystal.simulation.parameters import ARGUMENTS, COLUMNS, DECLARED, Parameters
from nrcrystal.user_code.calls import Call, UserFunction
from nrcrystal.user_code.laws import OwnLaw

SINGLE_MODE, PASSIVE = "mode", "none"
_LOADS = {"shear_rate": "shear", "stretch_rate": "stretch", "applied_stress": "stress"}


def describe_mode(mode: Mode) -> str:
    text = f"n {mode.n}, {mode.law}, alpha {mode.alpha_deg:.12g}, amplitude {mode.amplitude:.12g}"
    if mode.receiver is not None:
        text += f", on {mode.receiver}"
    if mode.source is not None:
        text += f", from {mode.source}"
    return f"({text})"


@dataclass(frozen=True)
class Run(Parameters):
    """`modes` is the force as it was given, and `force` its name: a preset's, or a description."""

    modes: Force = field(default=Force(()), repr=False)
    source: Source | None = field(default=None, compare=False, repr=False)  # of `initial: file`
    # Digests of what no parameter tells. Each is empty if the run has no such thing.
    typed_as: str = ""  # which particle of the initial state is of which species, if it has several
    pinned_as: str = ""  # which particles are pinned, if a mask says so
    # Types that do not act on the motion stay out of a name, so that released names hold. They
    # enter it where another run would otherwise have the same name.
    named_by_types: bool = False
    # Of a study with its own code: the field that `external` names, and the values of the
    # parameters of that and of any own laws and start, as in "reach=1.4; stiffness=0.1".
    field_call: Call | None = field(default=None, repr=False)
    own_parameters: str = ""

    def under(self, force: Force) -> "Run":
        """The run with this whole force, as a config would state it, as far as its modes tell."""
        modes = [mode for mode in force.modes if mode.amplitude or not mode.reciprocal]
        if held := force.repulsion_mode:
            modes.remove(held)
        named: dict[str, Any] = {"force": " + ".join(sorted(map(describe_mode, modes))) or PASSIVE}
        if len(modes) == 1 and not modes[0].selective:
            [mode], named = modes, {"force": SINGLE_MODE, "n": modes[0].n, "radial": modes[0].law}
            named |= {"alpha_deg": mode.alpha_deg % 360.0, "strength": float(mode.amplitude)}
            modes = [Mode(mode.n, mode.law)]
        if held:
            named["repulsion"] = held.law
        A_rep = float(abs(held.amplitude)) if held else 0.0
        return replace(self, modes=Force(tuple(modes)), A_rep=A_rep, **named)

    @property
    def arguments(self) -> dict[str, Any]:
        """Those that `Simulation` takes by name."""
        return {name: getattr(self, name) for name in ARGUMENTS} | {"external": self.field_call}

    @property
    def initial_kind(self) -> str:
        """The first word of `initial`, such as "disc"."""
        return self.initial.partition(" ")[0]

    @property
    def _own_laws(self) -> list[OwnLaw]:
        laws = [self.repulsion, *(mode.law for mode in self.modes.modes)]
        return [law for law in laws if isinstance(law, OwnLaw)]

    @property
    def own_functions(self) -> list[UserFunction]:
        """The functions of the study's own code that it is simulated with."""
        calls = [law.call for law in self._own_laws]
        calls += filter(None, [self.source.call if self.source else None, self.field_call])
        return [call.function for call in calls]

    @property
    def own_digests(self) -> list[str]:
        """These change when those functions do. The name does not, so it is the same anywhere."""
        digests = [law.digest for law in self._own_laws]
        if self.source and self.source.call:
            digests.append(self.source.digest)
        if self.field_call:
            digests.append(self.field_call.digest)
        return digests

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
    def interaction(self) -> Interaction:
        species = species_at_work(self.species, self.source.types if self.source else ())
        pairs = Interaction.of(self.total_force, self.cell, self.cutoff, species=species)
        return for_stretch(pairs, self)

    @property
    def is_mixture(self) -> bool:
        """Whether species matter to its motion."""
        return self.species is not None or bool(self.modes.species)

    @property
    def has_species(self) -> bool:
        """Whether its particles are of several, even if only a file's types tell them apart."""
        given = self.species.kinds if self.species else ()
        in_the_state = self.source.types if self.source else ()
        return len(given) > 1 or len(in_the_state) > 1

    @property
    def cell(self) -> Cell:
        return Cell.of(self.box, self.boundary)

    @property
    def is_sheared(self) -> bool:
        return bool(self.shear_rate) or self.applied_stress is not None

    @property
    def is_loaded(self) -> bool:
        return self.is_sheared or bool(self.stretch_rate)

    @property
    def recipe(self) -> Recipe:
        """Of the initial state, which runs share as far as they can."""
        is_own = self.source is not None and self.source.call is not None
        drawn = is_own or self.initial_kind in ("random", "polycrystal")
        law = self.repulsion_law if self.initial == "pair" else PAPER_REPULSION
        seed = self.seed if drawn else 0
        return Recipe(self.initial, self.box, self.particles, seed, law, self.source, self.typed_as)

    @property
    def as_in_the_paper(self) -> bool:
        """Whether it has the paper's pair and repulsion, and no noise or other condition."""
        return set(self._set) <= {"seed"}

    @property
    def _set(self) -> list[str]:
        """Of the parameters that a name has only if they are set, those that are."""
        optional = (name for name, each in DECLARED.items() if each.in_name == "if set")
        changed = [name for name in optional if getattr(self, name) != DECLARED[name].default]
        # Every other state fixes its own number of particles.
        return [name for name in changed if name != "particles" or self.initial == "random"]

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
        values = vars(self) | self.box._asdict() | {"radial": self.radial or ""}
        values["species"] = str(self.species or "")
        if self.typed_as:
            values["initial"] = f"{self.initial} types {self.typed_as}"
        return {n: str(values[n]) if isinstance(values[n], Law) else values[n] for n in COLUMNS}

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
        return self.columns | {"modes": modes} | self._beyond_parameters

    @property
    def _beyond_parameters(self) -> dict[str, str]:
        """What else tells it from other runs, as far as it has any such thing."""
        texts = {"pinned_as": self.pinned_as, "own_parameters": self.own_parameters}
        return {name: text for name, text in texts.items() if text}

    @cached_property
    def name(self) -> str:
        """Such as n2_A10_alpha20_5f0c3a91e2. Of a user's words, it may hold only a start's name."""
        named = [name for name, each in COLUMNS.items() if each.in_name == "always"] + self._set
        telling = {name: self.columns[name] for name in named}
        telling |= self._beyond_parameters
        if self.typed_as:
            telling["initial"] = self.initial
            if self.is_mixture or self.named_by_types:
                telling["types"] = self.typed_as
        digest = hashlib.sha256(json.dumps(telling, sort_keys=True).encode()).hexdigest()
        kind = f"n{self.n}" if self.n is not None else self.force if self.force.isalpha() else "sum"
        words = [kind, f"A{self.A_rep:g}", f"alpha{self.alpha_deg:g}"]
        if "initial" in telling:
            words.append(self.initial_kind)
        if "boundary" in telling:
            words.append(self.boundary)
        for name, word in _LOADS.items():
            if name in telling:
                words.append(f"{word}{telling[name]:g}")
        if "mass" in telling:
            words.append(f"m{self.mass:g}")
        if "temperature" in telling:
            words.append(f"T{self.temperature:g}")
        if "seed" in telling:
            words.append(f"seed{self.seed}")
        return "_".join([*words, digest[:10]]).replace("+", "")

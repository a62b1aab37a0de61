"""What a trajectory's file says of the run that made it, and that run as it is read back."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

from nrcrystal.arrays import TextArray
from nrcrystal.errors import InputError
from nrcrystal.model import Box, Force, Mode
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.laws import uncut
from nrcrystal.model.species import Kind, Species, species_at_work
from nrcrystal.model.stored_laws import MissingLaw, law_from, numbers_of
from nrcrystal.simulation.parameters import DECLARED
from nrcrystal.simulation.run import Run

_KIND = re.compile(
    r"(.+?): (?:share (\S+), )?size (\S+), mobility ([^;,]+)(?:, mass ([^;]+))?(?:; |$)"
)


def beyond_parameters(run: Run, pairs: Interaction) -> str:
    """Return what it takes to rebuild the run from its file, beside its parameters, as JSON."""
    laws = [run.repulsion, *(mode.law for mode in run.modes.modes)]
    return json.dumps(
        {
            "laws": numbers_of(laws),
            "furthest": pairs.cutoff if math.isfinite(pairs.cutoff) else None,
            "named_by_types": run.named_by_types,
        }
    )


def stored_run(parameters: Mapping[str, Any], beyond: str) -> Run:
    """`beyond` is empty in a file of an earlier release."""
    more = json.loads(beyond or "{}")
    numbers = more.get("laws", {})
    given = {name: parameters[name] for name in DECLARED if name in parameters}
    initial, _, typed_as = given.get("initial", Run.initial).partition(" types ")
    modes = tuple(
        Mode(**mode | {"law": law_from(mode["law"], numbers)}) for mode in parameters["modes"]
    )
    kinds = [
        Kind(name, float(share) if share else None, float(size), float(mobility), float(mass or 1))
        for name, share, size, mobility, mass in _KIND.findall(given.get("species") or "")
    ]
    rebuilt = {
        "box": Box(parameters["lx"], parameters["ly"]),
        "initial": initial,
        "modes": Force(modes),
        "radial": modes[0].law if given["n"] is not None else None,
        "repulsion": law_from(given.get("repulsion", str(Run.repulsion)), numbers),
        "species": Species(tuple(kinds)) if kinds else None,
        "typed_as": typed_as,
        "named_by_types": more.get("named_by_types", False),
        "pinned_as": parameters.get("pinned_as", ""),
        "own_parameters": parameters.get("own_parameters", ""),
    }
    return Run(**given | rebuilt)


def stored_pairs(run: Run, beyond: str, cell: Cell, names: TextArray | None) -> Interaction | None:
    """Return the forces that were at work; or None, if the file lacks one of their laws."""
    laws = [run.repulsion, *(mode.law for mode in run.modes.modes)]
    if any(isinstance(uncut(law), MissingLaw) for law in laws):
        return None
    present = [] if names is None else sorted(set(names.tolist()))
    species = species_at_work(run.species, present)
    furthest = json.loads(beyond or "{}").get("furthest") or math.inf
    force = Force(tuple(mode for mode in run.total_force.modes if mode.amplitude))
    return Interaction.of(force, cell, run.cutoff, furthest, species).among(names)


def known_pairs(pairs: Interaction | None) -> Interaction:
    """Return what `stored_pairs` has given, or say why the forces are not known."""
    if pairs is None:
        raise InputError(
            "the force of this run is not known: its file is from an earlier release, which "
            "stored only the name of a function or of a tabulated repulsion"
        )
    return pairs

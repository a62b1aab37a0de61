"""Stage 1: an initial state."""

from pathlib import Path

from nrcrystal.errors import InputError
from nrcrystal.initial.crystals import disc, dislocation, notch, pair, perfect
from nrcrystal.initial.disorder import polycrystal, random
from nrcrystal.initial.files import file
from nrcrystal.initial.own import own_state
from nrcrystal.initial.recipe import Recipe
from nrcrystal.initial.state import State
from nrcrystal.io.crystal import write_crystal
from nrcrystal.progress import log


def make_lattice(recipe: Recipe, output: Path) -> None:
    state = _make(recipe)
    log.info("%s", state)
    about = {"initial": state.kind, "seed": recipe.seed, "past": state.past, "tilt": state.tilt}
    write_crystal(output, state.box, state.particles, **about)


def _make(recipe: Recipe) -> State:
    source = recipe.source
    if source and source.call:
        return own_state(source.call, source.asked_box, recipe.seed)
    if source:
        box = None if source.has_box else recipe.box
        state = file(source.path, box, source.spacing, source.overlaps)
        if state.kind != recipe.kind or state.typed_as != recipe.typed_as:
            raise InputError(f"{source.path} has changed since the workflow began; start it again")
        return state
    match recipe.kind.split():
        case ["pair"]:
            return pair(recipe.box, recipe.law)
        case ["perfect"]:
            return perfect(recipe.box)
        case ["disc", radius]:
            return disc(recipe.box, float(radius))
        case ["notch", length]:
            return notch(recipe.box, int(length))
        case ["dislocation"]:
            return dislocation(recipe.box)
        case ["polycrystal", grains]:
            return polycrystal(recipe.box, int(grains), recipe.seed)
    return random(recipe.box, recipe.particles, recipe.seed)

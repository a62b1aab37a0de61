"""One run, from the checked values of its parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.model import Force, Mode
from nrcrystal.model.laws import Law
from nrcrystal.simulation.parameters import DECLARED, Parameters
from nrcrystal.simulation.run import PASSIVE, SINGLE_MODE, Run
from nrcrystal.sweep.config.fields import check_field
from nrcrystal.sweep.config.forces import mode_law
from nrcrystal.sweep.config.own_code import values_for
from nrcrystal.sweep.config.starts import Start, resolve_start
from nrcrystal.user_code.laws import NamedLaw, own_law
from nrcrystal.user_code.parameters import Value, as_text

# A config's reader gives an object for each of these, where a run has a text.
_OBJECTS = ("force", "initial", "external")


def make_run(values: Mapping[str, Any], where: str) -> Run:
    """`values` may include a study's own parameters. `where` names the entry, for errors."""
    try:
        return _made(values)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _made(values: Mapping[str, Any]) -> Run:
    plain = {key: value for key, value in values.items() if key in DECLARED and key not in _OBJECTS}
    given = Parameters(**plain)
    name, force = _force_of(values.get("force"), given)
    start: Start = values.get("initial", Start())
    field = values.get("external")

    laws = [given.repulsion, *(mode.law for mode in force.modes)]
    functions = [law.function for law in laws if isinstance(law, NamedLaw)]
    functions += [function for function in (start.function, field) if function is not None]
    own = values_for(functions, values)

    force = Force(tuple(replace(mode, law=_bound(mode.law, own)) for mode in force.modes))
    resolved: dict[str, Any] = {
        "force": name,
        "modes": force,
        "radial": None if given.n is None else force.modes[0].law,
        "repulsion": _bound(given.repulsion, own),
        "pinned": given.pinned or None,  # a share of 0 is the same run as none
        "external": field.name if field else "",
        "field_call": field.with_values(own) if field else None,
        "own_parameters": as_text(own),
    }
    run = Run(**plain | resolve_start(start, given, own) | resolved)
    if run.field_call is not None:
        check_field(run.field_call, run.box, run.particles)
    return run


def _force_of(named: tuple[str, Force] | None, given: Parameters) -> tuple[str, Force]:
    """Return the force that `force`, or else `n` and `radial`, stand for; and its name."""
    if named and named[0] == PASSIVE and given.n is not None:
        named = None  # none beyond the single mode
    if named is not None:
        if given.n is not None or given.radial is not None:
            raise InputError("force cannot go with n or radial; put those in its modes")
        return named
    if given.n is None:
        raise InputError("no force is set; add `n: 2`, `force: dipole` or `force: none`")
    return SINGLE_MODE, Force((Mode(given.n, mode_law(given.n, given.radial)),))


def _bound(law: Law, own: Mapping[str, Value]) -> Law:
    """Give a study's own law the values of its parameters."""
    return own_law(law.function.with_values(own)) if isinstance(law, NamedLaw) else law

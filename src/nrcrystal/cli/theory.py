"""`nrcrystal theory`."""

import json
import math
from collections.abc import Sequence
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.model import Mode, Power
from nrcrystal.model.forces import paper_law
from nrcrystal.simulation.run import Run
from nrcrystal.theory import DivergentSum, Lattice, Relation, force_relation, moduli
from nrcrystal.theory.constitutive import COMPONENTS, mode_relation, stress_relation
from nrcrystal.theory.stability import least_friction, verdict

_LARGEST = 200
_NAMING = ("force", "n", "radial", "alpha_deg", "direction_deg", "strength")
_UNSAID = (None, "", "mode")


def describe_mode(
    n: int, alpha_deg: float, decay: float | None, lattice: Lattice, as_json: bool
) -> str:
    if decay is None and n < 1:
        raise InputError(f"the paper has no radial law for n = {n}; give one with --decay")
    if max(abs(n), abs(decay or 0)) > _LARGEST:
        raise InputError(f"--n and --decay must lie between -{_LARGEST} and {_LARGEST}")
    mode = Mode(n, paper_law(n) if decay is None else Power(decay), alpha_deg)
    (offset, matrix), named = mode_relation(mode, lattice), moduli(mode, lattice)
    if as_json:
        return json.dumps({"offset": offset.tolist(), "matrix": matrix.tolist(), "moduli": named})
    heading = f"n = {n} (class {n % 6}), f = {mode.law}, alpha = {alpha_deg:g} deg, {_on(lattice)}"
    table = _table(Relation(offset, matrix), "stress" if n % 2 else "force")
    return "\n".join([heading, *table, "", *_listed(named)])


def describe_forces(
    runs: Sequence[Run], lattice: Lattice, as_json: bool, with_stability: bool = False
) -> str:
    """For each distinct force: the stress of its odd modes, and the net force of its even ones.

    The stability of its crystals is added `with_stability`, or if a run has a mass.
    """
    if any(run.is_mixture for run in runs):
        raise InputError("the theory is for one kind of particle, and not for a mixture of species")
    distinct = {(run.drive, run.repulsion_law): run for run in runs if run.drive.modes}
    if not distinct:
        raise InputError("the force is none, so there is no relation to print")
    records, lines = [], []
    for run in distinct.values():
        record: dict[str, Any] = {name: run.shown[name] for name in _NAMING}
        words = (f"{name} = {value}" for name, value in record.items() if value not in _UNSAID)
        lines += ["", ", ".join([*words, _on(lattice)])]
        for kind, parity, relate in ("stress", 1, stress_relation), ("force", 0, force_relation):
            if any(mode.n % 2 == parity for mode in run.drive.modes):
                try:
                    relation = relate(run.drive, lattice)
                except DivergentSum as error:
                    record[kind] = None
                    lines += ["", f"{kind}: {error}"]
                else:
                    record[kind] = {name: a.tolist() for name, a in relation._asdict().items()}
                    lines += ["", *_table(relation, kind)]
        if with_stability or any(each.mass for each in runs):
            alike = (each for each in runs if distinct.get((each.drive, each.repulsion_law)) is run)
            crystals = {
                (each.A_rep, each.mass, each.friction, max(each.box)): each for each in alike
            }
            record["stability"] = [_stability(each, lattice) for each in crystals.values()]
            lines += ["", *map(_stability_in_words, record["stability"])]
        records.append(record)
    if as_json:
        return json.dumps(records[0] if len(records) == 1 else records)
    return "\n".join([*lines[1:], "", "For the glide speed, see `nrcrystal predict`."])


def _stability(run: Run, lattice: Lattice) -> dict[str, Any]:
    """Return the verdict on a run's crystal. JSON has no infinity, so that becomes None."""
    longest = max(run.box)
    mass = run.mass
    friction = run.friction
    record = {"A_rep": run.A_rep, "mass": mass, "friction": friction, "longest_wave": longest}
    try:
        found = verdict(run.total_force, lattice, longest, mass=mass, friction=friction)
        least = least_friction(run.total_force, lattice, longest, mass=mass)
    except DivergentSum:
        return record | {"verdict": "unknown", "least_friction": None}
    return record | {"verdict": found, "least_friction": least if math.isfinite(least) else None}


def _stability_in_words(record: dict[str, Any]) -> str:
    given = ", ".join(f"{name} = {record[name]:g}" for name in ("A_rep", "mass", "friction"))
    if record["verdict"] == "unknown":
        return f"{given}: the stability is unknown, since a lattice sum diverges"
    text = f"{given}: {record['verdict']} for waves of up to {record['longest_wave']:g} spacings"
    if record["least_friction"] is None:
        return f"{text}; no friction helps"
    if record["least_friction"]:
        return f"{text}; it needs a friction above {record['least_friction']:.4g}"
    return text


def _on(lattice: Lattice) -> str:
    return f"lattice at {lattice.orientation_deg:g} deg, shells: {lattice.shells or 'all'}"


def _table(relation: Relation, kind: str) -> list[str]:
    law, rows = (
        ("stress = Pi + K D", COMPONENTS) if kind == "stress" else ("force = F0 + A D", "xy")
    )
    header = "".join(f"{name:>13}" for name in ("offset", *(f"D_{c}" for c in COMPONENTS)))
    cells = zip(rows, *relation, strict=True)
    body = [f"{name:<6}" + "".join(map(_cell, (first, *row))) for name, first, row in cells]
    return [law, "", " " * 6 + header, *body]


def _listed(named: dict[str, float]) -> list[str]:
    return [f"{name:<10}{_cell(value)}" for name, value in named.items()]


def _cell(value: float) -> str:
    return f"{round(value, 12) + 0.0:13.7g}"

"""`nrcrystal theory`."""

import json
from collections.abc import Sequence
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.model import Mode, Power
from nrcrystal.model.forces import paper_law
from nrcrystal.simulation.run import Run
from nrcrystal.theory import DivergentSum, Lattice, Relation, force_relation, moduli
from nrcrystal.theory.constitutive import COMPONENTS, mode_relation, stress_relation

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


def describe_forces(runs: Sequence[Run], lattice: Lattice, as_json: bool) -> str:
    """For each distinct force: the stress of its odd modes, and the net force of its even ones."""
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
        records.append(record)
    if as_json:
        return json.dumps(records[0] if len(records) == 1 else records)
    return "\n".join([*lines[1:], "", "For the glide speed, see `nrcrystal predict`."])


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

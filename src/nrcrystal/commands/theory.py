"""`nrcrystal theory`."""

import json

from nrcrystal.errors import InputError
from nrcrystal.model import Mode, Power
from nrcrystal.model.forces import paper_law
from nrcrystal.theory import Lattice, moduli
from nrcrystal.theory.constitutive import COMPONENTS, mode_relation

_LARGEST = 200


def describe_mode(
    n: int,
    alpha_deg: float,
    decay: float | None,
    shells: int | None,
    orientation_deg: float,
    as_json: bool,
) -> str:
    if decay is None and n < 1:
        raise InputError(f"the paper has no radial law for n = {n}; give one with --decay")
    if max(abs(n), abs(decay or 0)) > _LARGEST:
        raise InputError(f"--n and --decay must lie between -{_LARGEST} and {_LARGEST}")
    mode = Mode(n, paper_law(n) if decay is None else Power(decay), alpha_deg)
    lattice = Lattice(shells, orientation_deg)
    (offset, matrix), named = mode_relation(mode, lattice), moduli(mode, lattice)
    if as_json:
        return json.dumps({"offset": offset.tolist(), "matrix": matrix.tolist(), "moduli": named})
    law, rows = ("stress = Pi + K D", COMPONENTS) if n % 2 else ("force = F0 + A D", ("x", "y"))
    lines = [
        f"n = {n} (class {n % 6}), f = {mode.law}, alpha = {alpha_deg:g} deg, "
        f"lattice at {orientation_deg:g} deg, shells: {shells or 'all'}",
        law,
        "",
        " " * 6 + "".join(f"{name:>13}" for name in ("offset", *(f"D_{c}" for c in COMPONENTS))),
    ]
    for name, first, row in zip(rows, offset, matrix, strict=True):
        lines.append(f"{name:<6}" + "".join(map(_cell, (first, *row))))
    return "\n".join([*lines, "", *(f"{name:<10}{_cell(value)}" for name, value in named.items())])


def _cell(value: float) -> str:
    return f"{round(value, 12) + 0.0:13.7g}"

"""Radial laws as a file holds them.

A formula needs only its name, such as "power 4". A table or a function also needs its numbers,
which `numbers_of` gives in a form that JSON can hold.
"""

import base64
import warnings
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.model.functions import Function
from nrcrystal.model.laws import (
    LJ,
    WCA,
    Cut,
    Exponential,
    Gaussian,
    Law,
    Morse,
    Power,
    Yukawa,
    uncut,
)
from nrcrystal.model.tabulated import Table

_FORMULAS = {
    law.__name__.lower(): law for law in (Power, Gaussian, Exponential, Yukawa, WCA, LJ, Morse)
}


class StoredFunction(Function):
    """A user's function, from the pieces that a file holds of it."""

    def __init__(self, text: str, numbers: Mapping[str, Any]) -> None:
        self._text = text
        vars(self).update(numbers["plain"])
        self._set_pieces(_unpacked(numbers["edges"]), _unpacked(numbers["series"]))

    def __repr__(self) -> str:
        return self._text


class MissingLaw(Function):
    """A table or a function of which a file of an earlier release has only the name."""

    def __init__(self, text: str) -> None:
        self._digest = text

    def __repr__(self) -> str:
        return self._digest


def numbers_of(laws: Iterable[Law]) -> dict[str, Any]:
    """Return the numbers of each table and function among these laws, by its name."""
    numbers: dict[str, Any] = {}
    for law in map(uncut, laws):
        if isinstance(law, Table):
            numbers[str(law)] = {"r": law.r, "f": law.f}
        elif isinstance(law, Function) and not isinstance(law, MissingLaw):
            plain = {key: vars(law)[key] for key in Function.PLAIN_FIELDS}
            edges, series = law.pieces
            numbers[str(law)] = {"plain": plain, "edges": _packed(edges), "series": _packed(series)}
    return numbers


def law_from(stored: str | Mapping[str, Any], numbers: Mapping[str, Any]) -> Law:
    """Make a law from its name and from the result of `numbers_of`, or a table from its rows."""
    if not isinstance(stored, str):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # if it is coarse, that was said when it was made
            return Table(stored["r"], stored["f"])
    whole, _, reach = stored.rpartition(" cut at ")
    if whole:
        return Cut(law_from(whole, numbers), float(reach))
    if stored in numbers:
        own = numbers[stored]
        return law_from(own, numbers) if "r" in own else StoredFunction(stored, own)
    word, _, parameter = stored.partition(" ")
    if word not in _FORMULAS:
        return MissingLaw(stored)
    formula: Law = _FORMULAS[word](float(parameter))
    return formula


def _packed(array: FloatArray) -> dict[str, Any]:
    content = zlib.compress(array.astype("<f8").tobytes())
    return {"shape": array.shape, "zlib": base64.b64encode(content).decode()}


def _unpacked(packed: Mapping[str, Any]) -> FloatArray:
    content = zlib.decompress(base64.b64decode(packed["zlib"]))
    return np.frombuffer(content, "<f8").reshape(packed["shape"])

"""The values that one key of an entry stands for: one value, a list, or a range."""

import functools
import itertools
import math
import re
from collections.abc import Mapping
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.sweep.config.mixtures import mixtures_in
from nrcrystal.sweep.config.schema import Range

MOST_RUNS = 100_000
# These take a word and a number, as in `power 4` and `disc 8`.
_WORD_AND_NUMBER = ("radial", "repulsion", "initial")
_TEXT_IN_A_MODE = ("radial", "receiver", "source")


def values_of(key: str, given: Any, where: str, is_text: bool) -> list[Any]:
    """List the values as written. A box and a sum of modes are lists, and yet one value."""
    items = given if isinstance(given, list) else [given]
    if not items:
        raise InputError(f"{where}: {key} = [] is empty; give at least one value")
    if key == "box":
        sides = all(not isinstance(item, list) and "x" not in str(item).lower() for item in items)
        return [given] if sides else items
    if key == "force":
        forces = [given] if all(isinstance(item, Mapping) for item in items) else items
        return [each for force in forces for each in _sums_of_modes(force, where)]
    if key == "species":
        numbers = functools.partial(values_of, "a number of species", where=where, is_text=False)
        return [mixture for item in items for mixture in mixtures_in(item, numbers)]
    if key in _WORD_AND_NUMBER:
        return [each for item in items for each in _with_each_number(key, item, where)]
    return items if is_text else _numbers(key, items, where)


def _numbers(key: str, items: list[Any], where: str) -> list[Any]:
    values: list[Any] = []
    for item in items:
        if isinstance(item, Mapping):
            values += _range(Range.checked(item, f"{where}: {key}"), f"{where}: {key}")
        else:
            values += item.split(";") if isinstance(item, str) else [item]
        _check_count(len(values), key, where)
    return values


def _check_count(count: int, key: str, where: str) -> None:
    if count > MOST_RUNS:
        raise InputError(f"{where}: {key} has more values than the limit of {MOST_RUNS:,} runs")


def _with_each_number(key: str, item: Any, where: str) -> list[Any]:
    """Spell out `{power: [3, 4]}`, `power [3, 4]` or a range as `power 3` and `power 4`."""
    listed = re.fullmatch(r"(\w+) +\[([-+.,\deE ]+)\]", item) if isinstance(item, str) else None
    if listed:
        item = {listed[1]: listed[2].split(",")}
    if not isinstance(item, Mapping) or len(item) != 1:
        return [item]
    [(word, numbers)] = item.items()
    if not isinstance(numbers, list | Mapping):
        return [item]
    return [{word: each} for each in values_of(f"{key}: {word}", numbers, where, is_text=False)]


def _sums_of_modes(force: Any, where: str) -> list[Any]:
    """Return a sum for each combination of the values that the keys of its modes have."""
    modes = force if isinstance(force, list) else [force]
    if not modes or not all(isinstance(mode, Mapping) for mode in modes):
        return [force]
    choices = {}
    for index, mode in enumerate(modes):
        for key, given in mode.items():
            name = str(key).strip().lower()
            place = f"{where}: mode {index + 1}"
            choices[index, key] = values_of(name, given, place, is_text=name in _TEXT_IN_A_MODE)
    _check_count(math.prod(map(len, choices.values())), "force", where)
    sums = []
    for combination in itertools.product(*choices.values()):
        chosen: list[dict[str, Any]] = [{} for _ in modes]
        for (index, key), value in zip(choices, combination, strict=True):
            chosen[index][key] = value
        sums.append(chosen)
    return sums


def _range(span: Range, where: str) -> list[float]:
    if span.step == 0:
        raise InputError(f"{where}: step = 0 never reaches stop; give a step such as 15")
    count = (span.stop - span.start) / span.step - 1e-9
    if count <= 0:
        raise InputError(
            f"{where}: start = {span.start:g} to stop = {span.stop:g} holds no value; "
            "stop is excluded"
        )
    if count > MOST_RUNS:
        raise InputError(f"{where}: step = {span.step:g} passes the limit of {MOST_RUNS:,} runs")
    digits = 11 - math.floor(math.log10(max(abs(span.start), abs(span.stop))))
    return [round(span.start + k * span.step, digits) for k in range(math.ceil(count))]

"""From the entries of `sweep` to distinct runs."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.model import Force, Mode
from nrcrystal.simulation.parameters import DECLARED, Parameters
from nrcrystal.simulation.run import PASSIVE, SINGLE_MODE, Run
from nrcrystal.sweep.config.forces import mode_law
from nrcrystal.sweep.config.mixtures import mixtures_in
from nrcrystal.sweep.config.schema import Range, RunSettings
from nrcrystal.sweep.config.sheet import TEXT, table_rows
from nrcrystal.sweep.config.starts import Start, resolve_start
from nrcrystal.sweep.config.validation import find_file, known_keys
from nrcrystal.sweep.runs import Sweep

MOST_RUNS = 100_000
_ONLY_FOR = {"particles": "random", "spacing": "file", "overlaps": "file"}

Folders = tuple[Path, ...]
Choices = dict[str, list[Any]]  # the checked values of each parameter that is set


def expand_sweep(defaults: Any, entries: Any, folders: Folders = (), forced: Any = None) -> Sweep:
    """The distinct runs of all entries. Runs that differ in their labels alone are one.

    An entry overrules the `defaults`, and the `forced` values overrule the entry.
    """
    if not entries:
        raise InputError("sweep is empty; add an entry such as `- {n: 2, alpha_deg: [0, 20]}`")
    checker = _Checker(folders)
    base = checker.choices({} if defaults is None else defaults, "defaults")
    last, products, total = checker.choices(forced or {}, "--config"), [], 0
    for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        for where, choices in _entry_products(base, entry, f"sweep entry {number}", checker):
            products.append((where, choices := _overlay(choices, last)))
            if (total := total + math.prod(map(len, choices.values()))) > MOST_RUNS:
                raise InputError(
                    f"{where}: the sweep passes the limit of {MOST_RUNS:,} runs; split it"
                )
    _check_unused(products)
    every_run = [
        make_run(dict(zip(choices, values, strict=True)), where)
        for where, choices in products
        for values in itertools.product(*choices.values())
    ]
    labels: dict[str, dict[str, None]] = {}
    runs = {}
    for run in _told_apart_by_types(every_run):
        runs[run.name] = run
        labels.setdefault(run.name, {})[run.label] = None
    merged = (replace(r, label="; ".join(filter(None, labels[n]))) for n, r in runs.items())
    return Sweep(tuple(sorted(merged, key=_order)))


def _told_apart_by_types(runs: list[Run]) -> list[Run]:
    """Give runs whose start files differ in their types alone a name each."""
    typings: dict[str, set[str]] = {}
    for run in runs:
        typings.setdefault(run.name, set()).add(run.typed_as)
    return [
        replace(run, named_by_types=True) if len(typings[run.name]) > 1 else run for run in runs
    ]


def _order(run: Run) -> tuple[Any, ...]:
    last = ("particles", "alpha_deg", "seed")
    values = [v for k, v in run.columns.items() if k not in last] + [run.columns[k] for k in last]
    return tuple((value is None, value) for value in values)


def _check_unused(products: list[tuple[str, Choices]]) -> None:
    """A key for one kind of initial state may stand in `defaults`, if any run has that kind."""
    for key, kind in _ONLY_FOR.items():
        given = [
            (where, c) for where, c in products if set(c.get(key, ())) - {DECLARED[key].default}
        ]
        if given and not any(s.kind == kind for _, c in given for s in c.get("initial", [Start()])):
            raise InputError(f"{given[0][0]}: {key} is only for `initial: {kind}`; set that too")


def make_run(values: dict[str, Any], where: str) -> Run:
    """A run from checked values of its parameters."""
    given = Parameters(**{k: v for k, v in values.items() if k not in ("force", "initial")})
    n, radial, force = given.n, given.radial, values.get("force")
    if force and force[0] == PASSIVE and n is not None:
        force = None  # none beyond the single mode
    if force is None and n is None:
        raise InputError(f"{where}: no force is set; add `n: 2`, `force: dipole` or `force: none`")
    if force is not None and (n is not None or radial is not None):
        raise InputError(f"{where}: force cannot go with n or radial; put those in its modes")
    try:
        if n is not None:
            force = SINGLE_MODE, Force((Mode(n, radial := mode_law(n, radial)),))
        start = resolve_start(values.get("initial", Start()), given)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    assert force
    resolved: dict[str, Any] = {"force": force[0], "modes": force[1], "radial": radial}
    resolved["pinned"] = given.pinned or None  # a share of 0 is the same run as none
    return Run(**values | start | resolved)


class _Checker:
    """Checks each distinct value once, however many runs share it."""

    def __init__(self, folders: Folders) -> None:
        self.folders, self._seen = folders, dict[str, Any]()

    def choices(self, settings: Any, where: str) -> Choices:
        given = known_keys(settings, DECLARED, where)
        return {
            key: [self._checked(key, value, where) for value in _values(key, values, where)]
            for key, values in given.items()
        }

    def _checked(self, key: str, value: Any, where: str) -> Any:
        if (text := f"{key} {value!r}") not in self._seen:
            self._seen[text] = getattr(RunSettings.checked({key: value}, where, self.folders), key)
        return self._seen[text]


def _values(key: str, given: Any, where: str) -> list[Any]:
    """One value, a list, or a range. A box and a sum of modes are lists, and yet one value."""
    items = given if isinstance(given, list) else [given]
    if not items:
        raise InputError(f"{where}: {key} = [] is empty; give at least one value")
    if key == "box":
        sides = all(not isinstance(item, list) and "x" not in str(item).lower() for item in items)
        return [given] if sides else items
    if key == "force" and all(isinstance(item, Mapping) for item in items):
        return [given]
    if key == "species":
        numbers = functools.partial(_values, "a number of species", where=where)
        return [mixture for item in items for mixture in mixtures_in(item, numbers)]
    if key in TEXT:
        return items
    values: list[Any] = []
    for item in items:
        if isinstance(item, Mapping):
            values += _range(Range.checked(item, f"{where}: {key}"), f"{where}: {key}")
        else:
            values += item.split(";") if isinstance(item, str) else [item]
        if len(values) > MOST_RUNS:
            raise InputError(f"{where}: {key} has more values than the limit of {MOST_RUNS:,} runs")
    return values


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


def _overlay(base: Choices, own: Choices) -> Choices:
    """Choosing one kind of force sets aside an inherited choice of the other kind."""
    dropped = {"n", "radial"} if "force" in own else {"force"} if "n" in own else set()
    return {key: values for key, values in base.items() if key not in dropped} | own


def _entry_products(
    base: Choices, entry: Any, where: str, checker: _Checker
) -> Iterator[tuple[str, Choices]]:
    settings = known_keys(
        {"table": entry} if isinstance(entry, str) else entry, [*DECLARED, "table"], where
    )
    name = settings.pop("table", None)
    choices = _overlay(base, checker.choices(settings, where))
    if name is None:
        yield where, choices
        return
    try:
        path = find_file(str(name), checker.folders)
    except ValueError as error:
        raise InputError(f"{where}: table = {name} {error}") from None
    row = None
    for line, row in table_rows(path):
        yield line, _overlay(choices, checker.choices(row, line))
    if row is None:
        raise InputError(f"{path} has no runs below its header")

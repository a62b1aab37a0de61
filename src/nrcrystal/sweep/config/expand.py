"""From the entries of `sweep` to distinct runs."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from nrcrystal.errors import InputError
from nrcrystal.initial.recipe import Source
from nrcrystal.simulation.parameters import DECLARED
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.config.choices import MOST_RUNS, values_of
from nrcrystal.sweep.config.making import make_run
from nrcrystal.sweep.config.own_code import own_value, values_for
from nrcrystal.sweep.config.schema import RunSettings
from nrcrystal.sweep.config.sheet import table_rows
from nrcrystal.sweep.config.starts import Start
from nrcrystal.sweep.config.validation import Surroundings, find_file
from nrcrystal.sweep.runs import Observation, Sweep
from nrcrystal.user_code.parameters import as_text, from_text
from nrcrystal.user_code.study_code import StudyCode

_ONLY_FOR = {"particles": "random", "spacing": "file", "overlaps": "file"}

Choices = dict[str, list[Any]]  # the checked values of each parameter that is set


class _Product(NamedTuple):
    """Every combination of some choices: an entry of the sweep, or a row of its table."""

    entry: str
    where: str
    choices: Choices
    own_keys: set[str]  # those that the entry or the row sets itself


def expand_sweep(
    defaults: Any,
    entries: Any,
    folders: tuple[Path, ...] = (),
    forced: Any = None,
    code: StudyCode | None = None,
) -> Sweep:
    """Return the distinct runs of all entries. Runs that differ in their labels alone are one.

    An entry overrules the `defaults`, and the `forced` values overrule the entry. Files are looked
    for in the `folders`, and a study's own functions in its `code`.
    """
    if not entries:
        raise InputError("sweep is empty; add an entry such as `- {n: 2, alpha_deg: [0, 20]}`")
    code = code or StudyCode()
    checker = _Checker(Surroundings(folders, code))
    base = checker.choices({} if defaults is None else defaults, "defaults")
    last = checker.choices(forced or {}, "--config")
    products = _all_products(base, entries, last, checker)
    _check_unused(products)

    runs = []
    combinations = []
    # The study's own parameters that the runs of each entry have.
    used: dict[str, set[str]] = {product.entry: set() for product in products}
    for product in products:
        for values in itertools.product(*product.choices.values()):
            combinations.append(dict(zip(product.choices, values, strict=True)))
            runs.append(make_run(combinations[-1], product.where))
            used[product.entry] |= set(from_text(runs[-1].own_parameters))
    for product in products:
        _check_used(product.own_keys, used[product.entry], product.entry, code)
    used_anywhere = set().union(*used.values())
    _check_used(set(base), used_anywhere, "defaults", code)
    _check_used(set(last), used_anywhere, "--config", code)

    _check_own_starts(runs)
    runs = _told_apart_by_types(runs)
    distinct = tuple(sorted(_with_merged_labels(runs), key=_order))
    return Sweep(distinct, _observations(distinct, runs, combinations, code))


def _all_products(
    base: Choices, entries: Any, last: Choices, checker: "_Checker"
) -> list[_Product]:
    products = []
    total = 0
    for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        for product in _entry_products(base, entry, f"sweep entry {number}", checker):
            products.append(product._replace(choices=_overlay(product.choices, last)))
            total += math.prod(map(len, products[-1].choices.values()))
            if total > MOST_RUNS:
                raise InputError(
                    f"{product.where}: the sweep passes the limit of {MOST_RUNS:,} runs; split it"
                )
    return products


def _with_merged_labels(runs: list[Run]) -> list[Run]:
    """Return one run for each name, with the labels of all that have this name."""
    labels: dict[str, dict[str, None]] = {}
    for run in runs:
        labels.setdefault(run.name, {})[run.label] = None
    by_name = {run.name: run for run in runs}
    return [
        replace(run, label="; ".join(filter(None, labels[name]))) for name, run in by_name.items()
    ]


def _check_own_starts(runs: list[Run]) -> None:
    """Names and tables hold the box that a start returns, and not the one that it is given."""
    sources: dict[str, Source] = {}
    for run in runs:
        source = run.source
        if source is None or source.call is None:
            continue
        first = sources.setdefault(run.recipe.name, source)
        if first.digest != source.digest:
            raise source.call.error(
                f"gives different states for box = {list(first.asked_box)} and box = "
                f"{list(source.asked_box)}, but returns the box {list(run.box)} for both, so no "
                "table could tell their runs apart; give it a parameter of its own, and sweep that"
            )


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
    columns = run.columns | {"own_parameters": _in_order(run.own_parameters)}
    values = [v for k, v in columns.items() if k not in last] + [columns[k] for k in last]
    return tuple((value is None, value) for value in values)


def _in_order(own_parameters: str) -> list[tuple[str, float, str]]:
    """Make a key by which a reach of 2 comes before one of 10."""
    values = from_text(own_parameters).items()
    return [
        (name, value if isinstance(value, float) else 0.0, str(value)) for name, value in values
    ]


def _observations(
    distinct: tuple[Run, ...], runs: list[Run], combinations: list[dict[str, Any]], code: StudyCode
) -> tuple[Observation, ...]:
    """The parameters of observables are no part of a simulation, so one run may have several."""
    observables = code.with_role("observable").values()
    found: dict[str, dict[str, Observation]] = {run.name: {} for run in distinct}
    for run, given in zip(runs, combinations, strict=True):
        values = values_for([*run.own_functions, *observables], given)
        calls = tuple(observable.with_values(values) for observable in observables)
        found[run.name][as_text(values)] = Observation(run.name, as_text(values), calls)
    return tuple(
        of_run[text] for of_run in found.values() for text in sorted(of_run, key=_in_order)
    )


def _check_unused(products: list[_Product]) -> None:
    """A key for one kind of initial state may stand in `defaults`, if any run has that kind."""
    for key, kind in _ONLY_FOR.items():
        given = [p for p in products if set(p.choices.get(key, ())) - {DECLARED[key].default}]
        starts = [start for p in given for start in p.choices.get("initial", [Start()])]
        if given and not any(start.kind == kind for start in starts):
            raise InputError(f"{given[0].where}: {key} is only for `initial: {kind}`; set that too")


def _check_used(keys: set[str], used: set[str], where: str, code: StudyCode) -> None:
    """Refuse a parameter of the study's own that none of the runs for which it is set has."""
    for name in sorted(keys & set(code.parameters) - used):
        owners = code.parameters[name]
        if not any(owner.role == "observable" for owner in owners):
            key = {"law": "radial", "field": "external", "start": "initial"}[owners[0].role]
            raise InputError(
                f"{where}: {name} is unused. It is an argument of {owners[0]}, which none of "
                f"these runs has; add `{key}: {owners[0].name}`, or take {name} out"
            )


class _Checker:
    """Checks each distinct value once, however many runs share it."""

    def __init__(self, around: Surroundings) -> None:
        self.around = around
        self._owners = around.code.parameters
        self._seen: dict[str, Any] = {}

    def choices(self, settings: Any, where: str) -> Choices:
        choices = {}
        for key, given in self.around.parameters_in(settings, where).items():
            values = values_of(key, given, where, is_text=self.around.is_text(key))
            choices[key] = [self._checked(key, value, where) for value in values]
        return choices

    def _checked(self, key: str, value: Any, where: str) -> Any:
        if key in self._owners:
            return own_value(key, value, self._owners[key], where)
        text = f"{key} {value!r}"
        if text not in self._seen:
            self._seen[text] = getattr(RunSettings.checked({key: value}, where, self.around), key)
        return self._seen[text]


def _overlay(base: Choices, own: Choices) -> Choices:
    """Choosing one kind of force sets aside an inherited choice of the other kind."""
    dropped = {"n", "radial"} if "force" in own else {"force"} if "n" in own else set()
    return {key: values for key, values in base.items() if key not in dropped} | own


def _entry_products(base: Choices, entry: Any, where: str, checker: _Checker) -> Iterator[_Product]:
    entry = {"table": entry} if isinstance(entry, str) else entry
    settings = checker.around.parameters_in(entry, where, others=["table"])
    name = settings.pop("table", None)
    choices = _overlay(base, checker.choices(settings, where))
    if name is None:
        yield _Product(where, where, choices, set(settings))
        return
    try:
        path = find_file(str(name), checker.around.folders)
    except ValueError as error:
        raise InputError(f"{where}: table = {name} {error}") from None
    row = None
    for line, row in table_rows(path, checker.around):
        yield _Product(
            where, line, _overlay(choices, checker.choices(row, line)), {*settings, *row}
        )
    if row is None:
        raise InputError(f"{path} has no runs below its header")

"""The spectra of a sweep: a row for each run."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from nrcrystal.io.results import load_dataset
from nrcrystal.plotting import style
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.figures import naming
from nrcrystal.waves.picture import draw_spectrum

_LINE = 130  # characters across the page


def draw(runs: Sequence[Run], spectra: Sequence[Path], of: int) -> Figure:
    """`runs` were chosen from `of` runs."""
    table = pd.DataFrame([run.shown | {"label": run.label} for run in runs])
    table = table.assign(force=naming.without_shared_modes(table.force))
    telling = naming.differing(table)
    figure = style.page(2.6 * len(runs) + 0.3)
    rows = figure.subfigures(len(runs), squeeze=False)[:, 0]
    for index, (row, path) in enumerate(zip(rows, spectra, strict=True)):
        spectrum = load_dataset(path)
        title = naming.named(table.iloc[[index]], telling, table)
        row.suptitle(naming.wrapped(title, _LINE), fontsize=8)
        remarks = [] if spectrum.status == "ok" else [f"the run has ended as {spectrum.status}"]
        if "failure" in spectrum.attrs:
            remarks.append(f"no spectrum: {spectrum.failure}")
            row.text(0.5, 0.5, _as_lines(remarks), ha="center", va="center", fontsize=7)
            continue
        draw_spectrum(row.subplots(1, 2), spectrum)
        remarks += [f"theory: {spectrum.theory}", *spectrum.notes.splitlines()]
        row.supxlabel(_as_lines(remarks), fontsize=6)
    if of > len(runs):
        figure.suptitle(f"{len(runs)} of the {of:,} runs", fontsize=7)
    return figure


def _as_lines(remarks: list[str]) -> str:
    return style.plain("\n".join(textwrap.fill(remark, _LINE) for remark in remarks))

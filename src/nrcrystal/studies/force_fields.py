"""The supplement's force fields round a core, for n = 2 and 4: measured above, theory below."""

from pathlib import Path

from matplotlib.figure import Figure

from nrcrystal.io.results import load_dataset
from nrcrystal.plotting import parts, style

_PHASES = (-90, -45, 0, 45, 90)


def draw(core_fields: Path) -> Figure:
    fields = load_dataset(core_fields)
    figure = style.page(6.2)
    rows = [(n, source) for n in fields.n.to_numpy() for source in ("measured", "theory")]
    axes = figure.subplots(len(rows), len(_PHASES))
    for row, (n, source) in zip(axes, rows, strict=True):
        for ax, alpha in zip(row, _PHASES, strict=True):
            parts.core_field(ax, fields.sel(n=n, alpha_deg=alpha), source, 4.8)
        row[0].set_ylabel(f"$n$ = {n}, {source}")
    for ax, alpha in zip(axes[0], _PHASES, strict=True):
        ax.set_title(rf"$\alpha = {alpha}$°")
    parts.shared_legend(figure, parts.defect_keys())
    return figure

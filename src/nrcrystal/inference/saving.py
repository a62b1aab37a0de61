"""A fit as files: its tables and figures, and its force for a study."""

import textwrap
from pathlib import Path
from typing import Any, Protocol

import pandas as pd
import yaml
from matplotlib.figure import Figure

from nrcrystal.inference.doubts import Looks
from nrcrystal.inference.figures import draw_check, draw_force
from nrcrystal.io.atomic import write_bytes
from nrcrystal.io.text_tables import write_csv
from nrcrystal.model import Force, Table
from nrcrystal.plotting import style

FILES = "modes.csv", "radial.csv", "summary.csv", "force.png", "check.png", "force.yaml"


class Saved(Protocol):
    """The parts of a `Fit` that go into its files."""

    force: Force
    modes: pd.DataFrame
    radial: pd.DataFrame
    species: dict[str, dict[str, float]] | None
    temperature: float
    location_error: float
    spacing: float
    frame_time: float
    notes: list[str]


def save_fit(folder: Path, fit: Saved, looks: tuple[Looks, Looks]) -> None:
    modes, radial, summary, force, check, config = (folder / name for name in FILES)
    write_csv(modes, fit.modes)
    write_csv(radial, fit.radial)
    numbers = {
        name: [getattr(fit, name)]
        for name in ("temperature", "location_error", "spacing", "frame_time")
    }
    write_csv(summary, pd.DataFrame(numbers | {"notes": [". ".join(fit.notes)]}))
    with style.theme():
        style.save(draw_force(Figure(), fit.modes, fit.radial), [force], 200)
        style.save(draw_check(Figure(), *looks, fit.frame_time), [check], 200)
    write_bytes(config, _config(folder, fit).encode())


def _config(folder: Path, fit: Saved) -> str:
    """It names a table for each mode, which is written beside it."""
    entries: list[dict[str, Any]] = []
    for index, mode in enumerate(fit.force.modes):
        assert isinstance(mode.law, Table)
        name = f"force_{index}_n{mode.n}.csv" if index or fit.species else "force_repulsion.csv"
        write_csv(folder / name, pd.DataFrame({"r": mode.law.r, "f": mode.law.f}))
        entries.append({"n": mode.n, "radial": f"table {name}", "alpha_deg": float(mode.alpha_deg)})
        if fit.species:
            entries[-1] |= {
                "amplitude": mode.amplitude,
                "receiver": mode.receiver,
                "source": mode.source,
            }
    defaults = {"repulsion": entries[0]["radial"], "A_rep": 1, "force": entries[1:] or "none"}
    if fit.species:  # each pair has a repulsion of its own, among the modes
        defaults = {"species": fit.species, "initial": "perfect", "A_rep": 0, "force": entries}
    about = [
        "A force that nrcrystal has inferred from a movie. Say `include: force.yaml` in a study. "
        f"One spacing is {fit.spacing:.6g} of the movie's lengths. To run as warm as the movie, "
        f"set `temperature: {fit.temperature:.4g}`.",
        *(f"Note: {note}." for note in fit.notes),
    ]
    comments = (
        textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ") for text in about
    )
    body = yaml.safe_dump({"defaults": defaults, "sweep": [{"label": "inferred"}]}, sort_keys=False)
    return "\n".join([*comments, body])

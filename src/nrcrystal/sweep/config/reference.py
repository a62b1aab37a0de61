"""`python -m nrcrystal.sweep.config.reference FILE` rewrites the tables of the config reference."""

import re
import sys
from pathlib import Path

from nrcrystal.model import Box
from nrcrystal.sweep.config.forces import ModeSettings
from nrcrystal.sweep.config.load import SECTIONS
from nrcrystal.sweep.config.mixtures import KindSettings
from nrcrystal.sweep.config.schema import PlotSettings, Range
from nrcrystal.sweep.config.validation import Settings

_PARTS: dict[str, type[Settings]] = {
    "range": Range,
    "mode": ModeSettings,
    "plot": PlotSettings,
    "kind": KindSettings,
}


def _table(name: str) -> str:
    rows = ["| key | default | meaning |", "|---|---|---|"]
    for key, field in (SECTIONS | _PARTS)[name].model_fields.items():
        default = list(field.default) if isinstance(field.default, Box) else field.default
        shown = (
            "required" if field.is_required() else "" if default in (None, "") else f"`{default}`"
        )
        rows.append(f"| `{key}` | {shown} | {field.description} |")
    return "\n".join(rows)


def refreshed(page: str) -> str:
    """The page with a new table after each `<!-- generated: NAME -->`."""
    pattern = r"(<!-- generated: (\w+) -->\n)(\|.*\n)*"
    return re.sub(pattern, lambda found: f"{found[1]}{_table(found[2])}\n", page)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(refreshed(path.read_text("utf-8")), "utf-8")

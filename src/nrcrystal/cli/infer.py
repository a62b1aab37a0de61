"""`nrcrystal infer`."""

import itertools
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from nrcrystal.errors import InputError
from nrcrystal.inference.procedure import Settings, fit_of
from nrcrystal.inference.saving import FILES
from nrcrystal.io.readers import read_noting
from nrcrystal.io.readers.choices import Choices, camera_for
from nrcrystal.plotting.found import draw_found


def infer_files(paths: Sequence[Path], out: Path, choices: Choices, settings: Settings) -> str:
    """Write a `Fit` to `out`, and return a summary."""
    ours = {out.resolve(), *((out / name).resolve() for name in FILES)}
    if clash := next((path for path in paths if path.resolve() in ours), None):
        raise InputError(f"the results would overwrite or mix with {clash}; choose another --out")
    notes, facts, camera = dict[str, None](), dict[str, str](), camera_for(choices)
    frames = read_noting(paths, replace(choices, keeps_types=True), notes.setdefault, facts, camera)
    frames = itertools.chain([next(frames)], frames)
    if camera.first:  # at once, since it helps most when the movie is refused
        draw_found(camera, out / "found.png")
        notes["check in found.png that the particles were found"] = None
        notes["y points down, as in the image, so a positive angle is clockwise on a screen"] = None
    fit = fit_of(frames, settings, notes, progress=True)
    fit.save(out)
    rows = [
        ("format", facts["format"]),
        ("columns", facts["columns"]),
        *(("note", note) for note in fit.notes),
    ]
    lines = (
        textwrap.fill(text, 100, initial_indent=f"  {name:<9}", subsequent_indent=" " * 11)
        for name, text in rows
    )
    return "\n".join([repr(fit), "", *lines, f"Tables, figures and force.yaml are in {out}"])

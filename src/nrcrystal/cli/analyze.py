"""`nrcrystal analyze`: a trajectory in; tables, pictures and a summary out."""

import contextlib
import textwrap
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TextIO

import pandas as pd

from nrcrystal.cli.spectrum import FILES, SpectrumOfFiles
from nrcrystal.defects import Cell
from nrcrystal.defects.analysis import TABLES, Tabulator
from nrcrystal.defects.geometry.doubts import with_doubts
from nrcrystal.defects.table_rows import Columns
from nrcrystal.defects.tracking.history import Known, Options, Seen, history
from nrcrystal.errors import InputError
from nrcrystal.io.atomic import atomic
from nrcrystal.io.readers import read_noting
from nrcrystal.io.readers.choices import Choices, camera_for
from nrcrystal.io.text_tables import csv_text
from nrcrystal.model.cell import OPEN
from nrcrystal.plotting.found import draw_found
from nrcrystal.plotting.movie import check_movie
from nrcrystal.plotting.overview import draw_frame, draw_trajectory
from nrcrystal.plotting.scenes import Stage, film
from nrcrystal.plotting.snapshot import Scene
from nrcrystal.progress import counted


class Pictures(NamedTuple):
    frame: int | None = None  # to draw; by default the last
    movie: Path | None = None
    y_down: bool = False
    direction_deg: float = 0.0  # of the spectrum's waves


def chosen_cell(box: list[float] | None, tilt: float, is_open: bool) -> Cell | None:
    if box is not None:
        return Cell(complex(box[0]), complex(tilt, box[1]))
    if tilt:
        raise InputError("--tilt needs --box")
    return OPEN if is_open else None


def choices_of(options: Namespace) -> Choices:
    """Return how the options of `analyze` or `infer` ask for a file to be read."""
    return Choices(
        columns=options.columns,
        types=options.types and ",".join(options.types).split(","),  # 1 2 and 1,2 are the same
        aspect=options.aspect,
        scaled=options.scaled,
        cell=chosen_cell(options.box, options.tilt, options.open),
        diameter=options.diameter,
        crop=options.crop and tuple(options.crop),
        dark=options.dark,
        frames=options.frames,
        threshold=options.threshold,
        mask=options.mask,
        channel=options.channel,
        z_slice=options.z_slice,
        position=options.position,
    )


@dataclass
class _Tally:
    """What the summary says, gathered as the tables go by."""

    facts: dict[str, str] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    rows: Counter[str] = field(default_factory=Counter)
    phases: Counter[str] = field(default_factory=Counter)
    events: Counter[str] = field(default_factory=Counter)
    relative_to: Counter[str] = field(default_factory=Counter)
    last: Columns = field(default_factory=dict)
    flickers: int = 0
    tips: set[int] = field(default_factory=set)

    def note(self, text: str) -> None:
        self.notes[text] = None

    def add(self, name: str, table: pd.DataFrame) -> None:
        self.rows[name] += len(table)
        if name == "frames":
            self.last = table.iloc[0].to_dict()
            self.phases[self.last["phase"]] += 1
            self.flickers += self.last["flickers"]
        elif name == "tracks":
            self.relative_to.update(table.relative_to[table.frames > 1])
        elif name == "cracks":
            self.tips.update(table.tip)
        elif name == "events":
            self.events.update(table.drop_duplicates("event").kind)


def analyze_files(
    paths: Sequence[Path], out: Path, choices: Choices, options: Options, pictures: Pictures
) -> str:
    """Write the tables of an `Analysis`, pictures and the spectrum to `out`; return a summary.

    Nothing is replaced unless the whole file can be read.
    """
    targets = {name: out / f"{name}.csv" for name in TABLES}
    written = [*targets.values(), *(out / name for name in FILES), out]
    for path in paths:
        if path.resolve() in {each.resolve() for each in written}:
            raise InputError(
                f"the results would overwrite or mix with {path}; choose another --out"
            )
    if pictures.movie:
        check_movie(pictures.movie)
    tally, drawn = _Tally(), list[Scene]()
    frames = read_noting(paths, choices, tally.note, tally.facts, camera := camera_for(choices))
    as_it_stands = choices == Choices() and options.frame_time is None
    spectrum = SpectrumOfFiles(paths, pictures.direction_deg, as_it_stands)
    steps = spectrum.watch(history(with_doubts(frames, tally.note), options, tally.note))
    with contextlib.ExitStack() as stack:
        partials = {name: stack.enter_context(atomic(path)) for name, path in targets.items()}
        files = {n: stack.enter_context(p.open("w", encoding="utf-8")) for n, p in partials.items()}
        scenes = _scenes(_written(steps, files, tally), pictures.frame, drawn)
        if pictures.movie:
            film(pictures.movie, scenes, y_down=pictures.y_down)
        for _ in scenes:
            pass
        files["dislocations"].flush()
        cores = partials["dislocations"], tally.rows["dislocations"]
        picture = out / "defects.png"
        if camera.first:
            draw_found(camera, out / "found.png")
            tally.note(f"check in {out / 'found.png'} that the particles were found")
        if tally.rows["frames"] > 1:
            draw_trajectory(drawn[0], *cores, picture, pictures.y_down)
        else:
            draw_frame(drawn[0], picture, pictures.y_down)
    tally.facts["spectrum"] = spectrum.write(out)
    box = _described(drawn[0].cell) + (", as you set it" if choices.cell else "")
    movie = f", and the movie is {pictures.movie}" if pictures.movie else ""
    return f"{_summary(tally, box, options)}\nTables and picture are in {out}{movie}"


def _written(
    steps: Iterable[Seen | Known], files: Mapping[str, TextIO], tally: _Tally
) -> Iterator[Seen | Known]:
    tabulator = Tabulator(tally.note)
    for step in steps:
        for name, columns in tabulator.rows(step):
            table = pd.DataFrame(columns)
            files[name].write(csv_text(table, header=name not in tally.rows))
            tally.add(name, table)
        yield step


def _scenes(
    steps: Iterable[Seen | Known], wanted: int | None, drawn: list[Scene]
) -> Iterator[Scene]:
    """Every scene. That of the `wanted` frame, or else the last, is left in `drawn`."""
    stage, numbers = Stage(), list[int]()
    for step in steps:
        if scene := stage.add(step):
            numbers[1:] = [step.moment.number]
            if wanted in (None, step.moment.number):
                drawn[:] = [scene]
            yield scene
    if not drawn:
        raise InputError(f"--frame {wanted} is not among the frames, {numbers[0]} to {numbers[-1]}")


def _described(cell: Cell) -> str:
    if not any(cell.periodic):
        return "a round wall" if cell.walls else "none: the boundaries are open"
    sides = zip((cell.a, cell.b), cell.periodic, strict=True)
    edges = (f"({edge.real:.6g}, {edge.imag:.6g})" for edge, repeats in sides if repeats)
    return f"periodic along {' and '.join(edges)}"


def _summary(tally: _Tally, box: str, options: Options) -> str:
    def listed(counts: Counter[str], form: str) -> str:
        return ", ".join(form.format(*item) for item in counts.most_common())

    last, time = tally.last, tally.facts.get("time", "in frames")
    if options.frame_time or any("time is in frames" in note for note in tally.notes):
        time = f"{options.frame_time or 1:g} × the number of the frame"
    grains = f"{last['in_grains']:,} of them in {counted(last['grains'], 'grain')}"
    brief = f"of dislocations that last under {options.min_life} frames, left out"
    lines = {
        "format": tally.facts["format"],
        "columns": tally.facts["columns"],
        "box": box,
        "time": time,
        "last frame": f"{last['particles']:,} particles, {grains}",
        "flickers": f"{counted(tally.flickers, 'sighting')} {brief}" * bool(tally.flickers),
        "speeds": listed(tally.relative_to, "relative to the {} in {:,}")
        + " of the tracks" * bool(tally.relative_to),
        "events": listed(tally.events, "{} {:,}"),
        "cracks": counted(len(tally.tips), "tip") * bool(tally.tips),
        "spectrum": tally.facts["spectrum"],
    }
    head = (
        f"{counted(tally.rows['frames'], 'frame')}: {listed(tally.phases, '{} in {}')}. "
        f"{counted(last['dislocations'], 'dislocation')} in the last, "
        f"{counted(tally.rows['tracks'], 'track')} in all."
    )
    rows = [(name, text) for name, text in lines.items() if text] + [
        ("note", note) for note in tally.notes
    ]
    wrapped = (
        textwrap.fill(text, 100, initial_indent=f"  {name:<12}", subsequent_indent=" " * 14)
        for name, text in rows
    )
    return "\n".join([head, *wrapped])

"""A checked config, and all that the Snakefile asks about it."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.model import Box
from nrcrystal.progress import spoken
from nrcrystal.shipped_files import SHIPPED
from nrcrystal.study import costs, paper
from nrcrystal.study.checks import check_run
from nrcrystal.study.config import FigureSettings, FitSettings, JobSettings, Parameters
from nrcrystal.study.documents import read_document
from nrcrystal.study.run import Run, Sweep, box_name
from nrcrystal.study.sweep import expand_sweep
from nrcrystal.study.validation import Settings, find_file, known_keys

SECTIONS: dict[str, type[Settings]] = {
    "defaults": Parameters,
    "fit": FitSettings,
    "figures": FigureSettings,
    "jobs": JobSettings,
}
_MOST_FILES = 50


@dataclass(frozen=True)
class Study:
    sweep: Sweep
    fit: FitSettings
    figures: FigureSettings
    jobs: JobSettings

    @cached_property
    def paper_curves(self) -> dict[int, list[Run]]:
        return paper.paper_curves(self.sweep)

    @property
    def paper_box(self) -> Box:
        """The box in which the figures show a core."""
        return self.paper_curves.get(2, self.sweep.runs)[0].box

    @cached_property
    def runs(self) -> dict[str, Run]:
        """By name: the runs of the sweep, and those that only figures need."""
        extra = [paper.snapshot_run(self.paper_box), *paper.video_runs()]
        return {run.name: run for run in [*extra, *self.sweep.runs]}

    @cached_property
    def boxes(self) -> dict[str, Box]:
        return {box_name(box): box for box in {run.box for run in self.runs.values()}}

    @property
    def figure_names(self) -> list[str]:
        chosen = self.figures.include
        return paper.suitable_figures(self.sweep) if chosen is None else list(chosen)

    def threads(self, box: Box) -> int:
        return self.jobs.threads or (4 if box.area > 173_000 else 1)

    def estimate(self, trajectories: Path) -> str:
        """The cost of the whole sweep, and of the part that is not in `trajectories` yet."""

        def cost(runs: Sequence[Run]) -> str:
            seconds = sum(costs.simulation_seconds(r) + costs.defects_seconds(r) for r in runs)
            size = sum(map(costs.disk_bytes, runs)) / 1e6
            disk = f"{size / 1e3:,.2f} GB" if size > 500 else f"{size:.1f} MB"
            return f"{len(runs):,} runs, about {spoken(seconds)} of CPU time and {disk} of disk"

        new = [run for run in self.sweep.runs if not (trajectories / f"{run.name}.nc").exists()]
        text = f"Estimate: {cost(self.sweep.runs)}."
        if len(new) < len(self.sweep.runs):
            text += f" Not yet simulated: {cost(new) if new else 'none'}."
        if sum(map(costs.disk_bytes, new)) > (free := shutil.disk_usage(".").free):
            text += f"\nWarning: only {free / 1e9:,.2f} GB of disk are free."
        return text


def load_study(files: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None) -> Study:
    """Merge the folder's own config (or else the paper's), then `files`, then `overrides`."""
    own = [Path("config/config.yaml"), Path("config.yaml"), SHIPPED / "config/config.yaml"]
    merged: dict[str, Any] = {section: {} for section in SECTIONS}
    read: list[Path] = []

    def merge(layer: Mapping[str, Any], where: str, folder: Path) -> None:
        given = known_keys(layer, ["sweep", *SECTIONS, "include"], where)
        names = given.pop("include", None) or []
        for name in names if isinstance(names, list) else [names]:
            try:
                path = find_file(str(name), (folder,))
            except ValueError as error:
                raise InputError(f"{where}: include = {name} {error}") from None
            merge_file(path)
        for key, value in given.items():
            if key == "sweep":
                merged[key] = value
            elif value is not None:
                merged[key] |= known_keys(value, SECTIONS[key].model_fields, key)

    def merge_file(path: Path) -> None:
        read.append(path)
        if len(read) > _MOST_FILES:
            raise InputError(
                f"{path}: more than {_MOST_FILES} config files; does one include itself?"
            )
        merge(read_document(path), str(path), path.parent)

    for path in [next(filter(Path.is_file, own)), *files]:
        merge_file(path)
    merge(overrides or {}, "--config", Path())
    folders = tuple(dict.fromkeys([*(path.parent for path in read[::-1]), Path()]))
    study = Study(
        expand_sweep(merged["defaults"], merged.get("sweep"), folders),
        FitSettings.checked(merged["fit"], "fit"),
        FigureSettings.checked(merged["figures"], "figures"),
        JobSettings.checked(merged["jobs"], "jobs"),
    )
    for run in study.sweep.runs:
        check_run(run, study.fit)
    return study

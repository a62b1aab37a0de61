"""A checked config, and all that the Snakefile asks about it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nrcrystal.config.documents import read_document
from nrcrystal.config.expand import expand_sweep
from nrcrystal.config.schema import FigureSettings, FitSettings, JobSettings, Parameters
from nrcrystal.config.validation import Settings, find_file, known_keys
from nrcrystal.errors import InputError
from nrcrystal.shipped_files import SHIPPED
from nrcrystal.study.checks import check_run
from nrcrystal.study.run import Sweep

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

    def threads(self, particles: int) -> int:
        return self.jobs.threads or (4 if particles >= 200_000 else 1)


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
        check_run(run, study.fit.start)
    return study

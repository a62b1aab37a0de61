"""A checked config, and all that the Snakefile asks about it."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.progress import plain_warnings
from nrcrystal.shipped_files import SHIPPED
from nrcrystal.simulation.parameters import DECLARED
from nrcrystal.sweep.checks import check_run
from nrcrystal.sweep.config.documents import read_document
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.sweep.config.schema import FigureSettings, FitSettings, JobSettings, RunSettings
from nrcrystal.sweep.config.validation import Settings, find_file, known_keys
from nrcrystal.sweep.runs import Sweep

SECTIONS: dict[str, type[Settings]] = {
    "defaults": RunSettings,
    "fit": FitSettings,
    "figures": FigureSettings,
    "jobs": JobSettings,
}
PAPER_CONFIG = SHIPPED / "config/config.yaml"
_OWN_NAMES = ("config/config.yaml", "config.yaml", "config/config.yml", "config.yml")
_MOST_FILES = 50


@dataclass(frozen=True)
class Study:
    sweep: Sweep
    fit: FitSettings
    figures: FigureSettings
    jobs: JobSettings
    files: tuple[Path, ...]  # that were read
    by_default: bool  # whether the sweep is the paper's for want of any other

    @property
    def unsuited_figures(self) -> set[str]:
        return set() if self.fit.along == "alpha_deg" else {"figure3", "claims", "weak_drive"}

    def threads(self, particles: int) -> int:
        return self.jobs.threads or (4 if particles >= 200_000 else 1)


def own_config(folder: Path = Path()) -> Path | None:
    return next(filter(Path.is_file, (folder / name for name in _OWN_NAMES)), None)


def _refuse_a_subfolder() -> None:
    """Of a study, where the paper's sweep would come as a surprise."""
    for folder in Path.cwd().parents:
        with contextlib.suppress(InputError, OSError):
            path = own_config(folder)
            if not path or path == PAPER_CONFIG or "sweep" not in read_document(path):
                continue
            break
    else:
        return
    raise InputError(
        f"this folder has no config, and lies within the study of {path}. Run that from {folder}, "
        "or start a study here with `nrcrystal init`"
    )


@plain_warnings()
def load_study(
    files: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None, alone: bool = False
) -> Study:
    """Merge the folder's own config (or else the paper's), then `files`, then `overrides`.

    With `alone`, neither of the first two is read. A parameter among the overrides holds for every
    run, whatever its entry says.
    """
    merged: dict[str, Any] = {section: {} for section in SECTIONS}
    read: list[Path] = []
    sweeps: list[str] = []  # where each was given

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
                sweeps.append(where)
            elif value is not None:
                merged[key] |= known_keys(value, SECTIONS[key].model_fields, key)

    def merge_file(path: Path) -> None:
        read.append(path)
        if len(read) > _MOST_FILES:
            raise InputError(
                f"{path}: more than {_MOST_FILES} config files; does one include itself?"
            )
        merge(read_document(path), str(path), path.parent)

    for path in [*([] if alone else [own_config() or PAPER_CONFIG]), *files]:
        merge_file(path)
    keys = ["sweep", *SECTIONS, "include", *DECLARED]
    given = known_keys(overrides or {}, keys, "--config")
    forced = {key: given.pop(key) for key in DECLARED if key in given}
    merge(given, "--config", Path())
    if by_default := sweeps == [str(PAPER_CONFIG)] and not own_config() and not files:
        _refuse_a_subfolder()
    folders = tuple(dict.fromkeys([*(path.parent for path in read[::-1]), Path()]))
    study = Study(
        expand_sweep(merged["defaults"], merged.get("sweep"), folders, forced),
        FitSettings.checked(merged["fit"], "fit"),
        FigureSettings.checked(merged["figures"], "figures"),
        JobSettings.checked(merged["jobs"], "jobs"),
        tuple(path for path in read if ".snakemake" not in path.parts),
        by_default,
    )
    named = set(study.figures.include or ())
    if clash := named & study.unsuited_figures:
        raise InputError(f"figures: {min(clash)} needs curves along alpha_deg; see fit: along")
    for run in study.sweep.runs:
        check_run(run, study.sweep, study.fit.start)
    return study


def chosen_study(files: Sequence[Path], flags: Mapping[str, Any]) -> Study:
    """The runs that a command's options stand for. `flags` are parameters of a run.

    With a force among them no config is read. Otherwise they replace the config's own values, as
    `--config` does.
    """
    flags = {name: value for name, value in flags.items() if value is not None}
    if "n" in flags or "force" in flags:
        if files:
            raise InputError("give either a config, or a force by --n or --force")
        return load_study((), {"sweep": [flags]}, alone=True)
    if not files and not own_config():
        raise InputError("name a force by --n or --force, or a config by --configfile")
    return load_study(files, flags)

"""A checked config, and all that the Snakefile asks about it."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.progress import plain_warnings
from nrcrystal.shipped_files import SHIPPED
from nrcrystal.sweep.checks import check_run
from nrcrystal.sweep.config.documents import read_document
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.sweep.config.own_code import load_code
from nrcrystal.sweep.config.schema import FigureSettings, FitSettings, JobSettings, RunSettings
from nrcrystal.sweep.config.validation import (
    Settings,
    Surroundings,
    automatic,
    find_file,
    known_keys,
)
from nrcrystal.sweep.runs import Sweep
from nrcrystal.user_code.study_code import StudyCode

SECTIONS: dict[str, type[Settings]] = {
    "defaults": RunSettings,
    "fit": FitSettings,
    "figures": FigureSettings,
    "jobs": JobSettings,
}
DEFAULT_CONFIG = SHIPPED / "config/config.yaml"
_OWN_NAMES = ("config/config.yaml", "config.yaml", "config/config.yml", "config.yml")
_KEYS = ("sweep", *SECTIONS, "include", "code")
_MOST_FILES = 50


@dataclass(frozen=True)
class Study:
    sweep: Sweep
    fit: FitSettings
    figures: FigureSettings
    jobs: JobSettings
    files: tuple[Path, ...]  # that were read
    by_default: bool  # whether the sweep is the shipped one, for want of any other
    code: StudyCode

    def threads(self, particles: int) -> int:
        return self.jobs.threads or (4 if particles >= 200_000 else 1)


def own_config(folder: Path = Path()) -> Path | None:
    return next(filter(Path.is_file, (folder / name for name in _OWN_NAMES)), None)


def _refuse_a_subfolder() -> None:
    """Of a study, where the paper's sweep would come as a surprise."""
    for folder in Path.cwd().parents:
        with contextlib.suppress(InputError, OSError):
            path = own_config(folder)
            if not path or path == DEFAULT_CONFIG or "sweep" not in read_document(path):
                continue
            break
    else:
        return
    raise InputError(
        f"this folder has no config, and lies within the study of {path}. Run that from {folder}, "
        "or start a study here with `nrcrystal init`"
    )


class _Layers:
    """The configs so far, each on top of those before it."""

    def __init__(self) -> None:
        self.read: list[Path] = []
        self.sweep: Any = None
        self.sweeps: list[str] = []  # where each was given
        self.code: Path | None = None
        self.defaults: list[Any] = []  # unchecked, since the code may add parameters
        self.settings: dict[str, dict[str, Any]] = {"fit": {}, "figures": {}, "jobs": {}}

    def add_file(self, path: Path) -> None:
        self.read.append(path)
        if len(self.read) > _MOST_FILES:
            raise InputError(
                f"{path}: more than {_MOST_FILES} config files; does one include itself?"
            )
        self.add(read_document(path), str(path), path.parent)

    def add(self, layer: Mapping[str, Any], where: str, folder: Path) -> None:
        given = known_keys(layer, _KEYS, where)
        names = given.pop("include", None) or []
        for name in names if isinstance(names, list) else [names]:
            self.add_file(_file_named("include", name, where, folder))
        for key, value in given.items():
            if key == "sweep":
                self.sweep = value
                self.sweeps.append(where)
            elif key == "code":
                self.code = _file_named(key, value, where, folder) if automatic(value) else None
            elif value is None:
                continue
            elif key == "defaults":
                self.defaults.append(value)
            else:
                self.settings[key] |= known_keys(value, SECTIONS[key].model_fields, key)


def _file_named(key: str, name: Any, where: str, folder: Path) -> Path:
    try:
        return find_file(str(name), (folder,))
    except ValueError as error:
        raise InputError(f"{where}: {key} = {name} {error}") from None


@plain_warnings()
def load_study(
    files: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None, alone: bool = False
) -> Study:
    """Merge the folder's own config (or else the paper's), then `files`, then `overrides`.

    With `alone`, neither of the first two is read. A parameter among the overrides holds for every
    run, whatever its entry says.
    """
    layers = _Layers()
    for path in [*([] if alone else [own_config() or DEFAULT_CONFIG]), *files]:
        layers.add_file(path)
    overrides = overrides or {}
    sections = {key: value for key, value in overrides.items() if str(key).lower() in _KEYS}
    layers.add(sections, "--config", Path())
    by_default = layers.sweeps == [str(DEFAULT_CONFIG)] and not own_config() and not files
    if by_default:
        _refuse_a_subfolder()

    folders = tuple(dict.fromkeys([*(path.parent for path in layers.read[::-1]), Path()]))
    code = load_code(layers.code) if layers.code else StudyCode()
    around = Surroundings(folders, code)
    defaults: dict[str, Any] = {}
    for layer in layers.defaults:
        defaults |= around.parameters_in(layer, "defaults")
    given = around.parameters_in(overrides, "--config", others=_KEYS)
    forced = {key: value for key, value in given.items() if key not in _KEYS}
    sweep = expand_sweep(defaults, layers.sweep, folders, forced, code)
    study = Study(
        sweep=sweep,
        fit=FitSettings.checked(layers.settings["fit"], "fit"),
        figures=FigureSettings.checked(
            layers.settings["figures"], "figures", Surroundings(folders, code, sweep)
        ),
        jobs=JobSettings.checked(layers.settings["jobs"], "jobs"),
        files=tuple(path for path in layers.read if ".snakemake" not in path.parts),
        by_default=by_default,
        code=code,
    )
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

"""`nrcrystal status` and `nrcrystal clean`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from nrcrystal.errors import InputError
from nrcrystal.progress import counted, in_bytes
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.config.load import Study, load_study, own_config
from nrcrystal.sweep.status import RESULTS, files_by_run, size, status_of
from nrcrystal.workflow import locks


def study_here(files: Sequence[Path]) -> Study:
    if not files and not own_config() and not RESULTS.is_dir():
        raise InputError("this folder holds no study; see `nrcrystal init`")
    return load_study(files)


def _stale(study: Study, extra: Iterable[Run]) -> dict[str, list[Path]]:
    """The files of runs that are neither in the sweep nor among those `extra` for its figures."""
    wanted = {run.name for run in (*study.sweep.runs, *extra)}
    return {name: paths for name, paths in sorted(files_by_run().items()) if name not in wanted}


def _rows(rows: list[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def describe_study(study: Study, extra: Iterable[Run]) -> str:
    files, rows = files_by_run(), []
    for run in study.sweep.runs:
        own, label = files.get(run.name, []), " ".join(run.label.split())[:60]
        rows.append((run.name, status_of(run.name, own), in_bytes(size(own)) if own else "", label))
    counts = ", ".join(f"{n:,} {word}" for word, n in Counter(r[1] for r in rows).most_common())
    header = "run", "status", "disk", "label" if any(row[3] for row in rows) else ""
    disk = in_bytes(size(path for path in RESULTS.rglob("*") if path.is_file()))
    total = f"{counted(len(rows), 'run')}: {counts}. {disk} in results/."
    lines = [*_rows([header, *rows]), "", total]
    if stale := _stale(study, extra):
        taken = in_bytes(sum(map(size, stale.values())))
        lines.append(
            f"Not in the sweep: {counted(len(stale), 'run')}, {taken}; see `nrcrystal clean`."
        )
    return "\n".join(lines)


def clean_study(study: Study, extra: Iterable[Run], delete: bool) -> str:
    if study.by_default:
        raise InputError("there is no config here to say which runs are wanted; give --configfile")
    if not (stale := _stale(study, extra)):
        return "No run is stale."
    sizes = {name: size(paths) for name, paths in stale.items()}
    lines = _rows([(name, in_bytes(taken)) for name, taken in sizes.items()])
    total = f"{counted(len(stale), 'stale run')}, {in_bytes(sum(sizes.values()))}"
    if not delete:
        advice = "Nothing was removed; `nrcrystal clean --delete` removes them."
        return "\n".join([*lines, "", f"{total}: {study.files[-1]} does not have them. {advice}"])
    locks.clear_abandoned()
    if locks.is_locked():
        raise InputError(locks.explanation("nrcrystal run --unlock"))
    for paths in stale.values():
        for path in paths:
            path.unlink(missing_ok=True)
    return "\n".join([*lines, "", f"Removed {total}."])

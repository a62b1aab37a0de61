"""The runs that a command's options stand for: those of a config, or those that flags describe."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.sweep.config.load import Study, load_study, own_config


def chosen_study(files: Sequence[Path], flags: Mapping[str, Any]) -> Study:
    """`flags` are parameters of a run. With a force among them, and no files, no config is read.

    Otherwise they replace the config's own values, as `--config` does.
    """
    flags = {name: value for name, value in flags.items() if value is not None}
    if "n" in flags or "force" in flags:
        if files:
            raise InputError("give either a config, or a force by --n or --force")
        return load_study((), {"sweep": [flags]}, alone=True)
    if not files and not own_config():
        raise InputError("name a force by --n or --force, or a config by --configfile")
    return load_study(files, flags)

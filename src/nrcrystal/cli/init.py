"""`nrcrystal init`."""

from pathlib import Path

from nrcrystal.io.atomic import write_bytes
from nrcrystal.shipped_files import SHIPPED

_RENAMED = {"config/starter.yaml": "config/config.yaml", "config/config.yaml": "config/paper.yaml"}


def start_study(folder: Path) -> str:
    """Copy the configs and profiles. A file that is already there is left as it is."""
    kept = []
    for source in sorted([*SHIPPED.glob("config/**/*.*"), *SHIPPED.glob("profiles/**/*.*")]):
        name = source.relative_to(SHIPPED).as_posix()
        if (target := folder / _RENAMED.get(name, name)).exists():
            kept.append(f"Kept your {target}")
        else:
            write_bytes(target, source.read_bytes())
    step = (
        f"Edit {folder / 'config/config.yaml'}, then in {folder.resolve()}: nrcrystal run --cores 2"
    )
    return "\n".join([*kept, step])

"""Files: our NetCDF formats, other programs' trajectories, and text as people save it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nrcrystal.io.readers import read_frames
    from nrcrystal.io.results import load_dataset

__all__ = ["load_dataset", "read_frames"]


def __getattr__(name: str) -> Any:
    """Import on demand, since every job of the workflow passes through here."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(
        import_module(".readers" if name == "read_frames" else ".results", __name__), name
    )

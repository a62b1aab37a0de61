"""Files: our NetCDF formats, other programs' trajectories, and text as people save it."""

from typing import TYPE_CHECKING

from nrcrystal.lazy import on_demand

if TYPE_CHECKING:
    from nrcrystal.io.grid import load_grid
    from nrcrystal.io.readers import read_frames
    from nrcrystal.io.results import load_dataset

__all__ = ["load_dataset", "load_grid", "read_frames"]
__getattr__ = on_demand(__name__, load_grid="grid", load_dataset="results", read_frames="readers")

"""The spectrum of one run."""

from pathlib import Path

import xarray as xr

from nrcrystal.errors import InputError
from nrcrystal.progress import log
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.trajectory import Trajectory
from nrcrystal.waves.files import write_spectrum


def extract_spectrum(run: Run, trajectory: Path, output: Path, direction_deg: float) -> None:
    """If the run has no spectrum, its file says why, and the sweep goes on."""
    frames = Trajectory.load(trajectory)
    try:
        spectrum = frames.spectrum(direction_deg)
    except InputError as error:
        log.warning("there is no spectrum: %s", error)
        spectrum = xr.Dataset(attrs={"failure": str(error)})
    write_spectrum(output, spectrum.assign_attrs(status=frames.status), run.parameters)

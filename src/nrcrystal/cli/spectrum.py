"""The spectrum that `nrcrystal analyze` gives beside its tables."""

import json
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from nrcrystal.defects.tracking.history import Known, Seen
from nrcrystal.errors import InputError
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.model.frames import Frame
from nrcrystal.plotting import style
from nrcrystal.waves.files import write_spectrum
from nrcrystal.waves.picture import draw_spectrum
from nrcrystal.waves.power import Settings
from nrcrystal.waves.tracks import Tracks

FILES = ("spectrum.nc", "spectrum.png")


class SpectrumOfFiles:
    """Watches the frames go by. If they have no spectrum, the rest of the analysis goes on."""

    def __init__(self, paths: Sequence[Path], direction_deg: float, as_it_stands: bool) -> None:
        """`as_it_stands` says that no option changes how the files are read."""
        self._direction_deg = direction_deg
        self._tracks = Tracks(Settings(direction_deg))
        self._refusal: InputError | None = None
        # A run of ours tells its velocities, its flow and its force too.
        self._run = paths[0] if as_it_stands and len(paths) == 1 and _is_a_run(paths[0]) else None

    def watch(self, steps: Iterable[Seen | Known]) -> Iterator[Seen | Known]:
        for step in steps:
            if isinstance(step, Seen) and self._run is None and self._refusal is None:
                try:
                    self._tracks.add(_as_it_came(step), step.moment.time)
                except InputError as error:
                    self._refusal = error
            yield step

    def write(self, out: Path) -> str:
        """Write the dataset and its picture, and return a text for the summary."""
        dataset, picture = (out / name for name in FILES)
        try:
            spectrum = self._spectrum()
        except InputError as error:
            dataset.unlink(missing_ok=True)  # those of an earlier analysis would mislead
            picture.unlink(missing_ok=True)
            return f"none: {error}"
        write_spectrum(dataset, spectrum, {"direction_deg": self._direction_deg})
        with style.theme():
            figure = style.page(3.2)
            draw_spectrum(figure.subplots(1, 2), spectrum)
            style.save(figure, [picture], 250)
        size = f"{spectrum.sizes['k']} wavenumbers along {spectrum.direction_deg:.4g}°"
        return "; ".join([f"{size}, from the {spectrum.source}", *spectrum.notes.splitlines()])

    def _spectrum(self) -> xr.Dataset:
        if self._refusal is not None:
            raise self._refusal
        if self._run is None:
            return self._tracks.spectrum()
        from nrcrystal.simulation.trajectory import Trajectory  # slow to import

        with warnings.catch_warnings(action="ignore"):  # the summary has its notes
            return Trajectory.load(self._run).spectrum(self._direction_deg)


def _is_a_run(path: Path) -> bool:
    """Tell whether this is a trajectory of ours that says how it was simulated."""
    try:
        if not path.is_file():
            return False
        with open_netcdf(path) as file:
            is_ours = getattr(file, "kind", "") == "trajectory"
            return is_ours and "modes" in json.loads(file.parameters)
    except InputError:
        return False


def _as_it_came(seen: Seen) -> Frame:
    """Return the frame with its lost particles back in their places, if only order names them."""
    view = seen.view
    if view.named:
        return view.frame
    positions = np.full(view.length, np.nan, complex)
    positions[view.frame.ids] = view.frame.positions
    pinned = None
    if view.frame.pinned is not None:
        pinned = np.zeros(view.length, bool)
        pinned[view.frame.ids] = view.frame.pinned
    return replace(view.frame, positions=positions, ids=None, pinned=pinned)

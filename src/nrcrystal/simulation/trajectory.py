"""What a simulation returns: its frames, and all that can be asked of them."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from nrcrystal.defects import Analysis, Frame
from nrcrystal.defects.analysis import analysis_of
from nrcrystal.defects.tracking.fits import from_time
from nrcrystal.defects.tracking.history import Options
from nrcrystal.defects.tracking.tracker import MAX_GLIDE, MIN_LIFE
from nrcrystal.dynamics.loads.external import Field
from nrcrystal.errors import InputError, checked_integer, checked_number
from nrcrystal.initial.state import State, state_with
from nrcrystal.io.atomic import user_path
from nrcrystal.io.course import Course
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.io.precision import as_stored
from nrcrystal.io.results import as_complex, as_dataset, open_vectors
from nrcrystal.io.trajectory_file import Header, Outcome, write_trajectory
from nrcrystal.model import Box, Force
from nrcrystal.model.allowed import FOR_STRESS, not_allowed
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.particles import Particles
from nrcrystal.simulation.columns import dataset_of
from nrcrystal.simulation.loads.listed import LOAD_PARAMETERS, stress_of
from nrcrystal.simulation.pairs import pair_of
from nrcrystal.simulation.parameters import POSITIVE, Between
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.speeds import Tracks, glide_table, glide_variables
from nrcrystal.simulation.stored_runs import known_pairs, stored_pairs, stored_run
from nrcrystal.user_code.parameters import from_text, with_integers

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from nrcrystal.plotting.loading import Loading

_READ_AT_ONCE = 2**16  # positions; for a small frame, xarray takes longer than the reading itself


class Trajectory:
    """The frames of one `Simulation.run`, or of a file that `Trajectory.load` has opened.

    - `positions`: an `xarray.DataArray` (time, particle, axis), unwrapped. If the run was streamed,
      it is read from the file as needed, in the precision that `save` describes.
    - `velocities`: the same for a run with a mass, and None for an overdamped one.
    - `species`: the name of each particle's species (N,), or None.
    - `status`: "ok", "interrupted", "collided", "non-finite", "dispersed" or "overheated".
    - `message`: when, where and why it stopped, if it stopped early.
    """

    def __init__(
        self,
        run: Run,
        pairs: Interaction | None,
        header: Header,
        vectors: dict[str, xr.DataArray],
        course: Course,
        outcome: Outcome,
        draws: list[int],
        field: Field | None = None,
    ) -> None:
        self.positions = vectors["positions"]
        self.velocities = vectors.get("velocities")
        self._further = {name: each for name, each in vectors.items() if name != "positions"}
        self._run = run
        self._header = header
        self._course = course
        self._field = field  # None for a run from a file, which has only the field's name
        self._pairs = pairs  # None if the file of an earlier release lacks a law
        self._draws = draws  # of noise, by each frame
        self.species = header.constants.species
        self.status, self.message = outcome.status, outcome.message

    @classmethod
    def load(cls, path: str | Path) -> "Trajectory":
        """Open a trajectory that the workflow, `save` or a streamed run has written.

        - `path`: the file, such as "results/trajectories/RUN.nc".

        Returns a `Trajectory`, whose frames are read from the file as they are needed.
        """
        path = user_path(path)
        with open_netcdf(path) as file:
            if getattr(file, "kind", "") != "trajectory" or not len(file["time"]):
                raise InputError(
                    f"{path} holds no frames of ours; read another program's with io.read_frames"
                )
            course = Course.of(file)
            header = Header.of(file, course.cells[0])
            outcome = Outcome(file.status, getattr(file, "message", ""))
        run = stored_run(header.parameters, header.beyond_parameters)
        pairs = stored_pairs(run, header.beyond_parameters, header.cell, course.species)
        # The file counts the draws of noise up to its last frame. Going on from there repeats none.
        draws = [header.past.draws] * len(course.times)
        return cls(run, pairs, header, open_vectors(path, header.vectors), course, outcome, draws)

    @property
    def force(self) -> Force:
        """The whole pair force, with its repulsion and with any `cutoff` that was set."""
        known_pairs(self._pairs)
        return self._run.total_force

    @property
    def parameters(self) -> dict[str, Any]:
        """The run's parameters and a study's own, by their names in the tables of results."""
        return self._run.columns | with_integers(from_text(self._run.own_parameters))

    @property
    def box(self) -> Box:
        """Its sides in the first frame. After a stretch, `state().box` has those of the last."""
        return self._run.box

    def state(self, frame: int = -1) -> State:
        """Make a frame the start of another `Simulation`, whose noise goes on from there.

        - `frame`: its index. −1 is the last.

        Returns a `State`, with the box, the tilt, the species and any velocities of that frame.
        """
        particles = self._course.constants.replace(**self._at(frame))
        cell = self._course.strains[frame].of(self._course.cell).flipped
        past = self._header.past._replace(draws=self._draws[frame])
        return state_with(particles, (cell.lx, cell.ly), kind="", past=past, tilt=cell.tilt)

    def glide(self, start: float = 0.0, late_share: float = 0.5, blocks: int = 5) -> "pd.DataFrame":
        """Measure how fast the two dislocations of `initial.pair` glide.

        Under a load, speeds are relative to the flow. A strip or channel may hold a single core.

        - `start`: frames before this time are left out.
        - `late_share`: the last share of the run, over which `late_speed` is taken.
        - `blocks`: an error is the standard error over this many stretches of the run.

        Returns a data frame with a row for each core, and the columns of the workflow's
        `glide.csv`. Without a pair, its `status` says so.
        """
        POSITIVE("late_share", late_share)
        times = self._course.times
        frames = (vectors.positions for vectors in self._as_stored())
        if start > 0 and np.count_nonzero(from_time(times, start)) < 2:
            raise InputError(f"start = {start:g} leaves fewer than two frames; lower it")
        pair = pair_of(
            frames, self._course, self._run.parameters, self.status, self._header.past.began_as
        )
        tracks = Tracks(pair.status, times[: len(pair.cores)], pair.cores, pair.crystal)
        blocks = checked_integer("blocks", blocks, 2, 1000)
        data = glide_variables([tracks], start, late_share, blocks)
        return glide_table(dataset_of([self._run], data))

    def order(
        self, late_share: float = 0.5, measures: str | Iterable[str] | None = None
    ) -> xr.Dataset:
        """Measure order, stresses and strains against time, and correlations and rates late in the
        run.

        - `late_share`: the last share of the run, over which means are taken.
        - `measures`: the names of those that are wanted, such as ["defect_share", "pressure"], or
          "all". They are measured at once, in one pass over the frames. By default the dataset has
          all variables, and each is measured when it is first read.

        Returns an `xarray.Dataset` like the workflow's `results/order/RUN.nc`. `docs/outputs.md`
        lists its variables.
        """
        from nrcrystal.order.measure import measure_order
        from nrcrystal.order.on_demand import order_on_demand
        from nrcrystal.simulation.measuring import measured_run

        Between(0, 1, strict=True)("late_share", late_share)
        frames = self._as_stored()
        pairs = known_pairs(self._pairs) if measures is None else self._pairs
        run = measured_run(self._run, pairs, self._course, late_share, self._field)
        if measures is None:
            vectors = self.positions.sizes["particle"] * len(self._header.vectors)
            return order_on_demand(run, frames, vectors_a_frame=vectors)
        return as_dataset(measure_order(run, frames, _names_of_measures(measures)))

    def spectrum(
        self,
        direction_deg: float = 0.0,
        start: float = 0.0,
        species: str | None = None,
        segments: int | None = None,
    ) -> xr.Dataset:
        """Measure the waves of the run: the power of its currents over k and ω.

        A wave exp(i(k·r − ωt)) that runs along the direction has ω > 0. The integral of the power
        over ω is the mean squared size of Σ v exp(−i k·r), over N. Here v is less the flow and
        the drift.

        - `direction_deg`: that of the wavevectors, from the x axis.
        - `start`: frames before this time are left out.
        - `species`: the only one to count. By default all do.
        - `segments`: the power is a mean over so many parts of the run. More give less noise, and
          coarser frequencies.

        Returns an `xarray.Dataset` with `longitudinal` and `transverse` over `k` and `omega`, for
        `waves.plot` and `waves.peaks`. `docs/waves.md` explains it.
        """
        from nrcrystal.simulation.spectra import Recorded, spectrum_of
        from nrcrystal.waves.power import Settings

        recorded = Recorded(
            self._run, self._course, self.positions, self.velocities, lambda: self.force
        )
        spectrum = spectrum_of(recorded, Settings(direction_deg, segments), start, species)
        for note in spectrum.notes.splitlines():
            warnings.warn(note, stacklevel=2)
        return spectrum

    def analyze(self, max_glide: float = MAX_GLIDE, min_life: int = MIN_LIFE) -> Analysis:
        """Find defects, grains, dislocations, tracks and events, as `defects.analyze` does.

        - `max_glide`: how many spacings a dislocation may glide between two frames and keep its
          track.
        - `min_life`: the frames for which a dislocation must be seen. One with fewer is a flicker.

        Returns an `Analysis`.
        """
        return analysis_of(self._frames(), Options(max_glide, min_life), doubting=False)

    def plot(self, frame: int = -1, ax: "Axes | None" = None) -> "Figure":
        """Draw one frame, coloured by grain, or in a mixture by species.

        - `frame`: its index. −1 is the last.
        - `ax`: the matplotlib axes to draw in. Without any, it makes a pyplot figure with a legend,
          which for a loaded run also shows stress against strain.

        Returns the figure.
        """
        from nrcrystal.simulation.display import plot  # matplotlib is slow to import

        shown = self._frame(frame)
        return plot(
            shown, ax, self._loading() if self._run.is_loaded and ax is None else None, frame
        )

    def movie(self, path: str | Path, fps: float = 20, every: int = 1) -> Path:
        """Write a movie of the run, with the tracks of its dislocations.

        - `path`: a file whose name ends in .mp4 or .gif.
        - `fps`: the frames that it shows in a second.
        - `every`: only one frame in so many is shown.

        Returns the path.
        """
        from nrcrystal.simulation.display import movie

        rate = checked_number("fps", fps, 0, strict=True)
        every = checked_integer("every", every, 1, 2**31)
        movie(path := user_path(path), self._frames, rate, every)
        return path

    def save(self, path: str | Path) -> Path:
        """Write a trajectory file like the workflow's.

        `nrcrystal analyze`, `initial.file`, `load_dataset` and viewers open it. It has single
        precision, unless the run was sheared or a particle is over 2,048 spacings from the origin.

        - `path`: the file, such as "run.nc".

        Returns the path.
        """
        count, course = self.positions.sizes["time"], self._course
        frames = zip(course.times, map(self._at, range(count)), course.strains, strict=True)
        header = self._header._replace(past=self.state().past)
        write_trajectory(
            path := user_path(path), header, frames, Outcome(self.status, self.message)
        )
        return path

    @property
    def _vectors(self) -> dict[str, xr.DataArray]:
        return {"positions": self.positions} | self._further

    def _at(self, frame: int) -> Particles:
        """Return the vectors of one frame."""
        count = self.positions.sizes["time"]
        index = checked_integer("frame", frame, -count, count - 1)
        pairs = {name: each.variable[index].values for name, each in self._vectors.items()}
        return Particles(**{name: as_complex(values) for name, values in pairs.items()})

    def _frame(self, frame: int) -> Frame:
        vectors = self._at(frame)
        return self._course.frame(int(frame), vectors)

    def _frames(self) -> Iterator[Frame]:
        return map(self._frame, range(self.positions.sizes["time"]))

    def _as_stored(self) -> Iterator[Particles]:
        """The frames in the precision of the workflow's files, for the very same numbers."""
        return as_stored(self._each_frame(), self._header.double)

    def _each_frame(self) -> Iterator[Particles]:
        """Yield the vectors of each frame. Small frames are read several at a time."""
        together = max(_READ_AT_ONCE // self.positions.sizes["particle"], 1)
        for first in range(0, self.positions.sizes["time"], together):
            some = slice(first, first + together)
            read = {name: as_complex(v.variable[some].values) for name, v in self._vectors.items()}
            for index in range(len(read["positions"])):
                yield Particles(**{name: frames[index] for name, frames in read.items()})

    def _loading(self) -> "Loading | None":
        from nrcrystal.plotting.loading import Loading

        course = self._course
        unknown = not_allowed(course.conditions, FOR_STRESS)
        if unknown:
            message = f"the stress is not known to hold with {unknown}, and is not drawn"
            warnings.warn(message, stacklevel=3)
            return None
        stress = stress_of(self._run, known_pairs(self._pairs), self._at(0).positions)
        tensors = np.array([stress.tensor(frame.positions, frame.cell) for frame in self._frames()])
        _, _, shear, stretch = np.array(course.strains).T
        if self._run.is_sheared:
            return Loading("shear", shear, (tensors[:, 0, 1] + tensors[:, 1, 0]) / 2)
        return Loading("stretch", stretch, tensors[:, 1, 1])

    def _facts(self) -> dict[str, Any]:
        run, times = self._run, self.positions.time.to_numpy()
        drive = run.force
        if run.n is not None:
            drive = (
                f"{run.strength:g} × (n = {run.n}, {run.columns['radial']}, α = {run.alpha_deg:g}°)"
            )
        given = (name for name in LOAD_PARAMETERS if getattr(run, name) != getattr(Run, name))
        conditions = ", ".join(f"{name} = {getattr(run, name)}" for name in given)
        return {
            "particles": f"{run.particles:,} in a box of {run.box.lx:g} × {run.box.ly:g}",
            "frames": f"{len(times):,}, from t = {times[0]:.12g} to {times[-1]:.12g}",
            "initial": run.columns["initial"],
            **({"species": run.columns["species"]} if run.species else {}),
            "repulsion": f"{run.A_rep:g} × {run.repulsion_law}",
            "drive": drive,
            "temperature": f"{run.temperature:g}" + f", seed {run.seed}" * (run.temperature > 0),
            **({"conditions": conditions} if conditions else {}),
            **({"parameters": run.own_parameters} if run.own_parameters else {}),
            "status": self.message or self.status,
        }

    def __repr__(self) -> str:
        facts = (f"  {name:<12} {fact}" for name, fact in self._facts().items())
        return "\n".join(["Trajectory", *facts])

    def _repr_html_(self) -> str:
        from nrcrystal.simulation.display import as_html

        return as_html(self._facts(), self._frame(-1))


def _names_of_measures(measures: str | Iterable[str]) -> list[str] | None:
    """Return the `measures` of `Trajectory.order` as a list, or None for all."""
    if isinstance(measures, str):
        return None if measures == "all" else [measures]
    names = list(measures) if isinstance(measures, Iterable) else []
    if not names:
        raise InputError(
            f'measures = {measures!r} names none; give a list such as ["defect_share", "pressure"]'
        )
    return names

"""`nrcrystal.infer`."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from numpy.typing import ArrayLike
from tqdm import tqdm

from nrcrystal.defects.analysis import as_frame
from nrcrystal.defects.geometry.doubts import with_doubts
from nrcrystal.dynamics.stepping.breakdown import Breakdown
from nrcrystal.errors import InputError, checked_integer, checked_number
from nrcrystal.inference import doubts, estimate
from nrcrystal.inference.basis import pairings_of
from nrcrystal.inference.forces import rms
from nrcrystal.inference.movie import Movie, movie_of
from nrcrystal.inference.parts import fitted_rows, reciprocal_parts
from nrcrystal.inference.result import Fit
from nrcrystal.inference.rounds import WORK, Estimator
from nrcrystal.inference.tables import Found
from nrcrystal.inference.twin import Twin
from nrcrystal.initial.layout import MOST_SEED
from nrcrystal.initial.state import as_box
from nrcrystal.model.allowed import FOR_INFER, FOR_INFER_WITH_A_DOUBT, not_allowed
from nrcrystal.model.cell import OPEN, Cell
from nrcrystal.model.frames import Frame
from nrcrystal.model.species import checked_names

_BAR = "{desc} {bar} {percentage:3.0f}%, {remaining} left"


def infer(
    frames: Iterable[Frame | ArrayLike],
    frame_time: float | None = None,
    cutoff: float = 3.5,
    *,
    box: Cell | tuple[float, float] | None = None,
    spacing: float | None = None,
    species: ArrayLike | bool = True,
    seed: int = 0,
    progress: bool = True,
) -> Fit:
    """Find the pair force, kT and the error of location from a movie of overdamped particles.

    - `frames`: what `read_frames` yields, or an array (time, particle, 2) with NaN where a particle
      is missing. Lengths may be in any unit, such as pixels.
    - `frame_time`: the time between two frames, in place of their own times.
    - `cutoff`: how far the force is taken to reach, in spacings.
    - `box`: the sides (lx, ly) of a periodic box, in the frames' unit. Without any, the frames are
      a window on a larger sample, and particles near its edge count only as neighbours.
    - `spacing`: the length that is to be the unit. By default it is the spacing of a hexagonal
      lattice that is as dense as the sample.
    - `species`: a name for each particle (N,), to find a force for each ordered pair of species. By
      default they are the frames' own types; with False, all particles count as one kind.
    - `seed`: of the simulations that correct the estimate.
    - `progress`: whether to show a bar.

    Returns a `Fit`. Whatever is guessed or doubtful comes as a warning, and is in its `notes`.
    """
    notes: dict[str, None] = {}
    cell = box if box is None or isinstance(box, Cell) else as_box(box).cell
    given = (as_frame(frame, OPEN) for frame in frames)
    boxed = (frame if cell is None else replace(frame, cell=cell) for frame in given)
    if not isinstance(species, bool):
        boxed = (replace(f, types=checked_names(species, len(f.positions))) for f in boxed)
    fit = fit_of(
        boxed, Settings(frame_time, cutoff, spacing, seed, species is False), notes, progress
    )
    for note in fit.doubts:
        warnings.warn(note, stacklevel=2)
    return fit


class Settings(NamedTuple):
    frame_time: float | None
    cutoff: float
    spacing: float | None
    seed: int = 0
    one_kind: bool = False


def fit_of(
    frames: Iterable[Frame], settings: Settings, notes: dict[str, None], progress: bool
) -> Fit:
    """It adds to the `notes`, which may hold those of a reader."""
    frame_time, cutoff, spacing, seed, one_kind = settings
    checked_number("cutoff", cutoff, 0, strict=True)
    if frame_time is not None:
        checked_number("frame_time", frame_time, 0, strict=True)
    if spacing is not None:
        checked_number("spacing", spacing, 0, strict=True)
    seed = checked_integer("seed", seed, 0, MOST_SEED)
    note = notes.setdefault
    frames = _if_allowed(frames, note)
    if one_kind:
        frames = (replace(frame, types=None) for frame in frames)
    movie, units = movie_of(with_doubts(frames, note), frame_time, spacing, cutoff, note)
    doubts.check_movie(movie, cutoff, units.frame_time)
    with tqdm(total=WORK, desc="inferring", bar_format=_BAR, delay=2, disable=not progress) as bar:
        try:
            found = _find(movie, cutoff, seed, bar.update, note)
        except Breakdown as error:
            raise InputError(
                f"the force that fits this movie cannot be simulated: {error}"
            ) from None
    return Fit(found, units, notes)


def _if_allowed(frames: Iterable[Frame], note: Callable[[str], object]) -> Iterator[Frame]:
    """Pass the frames on, unless they are from a run of ours with a load that is not known here."""
    for frame in frames:
        unknown = not_allowed(frame.conditions, FOR_INFER | FOR_INFER_WITH_A_DOUBT)
        if unknown:
            raise InputError(f"these frames are from a run with {unknown}, which infer cannot fit")
        left_out = not_allowed(frame.conditions, FOR_INFER)
        if left_out:
            note(
                f"these frames are from a run with {left_out}. The fit knows only pair forces and "
                "noise, and may mistake other motion for those"
            )
        yield frame


def _find(
    movie: Movie,
    cutoff: float,
    seed: int,
    advance: Callable[[float], object],
    note: Callable[[str], object],
) -> Found:
    pairings = pairings_of(movie, cutoff)
    estimator, twin = Estimator(movie, pairings), Twin(movie, cutoff, seed)
    advance(1)
    (parts, chances, likelihood), noises, film, memories, at_rest = estimator.settle(twin, advance)
    looks = doubts.looks_of(movie, cutoff), doubts.looks_of(film, cutoff)
    for text in doubts.crystal_doubt(looks[0]) + doubts.misfits(*looks, memories, movie.steps):
        note(text)
    if not at_rest:
        note(
            "the estimate has not settled, so its error is larger than its bands say. The frames "
            "are probably too coarse for so steep a force: film faster"
        )
    kept = list(dict.fromkeys(part.row for part in parts))
    size = max(rms(p, pairings[pair].weights)[0] for pair, p in reciprocal_parts(parts).items())
    rows = fitted_rows(movie.kinds)
    rest = estimate.left_out(likelihood, rows, kept, pairings, max(3 * size, 1e-3))
    return Found(
        pairings, movie.names, parts, rest, chances, noises, movie.loss, movie.steps, looks,
        twin.state,
    )  # fmt: skip

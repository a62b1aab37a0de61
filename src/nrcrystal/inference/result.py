"""What `infer` returns."""

import cmath
import itertools
import math
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from nrcrystal.arrays import FloatArray
from nrcrystal.inference.basis import Basis
from nrcrystal.inference.doubts import Looks
from nrcrystal.inference.estimate import SIGNIFICANT
from nrcrystal.inference.forces import force_of, rms
from nrcrystal.inference.movie import Units
from nrcrystal.inference.parts import ROWS, Part, Row
from nrcrystal.initial.state import State
from nrcrystal.io.atomic import user_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BIN = 0.025  # spacings, between the rows of `radial`
_TAIL = 0.05  # of its r.m.s., above which a force has not died away
_FEW = 1e-3  # with under this share of the fullest bin's pairs, a distance is not determined


class Found(NamedTuple):
    """In spacings and frames."""

    basis: Basis
    weights: FloatArray
    distances: FloatArray  # of a sample of the pairs
    parts: list[Part]
    left_out: list[Part]  # what the data allows of the rows that are not significant
    chances: dict[Row, float]
    temperature: float
    location_error: float
    loss: float
    steps: int
    looks: tuple[Looks, Looks]  # of the data and of the last twin
    state: State


class Fit:
    """The force in a movie. Lengths are in spacings, times are the movie's, and friction is 1.

    - `force`: a `Force` of tables, with the repulsion first. It has the significant orders alone.
    - `temperature`: kT, which is the diffusion constant of a free particle.
    - `location_error`: the standard deviation of a measured position, along one axis.
    - `modes`: a data frame with a row for each order, and two for n = 1.
    - `radial`: a data frame with the shape of each of those against r, and its error.
    - `spacing`, `frame_time`: one spacing and one frame, in the movie's own units.
    - `doubts`: all that was guessed, and all that is doubtful.
    - `notes`: the same, and last a note on the distances at which the force is known.
    """

    def __init__(self, found: Found, units: Units, notes: dict[str, None]) -> None:
        self._found, (self.spacing, self.frame_time) = found, units
        self.force = force_of(found.parts, found.basis, found.weights, self.frame_time)
        self.temperature = found.temperature / self.frame_time
        self.location_error = found.location_error
        self.modes = pd.DataFrame([self._mode(row) for row in ROWS])
        self.radial = pd.concat([self._radial(row) for row in ROWS], ignore_index=True)
        self.doubts = [*notes, *self._tails()]
        self.notes = [*self.doubts, self._reach()]

    def state(self) -> State:
        """A periodic sample as dense as the movie's, at home under `force`."""
        return self._found.state

    def plot(self) -> "Figure":
        """Draw the force in a new pyplot figure, and return that."""
        import matplotlib.pyplot as plt

        from nrcrystal.inference.figures import draw_force

        return draw_force(plt.figure(dpi=130), self.modes, self.radial)

    def plot_check(self) -> "Figure":
        """Draw the data beside a simulation with the force, and return that pyplot figure."""
        import matplotlib.pyplot as plt

        from nrcrystal.inference.figures import draw_check

        return draw_check(plt.figure(dpi=130), *self._found.looks, self.frame_time)

    def save(self, folder: str | Path) -> Path:
        """Write the tables, both figures, and a `force.yaml` for a study. Returns the `folder`."""
        from nrcrystal.inference.saving import save_fit

        save_fit(folder := user_path(folder), self, self._found.looks)
        return folder

    def _parts(self, row: Row) -> list[Part]:
        return [part for part in self._found.parts + self._found.left_out if part.row == row]

    def _mode(self, row: Row) -> dict[str, object]:
        parts, weights = self._parts(row), self._found.weights
        size, error = (
            np.linalg.norm([rms(part, weights) for part in parts], axis=0) / self.frame_time
        )
        shape = sum(part.phase * part.values for part in parts)
        phase = cmath.exp(0.5j * cmath.phase(shape @ weights @ shape))
        phase *= math.copysign(1, (np.sum(weights @ shape) / phase).real)
        return {
            "n": row.n,
            "reciprocal": row.reciprocal,
            "rms": size,
            "rms_error": error,
            "significant": self._found.chances[row] < SIGNIFICANT,
            "p_value": self._found.chances[row],
            "alpha_deg": round(-math.degrees(cmath.phase(phase)), 6) % 360,
        }

    def _radial(self, row: Row) -> pd.DataFrame:
        """f is the force along the row's own phase, and `across` that at 90° more."""
        basis, [mode] = self._found.basis, self.modes.iloc[[ROWS.index(row)]].itertuples()
        edges = np.arange(basis.cutoff, 0.6 * basis.shortest, -_BIN)[::-1]
        r, pairs = (edges[1:] + edges[:-1]) / 2, np.histogram(self._found.distances, edges)[0]
        splines, values, variances = (
            basis.values(r) / self.frame_time,
            0j * r,
            np.zeros((2, len(r))),
        )
        for part in self._parts(row):
            turn = part.phase * cmath.exp(1j * math.radians(mode.alpha_deg))
            values += turn * (splines @ part.values)
            variance = np.einsum("rk,kl,rl->r", splines, part.covariance, splines)
            variances += np.outer([turn.real**2, turn.imag**2], np.maximum(variance, 0))
        columns = {"n": row.n, "reciprocal": row.reciprocal, "r": r}
        columns |= {"f": values.real, "f_error": np.sqrt(variances[0])}
        columns |= {"across": -values.imag, "across_error": np.sqrt(variances[1])}
        determined = (pairs > _FEW * pairs.max()) & (r >= basis.shortest)
        return pd.DataFrame(columns | {"pair_share": pairs / pairs.sum(), "determined": determined})

    def _tails(self) -> list[str]:
        outer = self.radial[self.radial.r > 0.85 * self._found.basis.cutoff]
        ends = outer.groupby(["n", "reciprocal"], sort=False)[["f", "f_error"]].mean().to_numpy()
        alive = (abs(ends[:, 0]) > 3 * ends[:, 1]) & (abs(ends[:, 0]) > _TAIL * self.modes.rms)
        if not (
            orders := ", ".join(map(str, self.modes.n[alive & self.modes.significant].unique()))
        ):
            return []
        return [
            f"the force of order {orders} has not died away at the cutoff. Whatever lies beyond is "
            "missing, and may change a glide speed by tens of percent; try a longer cutoff"
        ]

    def _reach(self) -> str:
        own, basis = self.radial[self.radial.reciprocal], self._found.basis
        known = own.r[own.determined].to_numpy()
        gaps = [
            f"from {low + _BIN / 2:.2f} to {high - _BIN / 2:.2f}"
            for low, high in itertools.pairwise(known)
            if high - low > 2.5 * _BIN
        ]
        within = f"; nor {' or '.join(gaps)}, where no pairs occur, and it is interpolated" * bool(
            gaps
        )
        return (
            f"the data says nothing of the force below r = {known[0] - _BIN / 2:.2f}, where the "
            f"repulsion is extrapolated as a power of r and the rest held constant{within}. From "
            f"the cutoff of {basis.cutoff:g} on it is taken to be zero"
        )

    def __repr__(self) -> str:
        found, shown = self._found, self.modes[self.modes.significant]
        kinds = {(1, True): "1, central", (1, False): "1, transverse"}
        lines = [
            f"  {kinds.get((mode.n, mode.reciprocal), mode.n)!s:<14} {mode.rms:9.3g} ± "
            f"{mode.rms_error:<9.2g} {mode.alpha_deg:5.0f}°  "
            f"{'obeys' if mode.reciprocal else 'breaks'} the third law"
            for mode in shown.itertuples()
        ]
        table = [f"  {'order':<14} {'r.m.s. force':^21} phase", *lines] if lines else ["  no force"]
        return "\n".join([
            f"Fit to {found.steps:,} steps, with {found.loss:.1%} of the particles missed",
            *table,
            f"  kT = {self.temperature:.4g}, and the error of location is "
            f"{self.location_error:.2g} spacings",
        ])  # fmt: skip

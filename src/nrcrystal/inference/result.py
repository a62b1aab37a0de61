"""What `infer` returns."""

import itertools
import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from nrcrystal.inference.forces import force_of
from nrcrystal.inference.movie import Units
from nrcrystal.inference.tables import BIN, Found, by_pair, tables_of
from nrcrystal.initial.state import State
from nrcrystal.io.atomic import user_path
from nrcrystal.io.trajectory_file import Past

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TAIL = 0.05  # of its r.m.s., above which a force has not died away
_ALIKE = 0.03  # mobilities that differ by less are taken to be the same


class Fit:
    """What `infer` returns. Lengths are in spacings, times are the movie's, and friction is 1.

    - `force`: a `Force` of tables, with the repulsion first. It has the significant orders alone.
    - `temperature`: kT, which is the diffusion constant of a free particle.
    - `location_error`: the standard deviation of a measured position, along one axis.
    - `species`: for a mixture, the share and mobility of each, as `Simulation` takes them; or else
      None. The first has a mobility of 1, and kT is its diffusion constant.
    - `modes`: a data frame with a row for each order, and two for n = 1.
    - `radial`: a data frame with the shape of each of those against r, and its error.
    - `spacing`, `frame_time`: one spacing and one frame, in the movie's own units.
    - `doubts`: all that was guessed, and all that is doubtful.
    - `notes`: the same, and last a note on the distances at which the force is known.
    """

    def __init__(self, found: Found, units: Units, notes: dict[str, None]) -> None:
        self._found, (self.spacing, self.frame_time) = found, units
        self.force = force_of(found.parts, found.pairings, found.names, self.frame_time)
        self.temperature = found.noises[0].temperature / self.frame_time
        self.location_error = math.sqrt(np.mean([noise.variance for noise in found.noises]))
        self.species = _species(found)
        self.modes, self.radial = tables_of(found, self.frame_time)
        self._cutoff = found.pairings[0, 0].basis.cutoff
        self.doubts = [*notes, *self._tails()]
        if self._has_mobilities:
            self.doubts.append(
                "the species differ in mobility. To simulate them, pass species=fit.species as "
                "well as the force; force.yaml has both"
            )
        self.notes = [*self.doubts, self._reach()]

    @property
    def _has_mobilities(self) -> bool:
        return any(kind["mobility"] != 1 for kind in (self.species or {}).values())

    def state(self) -> State:
        """Returns a periodic `State` as dense as the movie's, which is at home under `force`."""
        state, past = self._found.state, Past(sized=self._has_mobilities)
        return State(state.positions, state.box, past=past, species=state.species)

    def plot(self) -> "Figure":
        """Draw the force in a new pyplot figure. Returns the figure."""
        import matplotlib.pyplot as plt

        from nrcrystal.inference.figures import draw_force

        return draw_force(plt.figure(dpi=130), self.modes, self.radial)

    def plot_check(self) -> "Figure":
        """Draw the data beside a simulation with the force. Returns the pyplot figure."""
        import matplotlib.pyplot as plt

        from nrcrystal.inference.figures import draw_check

        return draw_check(plt.figure(dpi=130), *self._found.looks, self.frame_time)

    def save(self, folder: str | Path) -> Path:
        """Write the tables, both figures, and a `force.yaml` that a study can include.

        - `folder`: where they go. It is made if need be.

        Returns its path.
        """
        from nrcrystal.inference.saving import save_fit

        save_fit(folder := user_path(folder), self, self._found.looks)
        return folder

    def _tails(self) -> list[str]:
        keys = [key for key in ("receiver", "source", "n", "central") if key in self.radial]
        outer = self.radial[self.radial.r > 0.85 * self._cutoff]
        ends = outer.groupby(keys, sort=False)[["f", "f_error"]].mean().to_numpy()
        alive = (abs(ends[:, 0]) > 3 * ends[:, 1]) & (abs(ends[:, 0]) > _TAIL * self.modes.rms)
        orders = ", ".join(map(str, self.modes.n[alive & self.modes.significant].unique()))
        if not orders:
            return []
        return [
            f"the force of order {orders} has not died away at the cutoff. Whatever lies beyond is "
            "missing, and may change a glide speed by tens of percent; try a longer cutoff"
        ]

    def _reach(self) -> str:
        closest, gaps = [], []
        for words, own in by_pair(self.radial[self.radial.central]):
            known = own.r[own.determined].to_numpy()
            closest.append(f"{known[0] - BIN / 2:.2f} {words}".strip())
            for low, high in itertools.pairwise(known):
                if high - low > 2.5 * BIN:
                    gaps.append(f"from {low + BIN / 2:.2f} to {high - BIN / 2:.2f} {words}".strip())
        text = (
            f"the data says nothing of the force below r = {', '.join(closest)}, where the "
            "repulsion is extrapolated as a power of r and the rest held constant"
        )
        if gaps:
            text += f"; nor {' or '.join(gaps)}, where no pairs occur, and it is interpolated"
        return f"{text}. From the cutoff of {self._cutoff:g} on it is taken to be zero"

    def __repr__(self) -> str:
        found = self._found
        lines = [f"Fit to {found.steps:,} steps, with {found.loss:.1%} of the particles missed"]
        for words, modes in by_pair(self.modes):
            if words:
                lines.append(f" {words}:")
            lines += _listed(modes[modes.significant])
        lines.append(
            f"  kT = {self.temperature:.4g}, and the error of location is "
            f"{self.location_error:.2g} spacings"
        )
        for name, kind in (self.species or {}).items():
            lines.append(f"  the mobility of {name} is {kind['mobility']:.3g}")
        return "\n".join(lines)


def _listed(modes: pd.DataFrame) -> list[str]:
    lines = [f"  {'order':<14} {'r.m.s. force':^21} phase" if len(modes) else "  no force"]
    for mode in modes.itertuples():
        name = str(mode.n) if mode.n != 1 else "1, central" if mode.central else "1, transverse"
        lines.append(
            f"  {name:<14} {mode.rms:9.3g} ± {mode.rms_error:<9.2g} {mode.alpha_deg:5.0f}°  "
            f"{'obeys' if mode.reciprocal else 'breaks'} the third law"
        )
    return lines


def _species(found: Found) -> dict[str, dict[str, float]] | None:
    species = {}
    for name, noise in zip(found.names, found.noises, strict=False):
        mobility = noise.temperature / found.noises[0].temperature
        share = float(np.mean(found.state.species == name))
        species[name] = {
            "share": share,
            "mobility": 1.0 if abs(mobility - 1) < _ALIKE else mobility,
        }
    return species or None

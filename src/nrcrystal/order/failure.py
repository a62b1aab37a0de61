"""Where a crystal fails: the last frame before one of its bonds breaks for good.

The peak of the stress is no measure of that. A driven notch can cave in or crumble under a small
load, and what is left of the crystal may then bear several times as much.

A bond may break as a crack opens, or as two rows slip past each other. Both count, since either
ends the notch that was to be tested. The share of the broken bonds that gape tells them apart.
"""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, TextArray
from nrcrystal.defects.geometry.proximity import nearest_first
from nrcrystal.defects.tracking.bonds import BONDED, gaping
from nrcrystal.defects.tracking.matching import View
from nrcrystal.io.course import Course
from nrcrystal.io.netcdf import Variable
from nrcrystal.model.species import Species
from nrcrystal.units import NUMBER, RATE

OF_FAILURE = {
    "failure_stress": (RATE, "stress_yy of a stretched run, just before a bond breaks for good"),
    "failure_stress_step": (RATE, "change of stress_yy from the frame before to that frame"),
    "failure_strain": (NUMBER, "stretch_strain in the last frame before a bond breaks for good"),
    "broken_bonds": (NUMBER, "number of bonds of the first frame that have broken for good"),
    "gaping_share": (NUMBER, "share of those that have a gap in their middle in the last frame"),
}

# Lengths, in units of a bond's natural length.
_BROKEN = 1.5  # past √2, from which a bond between two rows that slip would still snap back
_BEYOND_DOUBT = 2.0  # heat does not stretch a bond so far for just a moment
# A bond that is shorter than that must have stayed broken for this many frames when the run ends.
_FRAMES_TO_CONFIRM = 3


def particle_sizes(species: Species | None, names: TextArray | None) -> FloatArray | None:
    """Return the size (N,) of each particle with these names, or None if there are no species."""
    if species is None or names is None:
        return None
    sizes = np.array([kind.size for kind in species.kinds])
    return np.asarray(sizes[species.kinds_of(names)])


class Failure:
    """Give it all frames of a simulation in order, and then ask for its `variables`.

    It follows the bonds of the first frame, if that is a hexagonal crystal. A bond's natural length
    is the spacing of that crystal, or the mean of its two `sizes` (N,) if that is larger.
    """

    def __init__(self, sizes: FloatArray | None = None) -> None:
        self._sizes = sizes
        self._frames = 0
        self._spacing = math.nan
        self._latest: View | None = None
        self._ends = np.zeros((2, 0), int)  # the two particles of each bond
        self._natural_lengths = np.zeros(0)
        self._last_whole = np.zeros(0, int)  # the latest frame in which each bond was whole

    @property
    def needs_frames(self) -> bool:
        """Whether the next frame matters. None does after a first one that was no crystal."""
        return self._frames == 0 or len(self._last_whole) > 0

    def add(self, view: View) -> None:
        """Take in the next frame."""
        if self._frames == 0 and view.neighbours.phase == "hexagonal":
            self._find_bonds(view)
        is_whole = np.abs(self._vectors(view)) <= _BROKEN * self._natural_lengths
        self._last_whole[is_whole] = self._frames
        self._latest = view
        self._frames += 1

    def _find_bonds(self, first: View) -> None:
        self._spacing = first.neighbours.spacing
        reach = BONDED * self._spacing
        ones, others, _ = nearest_first(first.frame.positions, first.frame.cell, reach)
        self._ends = np.array([ones, others])
        self._last_whole = np.zeros(len(ones), int)
        self._natural_lengths = np.full(len(ones), self._spacing)
        if self._sizes is not None:
            mean_sizes = self._sizes[self._ends].mean(axis=0)
            self._natural_lengths = np.maximum(self._natural_lengths, mean_sizes)

    def _vectors(self, view: View) -> ComplexArray:
        """Return each bond as a vector from its first particle to its second."""
        starts, ends = view.frame.positions[self._ends]
        return view.frame.cell.nearest_image(ends - starts)

    def variables(self, course: Course, tension: FloatArray) -> dict[str, Variable]:
        """Return all of `OF_FAILURE`. `tension` is stress_yy in each frame of the `course`.

        What is not known is NaN: the stress of a crystal that never fails, and all for a liquid.
        A run that is not stretched has no failure stress either, since nothing singles out y.
        """
        results = dict.fromkeys(OF_FAILURE, math.nan)
        if self._latest is not None and len(self._last_whole):
            results |= self._results(self._latest, course, tension)
        return {name: Variable((), value, *OF_FAILURE[name]) for name, value in results.items()}

    def _results(self, last: View, course: Course, tension: FloatArray) -> dict[str, float]:
        vectors = self._vectors(last)
        frames_broken = self._frames - 1 - self._last_whole
        is_wide_open = np.abs(vectors) > _BEYOND_DOUBT * self._natural_lengths
        for_good = is_wide_open | (frames_broken >= _FRAMES_TO_CONFIRM)
        if not for_good.any():
            return {"broken_bonds": 0.0}

        before = int(self._last_whole[for_good].min())
        starts = last.frame.positions[self._ends[0, for_good]]
        gapes = gaping(last, starts, vectors[for_good], self._spacing)
        results = {
            "failure_strain": course.strains[before].stretch,
            "broken_bonds": float(for_good.sum()),
            "gaping_share": float(gapes.mean()),
        }
        is_stretched = any(strain.stretch != course.strains[0].stretch for strain in course.strains)
        if is_stretched:
            results["failure_stress"] = tension[before]
            if before > 0:
                results["failure_stress_step"] = tension[before] - tension[before - 1]
        return results

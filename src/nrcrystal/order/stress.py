"""The stresses and strains of a run's frames, and what they say of its load."""

import math

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.model.allowed import FOR_STRESS
from nrcrystal.order.declare import AGAINST_TIME, ANYTHING, LateMean, last_of, late_mean_of, measure
from nrcrystal.order.observable import Observable
from nrcrystal.order.tallies import MeasuredFrame, MeasuredRun, Tally
from nrcrystal.units import NUMBER, RATE


class Stresses(Tally):
    """The stress tensor of each frame, and the kinetic term that only the pressure has."""

    def __init__(self, run: MeasuredRun) -> None:
        super().__init__(run)
        self._tensors = np.full((len(run.times), 2, 2), np.nan)
        self.thermal_pressure = np.full(len(run.times), np.nan)

    def add(self, frame: MeasuredFrame) -> None:
        if not frame.place:
            self._stress = self.run.stress_for(frame.positions)
            pinned = self.run.course.pinned  # noise moves no pinned particle
            free = len(frame.positions) if pinned is None else int(np.sum(~pinned))
            self._thermal_energy = free * self.run.temperature
        self._tensors[frame.place] = self._stress.tensor(frame.positions, frame.cell)
        self.thermal_pressure[frame.place] = self._thermal_energy / frame.cell.sample_area

    def part(self, axes: str) -> FloatArray:
        """Return one part of the tensor against time, such as "xy"."""
        row, column = map("xy".index, axes)
        return self._tensors[:, row, column].copy()


def _part_of_tensor(axes: str) -> Observable:
    declare = measure(
        RATE,
        f"sum over pairs of F_{axes[0]} R_{axes[1]}, over the area",
        needs=[Stresses],
        dimensions=AGAINST_TIME,
        allows=FOR_STRESS,
    )
    return declare(lambda run: run.tally(Stresses).part(axes))._replace(name=f"stress_{axes}")


stress_xx = _part_of_tensor("xx")
stress_xy = _part_of_tensor("xy")
stress_yx = _part_of_tensor("yx")
stress_yy = _part_of_tensor("yy")


@measure(
    RATE,
    "mean of stress_xy and stress_yx",
    needs=[Stresses],
    dimensions=AGAINST_TIME,
    allows=FOR_STRESS,
)
def shear_stress(run: MeasuredRun) -> FloatArray:
    stresses = run.tally(Stresses)
    return (stresses.part("xy") + stresses.part("yx")) / 2


@measure(RATE, "pressure", needs=[Stresses], allows=FOR_STRESS)
def pressure(run: MeasuredRun) -> LateMean:
    stresses = run.tally(Stresses)
    tension = (stresses.part("xx") + stresses.part("yy")) / 2
    return late_mean_of(run, stresses.thermal_pressure - tension)


@measure(RATE, "odd stress", needs=[Stresses], allows=FOR_STRESS)
def odd_stress(run: MeasuredRun) -> LateMean:
    stresses = run.tally(Stresses)
    return late_mean_of(run, (stresses.part("yx") - stresses.part("xy")) / 2)


@measure(
    NUMBER,
    "integral of the rate of shear",
    dimensions=AGAINST_TIME,
    summary=last_of,
    allows=ANYTHING,
)
def shear_strain(run: MeasuredRun) -> FloatArray:
    return np.array([strain.shear for strain in run.course.strains], float)


@measure(
    NUMBER,
    "integral of the rate of stretch",
    dimensions=AGAINST_TIME,
    summary=last_of,
    allows=ANYTHING,
)
def stretch_strain(run: MeasuredRun) -> FloatArray:
    return np.array([strain.stretch for strain in run.course.strains], float)


def _at_peak(run: MeasuredRun, series: Observable) -> float:
    """Return a series' value where stress_yy is largest; NaN if the run was not stretched."""
    tension = stress_yy.function(run)
    strains = run.course.strains
    if strains[-1].stretch == strains[0].stretch or not np.isfinite(tension).all():
        return math.nan
    return float(series.function(run)[tension.argmax()])


@measure(RATE, "largest stress_yy of a stretched run", needs=[stress_yy], allows=FOR_STRESS)
def peak_stress(run: MeasuredRun) -> float:
    return _at_peak(run, stress_yy)


@measure(NUMBER, "stretch_strain at that peak", needs=[stress_yy], allows=FOR_STRESS)
def peak_strain(run: MeasuredRun) -> float:
    return _at_peak(run, stretch_strain)


@measure(RATE, "mean rate of shear, late in the run", allows=ANYTHING)
def flow_rate(run: MeasuredRun) -> float:
    shear = run.late(shear_strain)
    duration = run.times[-1] - run.times[run.first_late]
    return float((shear[-1] - shear[0]) / duration) if duration > 0 else math.nan

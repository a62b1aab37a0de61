"""The kinetic energy of a run with a mass, and the power of the forces in any run."""

import math

import numpy as np

from nrcrystal.arrays import BoolArray, FloatArray
from nrcrystal.dynamics.power import Reading
from nrcrystal.model.allowed import FOR_ENERGY
from nrcrystal.order.declare import AGAINST_TIME, each_frame, measure
from nrcrystal.order.tallies import MeasuredFrame, MeasuredRun, Tally
from nrcrystal.units import ENERGY, POWER, RATE

OF_VELOCITIES = "velocities"  # the group of the tallies that need nothing else


def has_mass(run: MeasuredRun) -> bool:
    """Tell whether the run's frames have velocities."""
    return run.masses is not None


def free_in(frame: MeasuredFrame) -> BoolArray:
    """Return which particles (N,) are not pinned."""
    pinned = frame.run.course.pinned
    return np.ones(len(frame.positions), bool) if pinned is None else ~pinned


def kinetic_energies(frame: MeasuredFrame) -> FloatArray:
    """Return m |v − u|² / 2 for each particle (N,), where u is the flow of the medium."""
    assert frame.run.masses is not None and frame.velocities is not None
    return np.asarray(frame.run.masses * np.abs(frame.velocities) ** 2 / 2)


@each_frame(
    ENERGY,
    "mean of m |v - u|^2 / 2 over the particles that are not pinned",
    group=OF_VELOCITIES,
    applies=has_mass,
    allows=FOR_ENERGY,
)
def kinetic_temperature(frame: MeasuredFrame) -> float:
    free = free_in(frame)
    return float(kinetic_energies(frame)[free].mean()) if free.any() else math.nan


@each_frame(
    RATE,
    "sum of m |v - u|^2 / 2, over the area",
    group=OF_VELOCITIES,
    applies=has_mass,
    allows=FOR_ENERGY,
)
def kinetic_pressure(frame: MeasuredFrame) -> float:
    return float(kinetic_energies(frame)[free_in(frame)].sum() / frame.cell.sample_area)


class _Readings(Tally):
    """What a `PowerMeter` reads in each frame. It is NaN if the run has no such meter."""

    def __init__(self, run: MeasuredRun) -> None:
        super().__init__(run)
        self.readings = np.full((len(run.times), len(Reading._fields)), np.nan)

    def add(self, frame: MeasuredFrame) -> None:
        if not frame.place:
            assert self.run.power_for
            self._meter = self.run.power_for(frame.positions)
        if self._meter:
            time = float(self.run.times[frame.place])
            reading = self._meter.read(frame.positions, frame.velocities, time, frame.cell)
            self.readings[frame.place] = reading


@measure(
    POWER,
    "work that the forces do per particle and time, relative to the flow",
    needs=[_Readings],
    dimensions=AGAINST_TIME,
    applies=lambda run: run.power_for is not None,
    allows=FOR_ENERGY,
)
def power(run: MeasuredRun) -> FloatArray:
    """`dynamics/power.py` explains the parts of a reading."""
    direct, energy, per_shear, per_stretch = run.tally(_Readings).readings.T
    if not energy.any():
        return np.asarray(direct)
    if len(run.times) < 2:
        return np.full(1, np.nan)
    _, _, shear, stretch = np.array(run.course.strains).T
    by_flow = per_shear * _rate_of(shear, run.times) + per_stretch * _rate_of(stretch, run.times)
    return np.asarray(direct + by_flow - _rate_of(energy, run.times))


def _rate_of(values: FloatArray, times: FloatArray) -> FloatArray:
    """Return the change over the two intervals round each frame, or over the one that it has."""
    return np.asarray(np.gradient(values) / np.gradient(times))

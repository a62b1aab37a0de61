"""From currents against time to their power against frequency, by Welch's method."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from nrcrystal.arrays import FloatArray
from nrcrystal.errors import InputError, checked_integer, checked_number
from nrcrystal.waves.currents import Currents

CURRENTS = ("longitudinal", "transverse")
FEWEST_STEPS = 32  # of a spectrum, and of each of its segments

_GAP = 1.75  # times the usual interval: a step that lasts longer spans missing frames
_LEAST_FILLED = 0.25  # the share of the time that steps must cover
_ON_TIME = 0.01  # intervals, within which a frame counts as evenly spaced
_FINER = 16  # uneven times are rounded to this part of an interval
_OUTER_BAND, _CROWDED = 0.15, 0.6  # so much of the frequencies, with so much of the power


class Settings(NamedTuple):
    """The arguments that every way to a spectrum takes."""

    direction_deg: float = 0.0
    segments: int | None = None

    def check(self) -> None:
        checked_number("direction_deg", self.direction_deg, -math.inf)
        if self.segments is not None:
            checked_integer("segments", self.segments, 1, 10**6)


class _Series(NamedTuple):
    """The currents that are used."""

    ticks: FloatArray  # their times, in intervals since the first
    weights: FloatArray  # how many intervals each stands for
    values: NDArray[np.complex64]  # (time, 2, k)
    interval: float


def power_of(
    currents: Currents, segments: int | None, notes: list[str], units: tuple[str, str]
) -> xr.Dataset:
    """Return the dataset of a spectrum. `units` are those of length and of time.

    Whatever is left out or in doubt is added to `notes`.
    """
    _check_enough(len(currents.times))
    assert currents.wavevectors is not None
    series = _series(currents, notes)
    span = round(series.ticks[-1]) + 1
    segments = int(segments or max(round(math.sqrt(span) / 12), 1))
    if span // segments < FEWEST_STEPS:
        raise InputError(
            f"segments = {segments} leaves fewer than {FEWEST_STEPS} frames for each; "
            f"{span // FEWEST_STEPS} is the most"
        )
    omega, power = _welch(series, span, segments)
    direction_deg = _direction_used(currents, notes)
    notes += currents.notes()
    if _crowds_the_limit(omega, power):
        notes.append(
            f"some waves lie near ω = {math.pi / series.interval:.3g}, the highest frequency that "
            "these frames resolve. Faster ones are aliased to wrong frequencies"
        )
    length, time = units
    variables = {
        name: (
            ("k", "omega"),
            power[index],
            {"units": f"{length}^2/{time}", "long_name": f"power of the {name} current"},
        )
        for index, name in enumerate(CURRENTS)
    }
    axes = {
        "k": ("k", currents.wavevectors.lengths, _described(f"1/{length}", "wavenumber")),
        "omega": ("omega", omega, _described(f"1/{time}", "angular frequency")),
    }
    drift = currents.drift / sum(currents.durations)
    facts: dict[str, Any] = {
        "direction_deg": direction_deg,
        "frame_interval": series.interval,
        "segments": segments,
        "source": "velocities" if currents.from_velocities else "steps between frames",
        "drift_x": drift.real,
        "drift_y": drift.imag,
    }
    return xr.Dataset(variables, axes, facts)


def check_is_a_spectrum(spectrum: object) -> None:
    if isinstance(spectrum, xr.Dataset) and "failure" in spectrum.attrs:
        raise InputError(f"this run has no spectrum: {spectrum.failure}")
    has_both = isinstance(spectrum, xr.Dataset) and all(
        name in spectrum and set(spectrum[name].dims) == {"k", "omega"} for name in CURRENTS
    )
    if not has_both:
        raise InputError("spectrum must be a dataset over k and omega, as from Trajectory.spectrum")


def _described(units: str, long_name: str) -> dict[str, str]:
    return {"units": units, "long_name": long_name}


def _check_enough(steps: int) -> None:
    if steps < FEWEST_STEPS:
        raise InputError(
            f"too few frames: a spectrum needs {FEWEST_STEPS} steps from one frame to the next, "
            f"and there are {steps}"
        )


def _direction_used(currents: Currents, notes: list[str]) -> float:
    assert currents.wavevectors is not None
    asked = currents.direction_deg
    turn = math.remainder(np.angle(currents.wavevectors.first, deg=True) - asked, 360)
    if abs(turn) > 0.05:
        notes.append(f"the direction is turned to {asked + turn:.2f}°, so that waves fit the cell")
    return round(asked + turn, 9) + 0.0


def _series(currents: Currents, notes: list[str]) -> _Series:
    """Leave out the steps that span missing frames, since they average over whole waves."""
    durations = np.array(currents.durations)
    usual = np.quantile(durations, 0.5, method="lower")
    kept = durations <= _GAP * usual
    _check_enough(int(kept.sum()))
    interval = float(durations[kept].mean())
    times = np.array(currents.times)[kept]
    ticks = (times - times[0]) / interval
    whole_time = currents.times[-1] - currents.times[0] + (durations[0] + durations[-1]) / 2
    filled = durations[kept].sum() / whole_time
    if filled < _LEAST_FILLED:
        raise InputError(
            f"the frames are too unevenly spaced: steps of about {interval:.3g} cover only "
            f"{filled:.0%} of the time. Choose a part that is evenly spaced"
        )
    if (1 - filled) * whole_time > interval / 2:
        notes.append(
            f"frames are missing for {1 - filled:.1%} of the time. The gaps are left out, which "
            "spreads up to that share of each peak's power over other frequencies"
        )
    if np.ptp(durations[kept]) > 0.2 * interval:
        notes.append("the frames are unevenly spaced, and each is taken at its own time")
    values = np.array([value for value, keep in zip(currents.values, kept, strict=True) if keep])
    return _Series(ticks, durations[kept] / interval, values, interval)


def _welch(series: _Series, span: int, segments: int) -> tuple[FloatArray, FloatArray]:
    """Return the frequencies, and the power (2, k, ω) as a mean over half-overlapping segments."""
    # An odd length gives each frequency its negative.
    highest = (span // segments - 1) // 2
    length = 2 * highest + 1
    orders = np.arange(-highest, highest + 1)
    is_even = np.abs(series.ticks - series.ticks.round()).max() < _ON_TIME
    finer = 1 if is_even else _FINER
    slots = np.rint(finer * series.ticks).astype(int)
    power = np.zeros((*series.values.shape[1:], length))
    total_weight = 0.0
    for start in finer * np.linspace(0, span - length, 2 * segments - 1).round().astype(int):
        inside = (slots >= start) & (slots < start + finer * length)
        places = slots[inside] - start
        hann = np.sin(math.pi * (places + 0.5) / (finer * length)) ** 2
        weights = hann * series.weights[inside]
        total_weight += float(np.sum(weights**2))
        weighted = weights[:, None, None] * series.values[inside]
        for index in range(weighted.shape[2]):
            grid = np.zeros((finer * length, 2), complex)
            np.add.at(grid, places, weighted[:, :, index])
            # The sum has exp(+iωt), which puts a wave exp(−iωt) at a positive ω.
            amplitudes = np.fft.ifft(grid, axis=0, norm="forward")[orders]
            power[:, index] += np.abs(amplitudes.T) ** 2
    omega = 2 * math.pi * orders / (length * series.interval)
    return omega, power * series.interval / (2 * math.pi * total_weight)


def _crowds_the_limit(omega: FloatArray, power: FloatArray) -> bool:
    """Tell whether a current has most of its power at the highest frequencies.

    A branch that passes the limit must come through these. Noise puts at most 30 % there.
    """
    total = power.sum(axis=-1)
    outer = power[..., np.abs(omega) > (1 - _OUTER_BAND) * omega[-1]].sum(axis=-1)
    matters = total > 1e-3 * total.max()
    return bool((matters & (outer > _CROWDED * total)).any())

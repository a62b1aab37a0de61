"""The times of evenly spaced frames, where a program has written them with too few decimals.

At 30 frames a second, two decimals give 0.03, 0.07, 0.10. Taken as they stand, most intervals are
0.03, and every speed and force comes out a tenth too large.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from nrcrystal.arrays import FloatArray

_MOST_DECIMALS = 6
_FEWEST_FRAMES = 4
_FEWEST_OF_EACH = 5  # short and long intervals, where a long one could also be a dropped frame
_SLACK = 1 + 1e-6


def unrounded(
    times: FloatArray, numbers: FloatArray | None, note: Callable[[str], None]
) -> FloatArray:
    """Return even times if rounding those gives the `times`, and else the `times` as they are.

    `numbers` are the frames' numbers, if they have any. Frames may be missing.
    """
    if len(times) < _FEWEST_FRAMES or not np.isfinite(times).all():
        return times
    resolution = _resolution(times)
    if resolution is None or (np.diff(times) < 0).any() or times[-1] == times[0]:
        return times
    ticks = np.rint((times - times[0]) / resolution)
    for counts in _ways_to_count(ticks, numbers):
        if _is_even(ticks, counts):
            return times
        interval = _interval(ticks, counts, resolution)
        if interval is not None:
            note(
                f"the times are rounded to {resolution:g}, and fit frames that are "
                f"{interval:.6g} apart. That interval is used; for another, say --frame-time"
            )
            return _start(times, counts, interval, resolution) + interval * counts
    return times


def _resolution(times: FloatArray) -> float | None:
    """Return the unit of the last decimal that the times have, such as 0.01."""
    for decimals in range(_MOST_DECIMALS + 1):
        resolution = 10.0**-decimals
        if np.abs(times - times.round(decimals)).max() < 1e-3 * resolution:
            return resolution
    return None


def _ways_to_count(ticks: FloatArray, numbers: FloatArray | None) -> list[FloatArray]:
    """Return the ways in which the frames may be numbered from 0, the likeliest first."""
    ways = [np.arange(len(ticks), dtype=float)]
    if numbers is not None and (np.diff(numbers) > 0).all():
        ways.insert(0, numbers - numbers[0])
    steps = np.diff(ticks)
    if steps.min() >= 2:  # then a dropped frame shows in the times themselves
        usual = steps[steps <= steps.min() + 1].mean()
        ways.append(np.append(0, np.cumsum(np.rint(steps / usual))))
    return ways


def _is_even(ticks: FloatArray, counts: FloatArray) -> bool:
    """The last interval does not count, since a run may end before it is over."""
    return bool(np.ptp(np.diff(ticks[:-1]) / np.diff(counts[:-1])) == 0 and len(ticks) > 4)


def _interval(ticks: FloatArray, counts: FloatArray, resolution: float) -> float | None:
    """Return the simplest interval that puts each frame within rounding of its time, if any does.

    `ticks` are the times since the first frame, in units of the `resolution`.
    """
    steps, occurrences = np.unique(np.diff(ticks)[np.diff(counts) == 1], return_counts=True)
    if len(steps) != 2 or (steps[0] < 2 and occurrences.min() < _FEWEST_OF_EACH):
        return None

    def spread(ticks_per_frame: float) -> float:
        return float(np.ptp(ticks - ticks_per_frame * counts))

    fit = minimize_scalar(spread, bounds=steps, method="bounded", options={"xatol": 1e-12})
    best = float(fit.x) * resolution
    # Cameras are set to a round rate or to a round interval, so those are tried first.
    candidates = []
    for digits in range(1, 6):
        candidates.append(1 / float(f"{1 / best:.{digits}g}"))
        candidates.append(float(f"{best:.{digits}g}"))
    for interval in [*candidates, best]:
        if spread(interval / resolution) <= _SLACK:
            return interval
    return None


def _start(times: FloatArray, counts: FloatArray, interval: float, resolution: float) -> float:
    """Return the time of the first frame: a whole number of intervals, if that fits."""
    offsets = times - interval * counts
    middle = float(offsets.max() + offsets.min()) / 2
    whole = interval * round(middle / interval)
    return whole if abs(whole - middle) <= _SLACK * resolution / 2 else middle

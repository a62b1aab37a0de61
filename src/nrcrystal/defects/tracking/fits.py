"""Speeds from tracks."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, FloatArray


class Speed(NamedTuple):
    value: float
    error: float


def from_time(times: FloatArray, start: float) -> BoolArray:
    """Which of the rising `times` are at `start` or later, whatever rounding has done to them."""
    return np.asarray(times >= start - 1e-6 * (times[-1] - times[0]))


def late_window(times: FloatArray, share: float) -> BoolArray:
    """Which frames lie in the last `share` of the time."""
    return from_time(times, times[-1] - share * (times[-1] - times[0]))


def slope_weights(times: FloatArray) -> FloatArray:
    """The w for which Σ w x is the slope of a line through x(t); NaN for a single frame.

    Each frame counts for the time that it stands for. So a stretch with many frames weighs no more
    than one with few, and evenly spaced frames all count alike.
    """
    if len(times) < 2:
        return np.full(len(times), math.nan)
    gaps = np.diff(times)
    gaps = np.concatenate([[gaps.mean()], gaps, [gaps.mean()]])
    shares = gaps[1:] + gaps[:-1]
    centred = times - times[0] - np.average(times - times[0], weights=shares)
    return np.asarray(shares * centred / np.sum(shares * centred**2))


def _slope(times: FloatArray, places: FloatArray) -> float:
    return float(np.sum(slope_weights(times) * (places - places[0])))


def _stretches(times: FloatArray, blocks: int) -> list[slice]:
    """Up to `blocks` of them, about equally long. Each begins with the last frame of another."""
    cuts = np.linspace(times[0], times[-1], blocks + 1)
    nearest = np.interp(cuts, times, np.arange(len(times))).round(3).round().astype(int)
    ends, shortest = [0], (cuts[1] - cuts[0]) / 2
    for frame in nearest[1:-1]:
        if min(times[frame] - times[ends[-1]], times[-1] - times[frame]) >= shortest:
            ends.append(int(frame))
    return [slice(first, last + 1) for first, last in itertools.pairwise([*ends, len(times) - 1])]


def fit_speed(times: FloatArray, places: FloatArray, blocks: int = 5) -> Speed:
    """Fit x(t) = x0 + v t, for arrays of shape (frames,). What they cannot tell is NaN.

    Frames are far from independent, so the error is not the fit's own. It is the standard error
    of the speeds in `blocks` consecutive stretches, and so grows when the speed is not constant.
    """
    if len(times) < 2:
        return Speed(math.nan, math.nan)
    speeds = [_slope(times[stretch], places[stretch]) for stretch in _stretches(times, blocks)]
    error = np.std(speeds, ddof=1) / math.sqrt(len(speeds)) if len(speeds) > 1 else math.nan
    return Speed(_slope(times, places), float(error))

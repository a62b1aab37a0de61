"""Speeds from tracks."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import FloatArray


class Speed(NamedTuple):
    value: float
    error: float


def _slope(times: FloatArray, places: FloatArray) -> float:
    centred = times - times.mean()
    spread = float(np.sum(centred**2))
    return float(np.sum(centred * (places - places[0]))) / spread if spread else math.nan


def fit_speed(times: FloatArray, places: FloatArray, blocks: int = 5) -> Speed:
    """Fit x(t) = x0 + v t, for arrays of shape (frames,). What they cannot tell is NaN.

    Frames are far from independent, so the error is not the fit's own. It is the standard error
    of the speeds in `blocks` consecutive stretches, and so grows when the speed is not constant.
    """
    if len(times) < 2:
        return Speed(math.nan, math.nan)
    ends = np.unique(np.linspace(0, len(times) - 1, blocks + 1).round().astype(int))
    stretches = [slice(first, last + 1) for first, last in itertools.pairwise(ends)]
    speeds = [_slope(times[stretch], places[stretch]) for stretch in stretches]
    error = np.std(speeds, ddof=1) / math.sqrt(len(speeds)) if len(speeds) > 1 else math.nan
    return Speed(_slope(times, places), float(error))

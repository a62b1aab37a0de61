"""Means of series whose values are correlated in time, and what they say of a run."""

import math
from collections.abc import Mapping

import numpy as np

from nrcrystal.arrays import FloatArray

_SIGNIFICANT = 3.0  # standard errors
# The least change over the late part that counts as drift: as it stands, or as a share of the mean.
_DRIFTS = {"defect_share": (0.002, 0.05), "psi6_global": (0.1, 0.0)}


def mean_error(values: FloatArray) -> float:
    """The standard error of the mean, from the autocorrelations up to the first that is negative.

    It is still too small for a series that is not many times longer than its memory.
    """
    count = len(values)
    if count < 2:
        return math.nan
    spectrum = np.fft.rfft(values - values.mean(), 2 * count)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:count] / count
    lags = int(np.argmax(np.append(covariance, 0) <= 0))
    variance = (2 * covariance[:lags].sum() - covariance[0]) / count if lags else 0.0
    # Taking off the series' own mean lowers each of those terms by the variance that is sought.
    return math.sqrt(variance / max(1 - (2 * lags - 1) / count, 1 / 3))


def ratio_error(above: FloatArray, below: FloatArray) -> tuple[float, float]:
    """Σ above / Σ below over a series of frames, and its standard error."""
    if not below.sum():
        return math.nan, math.nan
    ratio = float(above.sum() / below.sum())
    return ratio, mean_error((above - ratio * below) / below.mean())


def is_drifting(late: Mapping[str, FloatArray]) -> bool:
    """Whether a straight line through the late part changes significantly, and by enough to matter.

    A part of under four frames cannot show that it is steady, and so counts as drifting.
    """
    for name, (least, share) in _DRIFTS.items():
        if len(values := late[name]) < 4:
            return True
        x = np.linspace(-0.5, 0.5, len(values))
        change = float(x @ values / (x @ x))
        error = math.sqrt(12) * mean_error(values - change * x)
        if abs(change) > max(_SIGNIFICANT * error, least, share * float(values.mean())):
            return True
    return False


def named_state(means: Mapping[str, float], rim: float = 0.0) -> str:
    """The rule of `docs/outputs.md`. `rim` is the share of particles on the sample's own edge."""
    if means["surface_share"] - rim > 0.1:
        return "clusters"
    if means["largest_grain_share"] > 0.8 and means["psi6_global"] > 0.5:
        return "crystal"
    return "polycrystal" if means["grain_share"] > 0.5 and means["defect_share"] < 0.3 else "liquid"

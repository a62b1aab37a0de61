"""The frequency of a spectrum's peak at each wavenumber."""

import math
from typing import Literal, get_args

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d
from scipy.special import gammainccinv

from nrcrystal.arrays import BoolArray, FloatArray
from nrcrystal.errors import InputError
from nrcrystal.waves.power import CURRENTS, check_is_a_spectrum

Side = Literal["either", "positive", "negative", "folded"]

_SMOOTHING = 0.3  # the standard deviation of the Gaussian, as a share of the peak's full width
_BY_CHANCE = 1e-3  # how often noise alone may pass for a peak


def peaks(spectrum: xr.Dataset, side: Side = "either") -> xr.Dataset:
    """Find the frequency of the highest peak at each k, to a fraction of a bin.

    - `spectrum`: a dataset from `Trajectory.spectrum` or `waves.spectrum`.
    - `side`: where to look: at "positive" or "negative" ω, or on "either" side. "folded" adds the
      power at −ω to that at ω, which lowers the noise if waves run both ways alike.

    Returns a dataset with the ω of `longitudinal` and of `transverse` over `k`. It is NaN where no
    peak stands out from the noise, or where the power is highest at an end of the range.
    """
    check_is_a_spectrum(spectrum)
    if side not in get_args(Side):
        raise InputError(f"side = {side!r} must be one of {', '.join(get_args(Side))}")
    omega = spectrum.omega.to_numpy()
    if side == "folded" and not np.allclose(omega, -omega[::-1]):
        raise InputError('side = "folded" needs the same frequencies on both sides of 0')
    sought = {"either": np.isfinite(omega), "negative": omega <= 0}.get(side, omega >= 0)
    found = xr.Dataset(coords={"k": spectrum.k})
    for name in CURRENTS:
        power = spectrum[name].transpose("k", "omega").to_numpy()
        averaged = spectrum.attrs.get("segments", 1)
        if side == "folded":
            power = power + power[:, ::-1]
            averaged *= 2
        places = [_place_of_peak(row, sought, averaged) for row in power]
        frequencies = np.interp(places, np.arange(len(omega)), omega)
        described = {"units": spectrum.omega.units, "long_name": f"peak of the {name} current"}
        found[name] = ("k", frequencies, described)
    return found


def _place_of_peak(power: FloatArray, sought: BoolArray, averaged: int) -> float:
    """Return where the peak lies among the `sought` bins, or NaN.

    Each bin is a mean over `averaged` independent spectra. A broad peak is ragged with noise, so
    it is smoothed in proportion to its own width, which moves no symmetric peak.
    """
    bins = np.flatnonzero(sought)
    if len(bins) < 3 or not power[bins].max() > 0:
        return math.nan
    smooth = power
    for _ in range(3):
        floor = np.median(smooth)
        is_high = smooth[bins] >= (smooth[bins].max() + floor) / 2
        deviation = _SMOOTHING * _width_round(int(smooth[bins].argmax()), is_high)
        smooth = gaussian_filter1d(power, deviation)
    top = bins[smooth[bins].argmax()]
    # The mean of n noisy bins has a gamma distribution. Under a Hann window, two bins count as one.
    independent = averaged * max(math.sqrt(math.pi) * deviation, 1)
    by_chance = gammainccinv(independent, _BY_CHANCE / len(bins)) / gammainccinv(independent, 0.5)
    if top in (bins[0], bins[-1]) or smooth[top] <= by_chance * np.median(smooth):
        return math.nan
    # A parabola through the logarithms is exact for a Gaussian peak.
    left, middle, right = np.log(smooth[top - 1 : top + 2] + 1e-12 * smooth[top])
    return float(top + (left - right) / (2 * (left - 2 * middle + right)))


def _width_round(top: int, is_high: BoolArray) -> int:
    """Count the high bins of one peak. It ends at a dip that is wider than the peak so far."""
    high = np.flatnonzero(is_high)
    left = right = top
    for index in high[np.argsort(np.abs(high - top))]:
        if max(left - index, index - right) <= right - left + 1:
            left = min(left, index)
            right = max(right, index)
    return int(right - left + 1)

"""Fits of speed against phase."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import FloatArray


class CurveFit(NamedTuple):
    """What too few phases cannot determine is NaN."""

    amplitude: float  # of the one-amplitude fit, with its sign
    r2: float  # of that fit
    free_amplitude: float  # A and φ of the fit to A cos(α − φ)
    phase_deg: float
    second_harmonic: float  # its size, over that of the first


def _least_squares(columns: list[FloatArray], speeds: FloatArray) -> FloatArray:
    design = np.transpose(columns)
    if len(speeds) < len(columns) or np.linalg.svd(design, compute_uv=False)[-1] < 1e-6:
        return np.full(len(columns), math.nan)
    return np.asarray(np.linalg.lstsq(design, speeds)[0])


def fit_curve(alpha_deg: FloatArray, speeds: FloatArray, shape_deg: float) -> CurveFit:
    """Fit speeds (phases,) to amplitude · cos(α − shape_deg): a sine for 90°, a cosine for 0°."""
    alpha = np.radians(alpha_deg)
    first, second = ([np.cos(k * alpha), np.sin(k * alpha)] for k in (1, 2))
    free, both = _least_squares(first, speeds), _least_squares(first + second, speeds)
    amplitude = r2 = math.nan
    if math.isfinite(shape_deg):
        shape = np.cos(alpha - math.radians(shape_deg))
        amplitude = float(_least_squares([shape], speeds)[0])
        if len(speeds) > 1 and speeds.var() > 0:
            r2 = float(1 - np.mean((speeds - amplitude * shape) ** 2) / speeds.var())
    size = math.hypot(*both[:2])
    return CurveFit(
        amplitude,
        r2,
        free_amplitude=math.hypot(*free),
        phase_deg=math.degrees(math.atan2(free[1], free[0])),
        second_harmonic=math.hypot(*both[2:]) / size if size else math.nan,
    )

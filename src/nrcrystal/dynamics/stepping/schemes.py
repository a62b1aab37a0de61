"""Explicit integrators, as coefficients of one three-term recurrence.

Stage j of a step h is Y_j = Y_0 + last (Y_j−1 − Y_0) + before (Y_j−2 − Y_0) + h (force F_j−1 +
first F_0), where F_j is the force at Y_j. The last stage is the result.
"""

import functools
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.polynomial import Chebyshev

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.accuracy import Method


class Stage(NamedTuple):
    last: float
    before: float
    force: float
    first: float
    time: float  # of Y_j−1, as a share of the step


Scheme = tuple[Stage, ...]
Growth = TypeVar("Growth", float, ComplexArray)
_STAGE = np.dtype([(name, float) for name in Stage._fields], align=True)


def _chebyshev(stages: int, damping: float = 2 / 13) -> Scheme:
    """Second-order Runge–Kutta–Chebyshev (Sommeijer, Shampine and Verwer, 1998).

    Its stable range grows as the square of the number of stages, which suits a stiff crystal.
    """
    w0 = 1 + damping / stages**2
    value, slope, curvature = (
        [float(Chebyshev.basis(j).deriv(order)(w0)) for j in range(stages + 1)]
        for order in range(3)
    )
    w1 = slope[-1] / curvature[-1]
    b = [curvature[max(j, 2)] / slope[max(j, 2)] ** 2 for j in range(stages + 1)]
    scheme = [Stage(0.0, 0.0, b[1] * w1, 0.0, 0.0)]
    for j in range(2, stages + 1):
        last, force = 2 * w0 * b[j] / b[j - 1], 2 * w1 * b[j] / b[j - 1]
        first = (b[j - 1] * value[j - 1] - 1) * force
        scheme.append(Stage(last, -b[j] / b[j - 2], force, first, w1 * b[j - 1] * slope[j - 1]))
    return tuple(scheme)


EULER = (Stage(0.0, 0.0, 1.0, 0.0, 0.0),)
# Of all two-stage schemes, Heun's alone stays of second order when noise enters as a steady force.
HEUN = (*EULER, Stage(0.0, 0.0, 0.5, 0.5, 1.0))
_CHEBYSHEV = [_chebyshev(stages) for stages in range(2, 9)]


def schemes_for(method: Method, noisy: bool) -> list[Scheme]:
    """Cheapest first."""
    return [HEUN] if noisy else [EULER] if method == "direct" else _CHEBYSHEV


def amplification(scheme: Scheme, z: Growth) -> Growth:
    """What one step multiplies a mode by, for z = growth rate × step."""
    before = last = 0 * z
    for stage in scheme:
        push = z * (stage.force * (1 + last) + stage.first)
        before, last = last, stage.last * last + stage.before * before + push
    return 1 + last


def as_records(schemes: list[Scheme]) -> np.ndarray:
    """Return the stages (schemes, most stages) in a form that kernels can read."""
    records = np.zeros((len(schemes), max(map(len, schemes))), _STAGE)
    for row, scheme in zip(records, schemes, strict=True):
        row[: len(scheme)] = list(scheme)
    return records


@functools.cache
def stable_range(scheme: Scheme) -> float:
    """The greatest decay rate × step that the scheme does not amplify."""
    z = np.linspace(0, 2 * len(scheme) ** 2, 2001)
    grows = np.abs(amplification(scheme, -z.astype(complex))) > 1 + 1e-9
    return float(z[np.argmax(grows) - 1])

"""The time step, from the forces."""

import functools
import math

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.accuracy import RESOLUTIONS, Accuracy, Method
from nrcrystal.dynamics.schemes import SCHEMES, Scheme, amplification
from nrcrystal.errors import InputError
from nrcrystal.model import Box, Force
from nrcrystal.model.lattice import ROW_HEIGHT, lattice_vectors

_CORE_STIFFENING = 1.11  # the stiffest mode at a core, over that of the denser half's lattice
_CORE_BOND = 0.9  # the shortest bond of a core at rest; a closer pair is stiffer still
_STEP_TIMES_DRIVE: dict[Method, float] = {"fast": 0.625, "direct": 0.05}


def _responses(force: Force, box: Box) -> ComplexArray:
    """The matrices (waves, 2, 2) that drive small plane waves in the box's denser half."""
    vectors, waves = _waves(box)
    a, b = force.gradient(vectors)
    gradient = np.array([[(a + b).real, (b - a).imag], [(a + b).imag, (a - b).real]])
    return np.asarray(np.einsum("wv,ijv->wij", waves, gradient))


@functools.cache
def _waves(box: Box) -> tuple[ComplexArray, ComplexArray]:
    unit, rows = lattice_vectors(min(6, box.cutoff)), 2 * math.floor(box.ly / ROW_HEIGHT / 2) + 1
    spacing, height = box.lx / math.ceil(box.lx), box.ly / rows
    qx, qy = np.meshgrid(np.linspace(0, 2 * np.pi, 13), np.linspace(-np.pi, np.pi, 13) / ROW_HEIGHT)
    phases = np.outer(qx, unit.real) + np.outer(qy, unit.imag)
    return unit.real * spacing + 1j * unit.imag * height / ROW_HEIGHT, np.exp(1j * phases) - 1


def safe_steps(force: Force, box: Box, schemes: list[Scheme]) -> list[float]:
    """For each scheme, the largest step that amplifies no wave which should decay."""
    rates = _CORE_STIFFENING * np.linalg.eigvals(_responses(force, box))
    return [_safe_step(scheme, rates) if rates.any() else math.inf for scheme in schemes]


def _safe_step(scheme: Scheme, rates: ComplexArray) -> float:
    stable, unstable = 0.0, 3 * len(scheme) ** 2 / float(np.abs(rates).max())
    for _ in range(18):
        step = (stable + unstable) / 2
        allowed = 1.001 * np.exp(np.maximum(step * rates.real, 0))
        holds = (np.abs(amplification(scheme, step * rates)) <= allowed).all()
        stable, unstable = (step, unstable) if holds else (stable, step)
    return stable


def drive_of(force: Force) -> Force:
    """All but the central repulsions."""
    return Force(tuple(m for m in force.modes if not (m.reciprocal and m.amplitude < 0)))


def choose_step(
    force: Force, box: Box, method: Method, accuracy: Accuracy, wanted: float | None = None
) -> float:
    """The step that is stable and resolves the drive, or `wanted` if that is stable."""
    [safe] = safe_steps(force, box, SCHEMES[method][-1:])
    if wanted is not None:
        if wanted > safe:
            digit = 10 ** (math.floor(math.log10(safe)) - 2)
            raise InputError(
                f"time_step = {wanted:g} is unstable with these forces and method {method}; "
                f"the largest safe value is {math.floor(safe / digit) * digit:.3g}"
            )
        return wanted
    rate = float(np.linalg.norm(_responses(drive_of(force), box), 2, axis=(1, 2)).max())
    resolving = _STEP_TIMES_DRIVE[method] / rate if rate else math.inf
    return RESOLUTIONS[accuracy].step_share * min(safe / 2, resolving)


def crowding(force: Force, closest: float) -> float:
    """How much stiffer than a core the closest pair is; a safe step shrinks by this factor."""
    if closest >= _CORE_BOND:
        return 1.0
    r = np.array([closest, _CORE_BOND])
    now, usual = sum(
        (abs(m.amplitude) * (abs(m.law.slope(r)) + abs(m.n * m.law(r) / r)) for m in force.modes),
        np.full(2, 1e-300),
    )
    return max(float(now / usual), 1.0)

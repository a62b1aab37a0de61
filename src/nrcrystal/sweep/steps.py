"""The longest step that the pair's crystal can take, known before any job has made that crystal."""

import functools
import math

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.accuracy import Method
from nrcrystal.dynamics.stepping.schemes import amplification, schemes_for
from nrcrystal.errors import InputError
from nrcrystal.initial.layout import PairLayout
from nrcrystal.model import Box, Force
from nrcrystal.model.forces import as_matrices
from nrcrystal.model.lattice import ROW_HEIGHT, lattice_vectors

_CORE_STIFFENING = 1.11  # the stiffest mode at a core, over that of the denser half's lattice


def check_step(step: float, force: Force, box: Box, method: Method) -> None:
    """Refuse a step that amplifies a wave which should decay."""
    vectors, waves = _waves(box)
    responses = np.einsum("wv,ijv->wij", waves, as_matrices(*force.gradient(vectors)))
    rates: ComplexArray = _CORE_STIFFENING * np.linalg.eigvals(responses).astype(complex)
    if rates.any() and step > (safe := _safe_step(method, rates)):
        digit = 10 ** (math.floor(math.log10(safe)) - 2)
        raise InputError(
            f"time_step = {step:g} is unstable with these forces and method {method}; "
            f"the largest safe value is {math.floor(safe / digit) * digit:.3g}"
        )


@functools.cache
def _waves(box: Box) -> tuple[ComplexArray, ComplexArray]:
    """The bonds (vectors,) of the box's denser half, and e^{iq·R} − 1 (waves, vectors)."""
    layout, unit = PairLayout(box), lattice_vectors(min(6, box.cell.half_width))
    spacing, height = box.lx / layout.columns, box.ly / layout.rows
    qx, qy = np.meshgrid(np.linspace(0, 2 * np.pi, 13), np.linspace(-np.pi, np.pi, 13) / ROW_HEIGHT)
    phases = np.outer(qx, unit.real) + np.outer(qy, unit.imag)
    return unit.real * spacing + 1j * unit.imag * height / ROW_HEIGHT, np.exp(1j * phases) - 1


def _safe_step(method: Method, rates: ComplexArray) -> float:
    scheme = schemes_for(method, noisy=False)[-1]
    stable, unstable = 0.0, 3 * len(scheme) ** 2 / float(np.abs(rates).max())
    for _ in range(18):
        step = (stable + unstable) / 2
        allowed = 1.001 * np.exp(np.maximum(step * rates.real, 0))
        holds = (np.abs(amplification(scheme, step * rates)) <= allowed).all()
        stable, unstable = (step, unstable) if holds else (stable, step)
    return stable

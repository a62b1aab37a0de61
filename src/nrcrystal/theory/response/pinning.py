"""The Peierls barrier: a ripple in a core's energy, with the period of the lattice.

At rest it is a weak spring, which H includes. But a core that has glided a quarter of a spacing no
longer feels that spring, and at A_rep t = 200 this changes a speed by 5 %. So the spring is taken
out of H, and comes back as the force −A_rep κ sin(2πX) / 2π on each core.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import linalg
from scipy.special import exprel

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.errors import InputError

Operator = Callable[[ComplexArray], ComplexArray]


def with_springs(hessian: Operator, gradients: ComplexArray, springs: FloatArray) -> Operator:
    """H, with one more spring on each core's x. `gradients` (cores, N) are those of that x."""

    def product(moves: ComplexArray) -> ComplexArray:
        shifts = np.einsum("cn,n", gradients.view(float), moves.view(float))
        return np.asarray(hessian(moves) + np.einsum("c,cn", springs * shifts, gradients))

    return product


class Glide(NamedTuple):
    modes: ComplexArray  # (cores, N): how the particles move with one core, while the other is held
    stiffness: FloatArray  # (cores, cores): the forces on the cores that this takes

    @property
    def springs(self) -> FloatArray:
        """κ of each core: the force that it takes to shift both alike, which strains nothing."""
        return np.asarray(self.stiffness.sum(axis=1))


def find_glide(hessian: Operator, gradients: ComplexArray, compliance: Operator) -> Glide:
    """Push each core, and see how the crystal gives way.

    `compliance` is roughly the inverse of H. Unit springs make H positive for the solver, and come
    off the result again exactly.
    """
    moves = give_way(hessian, gradients, compliance, gradients).view(float)
    held_stiffness = np.linalg.inv(moves @ gradients.view(float).T)
    return Glide((held_stiffness @ moves).view(complex), held_stiffness - np.eye(len(gradients)))


def give_way(
    hessian: Operator, gradients: ComplexArray, compliance: Operator, pushes: ComplexArray
) -> ComplexArray:
    """The displacements under each of the `pushes` (…, N), with a unit spring on each core."""
    rows = pushes.view(float)
    held = _real(with_springs(hessian, gradients, np.ones(len(gradients))), rows.shape[1])
    helper = _real(compliance, rows.shape[1])
    solutions = [linalg.cg(held, row, rtol=1e-6, maxiter=2000, M=helper) for row in rows]
    if any(failed for _, failed in solutions):
        raise InputError("the crystal is too soft under this repulsion for a prediction")
    return np.array([moves for moves, _ in solutions]).view(complex)


def _real(operator: Operator, size: int) -> linalg.LinearOperator:
    def product(vector: FloatArray) -> FloatArray:
        result = operator(np.ascontiguousarray(vector, float).view(complex))
        return np.asarray(result - result.mean()).view(float)

    return linalg.LinearOperator((size, size), product, dtype=float)


def held_back(
    free: FloatArray, step: float, rates: FloatArray, coupling: FloatArray, read: FloatArray
) -> FloatArray:
    """What the ripple adds to the paths (times, 2) that the cores take without it.

    Each mode relaxes at its rate. `coupling` (2, modes) is its force per unit of stretch of either
    core's spring, and `read` (2, modes) how far it moves each core.
    """
    decay, gain = np.exp(-rates * step), step * exprel(-rates * step)
    amplitudes, added = np.zeros_like(rates), np.zeros_like(free)
    middles, blurs = (free[1:] + free[:-1]) / 2, np.sinc(np.diff(free, axis=0)) / (2 * math.pi)
    for k, (middle, blur) in enumerate(zip(middles, blurs, strict=True)):
        stretch = blur * np.sin(2 * math.pi * (middle + added[k]))  # its mean over the step
        amplitudes = decay * amplitudes - gain * (stretch @ coupling)
        added[k + 1] = read @ amplitudes
    return added

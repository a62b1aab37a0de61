"""Gaussian noise from a counter, so that it depends on no thread, order or earlier call.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC 2011). Its key is the seed, and
its counter holds the number of the draw and that of a pair of particles. Box and Muller's method
turns its words into Gaussians. The logarithm and the sine are written out as series, so that the
loop runs in SIMD registers and its bits do not depend on a maths library.
"""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.sharing import parts_for, share_of
from nrcrystal.jit import helper, inline, kernel, parallel_helper, prange

Word = np.uint32
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)
_HALF, _LOW = np.uint64(32), np.uint64(0xFFFFFFFF)
_CHUNK = 256  # counters that are worked on at once
_LANES = 32  # counters that fill the SIMD registers
_NANOSECONDS = 4  # for one particle

F32 = np.float32
_ATANH = tuple(F32(1 / k) for k in (9, 7, 5, 3, 1))
_SINE = tuple(F32((-1) ** k / math.factorial(2 * k + 1)) for k in range(5, -1, -1))
_COSINE = tuple(F32((-1) ** k / math.factorial(2 * k)) for k in range(6, -1, -1))
_ROOT_HALF_BITS = np.int32(F32(math.sqrt(0.5)).view(np.int32))


@inline
def philox(counter: tuple[Word, ...], key: tuple[Word, ...]) -> tuple[Word, ...]:
    """The four words for a counter of four and a key of two.

    Each is the low half of a 64-bit number meanwhile, since that is what the CPU multiplies.
    """
    a, b = np.uint64(counter[0]), np.uint64(counter[1])
    c, d = np.uint64(counter[2]), np.uint64(counter[3])
    one, other = np.uint64(key[0]), np.uint64(key[1])
    for _ in range(10):
        first, second = _MULTIPLIERS[0] * (a & _LOW), _MULTIPLIERS[1] * (c & _LOW)
        a, b, c, d = (second >> _HALF) ^ b ^ one, second, (first >> _HALF) ^ d ^ other, first
        one, other = one + _KEY_STEPS[0], other + _KEY_STEPS[1]
    return Word(a), Word(b), Word(c), Word(d)


@inline
def _series(coefficients: tuple[F32, ...], x: F32) -> F32:
    total = F32(0)
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inline
def _log(x: F32) -> F32:
    """With x = m 2^e and m near 1, ln x = e ln 2 + 2 atanh((m − 1)/(m + 1))."""
    bits = F32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> 23)
    mantissa = np.int32(bits - (exponent << 23)).view(F32)
    s = (mantissa - F32(1)) / (mantissa + F32(1))
    return F32(F32(exponent) * F32(math.log(2)) + F32(2) * s * _series(_ATANH, s * s))


@inline
def _gaussian_pair(for_length: Word, for_angle: Word) -> tuple[F32, F32]:
    """The length goes up to 6.8 standard deviations."""
    length = np.sqrt(F32(-2) * _log((F32(for_length) + F32(0.5)) * F32(2.0**-32)))
    half_angle = F32(np.int32(for_angle)) * F32(math.pi * 2.0**-32)
    squared = half_angle * half_angle
    cosine, sine = _series(_COSINE, squared), half_angle * _series(_SINE, squared)
    return length * (cosine * cosine - sine * sine), length * F32(2) * sine * cosine


@helper
def _fill_part(words: tuple[Word, ...], size: float, part: slice, vectors: ComplexArray) -> None:
    """Fill the two vectors of each counter in this `part`. `words` are the seed and the draw."""
    key, other_key, draw, high_draw = words
    room = np.empty((8, _CHUNK), F32)  # for four words and four Gaussians of each counter
    bits = room[:4].view(Word)
    values = room[4:]
    for first in range(part.start, part.stop, _CHUNK):
        count = min(_CHUNK, part.stop - first)
        in_registers = min(-(-count // _LANES) * _LANES, _CHUNK)
        for k in range(in_registers):
            counter = Word(first + k), Word(0), draw, high_draw
            bits[0, k], bits[1, k], bits[2, k], bits[3, k] = philox(counter, (key, other_key))
        for half in range(2):
            lengths, angles = bits[2 * half], bits[2 * half + 1]
            x, y = values[2 * half], values[2 * half + 1]
            for k in range(in_registers):
                x[k], y[k] = _gaussian_pair(lengths[k], angles[k])
        flat = vectors[2 * first : 2 * (first + count)].view(np.float64)
        for k in range(len(flat) // 4):
            for coordinate in range(4):
                flat[4 * k + coordinate] = size * values[coordinate, k]
        if len(flat) % 4:  # the last particle has a counter to itself
            flat[-2] = size * values[0, count - 1]
            flat[-1] = size * values[1, count - 1]


@parallel_helper
def _fill_parts(words: tuple[Word, ...], size: float, parts: int, vectors: ComplexArray) -> None:
    for part in prange(parts):
        _fill_part(words, size, share_of((len(vectors) + 1) // 2, part, parts), vectors)


@inline
def fill_gaussians(seed: int, draw: int, size: float, threads: int, vectors: ComplexArray) -> None:
    """Fill `vectors` (N,) with independent x and y, whose standard deviation is `size`."""
    words = Word(seed), Word(seed >> 32), Word(draw), Word(draw >> 32)
    parts = parts_for(_NANOSECONDS * len(vectors), threads)
    if parts == 1:
        _fill_part(words, size, slice(0, (len(vectors) + 1) // 2), vectors)
    else:
        _fill_parts(words, size, parts, vectors)


@kernel
def gaussians(seed: int, draw: int, particles: int, size: float) -> ComplexArray:
    """Return such vectors for so many particles."""
    vectors = np.empty(particles, np.complex128)
    fill_gaussians(seed, draw, size, 1, vectors)
    return vectors

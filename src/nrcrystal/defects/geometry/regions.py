"""Regions of like orientation, which grow along bonds from the best ordered particles.

The result must not depend on how the particles are numbered. So the best seed comes first, a region
grows by a whole layer at a time, and the regions that are most alike are joined first.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.jit import inline, kernel

NO_GRAIN = -1
GRAIN_ANGLE = math.radians(5)  # the least misorientation between two grains
_RIM_ANGLE = math.radians(12)  # by which the lattice may turn at a grain's rim, or round a core

# Sizes of Ψ. A crystal about to melt has 0.7, and one whose particles are shaken by 0.15 has 0.45.
_GOOD = 0.6
_LEAST_SEED = 0.45
_FAINT = 0.3
_TIE = 1e-8  # seeds that differ by less are equally good, as they are all over a perfect lattice

# A grain needs Σ (|Ψ| − _BY_CHANCE) of at least _CONVINCING, which the patches of a liquid with
# 55 % six-fold particles do not reach: 14 good particles, or 80 at 0.45.
_BY_CHANCE = 0.38
_CONVINCING = 6.0

_HANDED = 1e-6  # radians, which decide for a particle that is turned just half way between two


@inline
def aligned(one: complex, other: complex, cosine: float) -> bool:
    """Whether the angle between two numbers has at least this (positive) cosine."""
    product = one * other.conjugate()
    return product.real > 0 and product.real**2 >= cosine**2 * (product.real**2 + product.imag**2)


@inline
def root(parent: IntArray, region: int) -> int:
    """The one member that stands for all that have been joined to this one."""
    while parent[region] != region:
        parent[region] = parent[parent[region]]
        region = parent[region]
    return region


class _Growth(NamedTuple):
    """The bonds of a frame, and the regions that spread along them."""

    start: IntArray  # as in `Cells`
    across: IntArray
    order: ComplexArray  # Ψ of each particle,
    quality: FloatArray  # its size,
    label: IntArray  # the particle's region,
    claim: IntArray  # and the region that is about to take it
    sums: ComplexArray  # Σ Ψ of each region
    queue: IntArray  # the particles from which regions spread


@kernel
def grow_grains(
    start: IntArray, across: IntArray, order: ComplexArray
) -> tuple[IntArray, ComplexArray]:
    """Return each particle's region or NO_GRAIN, and each region's Σ Ψ.

    Only the regions that are convincing as grains keep their particles.
    """
    count = len(order)
    growth = _Growth(
        start=start,
        across=across,
        order=order,
        quality=np.sqrt(order.real**2 + order.imag**2),
        label=np.full(count, NO_GRAIN),
        claim=np.full(count, NO_GRAIN),
        sums=np.zeros_like(order),
        queue=np.empty(count, np.int64),
    )
    regions = _grow_from_seeds(growth)
    evidence = _join_alike(growth, regions)

    queued = 0
    for i in range(count):
        if growth.label[i] != NO_GRAIN and evidence[growth.label[i]] >= _CONVINCING:
            growth.queue[queued] = i
            queued += 1
        else:
            growth.label[i] = NO_GRAIN
    if queued < count:
        _spread(growth, queued, _RIM_ANGLE, _GOOD)
    return growth.label, growth.sums[:regions]


@kernel
def _grow_from_seeds(growth: _Growth) -> int:
    """Grow a region from the best particle that is free, again and again. Return their number."""
    quality = growth.quality
    best = _LEAST_SEED
    for value in quality:
        best = max(best, value)
    regions = 0
    # The very best go ahead. In a single crystal they leave next to nothing that must be sorted.
    for least in max(best - _TIE, _LEAST_SEED), _LEAST_SEED:
        seeds = np.flatnonzero((quality > least) & (growth.label == NO_GRAIN))
        seeds = seeds[np.argsort(-quality[seeds], kind="mergesort")]
        first = 0
        while first < len(seeds):
            tied = quality[seeds[first]] - _TIE
            queued = 0
            while first < len(seeds) and quality[seeds[first]] >= tied:
                if growth.label[seeds[first]] == NO_GRAIN:
                    queued = _plant(growth, seeds[first], regions, tied, queued)
                    regions += 1
                first += 1
            _spread(growth, queued, GRAIN_ANGLE, _FAINT)
    return regions


@inline
def _plant(growth: _Growth, seed: int, region: int, tied: float, queued: int) -> int:
    """Start a region with a seed, and with all that hang on it and have a quality of `tied`.

    They join the `queued` particles, whose new number is returned.
    """
    start, across, order, quality, label, _, sums, queue = growth
    cosine = math.cos(6 * GRAIN_ANGLE)
    label[seed] = region
    queue[queued] = seed
    done = queued
    queued += 1
    while done < queued:
        i = queue[done]
        done += 1
        sums[region] += order[i]
        for k in range(start[i], start[i + 1]):
            j = across[k]
            if label[j] == NO_GRAIN and quality[j] >= tied and aligned(order[j], order[i], cosine):
                label[j] = region
                queue[queued] = j
                queued += 1
    return queued


@inline
def _misfit(order: complex, region_sum: complex) -> float:
    return abs(cmath.phase(order * region_sum.conjugate()) - _HANDED)


@inline
def _spread(growth: _Growth, queued: int, angle: float, through: float) -> None:
    """Spread the labels of the `queued` particles to all within `angle` of their region.

    They spread on only `through` particles with at least this size of Ψ. A particle that two
    regions reach at once goes to the one that it is more like.
    """
    start, across, order, quality, label, claim, sums, queue = growth
    cosine = math.cos(6 * angle)
    done = 0
    while done < queued:
        claimed = queued
        for place in range(done, queued):
            i = queue[place]
            region = label[i]
            for k in range(start[i], start[i + 1]):
                j = across[k]
                if label[j] != NO_GRAIN or claim[j] == region or not quality[j] > _FAINT:
                    continue
                if not aligned(order[j], sums[region], cosine):
                    continue
                if claim[j] == NO_GRAIN:
                    claim[j] = region
                    queue[claimed] = j
                    claimed += 1
                elif _misfit(order[j], sums[region]) < _misfit(order[j], sums[claim[j]]):
                    claim[j] = region

        done = queued
        for place in range(done, claimed):  # only now does the new layer turn its regions
            j = queue[place]
            label[j] = claim[j]
            claim[j] = NO_GRAIN
            sums[label[j]] += order[j]
            if quality[j] > through:
                queue[queued] = j
                queued += 1


@kernel
def _join_alike(growth: _Growth, regions: int) -> FloatArray:
    """Join the regions that touch and are turned alike. Return each one's evidence as a grain."""
    start, across, _, quality, label, _, sums, _ = growth
    evidence = np.zeros(regions)
    contacts = []
    for i in range(len(label)):
        if label[i] != NO_GRAIN:
            evidence[label[i]] += quality[i] - _BY_CHANCE
        for k in range(start[i], start[i + 1]):
            if label[i] > label[across[k]] > NO_GRAIN:
                contacts.append((i, across[k]))
    angles = np.empty(len(contacts))
    for k, (i, j) in enumerate(contacts):
        angles[k] = abs(cmath.phase(sums[label[i]] * sums[label[j]].conjugate()))

    parent = np.arange(regions)
    for k in np.argsort(angles, kind="mergesort"):
        i, j = contacts[k]
        one = root(parent, label[i])
        other = root(parent, label[j])
        # A small, bent grain falls into pieces that are each too small to convince.
        pieces = min(evidence[one], evidence[other]) < _CONVINCING
        bent = pieces and min(quality[i], quality[j]) > _GOOD
        angle = _RIM_ANGLE if bent else GRAIN_ANGLE
        if one != other and aligned(sums[one], sums[other], math.cos(6 * angle)):
            parent[one] = other
            sums[other] += sums[one]
            evidence[other] += evidence[one]
    for i in range(len(label)):
        if label[i] != NO_GRAIN:
            label[i] = root(parent, label[i])
    return evidence

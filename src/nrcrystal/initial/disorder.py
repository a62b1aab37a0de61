"""States drawn at random: a liquid, and a polycrystal."""

import math

import numpy as np
from scipy.spatial import KDTree

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.limits import check_size
from nrcrystal.dynamics.near.field import NearField
from nrcrystal.errors import InputError, checked_integer
from nrcrystal.initial.layout import MOST_SEED, check_count, clearance, lattice_count, most_grains
from nrcrystal.initial.state import Sides, State, as_box
from nrcrystal.model import Box, Table, repulsion
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.lattice import CELL_AREA, lattice_vectors

_OVERSIZE = 1.06  # of the soft disks that push apart, so that they get clear in a finite time
_MOBILITY = 0.4  # the share of an overlap by which each disk yields; over 1/2 a pair overshoots
_MOST_PUSHES = 20_000
_IN_CACHE, _STRIP = 30_000, 4.0  # particles that may come in any order; spacings


def random(box: Sides, particles: int | None = None, seed: int = 0) -> State:
    """Particles at uniformly random places, pushed apart until none overlap.

    No two are closer than 0.8 of their mean spacing, or than 2.5 in a very dilute gas.

    - `box`: its sides (lx, ly), in spacings.
    - `particles`: how many there are. By default as many as the lattice would have; at most twice
      that.
    - `seed`: of the random places. The same seed gives the same state.

    Returns a `State`.
    """
    box = as_box(box)
    if particles is not None:
        particles = checked_integer("particles", particles, 1, 2**31)
    check_size(box, particles or box.area / CELL_AREA)
    count = particles or lattice_count(box)
    check_count(box, count)
    points = _uniform(_generator(seed), box, count)
    if count > _IN_CACHE:  # neighbours in space become neighbours in memory
        points = points[np.lexsort((points.real, points.imag // _STRIP))]
    return State(separated(points, box), box, "random")


def polycrystal(box: Sides, grains: int, seed: int = 0) -> State:
    """Hexagonal grains of unit spacing, placed and turned at random.

    Each fills the Voronoi cell of its centre, and the whole has the lattice's density.

    - `box`: its sides (lx, ly), in spacings.
    - `grains`: how many there are.
    - `seed`: of their places and orientations.

    Returns a `State`.
    """
    box, generator = as_box(box), _generator(seed)
    check_size(box, box.area / CELL_AREA)
    centres = _uniform(generator, box, checked_integer("grains", grains, 1, most_grains(box)))
    shifts = (box.lx * np.array([0, -1, 1]) + 1j * box.ly * np.array([[0], [-1], [1]])).ravel()
    tree = KDTree(_pairs(shifts[:, None] + centres))  # the centres themselves come first
    probes = np.arange(0, box.lx + 1) + 1j * np.arange(0, box.ly + 1)[:, None]
    distances, owners = tree.query(_pairs(probes))
    sites, depths = [], []
    for grain, centre in enumerate(centres):
        radius = _radius(distances[owners % len(centres) == grain])
        turn, shift = np.exp(2j * math.pi * generator.random()), complex(*generator.random(2))
        z = centre + turn * (np.append(lattice_vectors(radius), 0) + shift)
        nearest, who = tree.query(_pairs(z), k=2)
        depth = np.where(who[:, 0] == grain, nearest[:, 1], nearest[:, 0]) - np.abs(z - centre)
        sites.append(z[depth > -3])
        depths.append(depth[depth > -3])
    deepest = np.sort(np.argsort(-np.concatenate(depths), kind="stable")[: lattice_count(box)])
    return State(separated(np.concatenate(sites)[deepest], box), box, f"polycrystal {len(centres)}")


def _radius(probed: FloatArray) -> float:
    """Of a disk that covers a grain, with room for the gaps between probes and for a rim."""
    return float(probed.max(initial=0)) + 5


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(checked_integer("seed", seed, 0, MOST_SEED))


def _uniform(generator: np.random.Generator, box: Box, count: int) -> ComplexArray:
    x, y = generator.random((2, count))
    return np.asarray(box.lx * x + 1j * box.ly * y)


def _pairs(points: ComplexArray) -> FloatArray:
    return points.ravel().view(float).reshape(-1, 2)


def separated(positions: ComplexArray, box: Box) -> ComplexArray:
    """The positions inside the box, with those that are closer than the clearance pushed apart."""
    least = clearance(box, len(positions))
    r = np.linspace(0, _OVERSIZE * least, 4)
    soft = Interaction.of(repulsion(_MOBILITY, Table(tuple(r), tuple(r[::-1]))), box.cell)
    push = NearField(soft, r[-1], positions)
    # Two particles at one place would not know which way to part.
    positions = positions + 1e-5 * least * np.exp(1j * np.arange(len(positions)))
    for _ in range(_MOST_PUSHES):
        moves = push(positions)
        if push.closest >= least:
            return np.asarray(positions.real % box.lx + 1j * (positions.imag % box.ly))
        positions = positions + moves / np.maximum(np.abs(moves) / least * 4, 1)
    raise InputError(f"{len(positions):,} particles do not come apart in box = {list(box)}")

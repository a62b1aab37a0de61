"""Movies for testing inference, from a simulator that shares no code with the package."""

import itertools
from typing import NamedTuple

import numba
import numpy as np

from nrcrystal.model import Force


class Liquid(NamedTuple):
    force: Force  # only its values are used
    temperature: float = 0.08
    columns: int = 34
    rows: int = 30
    cutoff: float = 3.5
    propulsion: float = 0.0  # a speed of each particle's own, along a direction that wanders
    mobilities: tuple[float, ...] = (1.0,)  # of the species A, B, …, which have equal shares

    @property
    def kinds(self) -> np.ndarray:
        return np.random.default_rng(0).permutation(self.columns * self.rows) % len(self.mobilities)

    @property
    def names(self) -> np.ndarray:
        return np.array(list("ABC"))[self.kinds]

    @property
    def box(self) -> tuple[float, float]:
        return float(self.columns), self.rows * 3**0.5 / 2


@numba.njit(cache=False, fastmath=True)
def _forces(z, pairs, kinds, lx, ly, orders, tables, acts, per_length):  # type: ignore[no-untyped-def]
    forces = np.zeros_like(z)
    for k in range(len(pairs)):
        i, j = pairs[k, 0], pairs[k, 1]
        d = z[j] - z[i]
        d = complex(d.real - lx * np.rint(d.real / lx), d.imag - ly * np.rint(d.imag / ly))
        r = np.sqrt(d.real**2 + d.imag**2)
        row = np.int64(r * per_length)
        if row < tables.shape[1] - 1:
            share, turn = r * per_length - row, complex(d.real / r, d.imag / r)
            for m in range(len(orders)):
                n = orders[m]
                push = tables[m, row] + share * (tables[m, row + 1] - tables[m, row])
                for _ in range(abs(n)):
                    push *= complex(turn.real, np.sign(n) * turn.imag)
                forces[i] += acts[m, kinds[i], kinds[j]] * push
                forces[j] += acts[m, kinds[j], kinds[i]] * (1 - 2 * (n % 2)) * push
    return forces


def simulate(
    liquid: Liquid, frames: int, interval: float, seed: int, step: float = 0.0025
) -> np.ndarray:
    """Unwrapped positions (frames, N), by Heun's method, after five units of time to settle."""
    from scipy.spatial import KDTree

    rng, (lx, ly), modes = np.random.default_rng(seed), liquid.box, liquid.force.modes
    row, column = np.indices((liquid.rows, liquid.columns)).reshape(2, -1)
    z, r = column + row % 2 / 2 + 1j * row * ly / liquid.rows, np.linspace(0, liquid.cutoff, 7001)
    tables = np.array([m.coefficient * m.law(np.maximum(r, 0.3)) for m in modes])
    acts = np.array([[[m.acts(a, b) for b in "ABC"] for a in "ABC"] for m in modes], float)
    law = liquid.kinds, lx, ly, np.array([m.n for m in modes]), tables, acts, 7000 / liquid.cutoff
    mobility = np.array(liquid.mobilities)[liquid.kinds]
    steps, found = round(interval / step), []
    headings = 2 * np.pi * np.arange(len(z)) * 0.618
    for _ in range(frames + round(5 / interval)):
        if liquid.propulsion:
            headings = headings + rng.normal(0, interval**0.5, len(z))
        own = liquid.propulsion * np.exp(1j * headings)
        points = np.column_stack([z.real % lx % lx, z.imag % ly % ly])
        reach = liquid.cutoff + 0.15 + 8 * (liquid.temperature * interval) ** 0.5
        pairs = KDTree(points, boxsize=(lx, ly)).query_pairs(reach, output_type="ndarray")
        for _ in range(steps):
            h = interval / steps
            kick = rng.normal(0, (2 * liquid.temperature * h) ** 0.5, (len(z), 2)) @ [1, 1j]
            kick = np.sqrt(mobility) * kick + h * own
            first = mobility * _forces(z, pairs, *law)
            z = z + kick + h / 2 * (first + mobility * _forces(z + kick + h * first, pairs, *law))
        found.append(z)
    return np.array(found[-frames:])


def filmed(z: np.ndarray, error: float, seed: int) -> np.ndarray:
    """(frames, N, 2), with an error of location."""
    return np.stack([z.real, z.imag], -1) + np.random.default_rng(seed).normal(
        0, error, (*z.shape, 2)
    )


def errors(
    found: Force,
    true: Force,
    z: np.ndarray,
    box: tuple[float, float],
    cutoff: float = 3.5,
    sources: np.ndarray | None = None,
) -> tuple[float, float]:
    """The r.m.s. error over the pairs that occur: of the whole force, and of its drive.

    The particles `z` (frames, N) feel it from each other, or else from the `sources`.
    """
    every, sources = len(z) // 20 + 1, z if sources is None else sources
    frames = zip(z[::every], sources[::every], strict=True)
    bonds = np.concatenate([(others - own[:300, None]).ravel() for own, others in frames])
    bonds -= box[0] * np.rint(bonds.real / box[0]) + 1j * box[1] * np.rint(bonds.imag / box[1])
    bonds = bonds[(bonds != 0) & (np.abs(bonds) < cutoff)]

    def share(one: Force, other: Force) -> float:
        return float(
            np.linalg.norm(one(bonds) - other(bonds)) / (np.linalg.norm(other(bonds)) or np.nan)
        )

    return share(found, true), share(found.drive, true.drive)


def errors_by_pair(found: Force, liquid: Liquid, z: np.ndarray) -> dict[str, float]:
    """Of the whole force, for each receiver and source, such as "AB"."""
    shares = {}
    for a, b in itertools.product(np.unique(liquid.names).tolist(), repeat=2):
        forces, own = (found.between(a, b), liquid.force.between(a, b)), z[:, liquid.names == a]
        shares[a + b], _ = errors(*forces, own, liquid.box, liquid.cutoff, z[:, liquid.names == b])
    return shares


def rendered(z: np.ndarray, box: tuple[float, float], pixels: int, seed: int) -> np.ndarray:
    """Noisy pictures (frames, rows, columns) of bright spots, with these `pixels` a spacing."""
    rng, shape = np.random.default_rng(seed), (int(box[1] * pixels), int(box[0] * pixels))
    pictures, around = np.empty((len(z), *shape), np.uint8), np.arange(-pixels, pixels + 1)
    for picture, frame in zip(pictures, z, strict=True):
        x, y = frame.real % box[0] * pixels, frame.imag % box[1] * pixels
        rows, columns = y.astype(int)[:, None] + around, x.astype(int)[:, None] + around
        along_y, along_x = (
            np.exp(-((k - centre[:, None]) ** 2) / (2 * (0.14 * pixels) ** 2))
            for k, centre in ((rows, y), (columns, x))
        )
        light = np.zeros((shape[0] + 3 * pixels, shape[1] + 3 * pixels))
        places = rows[:, :, None] + pixels, columns[:, None] + pixels
        np.add.at(light, places, along_y[:, :, None] * along_x[:, None])
        light = 30 + 170 * light[pixels:, pixels:][: shape[0], : shape[1]]
        picture[:] = np.clip(rng.normal(light, 6), 0, 255)
    return pictures

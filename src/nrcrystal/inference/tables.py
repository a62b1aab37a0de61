"""What has been found, as tables: the size of each order, and its shape against r."""

import cmath
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from nrcrystal.arrays import FloatArray, IntArray
from nrcrystal.inference.basis import Basis, Pair, Pairing, Pairings
from nrcrystal.inference.doubts import Looks
from nrcrystal.inference.estimate import SIGNIFICANT
from nrcrystal.inference.felt import Noise
from nrcrystal.inference.forces import rms
from nrcrystal.inference.parts import Part, Row, by_receiver, central_row, rows_of
from nrcrystal.initial.state import State

BIN = 0.025  # spacings, between the rows of `radial`
_FEW = 1e-3  # with under this share of the fullest bin's pairs, a distance is not determined


class Found(NamedTuple):
    """In spacings and frames."""

    pairings: Pairings
    names: tuple[str, ...]  # of the species, if there are several
    parts: list[Part]
    left_out: list[Part]  # what the data allows of the rows that are not significant
    chances: dict[Row, float]
    noises: list[Noise]  # of each species
    loss: float
    steps: int
    looks: tuple[Looks, Looks]  # of the data and of the last twin
    state: State


def tables_of(found: Found, frame_time: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `modes` and the `radial` of a `Fit`."""
    every = by_receiver(found.parts) + [part for part in found.left_out if not part.row.back]
    modes, shapes = [], []
    for pair, pairing in found.pairings.items():
        bins = _bins(pairing)
        for row in rows_of(pair):
            parts = [_per_time(part, frame_time) for part in every if part.row == row]
            reciprocal, chance = _verdict(found, row)
            name = {"n": row.n, "reciprocal": reciprocal}
            last = {"central": row.central, **_names(found, pair)}
            size, error = np.linalg.norm(
                [rms(p, found.pairings[pair].weights) for p in parts], axis=0
            )
            alpha_deg = _phase(found, parts)
            mode = {"rms": size, "rms_error": error, "significant": chance < SIGNIFICANT}
            modes.append(name | mode | {"p_value": chance, "alpha_deg": alpha_deg} | last)
            shapes.append(pd.DataFrame(name | _shape(pairing.basis, bins, parts, alpha_deg) | last))
    return pd.DataFrame(modes), pd.concat(shapes, ignore_index=True)


def _names(found: Found, pair: Pair) -> dict[str, str]:
    return {"receiver": found.names[pair[0]], "source": found.names[pair[1]]} if found.names else {}


def _per_time(part: Part, frame_time: float) -> Part:
    return part._replace(
        values=part.values / frame_time, covariance=part.covariance / frame_time**2
    )


def _verdict(found: Found, row: Row) -> tuple[bool, float]:
    """Whether it obeys the third law, and its p-value."""
    if row in found.chances:
        return row.reciprocal, found.chances[row]
    pair = min(row.pair), max(row.pair)
    shared, difference = (found.chances[central_row(pair, back)] for back in (1, -1))
    return difference >= SIGNIFICANT, min(shared, difference)


def _phase(found: Found, parts: list[Part]) -> float:
    """The α that they mostly have, in degrees."""
    shape, weights = (
        sum(p.phase * p.values for p in parts),
        found.pairings[parts[0].row.pair].weights,
    )
    phase = cmath.exp(0.5j * cmath.phase(shape @ weights @ shape))
    phase *= math.copysign(1, (np.sum(weights @ shape) / phase).real)
    return round(-math.degrees(cmath.phase(phase)), 6) % 360


def _bins(pairing: Pairing) -> tuple[FloatArray, IntArray]:
    """Return the distances that get a row, and the number of sampled pairs at each."""
    edges = np.arange(pairing.basis.cutoff, 0.6 * pairing.basis.shortest, -BIN)[::-1]
    return (edges[1:] + edges[:-1]) / 2, np.histogram(pairing.distances, edges)[0]


def _shape(
    basis: Basis, bins: tuple[FloatArray, IntArray], parts: list[Part], alpha_deg: float
) -> dict[str, np.ndarray]:
    """f is the force along that phase, and `across` that at 90° more."""
    r, pairs = bins
    splines, values, variances = basis.values(r), 0j * r, np.zeros((2, len(r)))
    for part in parts:
        turn = part.phase * cmath.exp(1j * math.radians(alpha_deg))
        values += turn * (splines @ part.values)
        variance = np.einsum("rk,kl,rl->r", splines, part.covariance, splines)
        variances += np.outer([turn.real**2, turn.imag**2], np.maximum(variance, 0))
    return {
        "r": r,
        "f": values.real,
        "f_error": np.sqrt(variances[0]),
        "across": -values.imag,
        "across_error": np.sqrt(variances[1]),
        "pair_share": pairs / pairs.sum(),
        "determined": (pairs > _FEW * pairs.max()) & (r >= basis.shortest),
    }


def by_pair(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The rows of each pair of species, after words such as "on A from B"; or all, after none."""
    if "receiver" not in table:
        return [("", table)]
    groups = table.groupby(["receiver", "source"], sort=False)
    return [(f"on {receiver} from {source}", rows) for (receiver, source), rows in groups]

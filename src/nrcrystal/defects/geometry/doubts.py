"""Signs that a frame is not what it is taken for: its box is wrong, or its picture stretched."""

import cmath
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray
from nrcrystal.defects.frames import Frame
from nrcrystal.defects.geometry.grains import BY_A_VACANCY
from nrcrystal.defects.geometry.neighbours import Neighbours, find_neighbours
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.model.cell import OPEN, Cell

FEWEST = 30  # particles that can show any of this
_EMPTY = 2.0  # spacings; in a crystal, the widest band without a particle is 0.87
_STRETCHED = 1.05
_MOST = 5000  # particles, which are enough to measure a stretch
# Particles that lie at random look the same however they are stretched. The strain of the bonds of
# N of them is 0.37 / √N by chance, and passes this over √N less than once in a thousand times.
_BY_CHANCE = 1.1
_CLOSE = 0.5  # spacings; at random, six in ten particles have another so near
_FEW_CLOSE = 0.1  # the share that have one, in a liquid whose particles keep their distance


def box_doubt(positions: ComplexArray, cell: Cell) -> str | None:
    """How the particles fail to fit or to fill their periodic box, if they do."""
    if len(positions) < FEWEST or not any(cell.periodic):
        return None
    spans = f"span {np.ptp(positions.real):.4g} × {np.ptp(positions.imag):.4g}"
    box = f"their box of {abs(cell.a):.4g} × {cell.area / abs(cell.a):.4g}"
    if _folded_onto_others(positions, cell):
        return f"the particles {spans} and do not fit {box}: wrapping puts some on top of others"
    if band := _empty_band(positions, cell):
        return f"the particles {spans} and do not fill {box}: a band {band:.3g} wide is empty"
    return None


def _nearest(positions: ComplexArray, cell: Cell, reach: float) -> FloatArray:
    """Each particle's distance from the next, or `reach` if that is less."""
    i, j, separations = close_pairs(cell, positions, positions, reach)
    nearest = np.full(len(positions), reach)
    np.minimum.at(nearest, i[i != j], np.abs(separations[i != j]))
    return nearest


def _folded_onto_others(positions: ComplexArray, cell: Cell) -> bool:
    """Whether they keep their distance as they stand, but not once they are wrapped.

    Unwrapped positions also leave the box. With those it is the other way round.
    """
    spans = np.ptp(cell.fractions(positions), axis=1)
    spread = math.sqrt(spans.prod() * cell.area / len(positions))
    if not spread > 0:
        return False
    close, usual = np.quantile(free := _nearest(positions, OPEN, 1.5 * spread), [0.05, 0.5])
    if close < 0.55 * usual:
        return False
    if spans[list(cell.periodic)].prod() > 20:  # too many would be folded together to count
        return bool(usual > 3 * math.sqrt(cell.area / len(positions)))
    wrapped = _nearest(positions, cell, 0.7 * close)
    crowded = np.count_nonzero((wrapped < 0.7 * close) & (free >= 0.7 * close))
    return bool(crowded > max(3, 0.2 * math.sqrt(len(positions))))


def _empty_band(positions: ComplexArray, cell: Cell) -> float:
    """The width of a band without particles that runs right across the box, or 0."""
    places, gaps = cell.fractions(positions), []
    for place, periodic in zip(places, cell.periodic, strict=True):
        wrapped = np.sort(place % 1)
        gaps.append(np.diff(wrapped, append=wrapped[0] + 1).max() if periodic else 0.0)
    filled = [
        1 - g if on else np.ptp(p) for g, on, p in zip(gaps, cell.periodic, places, strict=True)
    ]
    spacing = math.sqrt(math.prod(filled) * cell.area / len(positions))
    widest = max(gaps[0] * cell.area / abs(cell.b), gaps[1] * cell.area / abs(cell.a))
    return float(widest) if widest > _EMPTY * spacing else 0.0


def bond_strain(bonds: ComplexArray) -> complex:
    """The ε of the stretch z → z + ε z* that makes these bonds from ones without a preference."""
    moment = complex(np.sum(bonds**2) / np.sum(np.abs(bonds) ** 2))
    return moment / (1 + math.sqrt(max(1 - abs(moment) ** 2, 0)))


def _middle(positions: ComplexArray) -> complex:
    """The mean of the inner half of the particles, which a few strays do not move."""
    distances = np.abs(positions - positions.mean())
    return complex(positions[distances <= np.median(distances)].mean())


def _keep_their_distance(neighbours: Neighbours, chosen: BoolArray) -> bool:
    """Whether the `chosen` particles have a distance of their own, which a stretch would change."""
    owner = np.repeat(np.arange(len(chosen)), neighbours.counts)
    close = np.abs(neighbours.cells.bonds) < _CLOSE * neighbours.spacing
    has_a_close_one = np.bincount(owner[close], minlength=len(chosen)) > 0
    return bool(has_a_close_one[chosen].mean() < _FEW_CLOSE)


def stretch_doubt(positions: ComplexArray) -> str | None:
    """Bonds that are longer along one direction throughout, as if the pixels were not square."""
    z = positions[np.argsort(np.abs(positions - _middle(positions)))[:_MOST]]
    along, mirrored, count = 1 + 0j, 0j, 0
    beyond_chance = False
    for attempt in range(4):  # undoing a stretch changes who is whose neighbour, so measure again
        neighbours = find_neighbours(along * z + mirrored * z.conj(), OPEN)
        cells = neighbours.cells
        inner = cells.reach < 1.2 * neighbours.spacing
        regular = (cells.reach < BY_A_VACANCY * neighbours.spacing) & (neighbours.counts == 6)
        if neighbours.phase == "hexagonal" and regular.sum() >= FEWEST:
            inner = regular  # the long bonds across a gap or a grain's boundary are no stretch
        if (count := int(inner.sum())) < FEWEST:
            return None
        strain = bond_strain(cells.bonds[np.repeat(inner, neighbours.counts)])
        if attempt == 0:
            beyond_chance = abs(strain) > _BY_CHANCE / math.sqrt(count)
        along, mirrored = (
            along - strain * mirrored.conjugate(),
            mirrored - strain * along.conjugate(),
        )
    if not (beyond_chance or _keep_their_distance(neighbours, inner)):
        return None
    strain = -mirrored / along
    ratio, angle = (1 + abs(strain)) / (1 - abs(strain)), math.degrees(cmath.phase(strain)) / 2
    chance = 0.0 if neighbours.phase == "hexagonal" else 3 / math.sqrt(count)
    if ratio < _STRETCHED + chance:
        return None
    if 10 < abs(angle) < 80:
        return (
            f"bonds are {ratio:.3g} times as long along {angle:.0f}° from x as across that. If the "
            "sample is not so, the picture is distorted, and grains and dislocations may be missed"
        )
    aspect = ratio if abs(angle) < 45 else 1 / ratio
    return (
        f"bonds are {aspect:.3g} times as long along x as along y, as if the picture were "
        f"stretched. If its pixels are not square, say --aspect {aspect:.3f} (aspect in Python)"
    )


def with_doubts(frames: Iterable[Frame], note: Callable[[str], None]) -> Iterator[Frame]:
    """The same frames. The first that has enough particles is looked at closely."""
    looked = False
    for frame in frames:
        z = np.asarray(frame.positions, complex)
        if not looked and len(z := z[np.isfinite(z)]) >= FEWEST:
            looked = True
            if doubt := box_doubt(z, frame.cell):
                note(f"{doubt}. If the box is wrong, set it with --box, or say --open")
            if doubt := stretch_doubt(z if doubt else frame.cell.wrap(z)):
                note(doubt)
        yield frame

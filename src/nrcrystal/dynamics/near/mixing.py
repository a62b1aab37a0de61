"""The terms of a mixture, and what the kernels know of its species.

With S species, the pair in which kind a feels kind b has the number a S + b. Modes that differ only
in a few numbers from one pair to the next share one term, so they cost little more than one mode.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.dynamics.gauges import gauged
from nrcrystal.dynamics.near.formulas import VARIED, Precision, Terms, joined, one_table
from nrcrystal.model import Mode
from nrcrystal.model.interaction import Interaction

_NO_END = 1e30
_SHAPE = "polynomial", "series_per_length", "series", "pole", "pieces_per_length", "cubics"


class Mixture(NamedTuple):
    species: int  # how many there are; zero if all pairs feel the same force
    kinds: FloatArray  # of each particle, or of each slot
    gauges: FloatArray  # of each pair of species, squared

    @classmethod
    def of(cls, pairs: Interaction, dtype: Precision) -> "Mixture":
        if not pairs.is_mixed:
            return cls(0, np.zeros(0, dtype), np.ones(1, dtype))
        assert pairs.species and pairs.kinds is not None
        spare = [1] * 3  # since `picked` reads four at a time
        gauges = np.array([each.gauge**2 for each in gauged(pairs)] + spare, dtype)
        return cls(len(pairs.species.kinds), pairs.kinds.astype(dtype), gauges)


def mixed(terms: Iterable[tuple[Mode, Terms]], pairs: Interaction, dtype: Precision) -> Terms:
    """Each term acts between those species that its mode does."""
    every = pairs.species.pairs if pairs.species else []
    common, families = list[Terms](), list[dict[int, Terms]]()
    for mode, term in terms:
        if not mode.selective:
            common.append(term)
            continue
        own = {k: term for k, (a, b) in enumerate(every) if mode.acts(a.name, b.name)}
        if family := next((each for each in families if _belongs(own, each)), None):
            family |= own
        else:
            families.append(own)
    shared = [term for family in families for term in _merged(family, len(every))]
    return joined(common + shared, dtype)


def _belongs(own: dict[int, Terms], family: dict[int, Terms]) -> bool:
    """A family has terms of one order and one power of r, and at most one for each pair."""
    one, other = next(iter(own.values())), next(iter(family.values()))
    alike = all(one[name] == other[name] for name in ("n", "power", "squeeze"))
    return alike and not own.keys() & family.keys()


def _merged(family: dict[int, Terms], pairs: int) -> list[Terms]:
    """As few terms as can do the work of a family."""
    shapes = dict[bytes, Terms]()
    for pair, term in family.items():
        key = b"".join(term[name].tobytes() for name in _SHAPE)
        host = shapes.setdefault(key, term.copy())
        host["pairs"] = pairs
        for name in VARIED:
            host[f"each_{name}"][0, pair] = term[name][0]
            if term[name][0]:  # the kernels skip what is zero
                host[name] = term[name]
    merged = list(shapes.values())
    for term in merged:
        term["each_end_squared"][term["each_end_squared"] == 0] = _NO_END
    [first] = merged[0]
    is_of_tables = not (first["power"] or first["squeeze"]) and first["real"].dtype == np.float32
    if len(merged) > 1 and is_of_tables and (table := one_table(family, pairs)) is not None:
        return [table]
    return merged

"""The states from which a simulation starts."""

from typing import TYPE_CHECKING

from nrcrystal.lazy import on_demand

if TYPE_CHECKING:
    from nrcrystal.initial.crystals import pair, perfect
    from nrcrystal.initial.disorder import polycrystal, random
    from nrcrystal.initial.files import file
    from nrcrystal.initial.state import State

__all__ = ["State", "file", "pair", "perfect", "polycrystal", "random"]
_HOMES = {
    "pair": "crystals",
    "perfect": "crystals",
    "polycrystal": "disorder",
    "random": "disorder",
}
__getattr__ = on_demand(__name__, **_HOMES, State="state", file="files")

"""The states from which a simulation starts."""

from typing import TYPE_CHECKING

from nrcrystal.lazy import on_demand

if TYPE_CHECKING:
    from nrcrystal.initial.crystals import disc, dislocation, notch, pair, perfect
    from nrcrystal.initial.disorder import polycrystal, random
    from nrcrystal.initial.files import file
    from nrcrystal.initial.state import State

__all__ = [
    "State", "disc", "dislocation", "file", "notch", "pair", "perfect", "polycrystal", "random",
]  # fmt: skip
_HOMES = dict.fromkeys(["disc", "dislocation", "notch", "pair", "perfect"], "crystals")
_HOMES |= {"polycrystal": "disorder", "random": "disorder", "State": "state", "file": "files"}
__getattr__ = on_demand(__name__, **_HOMES)

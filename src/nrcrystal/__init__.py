"""Crystals and liquids in 2D whose particles break Newton's third law, and their dislocations.

The public names are those of `docs/api.md`. They are imported on first use, so that commands and
workflow jobs load only what they need.
"""

from typing import TYPE_CHECKING

from nrcrystal.lazy import on_demand

if TYPE_CHECKING:
    from nrcrystal import initial, own, waves
    from nrcrystal.inference.procedure import infer
    from nrcrystal.inference.result import Fit
    from nrcrystal.simulation.engine import Simulation
    from nrcrystal.simulation.prediction import predict
    from nrcrystal.simulation.trajectory import Trajectory

__version__ = "0.1.0"
__all__ = ["Fit", "Simulation", "Trajectory", "infer", "initial", "own", "predict", "waves"]
_HOMES = {"Simulation": "simulation.engine", "Trajectory": "simulation.trajectory"}
_HOMES |= {"Fit": "inference.result", "infer": "inference.procedure", "own": "own"}
_HOMES |= {"waves": "waves"}
__getattr__ = on_demand(__name__, **_HOMES, initial="initial", predict="simulation.prediction")

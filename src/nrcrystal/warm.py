"""`python -m nrcrystal.warm` compiles the kernels into their cache, so that no job has to."""

from nrcrystal.initial.crystals import pair
from nrcrystal.model import repulsion
from nrcrystal.simulation.engine import Simulation


def warm() -> None:
    start = pair((50.5, 46))  # the box is large enough to need the mesh
    Simulation(start, repulsion(1), temperature=1e-3).advance(0.01, 0.01, lambda _: None)


if __name__ == "__main__":
    warm()

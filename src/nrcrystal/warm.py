"""`python -m nrcrystal.warm` compiles the kernels into their cache, so that no job has to."""

from nrcrystal.defects.pair import find_pair
from nrcrystal.dynamics.integrate import Integrator, State
from nrcrystal.initial.relax import relaxed_crystal
from nrcrystal.model import Box, repulsion


def warm() -> None:
    positions = relaxed_crystal(box := Box(50.5, 46))
    find_pair(positions, box)  # the box is large enough to need the mesh
    Integrator(repulsion(1), box, positions).advance(State.at_rest(positions), 0.01)


if __name__ == "__main__":
    warm()

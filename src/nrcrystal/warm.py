"""`python -m nrcrystal.warm` compiles the kernels into their cache, so that no job has to."""

import compileall
import warnings
from pathlib import Path

from nrcrystal.initial.crystals import pair
from nrcrystal.initial.disorder import polycrystal, random
from nrcrystal.model import WCA, paper_force, repulsion
from nrcrystal.simulation.engine import Simulation
from nrcrystal.simulation.prediction import predict


def warm() -> None:
    # pip leaves a checkout without bytecode, and jobs may be unable to write it.
    compileall.compile_dir(Path(__file__).parent, quiet=2)
    start = pair((50.5, 46))  # the box is large enough to need the mesh
    for temperature in 0, 1e-3:
        Simulation(start, repulsion(1), temperature).run(0.01, progress=False).glide()
    for disordered in polycrystal((30, 26), 3), random((30, 26)):
        Simulation(disordered, repulsion(1)).run(0.5, 0.1, progress=False).order(measures="all")
    # This one has walls, and some of its steps are taken again in halves.
    disks = repulsion(1, WCA(0.8))
    with warnings.catch_warnings(action="ignore"):
        liquid = Simulation(random((12, 12)), disks, 3, boundary="channel", time_step=1e-3)
        liquid.run(0.1, 0.1, progress=False)
    Simulation(start, repulsion(1), 1e-3, mass=1).run(0.01, progress=False)
    predict(start, repulsion(1) + paper_force(2), 0.1)


if __name__ == "__main__":
    warm()

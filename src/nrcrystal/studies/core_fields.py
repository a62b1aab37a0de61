"""The forces that even modes put on the particles round a core at rest, beside the theory's."""

from pathlib import Path

import numpy as np

from nrcrystal.defects.geometry.neighbours import find_neighbours
from nrcrystal.defects.tracking.pair import find_pair
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.io.crystal import read_crystal
from nrcrystal.io.netcdf import Variable, write_netcdf
from nrcrystal.model import Box, paper_force
from nrcrystal.model.interaction import Interaction
from nrcrystal.theory.dislocation import force_field
from nrcrystal.units import DEGREE, LENGTH, NUMBER, SPEED

ORDERS, PHASES = (2, 4), (-90.0, -45.0, 0.0, 20.0, 45.0, 90.0)
_INNER, _OUTER = 3.0, 8.0  # the ring in which the two fields are compared


def measure_core_fields(box: Box, lattice: Path, output: Path) -> None:
    positions = read_crystal(lattice)
    cell = box.cell
    z = cell.nearest_image(positions - find_pair(positions, cell).cores[0])
    near = np.abs(z) < _OUTER
    counts, z = find_neighbours(positions, cell).counts[near], z[near]
    fields = np.empty((2, len(ORDERS), len(PHASES), len(z)), complex)
    for i, n in enumerate(ORDERS):
        forces = FastSum(Interaction.of(paper_force(n), cell), "high", positions)(positions)
        at_zero = np.array([(forces - forces.mean())[near], force_field(paper_force(n), z)])
        fields[:, i] = at_zero[:, None] * np.exp(-1j * np.radians(PHASES))[:, None]
    measured, predicted = fields[..., 0, np.abs(z) > _INNER]
    overlap = (measured * predicted.conj()).real.sum(axis=1)
    cosine = overlap / np.linalg.norm(measured, axis=1) / np.linalg.norm(predicted, axis=1)
    variables = {
        "n": Variable(("n",), ORDERS, NUMBER, "angular order"),
        "alpha_deg": Variable(("alpha_deg",), PHASES, DEGREE, "phase"),
        "x": Variable(("particle",), z.real, LENGTH, "x from the core"),
        "y": Variable(("particle",), z.imag, LENGTH, "y from the core"),
        "neighbours": Variable(("particle",), counts, NUMBER, "Voronoi neighbours"),
        "cosine": Variable(
            ("n",), cosine, NUMBER, f"cosine of the fields for {_INNER:g} < r < {_OUTER:g}"
        ),
    }
    for source, field in zip(("measured", "theory"), fields, strict=True):
        for axis, part in ("x", field.real), ("y", field.imag):
            meaning = f"{source} force along {axis}, without the crystal's mean"
            variables[f"{source}_{axis}"] = Variable(
                ("n", "alpha_deg", "particle"), part, SPEED, meaning
            )
    write_netcdf(output, "core_fields", box._asdict(), variables)

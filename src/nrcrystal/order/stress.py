"""The stresses of a run's frames, and what they say of its load."""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.virial import Virial
from nrcrystal.io.course import Course
from nrcrystal.io.netcdf import Variable
from nrcrystal.model.cell import Cell
from nrcrystal.order.columns import OF_LOADS, STRAINS, own_name


def stresses(
    virial: Virial, positions: ComplexArray, cell: Cell, thermal_energy: float
) -> dict[str, float]:
    """Return those of one frame. Only the pressure has a kinetic term.

    `thermal_energy` is kT times the number of free particles, since noise moves no pinned one.
    """
    (xx, xy), (yx, yy) = virial.tensor(positions, cell).tolist()
    return {
        "stress_xx": xx,
        "stress_xy": xy,
        "stress_yx": yx,
        "stress_yy": yy,
        "shear_stress": (xy + yx) / 2,
        "pressure": thermal_energy / cell.sample_area - (xx + yy) / 2,
        "odd_stress": (yx - xy) / 2,
    }


def load_variables(course: Course, tension: FloatArray, first: int) -> dict[str, Variable]:
    """`tension` is stress_yy in each frame, and `first` the first frame of the late part."""
    _, _, shear, stretch = np.array(course.strains).T
    variables = {}
    for (name, (units, meaning)), values in zip(STRAINS.items(), (shear, stretch), strict=True):
        variables[name] = Variable(("time",), values, units, meaning)
        variables[own_name(name)] = Variable((), values[-1], units, f"{meaning}, at the end")
    results = dict.fromkeys(OF_LOADS, math.nan)
    if stretch[-1] != stretch[0] and np.isfinite(tension).all():
        results |= {"peak_stress": tension.max(), "peak_strain": stretch[tension.argmax()]}
    if (late := course.times[-1] - course.times[first]) > 0:
        results["flow_rate"] = (shear[-1] - shear[first]) / late
    return variables | {
        name: Variable((), value, *OF_LOADS[name]) for name, value in results.items()
    }

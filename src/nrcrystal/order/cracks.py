"""The measures of a run's cracks, and of where it fails."""

import numpy as np

from nrcrystal.defects.tracking.cracks import Cracks
from nrcrystal.model.allowed import FOR_STRESS
from nrcrystal.order import stress
from nrcrystal.order.declare import measure
from nrcrystal.order.failure import OF_FAILURE, Failure
from nrcrystal.order.observable import Observable
from nrcrystal.order.tallies import MeasuredFrame, MeasuredRun, Tally
from nrcrystal.units import LENGTH, NUMBER


class _Tips(Tally):
    def __init__(self, run: MeasuredRun) -> None:
        self.cracks = Cracks()

    def add(self, frame: MeasuredFrame) -> None:
        if self.cracks.needs_frames:
            self.cracks.add(frame.moment, frame.view)


@measure(NUMBER, "number of crack tips", needs=[_Tips])
def crack_tips(run: MeasuredRun) -> int:
    return len(run.tally(_Tips).cracks.tips)


@measure(LENGTH, "how far all of them have got from where they began", needs=[_Tips])
def crack_length(run: MeasuredRun) -> float:
    return float(sum(abs(tip.way[-1]) for tip in run.tally(_Tips).cracks.tips))


class _Bonds(Tally):
    def __init__(self, run: MeasuredRun) -> None:
        self.failure = Failure(run.sizes)

    def add(self, frame: MeasuredFrame) -> None:
        if self.failure.needs_frames:
            self.failure.add(frame.view)


def _of_failure(name: str) -> Observable:
    def value(run: MeasuredRun) -> float:
        tension = stress.stress_yy.function(run)
        variables = run.tally(_Bonds).failure.variables(run.course, tension)
        return float(np.asarray(variables[name].values))

    unit, meaning = OF_FAILURE[name]
    declare = measure(unit, meaning, needs=[_Bonds, stress.stress_yy], allows=FOR_STRESS)
    return declare(value)._replace(name=name)


failure_stress = _of_failure("failure_stress")
failure_stress_step = _of_failure("failure_stress_step")
failure_strain = _of_failure("failure_strain")
broken_bonds = _of_failure("broken_bonds")
gaping_share = _of_failure("gaping_share")

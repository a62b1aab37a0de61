"""The measures of a run's cracks."""

from nrcrystal.defects.tracking.cracks import Cracks
from nrcrystal.order.declare import measure
from nrcrystal.order.tallies import MeasuredFrame, MeasuredRun, Tally
from nrcrystal.units import LENGTH, NUMBER


class _Tips(Tally):
    def __init__(self, run: MeasuredRun) -> None:
        self.cracks = Cracks()

    def add(self, frame: MeasuredFrame) -> None:
        self.cracks.add(frame.moment, frame.view)


@measure(NUMBER, "number of crack tips", needs=[_Tips])
def crack_tips(run: MeasuredRun) -> int:
    return len(run.tally(_Tips).cracks.tips)


@measure(LENGTH, "how far all of them have got from where they began", needs=[_Tips])
def crack_length(run: MeasuredRun) -> float:
    return float(sum(abs(tip.way[-1]) for tip in run.tally(_Tips).cracks.tips))

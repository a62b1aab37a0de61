"""The time that a cluster is asked for."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from nrcrystal.simulation.run import Run
from nrcrystal.sweep import costs
from nrcrystal.workflow.adapter import PlannedJob

SHORT_RUNS = "short"  # the name of their group, which the profiles use too

_SECONDS = {
    "simulate": costs.simulation_seconds,
    "defects": costs.defects_seconds,
    "order": costs.order_seconds,
    "observe": costs.order_seconds,
    "thin": costs.defects_seconds,
}
_ANY_OTHER = 1.5  # seconds
_LAUNCH = 3.0  # for a job that cannot be forked, and so starts a Python of its own


class Allocations:
    """The jobs of a group run one after another, and Snakemake adds up their whole minutes.

    That would be an hour for 48 jobs of a few seconds. So once the groups are known, one job of
    each asks for the time of all, and the others for none.
    """

    def __init__(self, runs: Mapping[str, Run]) -> None:
        self._runs, self._shared = runs, dict[tuple[str, str | None], float]()

    def seconds(self, job: PlannedJob) -> float:
        if job.run and (estimate := _SECONDS.get(job.rule)):
            return estimate(self._runs[job.run])
        return _ANY_OTHER

    def share_out(self, jobs: Sequence[PlannedJob]) -> None:
        groups = defaultdict(list)
        for job in jobs:
            if job.group and job.rule in _SECONDS:
                groups[job.group].append(job)
        for first, *others in groups.values():
            self._shared |= {(job.rule, job.run): 0.0 for job in others}
            total = sum(self.seconds(job) + _LAUNCH for job in (first, *others))
            self._shared[first.rule, first.run] = total

    def minutes(self, rule: str, run: str, attempt: int) -> int:
        if (seconds := self._shared.get((rule, run))) is None:
            seconds = _SECONDS[rule](self._runs[run])
        return costs.runtime_minutes(seconds, attempt) if seconds else 0

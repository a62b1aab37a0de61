"""What Snakemake's own process does as the jobs start, while they run, and when they have ended."""

import atexit
import sys
import threading
import time
from collections.abc import Mapping, Sequence

from nrcrystal.progress import counted, spoken
from nrcrystal.simulation.run import Run
from nrcrystal.sweep import costs
from nrcrystal.sweep.runs import Sweep
from nrcrystal.sweep.status import CHECKPOINTS, RESULTS, size
from nrcrystal.workflow.adapter import PlannedJob, Snakemake
from nrcrystal.workflow.allocations import Allocations
from nrcrystal.workflow.summary import summary
from nrcrystal.workflow.terminal import terminal


class Watch:
    """`runs` are by name, and may include some beside the `sweep`."""

    def __init__(self, snakemake: Snakemake, sweep: Sweep, runs: Mapping[str, Run]) -> None:
        self._snakemake, self._sweep, self._runs = snakemake, sweep, runs
        self.allocations = Allocations(runs)
        self._jobs: list[PlannedJob] = []
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        terminal.on_idle = self._summarise
        if snakemake.is_dry_run:  # which has no hook
            atexit.register(lambda: self._warn_of_reruns(snakemake.planned_jobs()))

    def start(self) -> None:
        self._jobs, self._started = self._snakemake.planned_jobs(), time.monotonic()
        if self._warn_of_reruns(self._jobs) and terminal.brief and terminal.is_watched:
            _ask_to_go_on()
        self.allocations.share_out(self._jobs)
        self._snakemake.reconsider_groups()
        if not self._snakemake.on_cluster and any(job.rule == "simulate" for job in self._jobs):
            from nrcrystal.kernel_cache import is_compiled  # numba is slow to import

            if not (is_compiled("dynamics") and is_compiled("defects")):
                terminal.say("Compiling the kernels for this machine: about a minute, only once.")
        if terminal.brief:
            terminal.divert_jobs()
        self._thread.start()

    def end(self, logs: Sequence[str], success: bool) -> None:
        self._ended.set()
        self._thread.join()
        terminal.close()
        time.sleep(0.2 * (not success))  # the plugin hears of failures through a queue
        self._summarise()
        took = spoken(time.monotonic() - self._started)
        if success:
            terminal.say(f"Finished in {took}.")
        else:
            log = f" Snakemake's own account is in {logs[-1]}" if logs else ""
            terminal.say(f"Not finished, after {took}. The same command goes on from here.{log}")

    def _summarise(self) -> None:
        failures = {} if terminal.interrupted else terminal.failures
        jobs = [job for job in self._jobs if job.finished() or not terminal.interrupted]
        if lines := summary(self._sweep, jobs, failures):
            terminal.say("\n".join(lines))

    def _warn_of_reruns(self, jobs: Sequence[PlannedJob]) -> bool:
        again = [
            self._runs[job.run]
            for job in jobs
            if job.rule == "simulate" and job.run
            if job.outputs[0].exists() or _is_thinned_away(job.run)
        ]
        if again:
            terminal.say(
                f"Warning: {counted(len(again), 'finished simulation')} will be run again, for "
                f"about {spoken(sum(map(costs.simulation_seconds, again)))} of CPU time. An edit "
                "of your own law, field or start does that, and so does a measure that needs the "
                "frames which keep_frames has deleted. If an upgrade is the cause, "
                "`--rerun-triggers mtime input` keeps them."
            )
        return bool(again)

    def _follow(self) -> None:
        """Progress goes by the estimated cost of the jobs, and by the frames of running ones."""
        left = {job.logs[0]: job for job in self._jobs if job.logs}
        weights = {log: self.allocations.seconds(job) for log, job in left.items()}
        simulating = {job.run: log for log, job in left.items() if job.rule == "simulate"}
        total, share, ended = sum(weights.values()), 0.0, False
        while left and not ended:
            ended = self._ended.wait(max(0.5, 1e-4 * len(left)))
            for log in [log for log, job in left.items() if job.finished()]:
                if (job := left.pop(log)).rule == "simulate" and job.group:
                    for link in CHECKPOINTS.glob(f"{job.run}.*.finished"):
                        link.unlink(missing_ok=True)
            work = total - sum(map(weights.__getitem__, left))
            for name, part in _simulated(self._runs).items():
                if simulating.get(name) in left:
                    work += weights[simulating[name]] * part
            if not ended:
                done = len(weights) - len(left)
                share = min(max(share, work / total), 1)
                terminal.progress(share, f"{done:,} of {len(weights):,} jobs")


def _is_thinned_away(run: str) -> bool:
    """The whole trajectory is kept for an observable that has failed, and then costs nothing."""
    return (RESULTS / f"thinned/{run}.nc").exists() and not any(CHECKPOINTS.glob(f"{run}.*.kept"))


def _simulated(runs: Mapping[str, Run]) -> dict[str, float]:
    """How much of each run is on disk. Snakemake hears of a group's runs only when all are done."""
    parts = {}
    for ending in "frames", "finished":
        for path in CHECKPOINTS.glob(f"*.{ending}"):
            if run := runs.get(name := path.name.rsplit(".", 2)[0]):
                whole = 8 * run.particles * run.frames
                parts[name] = size([path]) / whole if ending == "frames" else 1.0
    return parts


def _ask_to_go_on() -> None:
    if sys.stdin.isatty():
        terminal.say("Go on? [y/N]")
        if not sys.stdin.readline().strip().lower().startswith("y"):
            sys.exit(1)

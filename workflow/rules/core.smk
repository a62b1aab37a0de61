# All that any study can ask for.


include: "common.smk"
include: "templates.smk"
include: "runs.smk"
include: "tables.smk"
include: "loads.smk"
include: "mixtures.smk"
include: "spectra.smk"
include: "own_code.smk"
include: "views.smk"


report: "../report/workflow.rst"


if study.jobs.keep_frames:
    # These are made while the whole trajectories still exist.
    if not WANTS_SPECTRA:
        default_targets.append("results/order.csv")
        default_targets.extend(CRACKS.format(run=run.name) for run in NOTCHED)
    default_targets.extend(THINNED.format(run=run.name) for run in study.sweep.runs)


onstart:
    watch.start()


onsuccess:
    watch.end(log, success=True)


onerror:
    watch.end(log, success=False)

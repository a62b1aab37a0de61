"""The order of one run."""

from pathlib import Path

from nrcrystal.io.course import Course
from nrcrystal.io.netcdf import open_netcdf, write_netcdf
from nrcrystal.io.particle_variables import particles_of
from nrcrystal.order.measure import measure_order
from nrcrystal.progress import log, with_progress
from nrcrystal.simulation.measuring import measured_run
from nrcrystal.simulation.run import Run


def extract_order(run: Run, trajectory: Path, output: Path, late_share: float) -> None:
    with open_netcdf(trajectory) as file:
        course = Course.of(file)
        status = file.status
        frames = with_progress(particles_of(file), len(course.times), "frame")
        pairs = run.interaction.within(course.cells[0]).among(course.species)
        measured = measured_run(run, pairs, course, late_share, run.field_call)
        variables = measure_order(measured, frames)
    share = variables["late_defect_share"].values
    drifting = ", still drifting" if variables["drifting"].values else ""
    log.info("%s with %.3f defects%s", variables["state"].values, share, drifting)
    write_netcdf(
        output, "run_order", run.parameters, variables, status=status, late_share=late_share
    )

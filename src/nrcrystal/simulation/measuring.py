"""What the measures of `order/` are told about a run, in Python and in the workflow alike."""

from functools import partial

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.loads.external import Field
from nrcrystal.dynamics.power import PowerMeter, has_endless_energy
from nrcrystal.dynamics.stepping.terms import Stress
from nrcrystal.io.course import Course
from nrcrystal.model.flow import Flow
from nrcrystal.model.interaction import Interaction
from nrcrystal.order.failure import particle_sizes
from nrcrystal.order.tallies import MeasuredRun
from nrcrystal.simulation.loads.listed import motion_of, stress_of
from nrcrystal.simulation.loads.load import Supplied
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.stored_runs import known_pairs


def measured_run(
    run: Run, pairs: Interaction | None, course: Course, late_share: float, field: Field | None
) -> MeasuredRun:
    """Describe a run for its measures. `pairs` and `field` are None if its file has lost them."""
    return MeasuredRun(
        course,
        stress_for=partial(_stress, run, pairs),
        temperature=run.temperature,
        late_share=late_share,
        sizes=particle_sizes(run.species, course.species),
        masses=_masses(run, pairs),
        flow=Flow(run.shear_rate, run.stretch_rate),
        power_for=partial(_power_meter, run, pairs, Supplied(course.pinned, external=field)),
    )


def _masses(run: Run, pairs: Interaction | None) -> FloatArray | None:
    if not run.mass:
        return None
    return np.full(run.particles, run.mass * known_pairs(pairs).relative_mass)


def _stress(run: Run, pairs: Interaction | None, start: ComplexArray) -> Stress:
    return stress_of(run, known_pairs(pairs), start)


def _power_meter(
    run: Run, pairs: Interaction | None, supplied: Supplied, start: ComplexArray
) -> PowerMeter | None:
    pairs = known_pairs(pairs)
    noise = 0.0 if run.mass else run.temperature  # with a mass, paths are smooth
    has_lost_its_field = run.external and supplied.external is None
    if has_lost_its_field or (noise and has_endless_energy(pairs)):
        return None
    motion = motion_of(run, supplied, pairs, start, checks_start=False)
    return PowerMeter(pairs, motion.terms, motion.mobility, noise, start, run.is_loaded)

"""One step of Brownian motion, dR_i = (u(R_i) + μ_i F_i) dt + √(2 μ_i kT) dW_i.

The force F is a sum of terms, μ is each particle's mobility, and u is the flow of the medium. A
step is covered in the stages of a scheme. The flow and the *fast* terms are computed at every
stage. The *slow* ones are computed when a step begins, and a line through their last two values
carries them on. Noise is one *kick* a step, which acts as a steady force:

    time    last step begins        step begins     stage 1     stage 2 = the step's end
    fast                            known           computed    computed, for the next step
    slow    known                   computed        ...... extrapolated ......
    kick                            drawn           ...... steady ............
"""

import math

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.stepping.equation import Equation, Verdict, strain_after
from nrcrystal.dynamics.stepping.forces import add_flow, scale, total_force
from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.dynamics.stepping.noise import gaussians
from nrcrystal.dynamics.stepping.schemes import Scheme, amplification
from nrcrystal.dynamics.stepping.stages import Places, Pushes, next_stage, step_error, weights_of
from nrcrystal.dynamics.stepping.step_length import (
    cheapest_scheme,
    holds,
    is_brief,
    rates_at,
    step_after,
)
from nrcrystal.jit import helper, inline
from nrcrystal.model.flow import Flow

_amplification = inline(amplification)


@helper
def draw_kick(equation: Equation, now: Instant, duration: float, threads: int) -> ComplexArray:
    """Return how far noise moves free particles in `duration`. With no noise, that is empty."""
    if not equation.temperature:
        return now.positions[:0]
    size = math.sqrt(2 * equation.temperature * duration)
    kick = gaussians(equation.seed, now.draws, len(now.positions), size, threads)
    scale(kick, equation.root_of_mobility)
    return kick


@helper
def fast_velocities(
    equation: Equation, now: Instant, positions: ComplexArray, elapsed: float, threads: int
) -> tuple[ComplexArray, float]:
    """Return the velocities at these positions, so long after `now`, and the closest distance."""
    strain = strain_after(now.strain, now.flow, elapsed)
    velocities, closest = total_force(equation.fast, positions, now.time + elapsed, strain, threads)
    scale(velocities, equation.mobility)
    add_flow(velocities, positions, now.flow)
    return velocities, closest


@inline
def _complete_stretch(moved: ComplexArray, now: Instant, step: float, scheme: Scheme) -> None:
    """The cell is stretched exactly, so the particles must be, or its seam would open."""
    stretch = now.flow.stretch_rate * step
    if stretch:
        missed = math.exp(stretch) - _amplification(scheme, stretch)
        add_flow(moved, now.positions, Flow(0.0, missed))


@helper
def try_step(
    equation: Equation, now: Instant, step: float, kick: ComplexArray, threads: int
) -> tuple[Verdict, Instant]:
    """Return what has become of the step, and the instant at which it has ended."""
    limits = equation.limits
    rates = rates_at(limits, now.survey, now.closest)
    number = cheapest_scheme(limits, rates, step)
    scheme = limits.schemes[number, : limits.stages[number]]
    brief = is_brief(limits, now.survey, rates)

    slow, _ = total_force(equation.slow, now.positions, now.time, now.strain, threads)
    if len(slow):
        scale(slow, equation.mobility)
    places = Places(now.positions, now.positions, now.positions)
    fast = now.fast
    closest = now.closest
    verdict = Verdict.TAKEN
    for stage in range(len(scheme)):
        weights = weights_of(scheme[stage], step, now.last_step)
        pushes = Pushes(fast, now.fast, slow, now.slow, kick)
        moved, finite = next_stage(weights, places, pushes, threads)
        places = Places(now.positions, places.last, moved)
        if not finite:
            verdict = Verdict.NOT_FINITE
            break
        if stage + 1 < len(scheme):
            elapsed = step * scheme[stage + 1].time
        else:
            elapsed = step
            _complete_stretch(moved, now, step, scheme)
            if brief:
                break
        fast, closest = fast_velocities(equation, now, moved, elapsed, threads)
        if not holds(limits, rates_at(limits, now.survey, closest), step, number):
            verdict = Verdict.TOO_LONG
            break

    next_step = math.inf
    if verdict == Verdict.TAKEN and not limits.noisy and not limits.wanted:
        pushes = Pushes(fast, now.fast, slow, now.slow, kick)
        next_step = step_after(limits, step, step_error(step, now.last_step, places, pushes))
        if next_step < step / 2:
            verdict = Verdict.TOO_LONG
    if verdict == Verdict.TAKEN and closest < equation.collision:
        verdict = Verdict.COLLIDED
    return verdict, Instant(
        positions=places.last,
        fast=fast,
        slow=slow,
        survey=now.survey,
        closest=closest,
        strain=strain_after(now.strain, now.flow, step),
        flow=now.flow,
        held=now.held,
        time=now.time + step,
        last_step=step,
        next_step=next_step,
        since_survey=now.since_survey + 1,
        draws=now.draws,
    )

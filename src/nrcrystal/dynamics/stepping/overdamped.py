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
from typing import Any

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.stepping.equation import Equation, Verdict
from nrcrystal.dynamics.stepping.forces import add_flow, add_up, scale
from nrcrystal.dynamics.stepping.schemes import amplification
from nrcrystal.dynamics.stepping.stages import Places, Pushes, next_stage, step_error, weights_of
from nrcrystal.dynamics.stepping.step_length import (
    cheapest_scheme,
    holds,
    is_brief,
    rates_at,
    step_after,
)
from nrcrystal.dynamics.stepping.workspace import Workspace, accept, strain_after
from nrcrystal.jit import inline, lean_helper
from nrcrystal.model.flow import Flow

_amplification = inline(amplification)


@inline
def fill_fast(
    equation: Equation,
    work: Workspace,
    positions: ComplexArray,
    elapsed: float,
    threads: int,
    velocities: ComplexArray,
) -> float:
    """Fill in the fast `velocities`, so long into a step. Return the closest pair's distance."""
    now = work.now[0]
    strain = strain_after(now.strain, now.flow, elapsed)
    closest = add_up(equation.fast, positions, now.time + elapsed, strain, threads, velocities)
    scale(velocities, equation.mobility)
    add_flow(velocities, positions, now.flow)
    return closest


@inline
def _complete_stretch(places: Places, stretch: float, scheme: Any) -> None:
    """The cell is stretched exactly, so the particles must be, or its seam would open."""
    if stretch:
        missed = math.exp(stretch) - float(_amplification(scheme, stretch))
        add_flow(places.last, places.start, Flow(0.0, missed))


@inline
def _row_for(stages_left: int, end: int) -> int:
    """Return the row of positions for a stage. Three take turns, and the last stage gets `end`."""
    turn = stages_left % 3
    return 1 + turn if turn else end


@lean_helper
def try_overdamped_step(equation: Equation, work: Workspace, step: float, threads: int) -> Verdict:
    """Take a step with the present kick, unless it proves too long or leaves the numbers."""
    now = work.now[0]
    limits = equation.limits
    rates = rates_at(limits, now.survey, now.closest)
    number = cheapest_scheme(limits, rates, step)
    scheme = limits.schemes[number, : limits.stages[number]]
    brief = is_brief(limits, now.survey, rates)

    start = work.positions[now.row]
    end = 1 - now.row
    first = work.fast[now.row]
    slow = work.slow[end]
    old_slow = work.slow[now.row]
    if len(slow):
        add_up(equation.slow, start, now.time, now.strain, threads, slow)
        scale(slow, equation.mobility)

    places = Places(start, start, start)
    pushes = Pushes(first, first, slow, old_slow, work.kick)
    closest = now.closest
    for stage in range(len(scheme)):
        stages_left = len(scheme) - 1 - stage
        moved = work.positions[_row_for(stages_left, end)]
        weights = weights_of(scheme[stage], step, now.last_step)
        if not next_stage(weights, places, pushes, threads, moved):
            now.lost_row = _row_for(stages_left, end)
            return Verdict.NOT_FINITE
        places = Places(start, places.last, moved)
        if not stages_left:
            _complete_stretch(places, now.flow.stretch_rate * step, scheme)
            if brief:
                break
        elapsed = step * scheme[stage + 1].time if stages_left else step
        closest = fill_fast(equation, work, moved, elapsed, threads, work.fast[end])
        pushes = Pushes(work.fast[end], first, slow, old_slow, work.kick)
        if not holds(limits, rates_at(limits, now.survey, closest), step, number):
            return Verdict.TOO_LONG

    if not limits.noisy and not limits.wanted:
        next_step = step_after(limits, step, step_error(step, now.last_step, places, pushes))
        if next_step < step / 2:
            return Verdict.TOO_LONG
        now.next_step = next_step
    accept(work, step, closest)
    return Verdict.COLLIDED if closest < equation.collision else Verdict.TAKEN

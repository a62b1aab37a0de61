"""One step of motion with a mass, m dv = (F − ζ (v − u)) dt + √(2 ζ kT) dW.

The drag ζ is the friction over the particle's mobility, and u is the flow of the medium. A step h
is split into five parts, in the order that is known as BAOAB:

    B   v += h F / 2m
    A   x += h v / 2
    O   the bath: v − u becomes ((1 − a) (v − u) + kick / m) / (1 + a), with a = ζ h / 2m
    A   x += h v / 2
    B   v += h F / 2m, with the forces at the new positions

The scheme is of second order. With this form of the bath (Grønbech-Jensen and Farago, 2013), a free
particle drifts and diffuses exactly as it should at any step. With no bath it is velocity Verlet.

A survey sees a field only where the particles are, and one may run into a wall of it in between. So
fields are kept apart, as the "slow" terms, and a step is refused if they have changed too much.
"""

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.stepping.equation import Equation, Inertia, Verdict
from nrcrystal.dynamics.stepping.forces import add_to, add_up
from nrcrystal.dynamics.stepping.step_length import holds, rates_at
from nrcrystal.dynamics.stepping.workspace import Workspace, accept, strain_after
from nrcrystal.jit import inline, lean_helper
from nrcrystal.model.flow import Flow, Strain

_ENDLESS = 1e300
# The square of a step times a field's frequency: for our own step, and for one of the user's.
_ACCURATE, _STABLE = 0.06, 2.5
_HARMLESS = 1e-4  # spacings, by which the change of a field may move a particle in any case


@inline
def _move(inertia: Inertia, work: Workspace, step: float) -> bool:
    """Do the first four parts, and tell whether all new positions are finite."""
    now = work.now[0]
    start = work.positions[now.row]
    velocities = work.velocities[now.row]
    forces = work.fast[now.row]
    moved = work.positions[1 - now.row]
    new_velocities = work.velocities[1 - now.row]
    shear_rate = now.flow.shear_rate
    stretch_rate = now.flow.stretch_rate
    half = step / 2
    overflows = 0
    for i in range(len(start)):
        per_mass = inertia.inverse_mass[i]
        vx = velocities[i].real + half * per_mass * forces[i].real
        vy = velocities[i].imag + half * per_mass * forces[i].imag
        x = start[i].real + half * vx
        y = start[i].imag + half * vy

        a = half * inertia.relaxation[i]
        kick = work.kick[i] if len(work.kick) else 0j
        share = 1 / (1 + a)
        vx += share * (per_mass * kick.real - 2 * a * (vx - shear_rate * y))
        vy += share * (per_mass * kick.imag - 2 * a * (vy - stretch_rate * y))

        moved[i] = complex(x + half * vx, y + half * vy)
        new_velocities[i] = complex(vx, vy)
        overflows += not abs(moved[i].real) + abs(moved[i].imag) < _ENDLESS
    return overflows == 0


@inline
def _carry_pinned(inertia: Inertia, work: Workspace, step: float) -> None:
    """Move the pinned particles with the flow alone."""
    now = work.now[0]
    carried = strain_after(Strain(0.0, 1.0, 0.0, 0.0), now.flow, step)  # a point at y = 1
    for i in inertia.pinned:
        start = work.positions[now.row, i]
        y = start.imag * carried.height
        work.positions[1 - now.row, i] = complex(start.real + start.imag * carried.tilt, y)
        work.velocities[1 - now.row, i] = y * complex(now.flow.shear_rate, now.flow.stretch_rate)


@inline
def _add_push_of_medium(
    inertia: Inertia, positions: ComplexArray, flow: Flow, forces: ComplexArray
) -> None:
    """Add the force that speeds a particle up with a stretching medium, m (u · ∇) u.

    The images in a periodic cell speed up like that, so without this force its seam would open.
    """
    if inertia.has_images_above and flow.stretch_rate:
        per_height = flow.stretch_rate * complex(flow.shear_rate, flow.stretch_rate)
        for i in range(len(positions)):
            if inertia.inverse_mass[i]:
                forces[i] += per_height * (positions[i].imag / inertia.inverse_mass[i])


@inline
def fill_forces(
    equation: Equation, work: Workspace, row: int, elapsed: float, threads: int
) -> float:
    """Fill in the forces of one row, so long into a step. Return the closest pair's distance."""
    now = work.now[0]
    positions = work.positions[row]
    strain = strain_after(now.strain, now.flow, elapsed)
    closest = add_up(equation.fast, positions, now.time + elapsed, strain, threads, work.fast[row])
    if len(work.slow[row]):
        add_up(equation.slow, positions, now.time + elapsed, strain, threads, work.slow[row])
        add_to(work.fast[row], work.slow[row])
    _add_push_of_medium(equation.inertia, positions, now.flow, work.fast[row])
    return closest


@inline
def _follows_fields(equation: Equation, work: Workspace, step: float) -> bool:
    """Tell whether the step is short against the way in which the fields have changed within it."""
    most_change = 0.0  # of an acceleration
    most_move = 0.0
    for i in range(len(work.slow[0])):
        change = abs(work.slow[1, i] - work.slow[0, i]) * equation.inertia.inverse_mass[i]
        most_change = max(most_change, change)
        most_move = max(most_move, abs(work.positions[1, i] - work.positions[0, i]))
    share = _STABLE if equation.limits.wanted else _ACCURATE
    return most_change * step**2 <= share * most_move + _HARMLESS


@inline
def _speed_up(
    inertia: Inertia, forces: ComplexArray, time: float, velocities: ComplexArray
) -> None:
    for i in range(len(velocities)):
        factor = time * inertia.inverse_mass[i]
        velocities[i] += complex(factor * forces[i].real, factor * forces[i].imag)


@lean_helper
def try_inertial_step(equation: Equation, work: Workspace, step: float, threads: int) -> Verdict:
    """Take a step with the present kick, unless it proves too long or leaves the numbers."""
    now = work.now[0]
    end = 1 - now.row
    if not _move(equation.inertia, work, step):
        now.lost_row = end
        return Verdict.NOT_FINITE
    _carry_pinned(equation.inertia, work, step)
    closest = fill_forces(equation, work, end, step, threads)
    if not holds(equation.limits, rates_at(equation.limits, now.survey, closest), step, 0):
        return Verdict.TOO_LONG
    if not _follows_fields(equation, work, step):
        return Verdict.TOO_LONG
    _speed_up(equation.inertia, work.fast[end], step / 2, work.velocities[end])
    accept(work, step, closest)
    return Verdict.COLLIDED if closest < equation.collision else Verdict.TAKEN

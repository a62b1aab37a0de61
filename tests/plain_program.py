"""A second, plain simulator of the paper's model. It imports nothing from nrcrystal.

It sums pairs one by one in double precision, takes fixed steps, lays out its own crystals and
finds its own cores. `test_plain_program.py` gets from it the values that quicker tests hold.
Positions and forces are complex numbers.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np
from scipy import linalg, optimize, spatial

ROW_HEIGHT = np.sqrt(3) / 2
SKIN = 0.6  # how far beyond the cutoff pairs are listed
CORE_WINDOW = 1.3  # the width of the Gaussian in the definition of a core, from docs/analyze.md


class Cell(NamedTuple):
    """It is periodic along x. It is periodic along y too, unless it has walls."""

    lx: float
    ly: float
    tilt: float = 0.0
    walls: bool = False


class Law(NamedTuple):
    """A repulsion, and the paper's mode of order n times the complex factor `drive`."""

    repulsion: float
    n: int = 1
    drive: complex = 0j
    morse: float = 0.0  # the steepness of a Morse law; without one, the repulsion is 1 / r⁴


def paper_law(repulsion, n, alpha_deg, strength=1.0, morse=0.0):
    drive = strength * np.exp(-1j * np.radians(alpha_deg))
    return Law(float(repulsion), n, complex(drive), float(morse))


@numba.njit(fastmath=True, inline="always")
def nearest_image(d, cell):
    if not cell.walls:
        d -= np.rint(d.imag * (1 / cell.ly)) * complex(cell.tilt, cell.ly)
    return d - cell.lx * np.rint(d.real * (1 / cell.lx))


@numba.njit(fastmath=True)
def pairs_within(z, cell, reach):
    """List each pair once, as an array (pairs, 2)."""
    pairs = np.empty((len(z) * len(z) // 2, 2), np.int32)
    count = 0
    for i in range(len(z)):
        for j in range(i):
            d = nearest_image(z[j] - z[i], cell)
            if d.real**2 + d.imag**2 < reach**2:
                pairs[count, 0] = i
                pairs[count, 1] = j
                count += 1
    return pairs[:count]


@numba.njit(fastmath=True, error_model="numpy")
def pair_sum(z, pairs, cell, law, cutoff):
    """Return the force on each particle, and the stress as [[xx, xy], [yx, yy]]."""
    forces = np.zeros_like(z)
    times_x = 0j
    times_y = 0j
    for k in range(len(pairs)):
        i = pairs[k, 0]
        j = pairs[k, 1]
        d = nearest_image(z[j] - z[i], cell)
        r = np.sqrt(d.real**2 + d.imag**2)
        if r > cutoff:
            continue
        inverse = 1 / r
        direction = d * inverse
        if law.morse:
            decay = np.exp(-law.morse * (r - 1))
            push = 2 * law.morse * (decay**2 - decay)
        else:
            push = inverse**4
        mode = law.drive
        if law.n > 1:
            for _ in range(law.n):
                mode *= direction * inverse
        elif law.drive != 0:
            mode *= direction * np.exp(-(r**2) / 2)
        on_i = mode - law.repulsion * push * direction
        on_j = -on_i if law.n % 2 else 2 * mode - on_i  # an even mode pushes both the same way
        forces[i] += on_i
        forces[j] += on_j
        times_x += (on_i - on_j) * d.real
        times_y += (on_i - on_j) * d.imag
    virial = np.array([[times_x.real, times_y.real], [times_x.imag, times_y.imag]])
    return forces, virial / (2 * cell.lx * cell.ly)


@numba.njit(fastmath=True, error_model="numpy")
def dipole_sum(z, cell):
    """Sum the mode n = 2, which is 1 / conj(R)², over all images of a cell with no tilt.

    A row of images gives (π / lx)² / sin²(π conj(R) / lx), and distant rows give nothing. The
    result is right but for one force on all particles alike, which moves no core in the crystal.
    """
    phases = np.exp(2j * np.pi * (z.real - 1j * (z.imag % cell.ly)) / cell.lx)
    rows = np.exp(2 * np.pi * np.arange(-3, 4) * cell.ly / cell.lx)
    forces = np.zeros_like(z)
    for i in range(len(z)):
        inverse = 1 / phases[i]
        for j in range(i):
            total = 0j
            for row in rows:
                q = phases[j] * inverse * row
                below = np.conj(1 - q) ** 2
                total += q * below / (below.real**2 + below.imag**2)  # q / (1 − q)²
            forces[i] += total
            forces[j] += total
    return -((2 * np.pi / cell.lx) ** 2) * forces


def all_forces(z, pairs, cell, law, cutoff):
    """As `pair_sum`. But under the paper's cutoff of half the box, n = 2 is not cut at all."""
    if law.n != 2 or cutoff < min(cell.lx, cell.ly) / 2:
        return pair_sum(z, pairs, cell, law, float(cutoff))
    forces, stress = pair_sum(z, pairs, cell, Law(law.repulsion), float(cutoff))
    return forces + law.drive * dipole_sum(z, cell), stress


@dataclass
class Model:
    """The forces and the motion of one sample."""

    box: tuple
    law: Law
    cutoff: float
    walls: bool = False
    shear_rate: float = 0.0
    stretch_rate: float = 0.0
    listed_at: object = None  # the positions for which `pairs` was made
    pairs: object = None

    def cell(self, time):
        lx, ly = self.box
        tilt = self.shear_rate * ly * time
        return Cell(float(lx), ly * np.exp(self.stretch_rate * time), float(tilt), self.walls)

    def forces_and_stress(self, z, time=0.0):
        cell = self.cell(time)
        # Two particles and the cell's own side can each use up a third of the skin.
        if self.listed_at is None or np.abs(z - self.listed_at).max() > SKIN / 3:
            self.listed_at = z
            self.pairs = pairs_within(z, cell, self.cutoff + SKIN)
        forces, stress = all_forces(z, self.pairs, cell, self.law, self.cutoff)
        if self.walls:  # each repels a particle as its mirror image would
            for side, to_image in (1j, 2 * z.imag), (-1j, 2 * (cell.ly - z.imag)):
                forces += side * self.law.repulsion * (to_image <= self.cutoff) / to_image**4
        return forces, stress

    def velocities(self, z, time):
        flow = (self.shear_rate + 1j * self.stretch_rate) * z.imag
        return self.forces_and_stress(z, time)[0] + flow

    def run(self, z, duration, interval, step, heun=False):
        """Return the times and positions of the frames, by Euler's method or by Heun's."""
        times = interval * np.arange(round(duration / interval) + 1)
        steps = int(np.ceil(interval / step))
        step = interval / steps
        frames = [z]
        for start in times[:-1]:
            for time in start + step * np.arange(steps):
                velocity = self.velocities(z, time)
                if heun:
                    velocity = (velocity + self.velocities(z + step * velocity, time + step)) / 2
                z = z + step * velocity
            frames.append(z)
        return times, np.array(frames)

    def stresses(self, times, frames):
        return np.array(
            [self.forces_and_stress(z, time)[1] for time, z in zip(times, frames, strict=True)]
        )

    def settled(self, z, steps, memory, extra=0):
        """Roll downhill, and keep the share `memory` of each move for the next.

        `extra` is a further force on each particle, which does not change.
        """
        move = 0
        for _ in range(steps):
            move = memory * move + 0.03 * (self.forces_and_stress(z)[0] + extra)
            z = z + move
        return z


def rows_of(box, lengths):
    """Lay out evenly spaced rows of these lengths. Return the positions, and each row's indices."""
    lx, ly = box
    rows = []
    for row, length in enumerate(lengths):
        x = (np.arange(length) + row % 2 / 2) * lx / length
        rows.append(x + 1j * (row + 0.5) * ly / len(lengths))
    indices = np.split(np.arange(sum(lengths)), np.cumsum(lengths)[:-1])
    return np.concatenate(rows), indices


def crystal_with_pair(box):
    """Return the paper's crystal at rest, and the two rows beside each core: b = +1, then −1."""
    half = int(box[1] / ROW_HEIGHT / 2)
    columns = int(np.ceil(box[0]))
    z, rows = rows_of(box, [columns] * (half + 1) + [columns - 1] * half)
    near = Model(box, Law(1.0), cutoff=4.8)
    whole = Model(box, Law(1.0), cutoff=min(box) / 2)
    z = near.settled(z, steps=200, memory=0)
    # Distant pairs are many, and their force changes little. So it is summed only now and then.
    for _ in range(6):
        distant = whole.forces_and_stress(z)[0] - near.forces_and_stress(z)[0]
        z = near.settled(z, steps=400, memory=0.975, extra=distant)
    return z, [(rows[-1], rows[0]), (rows[half], rows[half + 1])]


def scattered(box, count, seed):
    """Return random positions, from which a few small steps have taken the closest pairs apart."""
    x, y = np.random.default_rng(seed).uniform(0, box, (count, 2)).T
    z = x + 1j * y
    model = Model(box, Law(1.0), cutoff=0.8)
    for _ in range(100):
        forces = model.forces_and_stress(z)[0]
        z = z + 0.02 * np.exp(1j * np.angle(forces)) * (forces != 0)
    return z


def defect_share(z, box):
    """Return the share of particles that do not have six Delaunay neighbours."""
    inside = np.column_stack([z.real, z.imag]) % box
    images = [inside + np.multiply((i, j), box) for i in (0, -1, 1) for j in (0, -1, 1)]
    starts, _ = spatial.Delaunay(np.concatenate(images)).vertex_neighbor_vertices
    return np.mean(np.diff(starts)[: len(z)] != 6)


def core_by_slip(z, beside, lx):
    """Return the x at which a particle of one row lies straight above one of the other.

    Away from the core each lies above a gap. `beside` has the indices of the two rows.
    """
    lower, upper = (np.sort(z[row].real % lx) for row in beside)
    lower = np.concatenate([lower - lx, lower, lower + lx, lower + 2 * lx])
    upper = np.append(upper, upper[0] + lx)
    slip = np.interp(upper, lower, np.arange(len(lower))) - np.arange(len(upper))
    k = np.flatnonzero(np.diff(np.floor(slip)))[0]
    whole = max(np.floor(slip[k : k + 2]))
    return upper[k] + (whole - slip[k]) / (slip[k + 1] - slip[k]) * (upper[k + 1] - upper[k])


def core_by_waves(z, beside, box):
    """Return the x of the core as docs/analyze.md defines it: where two density waves vanish."""
    lx, ly = box
    guess = core_by_slip(z, beside, lx) + 1j * (z[beside[1]].imag.mean() - ROW_HEIGHT / 2)
    d = z - guess
    d -= lx * np.rint(d.real / lx) + 1j * ly * np.rint(d.imag / ly)
    d = d[np.abs(d) < 6 * CORE_WINDOW]

    def amplitude(point, wave):
        window = np.exp(-(np.abs(d - complex(*point)) ** 2) / (2 * CORE_WINDOW**2))
        total = window @ np.exp(1j * (wave.conjugate() * d).real)
        return [total.real, total.imag]

    waves = 2 * np.pi * (1 + np.array([1j, -1j]) / np.sqrt(3))
    zeros = [optimize.root(amplitude, [0, 0], args=(wave,), tol=1e-12).x[0] for wave in waves]
    return guess.real + np.mean(zeros)


def speed_of(times, places, drift, lx):
    """Fit a line to the places of a core, less the drift of the crystal."""
    return np.polyfit(times, np.unwrap(places - drift, period=lx), 1)[0]


def weak_speeds(z, beside, box, laws, times, steps=180):
    """Return the speed of a core under each law, to first order in its drive.

    The core's place is x(t) = l · (1 − exp(−A H t)) / (A H) · f. Here l is the gradient of that
    place, A H is the Hessian of the repulsion, and f is the drive's force on each particle.
    """
    nudge = 1e-5
    cell = Cell(float(box[0]), float(box[1]))
    pairs = pairs_within(z, cell, min(box) / 2)

    def forces(z, law):
        return all_forces(z, pairs, cell, law, cutoff=sum(box))[0].view(float)  # of all `pairs`

    here = core_by_waves(z, beside, box)
    core = here + 1j * (z[beside[1]].imag.mean() - ROW_HEIGHT / 2)
    gradient = np.zeros_like(z)
    for i in np.flatnonzero([abs(nearest_image(d, cell)) < 5 * CORE_WINDOW for d in z - core]):
        for direction in 1, 1j:
            moved = z.copy()
            moved[i] += nudge * direction
            shift = core_by_waves(moved, beside, box) - here
            gradient[i] += direction * nearest_image(complex(shift), cell).real / nudge
    gradient = (gradient - 1 / len(z)).view(float)  # in the frame of the crystal

    # Lanczos's method: H within the span of l, H l, H² l and so on.
    at_rest = forces(z, Law(1.0))
    basis = np.array([gradient / linalg.norm(gradient)])
    images = []
    for _ in range(steps):
        image = (at_rest - forces(z + nudge * basis[-1].view(complex), Law(1.0))) / nudge
        images.append(image)
        for _ in range(2):
            image = image - basis.T @ (basis @ image)
        basis = np.vstack([basis, image / linalg.norm(image)])
    basis = basis[:-1]
    rates, vectors = linalg.eigh(basis @ np.transpose(images))
    modes = vectors.T @ basis

    speeds = []
    for law in laws:
        weights = (modes @ gradient) * (modes @ forces(z, law._replace(repulsion=0.0)))
        growth = -np.expm1(-law.repulsion * np.outer(times, rates)) / (law.repulsion * rates)
        speeds.append(np.polyfit(times, growth @ weights, 1)[0])
    return np.array(speeds)

"""The prediction: its cost, its errors against simulations, and its limit in a large box."""

import warnings

import numpy as np

from benchmarks.common import PAPER_BOX, Table, crystal, seconds
from nrcrystal import Simulation, initial, predict, theory
from nrcrystal.arrays import FloatArray
from nrcrystal.model import (
    PRESETS,
    Box,
    Exponential,
    Force,
    Gaussian,
    Mode,
    Morse,
    Power,
    paper_force,
    repulsion,
)
from nrcrystal.studies.runs import A_REP
from nrcrystal.theory.response.field import Fit, Response

_RUNS = {PAPER_BOX: 4, Box(47.6, 32.1): 1, Box(29.5, 20): 2}  # their durations
_IN_A_STRIP = [(1, 0.015), (1, 0.04), (2, 0.03), (4, 0.01), (6, 0.015), (6, 0.02), (6, 0.03)]


def _random_sum(rng: np.random.Generator) -> Force:
    laws = (
        Gaussian(rng.uniform(0.7, 1.5)),
        Power(rng.integers(3, 7)),
        Exponential(rng.uniform(0.4, 1)),
    )
    return Force(
        tuple(
            Mode(int(rng.integers(-3, 9)), f, rng.uniform(0, 360), rng.uniform(0.3, 1))
            for f in laws
        )
    )


def _simulated(start: initial.State, force: Force, duration: float) -> FloatArray:
    return Simulation(start, force).run(duration, progress=False).glide().speed.to_numpy()


def cost() -> Table:
    rng, held = np.random.default_rng(0), repulsion(50)
    predict((29.5, 20), held + paper_force(4))
    phases = [held + paper_force(n, alpha) for n in range(1, 9) for alpha in range(125)]
    works = {
        "the crystal and its response, to A_rep t = 200": [held + paper_force(6)],
        "8 modes at 125 phases each": phases,
        "1,000 different sums of three modes": [held + _random_sum(rng) for _ in range(1000)],
    }
    rows = [[k, f"{seconds(lambda f=f: predict(PAPER_BOX, f)):.1f} s"] for k, f in works.items()]
    return [["paper size, one core", "time"], *rows]


def at_weak_drive() -> Table:
    """For the worse core: the error of the part that is odd in the drive, over the peak speed."""
    rng = np.random.default_rng(1)
    turns = {"sedimentation": 70, "dipole": 30, "spinner": 0, "squirmer": 45}
    groups = {
        "n = 1 to 8": [(A_REP.get(n, 50), paper_force(n, 90 * (n % 2))) for n in range(1, 9)],
        "presets": [(10, PRESETS[name].rotated(turn)) for name, turn in turns.items()],
        "random sums": [(20, _random_sum(rng)) for _ in range(4)],
    }
    table = [["strength 0.02", *groups]]
    for box, duration in _RUNS.items():
        start, row = initial.pair(box), [f"{box.lx} × {box.ly}, t = {duration}"]
        for cases in groups.values():
            errors = []
            for A_rep, drive in cases:
                both = [repulsion(A_rep) + sign * 0.02 * drive for sign in (1, -1)]
                ours = predict(box, both, duration).predicted_speed.to_numpy().reshape(2, 2)
                theirs = [_simulated(start, force, duration) for force in both]
                turned = predict(box, repulsion(A_rep) + 0.02 * drive.shifted(90), duration)
                peak = np.hypot(ours[0], turned.predicted_speed.to_numpy())
                errors.append(np.max(np.abs(np.subtract(*ours) - np.subtract(*theirs)) / 2 / peak))
            row.append(f"{np.median(errors):.1%}, at most {max(errors):.1%}")
        table.append(row)
    return table


def at_the_papers_strength() -> Table:
    """For b = +1, from 12 phases. The second harmonic is also what sets the two cores apart."""
    start, phases = initial.pair(PAPER_BOX), np.arange(15, 360, 30)
    harmonics = np.exp(1j * np.outer([1, 2], np.radians(phases))) * 2 / len(phases)
    table = [["n", "amplitude: first order", "all orders", "worst phase", "second harmonic"]]
    for n, A_rep in A_REP.items():
        forces = [repulsion(A_rep) + paper_force(n, alpha) for alpha in phases]
        ours = predict(start, forces).query("burgers == 1")
        theirs = np.array([_simulated(start, force, 4)[0] for force in forces])
        linear, whole = ours.linear_speed.to_numpy(), ours.predicted_speed.to_numpy()
        (first, _), (full, second), (true, true_second) = (
            harmonics @ speeds for speeds in (linear, whole, theirs)
        )
        errors = [f"{(value / true).real - 1:+.1%}" for value in (first, full)]
        worst, share = np.abs(whole - theirs).max() / abs(true), (second / true_second).real
        table.append([str(n), *errors, f"{worst:.1%}", f"{share:.0%} of it"])
    return table


def in_a_strip() -> Table:
    """The paper's modes under `morse 4`: each late speed, per unit of strength."""
    start = initial.dislocation((29.5, 18.8))
    table = [["n", "strength", "to first order", "predicted", "simulated"]]
    for n, strength in _IN_A_STRIP:
        force = repulsion(0.1, Morse(4)) + strength * paper_force(n, 90 * (n % 2))
        with warnings.catch_warnings(action="ignore"):  # of a narrow core
            ours = predict(start, force, 100, 2.5, boundary="strip").iloc[0]
        run = Simulation(start, force, boundary="strip").run(100, 2.5, progress=False)
        first_order = ours.linear_speed / strength
        predicted = ours.predicted_late_speed / strength
        error = ours.predicted_speed_error / strength
        simulated = run.glide().late_speed[0] / strength
        speeds = [f"{first_order:.1f}", f"{predicted:.1f} ± {error:.1f}", f"{simulated:.1f}"]
        table.append([str(n), str(strength), *speeds])
    return table


def far_field_limit() -> Table:
    """The core's share of a late speed goes as its mobility, which dies away as 1 / log t."""
    drives = {f"n = {n}": paper_force(n) for n in (2, 4, 6)}
    drives["n = 2, `power 4`"] = Force((Mode(2, Power(4)),))
    fits = [Fit.through(np.linspace(end / 2, end, 20)) for end in (10, 300, 1000)]
    table = [["N", "force", "A_rep t = 10", "300", "1000", "at zero mobility", "closed form"]]
    for box in Box(367.3, 211.3), Box(734.6, 422.6):
        response = Response(crystal(box), box.cell, Power(4))
        mobility = response.at(1, 1000)
        own = [np.vdot(mobility.field(fit)[0], response.gradients[0]).real for fit in fits]
        for name, drive in drives.items():
            speeds = [mobility.linear(drive, fit)[0].real for fit in fits]
            limits = np.polyfit(own[1:], speeds[1:], 1)[1], theory.far_field_speed(drive)
            table.append(
                [f"{len(crystal(box)):,}", name, *(f"{v:.2f}" for v in (*speeds, *limits))]
            )
    return table

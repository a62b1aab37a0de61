"""How well forces are inferred: from a plain simulator, from LAMMPS, and against a peer."""

import contextlib
import warnings
from collections.abc import Iterator
from time import perf_counter
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.common import Table, seconds
from benchmarks.movies import Liquid, errors, filmed, simulate
from benchmarks.peer import gathered, lammps_with
from nrcrystal import Fit, Simulation, infer, initial
from nrcrystal.defects import Frame
from nrcrystal.errors import InputError
from nrcrystal.inference.basis import pairings_of
from nrcrystal.inference.moments import Receiver, regression
from nrcrystal.inference.movie import Movie, movie_of
from nrcrystal.inference.twin import Twin
from nrcrystal.model import (
    LJ,
    Box,
    Exponential,
    Force,
    Gaussian,
    Mode,
    Power,
    Yukawa,
    paper_force,
    repulsion,
)

_INTERVAL, _ERROR = 0.05, 0.02
_DRIVEN = repulsion(1) + 0.7 * paper_force(1, 90) + 0.4 * paper_force(2, 20)
_FORCES = {
    "n = 1 and 2": _DRIVEN,
    "n = 3 and −1, on `yukawa 0.7`": repulsion(1.5, Yukawa(0.7))
    + Force((Mode(3, Exponential(0.5), 50, 1.5), Mode(-1, Gaussian(0.8), 200, 0.5))),
    "n = 0 and 4, on `power 8`": repulsion(0.3, Power(8))
    + Force((Mode(0, Power(3), 30, 0.4), Mode(4, Power(4), 100, 0.2))),
    "passive": repulsion(1),
}
_HEADER = ["movie", "whole force", "drive", "kT", "error of location", "orders", "in band", "time"]


def _row(
    name: str, liquid: Liquid, z: np.ndarray, frames: np.ndarray, interval: float, **options: Any
) -> list[str]:
    fits: list[Fit] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            time = seconds(lambda: fits.append(infer(frames, interval, progress=False, **options)))
        except InputError as error:
            return [name, f"refused: {error}", *[""] * (len(_HEADER) - 2)]
    [fit], true = fits, {(mode.n, mode.reciprocal) for mode in liquid.force.modes}
    found = fit.modes[fit.modes.significant]
    shares = (
        "none" if np.isnan(share) else f"{share:.1%}"
        for share in errors(fit.force, liquid.force, z, liquid.box)
    )
    noise = (
        f"{fit.temperature / liquid.temperature - 1:+.1%}",
        f"{fit.location_error / _ERROR - 1:+.1%}",
    )
    right = set(zip(found.n, found.reciprocal, strict=True)) == true
    covered = f"{_in_band(fit, liquid.force):.0%}"
    return [name, *shares, *noise, "right" if right else "wrong", covered, f"{time:.0f} s"]


def _in_band(fit: Fit, true: Force) -> float:
    """The share of the distances, for all true modes, at which f is within two standard errors."""
    within = []
    for mode in true.modes:
        own = fit.radial.query(f"n == {mode.n} and central == {mode.central} and determined")
        [alpha_deg] = fit.modes.query(f"n == {mode.n} and central == {mode.central}").alpha_deg
        along = (mode.coefficient * np.exp(1j * np.radians(alpha_deg))).real
        within.append(np.abs(own.f - along * mode.law(own.r.to_numpy())) < 2 * own.f_error)
    return float(np.concatenate(within).mean())


def _window(frames: np.ndarray, box: tuple[float, float], seed: int) -> np.ndarray:
    """26 spacings wide, on a drifting stage, with 2 % of the detections lost."""
    window = (frames + np.arange(len(frames))[:, None, None] * [0.01, -0.006]) % box
    lost = np.random.default_rng(seed).random(frames.shape[:2]) < 0.02
    window[(window[..., 0] > 26) | lost] = np.nan
    return window


def targets() -> Table:
    """Twenty movies: five of each force, of which two are windows."""
    table = [_HEADER]
    for seed, (name, force) in enumerate([*_FORCES.items()] * 5, 10):
        liquid, is_window = Liquid(force), seed % 5 < 2
        z = simulate(liquid, 1000 if is_window else 500, _INTERVAL, seed)
        frames = filmed(z, _ERROR, seed)
        if is_window:
            window = _window(frames, liquid.box, seed)
            table.append(_row(f"{name}, in a window", liquid, z, window, _INTERVAL))
        else:
            table.append(_row(name, liquid, z, frames, _INTERVAL, box=liquid.box))
    return table


def speed() -> Table:
    """Time one fit for each force, and the share of it that the twin's simulation takes."""
    table = [["1,020 particles in 500 frames", "whole force", "time", "of which the twin"]]
    for seed, (name, force) in enumerate(_FORCES.items()):
        liquid = Liquid(force)
        z = _quick_movie(liquid, seed)
        frames = filmed(z, _ERROR, seed)
        with _timed_twin() as films:
            row = _row(name, liquid, z, frames, _INTERVAL, box=liquid.box)
        table.append([name, row[1], row[-1], f"{sum(films):.0f} s in {len(films)} rounds"])
    return table


def _quick_movie(liquid: Liquid, seed: int) -> np.ndarray:
    """Return 500 frames from our own simulator, since the plain one takes longer than a fit."""
    start = initial.perfect(Box(*liquid.box))
    simulation = Simulation(start, liquid.force.cut(liquid.cutoff), liquid.temperature, seed=seed)
    run = simulation.run(600 * _INTERVAL, _INTERVAL, progress=False)
    return np.asarray(run.positions.to_numpy()[-500:] @ [1, 1j])


@contextlib.contextmanager
def _timed_twin() -> Iterator[list[float]]:
    """Yield a list that gains the seconds of each film that a twin makes."""
    times: list[float] = []
    film = Twin.film

    def timed(*arguments: Any, **options: Any) -> Movie:
        started = perf_counter()
        movie = film(*arguments, **options)
        times.append(perf_counter() - started)
        return movie

    with mock.patch.object(Twin, "film", timed):
        yield times


def with_length() -> Table:
    z = simulate(liquid := Liquid(_DRIVEN), 3000, _INTERVAL, 0)
    rows = (
        _row(f"{count} frames", liquid, z, filmed(z[:count], _ERROR, 0), _INTERVAL, box=liquid.box)
        for count in (300, 3000)
    )
    return [_HEADER, *rows]


def from_lammps() -> Table:
    liquid = Liquid(repulsion(0.04, LJ(0.85)).cut(3.5))
    peer, frames = lammps_with(box := Box(*liquid.box), initial.perfect(box).positions), []
    peer.commands_string(f"""
        pair_style lj/cut 3.5
        pair_coeff 1 1 0.04 0.85
        fix move all brownian {liquid.temperature} 7 gamma_t 1 rng gaussian
        timestep 2.5e-4
        run 20000""")
    for _ in range(500):
        peer.command("run 200 pre no post no")
        frames.append(gathered(peer, "x"))
    z = np.array(frames)
    return [
        _HEADER,
        _row("`lj 0.85` in LAMMPS", liquid, z, filmed(z, _ERROR, 0), _INTERVAL, box=box),
    ]


def against_sfi() -> Table:
    """StochasticForceInference is told the true orders, and gets four radial functions for each.

    It is tried with each of its presets. Each runs twice, and the quicker time counts.
    """
    import jax.numpy as jnp
    from SFI import OverdampedLangevinInference, TrajectoryCollection
    from SFI.statefunc import make_interactor

    liquid = Liquid(_DRIVEN, columns=14, rows=14)
    z, box, powers = (
        simulate(liquid, 100, _INTERVAL, 0),
        np.array(liquid.box),
        np.array([1, 2, 4, 6]),
    )
    frames = filmed(z, _ERROR, 0)

    def of_pair(ends: Any) -> Any:
        d = ends[1] - ends[0]
        d = d - box * jnp.round(d / box)
        r = jnp.sqrt(d @ d + 1e-12)
        turn, radial = (d[0] + 1j * d[1]) / r, jnp.where(r < liquid.cutoff, r**-powers, 0)
        terms = jnp.concatenate([phase * turn**n * radial for n in (1, 2) for phase in (1, 1j)])
        return jnp.stack([terms.real, terms.imag])

    interactor = make_interactor(of_pair, dim=2, rank=1, K=2, n_features=16)
    basis, rows = interactor.dispatch_pairs(return_as="basis"), []

    def theirs(preset: str) -> tuple[float, np.ndarray]:
        peer = OverdampedLangevinInference(TrajectoryCollection.from_arrays(X=frames, dt=_INTERVAL))
        peer.compute_diffusion_constant()
        time = seconds(lambda: peer.infer_force_linear(basis, preset=preset))
        return time, np.reshape(peer.force_coefficients_full, (2, 2, -1))

    for preset in "clean", "KM", "robust":
        time, found = min(theirs(preset), theirs(preset), key=lambda tried: tried[0])
        modes = (
            Mode(n, Power(s), -90 * turn, float(found[n - 1, turn, k]))
            for n in (1, 2) for turn in (0, 1) for k, s in enumerate(powers)
        )  # fmt: skip
        error, _ = errors(Force(tuple(modes)), _DRIVEN, z, liquid.box)
        rows.append(
            [f"the peer's `{preset}`, 16 coefficients", f"{error:.1%}", f"{time:.1f} s", ""]
        )
    ours = _row("", liquid, z, frames, _INTERVAL, box=liquid.box)
    given = (Frame(each @ [1, 1j], Box(*liquid.box).cell) for each in frames)
    movie, _ = movie_of(given, _INTERVAL, 1, liquid.cutoff, print)
    receiver = Receiver(0, [pairings_of(movie, liquid.cutoff)[0, 0].basis])
    our_time = seconds(lambda: regression(movie, receiver))
    return [
        ["196 particles, 100 frames", "error of the whole force", "regression", "with the twin"],
        ["nrcrystal, 252 coefficients", ours[1], f"{our_time:.2f} s", ours[-1]],
        *rows,
    ]

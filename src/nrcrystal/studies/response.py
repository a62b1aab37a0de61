"""Where a core's speed arises, for each of the paper's modes."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.io.crystal import read_crystal
from nrcrystal.model import Force, Mode, Table, paper_force
from nrcrystal.plotting import parts, style
from nrcrystal.studies.runs import A_REP, snapshot_run
from nrcrystal.sweep.runs import Sweep
from nrcrystal.theory import peach_koehler
from nrcrystal.theory.response.field import Fit, Response
from nrcrystal.theory.response.hessian import pairs_within

_DURATION = 4.0
_FIT = Fit.through(np.linspace(0, _DURATION, 101))
_HALF_WIDTH, _REACH = 7.0, 4.3
_ORDERS, _ONE_REPULSION = range(-3, 13), 20.0
_CONTACT = Table((0, 0.5, 1, 1.35), (1, 1, 1, 1))  # the same force on all nearest neighbours


def draw(sweep: Sweep, **files: Path) -> Figure:
    run = snapshot_run(sweep)
    response = Response(read_crystal(files["lattice"]), run.cell, run.repulsion_law)
    around = response.held.cell.nearest_image(response.positions - response.cores[0])
    figure = style.page(4.5)
    above, below = figure.subfigures(2, squeeze=False, height_ratios=[1.75, 2.75]).flat
    maps, (within, radial, fastest) = above.subplots(1, 6), below.subplots(1, 3)
    for ax, (n, A_rep) in zip(maps, A_REP.items(), strict=True):
        drive, field = paper_force(n, 90 * (n % 2)), response.at(A_rep, _DURATION).field(_FIT)[0]
        terms = (field.conj() * response.forces(drive)).real
        speed = terms.sum()
        look: dict[str, Any] = {"color": f"C{n - 1}", "label": f"$n$ = {n}"}
        dots = _map(ax, around, terms / abs(speed))
        right = "right" if peach_koehler(drive).real * speed > 0 else "wrong"
        ax.set_title(f"$n$ = {n}:  $v$ = {speed:.3g}".replace("-", "−"))
        ax.set_xlabel(f"paper's sign: {right}", fontsize=7)
        order = np.argsort(np.abs(around))
        within.semilogx(
            np.abs(around)[order], np.cumsum(terms[order]) / speed, ds="steps-post", **look
        )
        r, weights = _by_distance(response, field, drive.modes[0])
        base, scaled = 2.2 * (6 - n), weights / np.abs(weights).max()
        radial.fill_between(r, base, base + scaled, color=look["color"], alpha=0.35, linewidth=0)
        radial.plot(r, base + scaled, **look)
    above.colorbar(
        dots, ax=maps, shrink=0.6, aspect=12, pad=0.01, label="term / $|v|$", format="%g"
    )
    within.axhline(0, color=style.GREY, linewidth=0.5, zorder=0)
    within.set(xlim=(0.5, response.held.cutoff), xlabel="distance from the core")
    within.set_ylabel("share of $v$ from within")
    within.xaxis.set_major_formatter("{x:g}")
    radial.set_yticks(2.2 * np.arange(6), [f"$n$ = {n}" for n in range(6, 0, -1)])
    radial.set(xlabel="distance $r$ within a pair", ylabel="weight of $f(r)$ in $v$, scaled")
    _fastest(fastest, response)
    for ax, name in zip((maps[0], within, radial, fastest), "abcd", strict=True):
        ax.annotate(name, (0, 1), (-8, 15 if name == "a" else 5), "axes fraction", "offset points",
                    fontweight="bold", fontsize=10)  # fmt: skip
    parts.shared_legend(below)
    return figure


def _map(ax: Axes, around: ComplexArray, shares: FloatArray) -> PathCollection:
    near = np.abs(around) < 1.5 * _HALF_WIDTH
    norm = SymLogNorm(0.01, vmin=-1, vmax=1)
    look: dict[str, Any] = {"cmap": "RdBu_r", "norm": norm, "linewidths": 0, "marker": "h"}
    dots = ax.scatter(around.real[near], around.imag[near], 30, shares[near], **look)
    ax.plot(0, 0, marker=r"$\bot$", color=style.INK, markersize=4)
    style.window(ax, _HALF_WIDTH)
    return dots


def _by_distance(
    response: Response, field: ComplexArray, mode: Mode
) -> tuple[FloatArray, FloatArray]:
    """W(r) in v = ∫ W(r) f(r) dr, blurred by 0.1 to hide the sharp swing across each shell."""
    pairs, bonds = pairs_within(
        response.positions, response.held.cell, min(_REACH + 0.5, response.held.cutoff)
    )
    both = field[pairs[:, 0]] + (-1) ** mode.n * field[pairs[:, 1]]
    weights, edges = np.histogram(
        np.abs(bonds), 500, (0, 5), weights=(both.conj() * mode.angular(bonds)).real
    )
    r = np.linspace(0.5, _REACH, 200)
    return r, np.exp(-(((r[:, None] - edges[:-1] - 0.005) / 0.1) ** 2) / 2) @ weights


def _fastest(ax: Axes, response: Response) -> None:
    mobility = response.at(_ONE_REPULSION, _DURATION)
    speeds = [abs(mobility.linear(Force((Mode(n, _CONTACT),)), _FIT)[0]) for n in _ORDERS]
    ax.bar(_ORDERS, speeds, color=[style.parity_colour(n) for n in _ORDERS])
    ax.set(xlabel="angular order $n$", xticks=range(-2, 13, 2))
    ax.set_ylabel("peak $v$ of a unit contact force")

"""Each claim of the paper, beside what this sweep and the theory's code give."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from nrcrystal import theory
from nrcrystal.arrays import FloatArray
from nrcrystal.io.results import load_dataset
from nrcrystal.io.text_tables import write_csv
from nrcrystal.model import Force, Mode, paper_force, repulsion
from nrcrystal.model.forces import paper_law
from nrcrystal.model.lattice import lattice_vectors
from nrcrystal.studies.runs import A_REP, paper_curves
from nrcrystal.sweep.curve_fits import fit_curve
from nrcrystal.sweep.runs import Sweep
from nrcrystal.theory.constitutive import LAYOUTS

Claim = tuple[str, str, str]  # what the paper says, what we find, and whether they agree

_PURE, _ROUGH = 0.95, 0.8  # R² of a curve that follows the theory's shape, or roughly so
_CLOSE, _NEAR = 0.1, 0.3  # relative errors of a prediction


def check_claims(
    sweep: Sweep, glide: Path, curves: Path, core_fields: Path, prediction: Path, output: Path
) -> None:
    rows = [*_of_speeds(sweep, glide, curves), *_of_fields(core_fields), *_of_theory()]
    rows += _of_prediction(sweep, curves, prediction)
    write_csv(output, pd.DataFrame(rows, columns=["claim", "measured", "agrees"]))


def _agrees(holds: object) -> str:
    return "yes" if holds else "no"


def _of_speeds(sweep: Sweep, glide: Path, curves: Path) -> Iterator[Claim]:
    found, fits = paper_curves(sweep), pd.read_csv(curves).set_index(["first_run", "burgers"])
    for n in A_REP:
        shape = f"{'sin' if n % 2 else 'cos'} α"
        claim = f"n = {n}: the glide speed varies as {shape}"
        if n not in found or math.isnan((fit := fits.loc[found[n][0].name, 1]).r2):
            yield claim, "too few runs in this sweep", "untested"
            continue
        harmonic = (
            "" if math.isnan(share := fit.second_harmonic) else f", second harmonic {share:.0%}"
        )
        verdict = "yes" if fit.r2 > _PURE else "roughly" if fit.r2 > _ROUGH else "no"
        yield claim, f"v = {fit.amplitude:.3g} {shape}, R² = {fit.r2:.3f}{harmonic}", verdict
        predicted = theory.peach_koehler(paper_force(n, 90 * (n % 2))).real
        signs = f"force {predicted:.3g} {shape}, speed {fit.amplitude:.3g} {shape}"
        yield (
            f"n = {n}: the Peach–Koehler force sets its direction",
            signs,
            _agrees(fit.sign_matches),
        )
    if found:
        speeds = load_dataset(glide)
        each = [speeds.sel(run=[run.name for run in curve]) for curve in found.values()]
        ratio = np.nanmax([abs(c.climb_speed).max() / abs(c.speed).max() for c in each])
        found_climb = f"climb at most {ratio:.1%} of peak glide"
        yield "Dislocations do not climb", found_climb, _agrees(ratio < 0.1)


def _of_prediction(sweep: Sweep, curves: Path, prediction: Path) -> Iterator[Claim]:
    fits = pd.read_csv(curves).set_index(["first_run", "burgers"])
    predicted = load_dataset(prediction)
    for n, curve in sorted(paper_curves(sweep).items()):
        own = predicted.sel(run=[run.name for run in curve], burgers=1)
        fit = fits.loc[curve[0].name, 1]
        ours = fit_curve(own.alpha_deg.values, own.predicted_speed.values, fit.shape_deg).amplitude
        if math.isfinite(off := ours / fit.amplitude - 1):
            yield (
                f"n = {n}, beyond the paper: the crystal's response gives the speed, with no fit",
                f"predicted {ours:.3g}, simulated {fit.amplitude:.3g}: {off:+.1%}",
                "yes" if abs(off) < _CLOSE else "roughly" if abs(off) < _NEAR else "no",
            )


def _of_fields(core_fields: Path) -> Iterator[Claim]:
    for n, cosine in load_dataset(core_fields).cosine.to_series().items():
        claim = f"n = {n}: continuum theory gives the force field round a core"
        yield claim, f"cosine {cosine:.3f} between the two fields", _agrees(cosine > 0.9)


def _of_theory() -> Iterator[Claim]:
    k2, k4 = (theory.moduli(Mode(n, paper_law(n)))["K_n"] for n in (2, 4))
    yield "K₂ ≈ −3.6", f"K₂ = {k2:.4f}", _agrees(round(k2, 1) == -3.6)
    yield "K₄ is negative", f"K₄ = {k4:.4f}", _agrees(k4 < 0)
    stray = max(map(_outside_the_pattern, range(1, 13)))
    claim = "Constitutive relations fall into six classes, by n mod 6"
    largest = f"largest entry outside the pattern, n = 1 to 12: {stray:.1g}"
    yield claim, largest, _agrees(stray < 1e-6)
    for kind, orders in ("Parity-even", (2, 4, 6)), ("Divergence-free odd", (1, 3, 5)):
        verdicts = {n: theory.verdict(paper_force(n, 90)) for n in orders}
        listed = ", ".join(f"n = {n} {verdict}" for n, verdict in verdicts.items())
        damps = "stable" in verdicts.values()
        yield f"{kind} forces alone damp no wave", listed, _agrees(not damps)
    phases = range(0, 360, 15)
    forces = [repulsion(a) + paper_force(n, alpha) for n, a in A_REP.items() for alpha in phases]
    stable = sum(theory.verdict(force) == "stable" for force in forces)
    claim = "The chosen repulsions keep the crystal stable"
    yield claim, f"stable at {stable} of {len(forces)} points", _agrees(stable == len(forces))


def _outside_the_pattern(n: int) -> float:
    """The largest response that the class of n forbids, from a lattice that is really deformed."""
    force, vectors = Force((Mode(n, paper_law(1), 25),)), lattice_vectors(12) * np.exp(0.1j)

    def response(a: complex, b: complex) -> FloatArray:
        z = (1 + a) * vectors + b * vectors.conj()
        sums = [force(z) @ z.conj(), force(z) @ z] if n % 2 else [force(z).sum()]
        return np.array(sums).view(float)

    strains = 1e-5 * np.array([(1, 0), (1j, 0), (0, 1), (0, 1j)])
    table = np.transpose(
        [response(0, 0), *((response(*d) - response(*-d)) / 2e-5 for d in strains)]
    )
    return float(np.abs(table[np.array([row.split() for row in LAYOUTS[n % 6]]) == "0"]).max())

"""Measures of order, each against freud or a plain sum."""

import freud
import numpy as np
import pytest
from helpers import frames_of
from scipy import signal

from nrcrystal import Simulation, initial, theory
from nrcrystal.model import PRESETS, WCA, Exponential, Force, Mode, paper_force, repulsion
from nrcrystal.model.lattice import ROW_HEIGHT
from nrcrystal.order.averages import is_drifting, mean_error

FORCE = repulsion(0.6) + paper_force(1, 90) + 0.2 * paper_force(2) + 0.05 * paper_force(3, 40)


@pytest.fixture(scope="module")
def run():
    return Simulation(initial.polycrystal((30, 26), 4), FORCE, 0.005).run(4, 0.25)


@pytest.fixture(scope="module")
def order(run):
    return run.order()


def system(z, box):
    box = freud.Box(*box, is2D=True)
    return box, box.wrap(np.column_stack([z.real, z.imag, 0 * z.real]))


def voronoi_and_psi6(z, box):
    bonds = freud.locality.Voronoi().compute(system(z, box)).nlist
    return bonds, freud.order.Hexatic(6).compute(system(z, box), bonds).particle_order


def separations(z, box):
    return box.nearest_image(z - z[:, None])[~np.eye(len(z), dtype=bool)]


def test_the_series_against_freud(run, order):
    frames = frames_of(run)
    bonds, psi6 = voronoi_and_psi6(frames[-1], run.box)
    last = order.isel(time=-1)
    assert last.defect_share == np.mean(bonds.neighbor_counts != 6)
    assert last.psi6_local == pytest.approx(np.abs(psi6).mean(), abs=1e-5)
    assert last.psi6_global == pytest.approx(abs(psi6.mean()), abs=1e-5)
    bonds, moves = voronoi_and_psi6(frames[0], run.box)[0], frames[-1] - frames[0]
    cages = [moves[bonds[:][bonds[:][:, 0] == i, 1]].mean() for i in range(len(moves))]
    assert last.relative_msd == pytest.approx(np.mean(np.abs(moves - cages) ** 2), rel=1e-3)
    tables = run.analyze().frames
    np.testing.assert_array_equal(
        [order.dislocations, order.grains], [tables.dislocations, tables.grains]
    )
    assert order.late_defect_share == order.defect_share.sel(time=slice(2, 4)).mean()


def test_correlations_against_freud_and_a_plain_sum(run, order):
    rdf, pairs, products = freud.density.RDF(480, 12, normalization_mode="finite_size"), 0, 0
    for z in frames_of(run)[8:]:
        rdf.compute(system(z, run.box), reset=False)
        psi6, r = voronoi_and_psi6(z, run.box)[1], np.abs(separations(z, run.box))
        weights = (psi6 * psi6.conj()[:, None]).real[~np.eye(len(z), dtype=bool)]
        pairs += np.histogram(r, 480, (0, 12))[0]
        products += np.histogram(r, 480, (0, 12), weights=weights)[0]
    np.testing.assert_allclose(order.g, rdf.rdf, atol=0.01)
    np.testing.assert_allclose(
        order.g6[pairs > 50], (products / np.maximum(pairs, 1))[pairs > 50], atol=0.005
    )


def test_waves_against_a_plain_sum(run, order):
    kx, ky = (2 * np.pi / side * np.arange(-60, 61) for side in run.box)
    k, powers = np.hypot(kx[:, None], ky), []
    for z in frames_of(run)[8:]:
        waves = np.exp(1j * np.outer(kx, z.real)) @ np.exp(1j * np.outer(z.imag, ky))
        powers.append(np.abs(waves) ** 2 / len(z))
    sums, counts = (
        np.histogram(k[k > 0], 120, (0, 12), weights=w)[0]
        for w in (np.mean(powers, axis=0)[k > 0], None)
    )
    np.testing.assert_allclose(
        order.structure_factor[counts > 0], (sums / np.maximum(counts, 1))[counts > 0], rtol=0.02
    )
    assert order.structure_factor[counts == 0].isnull().all()
    peak = np.sqrt(powers[-1][np.abs(k - 7.26) < 1].max() / len(z))
    assert order.translational_order[-1] == pytest.approx(peak, rel=0.005)


def test_stresses_against_a_plain_sum(run, order):
    stresses = []
    for z in frames_of(run)[8:]:
        d = separations(z, run.box)
        d = d[np.abs(d) < 13]
        forces = FORCE(d)
        stresses.append(
            np.array([forces.real, forces.imag]) @ np.array([d.real, d.imag]).T / (2 * run.box.area)
        )
    (xx, xy), (yx, yy) = np.mean(stresses, axis=0)
    assert order.pressure == pytest.approx(len(z) * 0.005 / run.box.area - (xx + yy) / 2, rel=1e-3)
    assert order.odd_stress == pytest.approx((yx - xy) / 2, rel=1e-3)


def test_a_perfect_crystal_has_the_theorys_prestress():
    start, force = (
        initial.perfect((24, 28 * ROW_HEIGHT)),
        repulsion(1, WCA(0.95)) + paper_force(1, 70),
    )
    order = Simulation(start, force).run(0.4).order()
    dilation, rotation, _, _ = theory.stress_relation(force).offset
    assert (order.pressure, order.odd_stress) == pytest.approx((-dilation, rotation), rel=1e-3)
    assert (order.state, order.drifting, order.late_dislocations) == ("crystal", 0, 0)
    np.testing.assert_allclose([order.translational_order, order.psi6_global], 1, atol=0.003)
    assert np.isnan(Simulation(start, force + PRESETS["squirmer"]).run(0.04).order().pressure)


def test_rates_are_the_late_events_per_particle_and_time():
    force = repulsion(0.3) + paper_force(1, 90)
    run = Simulation(initial.random((30, 26)), force).run(20, 0.25)
    order, events = run.order(), run.analyze().events.query("time > 10")
    counts = events.drop_duplicates("event").kind.value_counts()
    for kind in "split", "annihilation", "birth":
        assert order[f"{kind}_rate"] == pytest.approx(counts[kind] / 901 / 10)
    new = events.query("change > 0 and kind != 'jump'")
    assert order.boundary_share == pytest.approx(np.mean(new.grain == -1))
    assert (
        1 - order.late_grain_share < order.boundary_area_share < 1
    )  # it takes in the grains' rims


def test_speeds_by_burgers_vector():
    run = Simulation(initial.pair((29.5, 20)), repulsion(10) + paper_force(2, 20)).run(2)
    speeds = run.order().glide_speed.dropna("burgers_deg")
    assert list(speeds.burgers_deg) == [0, 180]
    np.testing.assert_allclose(speeds * [1, -1], run.glide().late_speed, rtol=0.02)


@pytest.mark.parametrize(
    ("state", "start", "force"),
    [
        ("liquid", initial.random((30, 26)), repulsion(0.2) + paper_force(2)),
        ("polycrystal", initial.polycrystal((50, 46), 8), repulsion(0.1)),
        (
            "clusters",
            initial.random((40, 40), 200),
            repulsion(0.3) + Force([Mode(1, Exponential(1))]),
        ),
    ],
)
def test_named_states(state, start, force):
    assert Simulation(start, force).run(20, 2).order().state == state


def test_errors_allow_for_correlation_and_drift_is_told_from_it():
    rng = np.random.default_rng(0)
    series = 0.3 + 0.005 * signal.lfilter([1], [1, -0.9], rng.normal(size=(300, 400)))[:, 200:]
    errors = [mean_error(values) for values in series]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(series.mean(axis=1).std(), rel=0.15)

    def flagged(trend):
        return np.mean(
            [is_drifting({"defect_share": s + trend, "psi6_global": 0 * s}) for s in series]
        )

    assert flagged(0) < 0.1 and flagged(np.linspace(0, 0.08, 200)) > 0.95


def test_an_ideal_gas_and_a_single_particle():
    order = Simulation(initial.random((40, 40), 900), repulsion(0), 1).run(8, 1).order()
    assert order.pressure == pytest.approx(900 / 1600)
    assert order.g.sel(r=slice(1, 12)).mean() == pytest.approx(1, abs=0.01)
    assert (
        Simulation(initial.random((12, 12), 1), repulsion(1), 1).run(0.2).order().state == "liquid"
    )

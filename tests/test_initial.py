import re

import numpy as np
import pandas as pd
import pytest
from helpers import direct_sum, distances, frames_of

from nrcrystal import Simulation, initial, theory
from nrcrystal.defects import analyze
from nrcrystal.errors import InputError
from nrcrystal.model import WCA, Force, Mode, Power, Yukawa, paper_force, repulsion

BOX = (29.5, 20)


def test_a_perfect_crystal_has_the_nearest_even_rows():
    state = initial.perfect((20.4, 15.0))
    assert len(state.positions) == 20 * 18
    assert set(analyze([state.positions], state.box).particles.neighbours) == {6}


@pytest.mark.parametrize("density", [0.1, 1, 2])
def test_random_positions(density):
    count = round(density * 1764)
    state, same, other = (initial.random((47.6, 32.1), count, seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(state.positions, same.positions)
    assert len(state.positions) == count and (state.positions != other.positions).all()
    assert distances(state.positions, state.box, 5).min() > 0.79 / np.sqrt(density)
    assert analyze([state.positions], state.box).frames.phase[0] == "liquid"


def test_a_polycrystal():
    state = initial.polycrystal((80, 70), 6, seed=2)
    result = analyze([state.positions], state.box)
    assert len(state.positions) == round(80 * 70 / np.sqrt(0.75))
    assert distances(state.positions, state.box, 1).min() > 0.79
    assert 4 <= len(result.grains) <= 6  # two may be turned alike
    assert result.frames.in_grains[0] > 0.85 * len(state.positions)
    assert result.frames.spacing[0] == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    "law", [Power(2), Power(13), Yukawa(0.5), WCA(0.95), lambda r: np.exp(-3 * r)]
)
def test_the_pair_relaxes_under_the_simulations_repulsion(law):
    force = repulsion(3, law)
    first, last = frames_of(Simulation(initial.pair(BOX), force + 0 * paper_force(2)).run(0.04))
    bond = abs(force(np.array(1 + 0j)))
    assert np.abs(direct_sum(force, initial.pair(BOX).box)(first)).max() < 2e-3 * bond
    assert len(analyze([last], BOX).dislocations) == 2


def test_a_repulsion_that_holds_no_crystal_is_warned_of():
    with pytest.warns(UserWarning, match="wca 0.8 does not reach a neighbour"):
        initial.pair(BOX, WCA(0.8))
    assert np.isnan(theory.poisson_ratio(WCA(0.8)))
    assert theory.least_repulsion(paper_force(2), law=WCA(0.8)) == np.inf


def test_the_theory_takes_its_elasticity_from_the_repulsion():
    """For r^−s, moduli are lattice sums in the ratio 2(s + 1) to s − 3."""
    for s in 4, 7, 13:
        assert theory.poisson_ratio(Power(s)) == pytest.approx((s + 5) / (3 * s - 1))
    assert theory.poisson_ratio(lambda r: r**-13) == pytest.approx(18 / 38, rel=1e-4)
    with pytest.raises(theory.DivergentSum, match="plain function"):
        theory.poisson_ratio(lambda r: r**-4)
    drive, law = Force([Mode(5, Power(5), 90)]), Yukawa(0.5)
    least = theory.least_repulsion(drive, law=law)
    verdicts = [theory.verdict(drive + repulsion(k * least, law)) for k in (0.99, 1.01)]
    assert verdicts == ["unstable", "stable"]


def save_table(path, z):
    pd.DataFrame({"x": z.real, "y": z.imag}).to_csv(path, index=False)
    return path


def test_our_own_files_last_frame(tmp_path):
    run = Simulation(initial.pair(BOX), repulsion(10) + paper_force(6)).run(0.2)
    state = initial.file(run.save(tmp_path / "one.nc"))
    np.testing.assert_allclose(state.positions, frames_of(run)[-1], atol=1e-5)
    assert state.box == BOX
    assert state.kind == initial.file(run.save(tmp_path / "two.nc")).kind


def test_a_file_is_told_what_to_set(tmp_path):
    z = initial.random(BOX).positions
    path = save_table(tmp_path / "pixels.csv", 12 * z)
    with pytest.raises(InputError, match=r"Set spacing .* are 12\.\d+ apart"):
        initial.file(path)
    with pytest.raises(InputError, match=r"no periodic box; set box.* about \[30\.\d+, 20\.\d+\]"):
        initial.file(path, spacing=12)
    with pytest.raises(InputError, match="too small for the 681 particles"):
        initial.file(path, box=(12, 12), spacing=12)
    np.testing.assert_allclose(initial.file(path, BOX, 12).positions, z)

    save_table(path, np.append(z, [z[0], z[1] + 0.02]))
    with pytest.raises(InputError, match=r"overlap.* set overlaps to separate"):
        Simulation(initial.file(path, BOX), repulsion(1))
    state = initial.file(path, BOX, overlaps="separate")
    assert len(state.positions) == 683 and distances(state.positions, BOX, 1).min() > 0.79


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: initial.random(BOX, 1400), "particles = 1,400 is too many"),
        (lambda: initial.random(BOX, 2.5), "particles = 2.5 must be a whole number"),
        (lambda: initial.random(BOX, seed=-1), "seed = -1 must be at least 0"),
        (lambda: initial.polycrystal(BOX, 0), "grains = 0"),
        (lambda: initial.pair((8, 30)), "box = 8 must be at least 10"),
        (lambda: initial.perfect(30), "box = 30 must be two sides"),
        (lambda: initial.file("nowhere.nc"), "cannot read nowhere.nc"),
        (lambda: initial.State(np.zeros((5, 3)), BOX), "shape (5, 3)"),
        (lambda: initial.State([[0, np.nan]], BOX), "not a finite number"),
    ],
)
def test_bad_values_are_refused_by_name(make, message):
    with pytest.raises(InputError, match=re.escape(message)):
        make()


def test_a_movie_without_a_box_gets_the_one_that_it_fills(tmp_path):
    z = initial.random(BOX).positions + 40j
    rows = [f"{frame},{k},{p.real},{p.imag}" for frame in (0, 1) for k, p in enumerate(z)]
    (tmp_path / "tracks.csv").write_text("\n".join(["frame,particle,x,y", *rows]))
    with pytest.warns(UserWarning, match="is taken for a periodic one"):
        state = initial.file(tmp_path / "tracks.csv")
    np.testing.assert_allclose(state.box, BOX, atol=1.1)
    assert Simulation(state, repulsion(1), 0.05).run(0.1).status == "ok"

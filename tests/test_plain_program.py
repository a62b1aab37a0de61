"""The values in `helpers.py` that other tests hold our code to, made again by a plain program."""

import numpy as np
import plain_program as plain
import pytest
from helpers import (
    CHANNEL,
    DEFECT_SHARES,
    LARGE_BOX_SPEEDS,
    NOTCH,
    SHEARED_PAIR_STRESSES,
    SMALL_BOX_SPEEDS,
    STALL_STRESS,
    WEAK_SPEEDS,
)

pytestmark = pytest.mark.slow

SMALL_BOX = (29.5, 20)
LARGE_BOX = (91.8, 52.8)
STEP = 0.05  # for a repulsion of 1. Steps are stable up to 0.075


@pytest.fixture(scope="module")
def small_pair():
    return plain.crystal_with_pair(SMALL_BOX)


@pytest.fixture(scope="module")
def large_pair():
    return plain.crystal_with_pair(LARGE_BOX)


def pair_speeds(crystal, box, point, duration):
    start, cores = crystal
    n, repulsion, alpha_deg = point
    model = plain.Model(box, plain.paper_law(repulsion, n, alpha_deg), cutoff=min(box) / 2)
    times, frames = model.run(start, duration, interval=0.04, step=STEP / repulsion, heun=True)
    drift = frames.real.mean(axis=1)
    speeds = []
    for beside in cores:
        places = [plain.core_by_waves(z, beside, box) for z in frames]
        speeds.append(plain.speed_of(times, places, drift, box[0]))
    return speeds


@pytest.mark.parametrize("point", SMALL_BOX_SPEEDS)
def test_speeds_in_the_small_box(small_pair, point):
    speeds = pair_speeds(small_pair, SMALL_BOX, point, duration=2)
    np.testing.assert_allclose(speeds, SMALL_BOX_SPEEDS[point], rtol=0.005)


def test_the_speed_of_spinners_in_the_large_box(large_pair):
    """The other modes have stiffer repulsions, and would take 10 to 50 times as many steps."""
    speeds = pair_speeds(large_pair, LARGE_BOX, (1, 1, 90), duration=4)
    np.testing.assert_allclose(speeds, LARGE_BOX_SPEEDS[1, 1, 90], rtol=0.005)


def test_weak_speeds_in_the_large_box(large_pair):
    start, (plus, _) = large_pair
    laws = [plain.paper_law(repulsion, n, alpha_deg) for n, repulsion, alpha_deg in WEAK_SPEEDS]
    speeds = plain.weak_speeds(start, plus, LARGE_BOX, laws, times=np.linspace(0, 4, 101))
    np.testing.assert_allclose(speeds, list(WEAK_SPEEDS.values()), rtol=0.005)


def test_a_sheared_pair(small_pair):
    start, _ = small_pair
    late = {}
    for strength, rate in SHEARED_PAIR_STRESSES:
        law = plain.paper_law(1, n=1, alpha_deg=90, strength=strength)
        model = plain.Model(SMALL_BOX, law, cutoff=4.8, shear_rate=rate)
        times, frames = model.run(start, duration=400, interval=4, step=STEP)
        stress = model.stresses(times, frames)[times >= 200].mean(axis=0)
        late[strength, rate] = (stress[0, 1] + stress[1, 0]) / 2
    assert late == pytest.approx(SHEARED_PAIR_STRESSES, rel=0.02)
    # Opposite rates move a core at opposite speeds, so it stands still halfway between them.
    halfway = (late[0.2, 2.5e-4] + late[0.2, -2.5e-4]) / 2
    assert halfway == pytest.approx(STALL_STRESS, rel=0.02)


def test_a_core_in_a_channel():
    box = (29.5, 21 * plain.ROW_HEIGHT + 0.9)
    start, rows = plain.rows_of(box, [29] * 11 + [30] * 11)
    passive = plain.Model(box, plain.Law(1.0), cutoff=4.8, walls=True)
    start = passive.settled(start, steps=200, memory=0)
    start = passive.settled(start, steps=600, memory=0.96)
    law = plain.paper_law(1, n=1, alpha_deg=90, strength=0.005)
    model = plain.Model(box, law, cutoff=4.8, walls=True)
    times, frames = model.run(start, duration=900, interval=10, step=STEP)
    late = times >= 450
    times = times[late]
    frames = frames[late]
    beside = rows[10:12]
    places = [plain.core_by_slip(z, beside, box[0]) for z in frames]
    drift = frames[:, np.concatenate(beside)].real.mean(axis=1)
    stress = model.stresses(times, frames).mean(axis=0)
    found = {
        "late_speed": plain.speed_of(times, places, drift, box[0]),
        "stress_xy": stress[0, 1],
        "stress_yx": stress[1, 0],
    }
    assert found == pytest.approx(CHANNEL, rel=0.02)


def test_a_driven_notch():
    box = (48, 48 * plain.ROW_HEIGHT)
    whole, rows = plain.rows_of(box, [48] * 48)
    start = np.delete(whole, rows[24][20:28])
    law = plain.paper_law(1, n=2, alpha_deg=0, strength=2, morse=7)
    model = plain.Model(box, law, cutoff=2.5, stretch_rate=0.001)
    # Morse's bonds are 25 times as stiff as those of the paper's repulsion.
    times, frames = model.run(start, duration=42, interval=1, step=STEP / 25)
    tension = model.stresses(times, frames)[:, 1, 1]
    found = {
        "first_stress": tension[0],
        "peak_stress": tension.max(),
        "peak_strain": 0.001 * times[tension.argmax()],
    }
    assert found == pytest.approx(NOTCH, rel=0.02)


def late_defect_share(point, box, cutoff, step):
    n, repulsion, alpha_deg, duration = point
    model = plain.Model(box, plain.paper_law(repulsion, n, alpha_deg), cutoff)
    start = plain.scattered(box, count=round(box[0] * box[1] / plain.ROW_HEIGHT), seed=0)
    _, frames = model.run(start, duration, interval=duration / 40, step=step, heun=True)
    return np.mean([plain.defect_share(z, box) for z in frames[20:]])


def test_the_disorder_of_spinners():
    point = (1, 0.3, 90, 100)
    share = late_defect_share(point, box=(47.6, 32.1), cutoff=4.8, step=0.025)
    assert share == pytest.approx(DEFECT_SHARES[point], abs=0.02)


def test_the_disorder_of_dipoles():
    """Their sum over all pairs is slow, so this has a quarter of the particles.

    A sample that small has about 0.02 fewer defects, and its share scatters by about 0.01.
    """
    point = (2, 0.2, 0, 60)
    share = late_defect_share(point, box=(23.8, 16.05), cutoff=16.05 / 2, step=0.01)
    assert share == pytest.approx(DEFECT_SHARES[point], abs=0.04)

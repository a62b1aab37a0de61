"""Crack tips in trajectories whose answer is known."""

import numpy as np
import pandas as pd
import pytest
from helpers import SITES, hexagonal, jitter, with_cores

from nrcrystal import Simulation, initial
from nrcrystal.cli import main
from nrcrystal.defects import Frame, analyze
from nrcrystal.model import paper_force, repulsion
from nrcrystal.model.lattice import ROW_HEIGHT

PLANE = 0.5j * ROW_HEIGHT


def opened(left, right):
    """A disc with a slit between two rows, from x = `left` to `right`."""
    gap = 0.45 * np.clip(np.minimum(SITES.real - left, right - SITES.real), 0, 1)
    return SITES + 1j * gap * np.sign(SITES.imag - PLANE.imag)


def tips_of(cracks):
    """The last row of each tip, from left to right, with its mean speed."""
    ends = cracks.groupby("tip").last().assign(speed=cracks.groupby("tip").speed.median())
    return ends.sort_values("dx")


def test_two_tips_with_their_own_speeds():
    frames = [SITES] + [opened(-1 - t, 1 + 2 * t) for t in range(1, 8)]
    cracks = analyze(frames).cracks
    left, right = tips_of(cracks).itertuples()
    assert (left.x, right.x) == pytest.approx((-8, 15), abs=1.2)
    assert (left.speed, right.speed) == pytest.approx((1, 2), rel=0.05)
    assert (abs(left.direction_deg), right.direction_deg) == pytest.approx((180, 0), abs=1)
    assert left.bonds + right.bonds == pytest.approx(2 * 23, abs=6)


def test_a_noisy_table_from_another_program(tmp_path, capsys):
    """It is turned, drifts, is in pixels, and has its rows shuffled and some of them lost."""
    rng, rows, turn = np.random.default_rng(0), [], np.exp(1j * np.radians(25))
    for t in range(9):
        z = 12 * turn * jitter(rng, opened(-30, -19 + 3 * t), 0.02) + 2 * t
        kept = rng.permutation(len(z))[: int(0.99 * len(z))]
        rows.append(
            pd.DataFrame({"frame": t, "particle": kept, "x": z[kept].real, "y": z[kept].imag})
        )
    pd.concat(rows).to_csv(tmp_path / "tracks.csv", index=False)
    main(["analyze", str(tmp_path / "tracks.csv"), "--out", str(tmp_path / "out")])
    assert "1 tip" in capsys.readouterr().out
    [tip] = tips_of(pd.read_csv(tmp_path / "out/cracks.csv")).itertuples()
    assert tip.direction_deg == pytest.approx(25, abs=3) and tip.speed == pytest.approx(36, rel=0.1)


def test_two_tips_meet_across_a_periodic_side():
    lattice, box = hexagonal(24, 12)
    side = np.where(lattice.imag > 5.5 * ROW_HEIGHT, 1, -1) * np.exp(-abs(lattice.imag - 4.76) / 3)
    frames = [lattice + 0.45j * side * (abs(lattice.real - 8) < 2.6 * t) for t in range(4)]
    frames.append(lattice + 0.45j * side)
    ends = tips_of(analyze(frames, box).cracks)
    assert len(ends) == 2 and ends.bonds.sum() == 48
    assert abs(np.diff(ends.x)) < 1.1


def test_glide_and_mixed_up_names_are_no_cracks():
    assert analyze([with_cores([(x + PLANE, 1)]) for x in range(-10, 11, 2)]).cracks.empty
    rng = np.random.default_rng(1)
    assert analyze([Frame(rng.permutation(SITES)) for _ in range(4)]).cracks.empty


def test_a_polycrystal_that_flows_has_no_cracks():
    """Its soft dislocations part hundreds of bonds, in long chains."""
    simulation = Simulation(initial.polycrystal((30, 26), 3), repulsion(0.3) + paper_force(2))
    found = simulation.run(6, 0.1, progress=False).analyze()
    assert len(found.tracks) > 20 and found.cracks.empty

"""What drives a core between edges: the passive control of the study of plastic flow."""

import functools

import numpy as np
import pytest
from helpers import hexagonal
from plain_sums import Plain

from config.plasticity import edge_traction
from nrcrystal import Simulation, initial, theory
from nrcrystal.model import paper_force, repulsion

STRENGTH = 0.01


@pytest.mark.parametrize(("n", "law"), [(1, lambda r: np.exp(-(r**2) / 2)), (5, lambda r: r**-5)])
def test_the_field_is_the_drives_net_force_on_a_perfect_strip(n, law):
    sites, box = hexagonal(30, 14)
    expected = Plain([(n, law, -1j)], box, boundary="strip", cutoff=14.9).forces(sites, 0)
    points = np.column_stack([sites.real, sites.imag])
    field = edge_traction(points, 0, edge_order=n, edge_strength=1)
    np.testing.assert_allclose(field @ [1, 1j], expected, atol=1e-3)


def test_an_even_mode_is_refused():
    with pytest.raises(ValueError, match="must be odd"):
        edge_traction(np.zeros((1, 2)), 0, edge_order=2)


def late_speed(n, in_the_bulk, on_the_edges):
    """Return that of a core in a small channel, per unit of strength."""
    field = functools.partial(edge_traction, edge_order=n, edge_strength=on_the_edges * STRENGTH)
    force = repulsion(1) + in_the_bulk * STRENGTH * paper_force(n, 90)
    start = initial.dislocation((19.5, 12.16))
    simulation = Simulation(start, force, cutoff=4.8, boundary="channel", external=field)
    return simulation.run(80, 2, progress=False).glide().late_speed[0] / STRENGTH


def test_the_edge_rows_drive_a_core_against_the_papers_force():
    driven = late_speed(1, in_the_bulk=1, on_the_edges=0)
    control = late_speed(1, in_the_bulk=0, on_the_edges=1)
    cancelled = late_speed(1, in_the_bulk=1, on_the_edges=-1)
    assert theory.peach_koehler(paper_force(1, 90)).real > 0
    assert driven < -5
    assert control == pytest.approx(driven, rel=0.15)
    assert abs(cancelled) < 0.15 * abs(driven)


def test_at_order_five_the_push_on_the_core_cancels_the_edges():
    driven = late_speed(5, in_the_bulk=1, on_the_edges=0)
    control = late_speed(5, in_the_bulk=0, on_the_edges=1)
    assert control > 3
    assert abs(driven) < 0.1 * control

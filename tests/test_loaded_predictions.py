"""The predicted stall stress, and the speed of one core between edges, against simulations."""

import numpy as np
import pytest
from helpers import STALL_STRESS

from nrcrystal import Simulation, initial, predict
from nrcrystal.cli import main
from nrcrystal.errors import InputError
from nrcrystal.model import Force, Mode, Morse, Power, paper_force, repulsion

WEAK = repulsion(1) + 0.01 * paper_force(1, 70) + Force([Mode(-2, Power(5), 30, 0.002)])


def test_the_speed_in_a_channel():
    start = initial.dislocation((20.5, 12.2))
    plus, minus = predict(start, WEAK, 80, 2, boundary="channel").itertuples()
    measured = Simulation(start, WEAK, boundary="channel").run(80, 2, progress=False).glide()
    assert plus.predicted_speed == pytest.approx(measured.speed[0], rel=0.05)
    assert abs(plus.predicted_speed - measured.speed[0]) < plus.predicted_speed_error
    assert np.isnan(minus.predicted_speed)


@pytest.mark.parametrize("strength", [0.002, 0.03])
def test_a_narrow_core_in_a_strip_is_pinned_or_glides(strength):
    start, force = (
        initial.dislocation((24.5, 15.4)),
        repulsion(0.1, Morse(4)) + strength * paper_force(1, 90),
    )
    with pytest.warns(UserWarning, match="narrow core"):
        predicted = predict(start, force, 150, 3, boundary="strip").iloc[0]
    measured = (
        Simulation(start, force, boundary="strip").run(150, 3, progress=False).glide().iloc[0]
    )
    assert predicted.predicted_late_speed == pytest.approx(measured.late_speed, rel=0.25, abs=2e-4)
    assert abs(predicted.predicted_speed - measured.speed) < predicted.predicted_speed_error


def test_the_stall_stress_of_a_separate_program():
    """That found 0.0082 in size. The paper's Peach–Koehler force is sixty times as much."""
    forces = [repulsion(1) + 0.2 * paper_force(1, alpha) for alpha in (90, 270)]
    table = predict((29.5, 20), forces, cutoff=4.8, stall=True)
    np.testing.assert_allclose(
        table.predicted_stall_stress, STALL_STRESS * np.array([1, 1, -1, -1]), 0.05
    )


def test_from_the_command_line(capsys):
    main(["predict", "--n", "1", "--alpha-deg", "90", "--box", "15.5", "20", "--stall"])
    assert "stall_stress" in capsys.readouterr().out
    flags = ["--boundary", "channel", "strip", "--initial", "dislocation", "--box", "15.5", "12.2"]
    main(["predict", "--n", "2", *flags])
    assert "no crystal" in capsys.readouterr().out  # a repulsion holds no strip together


def test_what_cannot_be_predicted_is_named():
    for options, message in [
        ({"boundary": "dish"}, "no prediction for boundary = dish"),
        ({"boundary": "channel"}, r"needs initial\.dislocation"),
    ]:
        with pytest.raises(InputError, match=message):
            predict(initial.pair((15.5, 13)), WEAK, **options)

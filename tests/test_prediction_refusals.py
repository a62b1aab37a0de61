"""A prediction refuses, by name, whatever it does not know how to take."""

from dataclasses import dataclass

import pytest

from nrcrystal.simulation.predicted_speeds import refusal
from nrcrystal.simulation.run import Run


@dataclass(frozen=True)
class RunOfALaterRelease(Run):
    viscosity: float = 1.0


def test_a_parameter_that_is_added_later_is_refused_unless_at_its_default():
    assert refusal(RunOfALaterRelease()) == ""
    assert refusal(RunOfALaterRelease(viscosity=2.0)) == "not with viscosity"


@pytest.mark.parametrize(
    ("initial", "name", "value"),
    [
        ("pair", "external", "gravity 5f0c3a91e2"),
        ("pair", "pinned_as", "5f0c3a91e2"),
        ("pair", "pinned", 0.1),
        ("pair", "stretch_rate", 0.01),
        ("pair", "boundary", "channel"),
        ("dislocation", "shear_rate", 0.01),
        ("dislocation", "applied_stress", 0.0),
    ],
)
def test_fields_pins_and_loads_are_named(initial, name, value):
    given = {"initial": initial, "boundary": "periodic" if initial == "pair" else "channel"}
    assert refusal(Run(**given)) == ""
    assert refusal(Run(**given | {name: value})) == f"not with {name}"


def test_settings_of_the_solver_and_labels_are_no_obstacle():
    run = Run(accuracy="high", method="direct", time_step=0.001, seed=3, label="mine", cutoff=4.0)
    assert refusal(run) == ""

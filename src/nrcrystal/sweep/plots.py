"""Plots of any column of the results against one or two parameters."""

from typing import NamedTuple

from nrcrystal.order.columns import AVERAGED, VERDICTS
from nrcrystal.simulation.parameters import ADDED
from nrcrystal.sweep.runs import Sweep

# In the order in which they are preferred for an axis: amounts before kinds, and the seed last.
_FAVOURITES = """alpha_deg direction_deg strength A_rep temperature particles duration cutoff
time_step frame_interval lx ly n radial force initial repulsion accuracy method"""
PARAMETERS = [*_FAVOURITES.split(), *ADDED, "seed"]
_COLUMNS = {
    "order": " ".join([*VERDICTS, *(name + end for name in AVERAGED for end in ("", "_error"))]),
    "glide": "speed late_speed climb_speed speed_error late_speed_error climb_speed_error drift_x "
    "drift_y intact_until intact_speed status",
    "prediction": "predicted_speed predicted_late_speed predicted_speed_error predicted_diffusion "
    "linear_speed drive_ratio regime",
    "curves": "amplitude amplitude_error r2 free_amplitude phase_deg second_harmonic",
}
TABLE_OF = {column: table for table, columns in _COLUMNS.items() for column in columns.split()}


class Plot(NamedTuple):
    """With a `y` it is a heat map."""

    value: str
    x: str
    y: str | None = None

    @property
    def name(self) -> str:
        """Of its files, such as defect_share-A_rep-temperature."""
        return "-".join(filter(None, self))


def default_plots(sweep: Sweep) -> list[Plot]:
    """For a study without a pair: the share of defects, against what varies most."""
    if all(run.initial == "pair" for run in sweep.runs):
        return []
    counts = {name: len({run.columns[name] for run in sweep.runs}) for name in PARAMETERS[:-1]}
    x, y, *_ = sorted(counts, key=lambda name: -counts[name])
    return [Plot("defect_share", x, y if counts[y] >= 4 and y not in ("lx", "ly") else None)]

"""Plots of any column of the results against one or two parameters."""

from collections.abc import Sequence
from typing import NamedTuple

from nrcrystal.simulation.measured_columns import ORDER_COLUMNS
from nrcrystal.simulation.parameters import COLUMNS
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.axes import hidden_columns
from nrcrystal.sweep.runs import Sweep
from nrcrystal.user_code.study_code import StudyCode

# In the order in which they are preferred for an axis: amounts before kinds, and the seed last.
_FAVOURITES = """alpha_deg direction_deg strength A_rep temperature particles duration cutoff
time_step frame_interval lx ly n radial force initial repulsion accuracy method"""
PARAMETERS = [name for name in dict.fromkeys([*_FAVOURITES.split(), *COLUMNS]) if name != "seed"]
PARAMETERS.append("seed")
_COLUMNS = {
    "order": " ".join(ORDER_COLUMNS),
    "glide": "speed late_speed climb_speed speed_error late_speed_error climb_speed_error drift_x "
    "drift_y intact_until intact_speed status",
    "prediction": "predicted_speed predicted_late_speed predicted_speed_error predicted_diffusion "
    "linear_speed drive_ratio regime",
    "curves": "amplitude amplitude_error r2 free_amplitude phase_deg second_harmonic",
}
_OF_LOADS = {
    "shear_stress": "shear_rate",
    "peak_stress": "stretch_rate",
    "flow_rate": "applied_stress",
}
TABLE_OF = {column: table for table, columns in _COLUMNS.items() for column in columns.split()}


def tables_of_values(code: StudyCode) -> dict[str, str]:
    """Return each column that can be plotted, the study's own too, and the table that has it."""
    own = [name + end for name in code.with_role("observable") for end in ("", "_error")]
    return TABLE_OF | dict.fromkeys(own, "observables")


def axes_of(sweep: Sweep) -> list[str]:
    """Return all that a column of this sweep can be plotted against."""
    own_parameters = [each.own_parameters for each in sweep.observations]
    forces = [run.shown["force"] for run in sweep.runs]
    return list(dict.fromkeys([*PARAMETERS, *hidden_columns(own_parameters, forces)]))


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
    """What each kind of load leads to; and without a pair, the share of defects.

    Each is shown against what varies most.
    """
    runs, plots = sweep.runs, []
    if any(run.initial != "pair" for run in runs):
        plots.append(_against_what_varies("defect_share", runs, PARAMETERS[:-1]))
    for value, load in _OF_LOADS.items():
        if loaded := [run for run in runs if getattr(run, load) != getattr(Run, load)]:
            others = (name for name in PARAMETERS[:-1] if name not in (load, "particles"))
            plots.append(_against_what_varies(value, loaded, [load, *others]))
    return plots


def _against_what_varies(value: str, runs: Sequence[Run], names: list[str]) -> Plot:
    columns = {name: [run.columns[name] for run in runs] for name in names}
    columns |= hidden_columns(columns.pop("own_parameters"), forces=[])
    counts = {name: len(set(values)) for name, values in columns.items()}
    x, y, *_ = sorted(counts, key=lambda name: -counts[name])
    return Plot(value, x, y if counts[y] >= 4 and y not in ("lx", "ly") else None)

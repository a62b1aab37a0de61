"""The tables of stall stresses, flow curves and strengths."""

from collections.abc import Sequence
from pathlib import Path

from nrcrystal.errors import InputError
from nrcrystal.io.results import load_dataset
from nrcrystal.io.text_tables import write_csv
from nrcrystal.order.failure import OF_FAILURE
from nrcrystal.simulation.predicted_speeds import prediction_table
from nrcrystal.sweep.loads.flow import flow_table
from nrcrystal.sweep.loads.groups import flow_curves, notched, stall_curves
from nrcrystal.sweep.loads.stall import stall_table
from nrcrystal.sweep.loads.strength import strength_table
from nrcrystal.sweep.order_table import order_table
from nrcrystal.sweep.runs import Sweep


def find_stall(
    sweep: Sweep,
    orders: Sequence[Path],
    tracks: Sequence[Path],
    prediction: Path,
    output: Path,
    late_share: float,
) -> None:
    if not (curves := stall_curves(sweep.runs)):
        raise InputError(
            "a stall stress needs the periodic pair at two values of shear_rate, such as ±1e-4"
        )
    by_name = ({path.stem: path for path in paths} for paths in (orders, tracks))
    predicted = prediction_table(load_dataset(prediction))
    write_csv(output, stall_table(curves, next(by_name), next(by_name), predicted, late_share))


def find_flow(sweep: Sweep, order: Path, output: Path) -> None:
    if not (curves := flow_curves(sweep.runs)):
        raise InputError(
            "a flow curve needs a state other than the pair, at three values of shear_rate"
        )
    write_csv(output, flow_table(curves, order_table(load_dataset(order))))


def find_strength(sweep: Sweep, order: Path, output: Path) -> None:
    if not (runs := notched(sweep.runs)):
        raise InputError("a strength needs a run with a notch, such as `initial: notch 8`")
    dataset = load_dataset(order)
    failures = dataset[list(OF_FAILURE)].reset_coords(drop=True).to_dataframe()
    write_csv(output, strength_table(runs, order_table(dataset).join(failures, on="run")))

"""`nrcrystal.predict`."""

from collections.abc import Iterable

import pandas as pd

from nrcrystal.dynamics.limits import check_size
from nrcrystal.errors import InputError, checked_number
from nrcrystal.initial.crystals import pair
from nrcrystal.initial.layout import SHORTEST_SIDE, DislocationLayout, PairLayout
from nrcrystal.initial.state import Sides, State, as_box
from nrcrystal.model import Force
from nrcrystal.model.cell import Boundary
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.lattice import CELL_AREA
from nrcrystal.simulation.columns import dataset_of
from nrcrystal.simulation.parameters import checked
from nrcrystal.simulation.predicted_speeds import prediction_table, prediction_variables, responses
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.setup import checked_force

_response_of = responses(lambda recipe: pair(recipe.box, recipe.law).positions)


def predict(
    crystal: State | Sides,
    force: Force | Iterable[Force],
    duration: float = 4.0,
    frame_interval: float = 0.04,
    *,
    temperature: float = 0.0,
    cutoff: float | None = None,
    start: float = 0.0,
    late_share: float = 0.5,
    boundary: Boundary = "periodic",
    stall: bool = False,
) -> pd.DataFrame:
    """What `Simulation(crystal, force).run(duration, frame_interval).glide()` would find.

    It comes from the response of the relaxed crystal, with no simulation and no fit.

    - `crystal`: `initial.pair(box)`, or just the sides of that box. For a strip or channel it is
      `initial.dislocation(box)`, whose one core is b = +1.
    - `force`: with its repulsion, such as `repulsion(10) + paper_force(2, 20)`; or several such.
    - `duration`, `frame_interval`: those of the run, in units of time.
    - `temperature`: kT. It sets `predicted_diffusion`, and widens `predicted_speed_error`. Near to
      melting that estimate is left empty, and a warning says so.
    - `cutoff`, `start`, `late_share`: as for `Simulation` and `glide`.
    - `boundary`: "periodic", "strip" or "channel".
    - `stall`: whether to add the shear stress that would stop each core of a periodic pair.

    Returns a data frame with a row for each force and core, and the columns of `prediction.csv`.
    Each `_error` is an estimate, and `docs/theory.md` says how often it covers the real error.
    The response of the last box and repulsion is kept, so a further force costs one force sum
    and a few sums over waves.
    """
    if checked(boundary=boundary)["boundary"] in ("open", "dish"):
        raise InputError(
            f"there is no prediction for boundary = {boundary}, where a crystal may turn"
        )
    kind, layout = (
        ("pair", PairLayout) if boundary == "periodic" else ("dislocation", DislocationLayout)
    )
    if isinstance(crystal, State) and crystal.species is not None and len(set(crystal.species)) > 1:
        raise InputError("there is no prediction for a mixture, and this state has several species")
    if isinstance(crystal, State) and crystal.kind != kind:
        raise InputError(
            f"a prediction needs initial.{kind}(box) for boundary = {boundary}, and this state is "
            f"{crystal.kind}"
        )
    if stall and boundary != "periodic":
        raise InputError(f"a stall stress is held by a periodic cell, and not by a {boundary}")
    box = as_box(crystal.box if isinstance(crystal, State) else crystal, SHORTEST_SIDE)
    check_size(box, box.area / CELL_AREA, bytes_each=7000)
    given = checked(
        duration=duration, frame_interval=frame_interval, temperature=temperature, cutoff=cutoff
    )
    settings = Run(
        box=box, particles=layout(box).particles, initial=kind, boundary=boundary, **given
    )
    forces = list(force) if isinstance(force, Iterable) and not isinstance(force, str) else [force]
    runs = [settings.under(checked_force(each)) for each in forces]
    for each in forces:
        each.check_one_kind("a predicted speed")
        Interaction.of(each, settings.cell, cutoff)  # refuses a cutoff or a law that does not fit
    if not runs or not all(run.A_rep for run in runs):
        raise InputError("each force needs its repulsion, as in repulsion(10) + paper_force(2)")
    if checked_number("start", start, 0) > runs[0].time(runs[0].frames - 2):
        raise InputError(f"start = {start:g} leaves fewer than two frames; lower it")
    return predict_runs(
        runs, start, checked_number("late_share", late_share, 0, strict=True), stall
    )


def predict_runs(
    runs: list[Run], start: float, late_share: float, stall: bool = False
) -> pd.DataFrame:
    return prediction_table(
        dataset_of(runs, prediction_variables(runs, _response_of, start, late_share, stall))
    )

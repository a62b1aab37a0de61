"""Stage 3: the tracks of the two dislocations of a trajectory."""

import json
from collections.abc import Iterator
from pathlib import Path

from nrcrystal.arrays import ComplexArray
from nrcrystal.io.netcdf import LENGTH, NUMBER, TIME, Variable, open_netcdf, write_netcdf
from nrcrystal.io.trajectory import positions_of
from nrcrystal.model.lattice import BURGERS
from nrcrystal.progress import Progress, log
from nrcrystal.study.pairs import pair_of


def extract_tracks(trajectory: Path, output: Path) -> None:
    with open_netcdf(trajectory) as file:
        parameters, times, breakdown = json.loads(file.parameters), file["time"][:], file.status

        def frames() -> Iterator[ComplexArray]:
            progress = Progress()
            for index, positions in enumerate(positions_of(file)):
                progress.update(index / len(times), f"frame {index} of {len(times)}")
                yield positions

        history = pair_of(frames(), parameters, breakdown)
    status = history.status
    log.info("%d frames: %s", len(history.cores), status)
    frame, core = ("frame",), ("frame", "burgers")
    variables = {
        "time": Variable(frame, times[: len(history.cores)].astype(float), TIME, "time"),
        "burgers": Variable(("burgers",), BURGERS, LENGTH, "Burgers vector along x"),
        "dislocations": Variable(frame, history.dislocations, NUMBER, "dislocations found"),
        "x": Variable(core, history.cores.real, LENGTH, "unwrapped x of the core"),
        "y": Variable(core, history.cores.imag, LENGTH, "unwrapped y of the core"),
        "crystal_x": Variable(frame, history.crystal.real, LENGTH, "mean displacement along x"),
        "crystal_y": Variable(frame, history.crystal.imag, LENGTH, "mean displacement along y"),
    }
    write_netcdf(output, "tracks", parameters, variables, status=status)

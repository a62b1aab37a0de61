"""The crack tips of one run."""

import warnings
from pathlib import Path

import pandas as pd

from nrcrystal.defects.table_rows import crack_rows
from nrcrystal.defects.tracking.cracks import Cracks
from nrcrystal.defects.tracking.history import Options, Seen, history
from nrcrystal.io.course import Course
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.io.particle_variables import positions_of
from nrcrystal.io.text_tables import write_csv


def extract_cracks(trajectory: Path, output: Path) -> None:
    cracks, advances = Cracks(), []
    with open_netcdf(trajectory) as file:
        for step in history(Course.of(file).frames(positions_of(file)), Options(), warnings.warn):
            if isinstance(step, Seen):
                advances += cracks.add(step.moment, step.view)
    write_csv(output, pd.DataFrame(crack_rows(advances)))

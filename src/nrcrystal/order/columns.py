"""The names, units and meanings of all that is measured."""

from collections.abc import Iterable

from nrcrystal.units import LENGTH, NUMBER, RATE, SPEED

# Against time. The table of runs has their means over the late part, and errors.
SERIES = {
    "defect_share": (NUMBER, "share of particles without six neighbours"),
    "dislocations": (NUMBER, "number of dislocations"),
    "grains": (NUMBER, "number of grains"),
    "grain_share": (NUMBER, "share of particles in grains"),
    "largest_grain_share": (NUMBER, "share of particles in the largest grain"),
    "surface_share": (NUMBER, "share of particles that face a void"),
    "psi6_local": (NUMBER, "mean of |psi6|"),
    "psi6_global": (NUMBER, "size of the mean of psi6"),
    "translational_order": (NUMBER, "amplitude of the strongest Bragg peak"),
    "relative_msd": ("spacing^2", "mean squared displacement relative to the first neighbours"),
}
# Over the late part, with errors.
LATE_SERIES = {
    "pressure": (RATE, "pressure"),
    "odd_stress": (RATE, "odd stress"),
    "boundary_area_share": (NUMBER, "share of all places that count as at a boundary"),
}
RATES = {
    f"{kind}_rate": (RATE, f"{kind}s of dislocations per particle and time")
    for kind in ("birth", "split", "annihilation", "merger", "appearance", "disappearance")
}
ACTIVITY = {
    "dislocation_speed": (SPEED, "mean size of the glide speed of all dislocations"),
    "boundary_share": (NUMBER, "share of new dislocations that begin at a grain's boundary"),
}
# Against time, with late means and errors. In tables they come after the run's name.
STRESSES = {
    **{
        f"stress_{a}{b}": (RATE, f"sum over pairs of F_{a} R_{b}, over the area")
        for a in "xy"
        for b in "xy"
    },
    "shear_stress": (RATE, "mean of stress_xy and stress_yx"),
}
# Against time. The table of runs has their last values.
STRAINS = {
    "shear_strain": (NUMBER, "integral of the rate of shear"),
    "stretch_strain": (NUMBER, "integral of the rate of stretch"),
}
OF_LOADS = {
    "peak_stress": (RATE, "largest stress_yy of a stretched run"),
    "peak_strain": (NUMBER, "stretch_strain at that peak"),
    "flow_rate": (RATE, "mean rate of shear, late in the run"),
}
OF_CRACKS = {
    "crack_tips": (NUMBER, "number of crack tips"),
    "crack_length": (LENGTH, "how far all of them have got from where they began"),
}
# Of a mixture: against time and with a late mean; then for each species, over the late part.
DEMIXING = (NUMBER, "1 less the share of unlike neighbours over that of a random mixture")
OF_SPECIES = {
    "defect_share": SERIES["defect_share"],
    "psi6_local": SERIES["psi6_local"],
    "drift_x": (SPEED, "mean velocity along x, relative to the flow"),
    "drift_y": (SPEED, "mean velocity along y, relative to the flow"),
    "speed": (SPEED, "mean distance between two frames over their interval, relative to the flow"),
}
AVERAGED = SERIES | LATE_SERIES | RATES | ACTIVITY | STRESSES
VERDICTS = {
    "state": (NUMBER, "crystal, polycrystal, liquid or clusters"),
    "drifting": (NUMBER, "1 if the order still changes in the late part"),
}


def with_errors(names: Iterable[str]) -> list[str]:
    return [name + end for name in names for end in ("", "_error")]


# The columns of the table of runs: before each run's name, and after it.
EARLY_COLUMNS = [*VERDICTS, *with_errors(name for name in AVERAGED if name not in STRESSES)]
LATER_COLUMNS = [
    *with_errors(STRESSES),
    *STRAINS,
    *OF_LOADS,
    *OF_CRACKS,
    *with_errors(["demixing"]),
]


def own_name(column: str) -> str:
    """Of a column in a run's own dataset, where the plain name may be that of its series."""
    name = column.removesuffix("_error")
    if name in STRAINS:
        return f"final_{column}"
    return f"late_{column}" if name in [*SERIES, *STRESSES, "demixing"] else column

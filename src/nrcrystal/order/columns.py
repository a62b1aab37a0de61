"""The names, units and meanings of all that is measured."""

from nrcrystal.units import NUMBER, RATE, SPEED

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
AVERAGED = SERIES | LATE_SERIES | RATES | ACTIVITY
VERDICTS = {
    "state": (NUMBER, "crystal, polycrystal, liquid or clusters"),
    "drifting": (NUMBER, "1 if the order still changes in the late part"),
}


def late_name(name: str) -> str:
    """Of a late mean in a run's own dataset, where the plain name may be that of its series."""
    return f"late_{name}" if name in SERIES else name

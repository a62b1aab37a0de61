"""Stage 1: the relaxed crystal of a box."""

from pathlib import Path

from nrcrystal.defects.pair import find_pair
from nrcrystal.errors import InputError
from nrcrystal.initial.relax import relaxed_crystal
from nrcrystal.io.crystal import write_crystal
from nrcrystal.model import Box
from nrcrystal.progress import log


def make_lattice(box: Box, output: Path) -> None:
    positions = relaxed_crystal(box)
    pair = find_pair(positions, box)
    if pair.status != "ok":
        raise InputError(
            f"box = {list(box)} relaxes to {pair.dislocations} dislocations, and not to two of "
            "opposite sign; take a larger box, with Ly near an odd multiple of 0.866"
        )
    log.info("%d particles, with cores at %s", len(positions), pair.cores.round(2))
    write_crystal(output, box, positions)

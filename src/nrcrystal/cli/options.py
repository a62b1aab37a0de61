"""The options of the `nrcrystal` command. Nothing heavy is imported, so --help answers at once."""

import argparse
import functools
import math
import re
from pathlib import Path
from typing import Any

from nrcrystal import __version__

# The flags of `predict`, each a parameter of a run.
RUN_FLAGS = {
    "n": "a single mode of this order",
    "force": "in place of --n, a preset: sedimentation, dipole, spinner or squirmer",
    "radial": "f(r) of that mode, such as 'power 3' or 'table law.csv'",
    "alpha_deg": "the phase α",
    "direction_deg": "turns the force field",
    "strength": "multiplies the force",
    "A_rep": "strength of the repulsion",
    "repulsion": "its law",
    "cutoff": "where every force is cut",
    "temperature": "kT, for the diffusion of the cores",
    "box": "its two sides",
    "boundary": "periodic; or strip or channel, with --initial dislocation",
    "initial": "pair, or dislocation",
    "duration": "of the run",
    "frame_interval": "time between its frames",
}


def _finite(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")


def _positive(text: str) -> float:
    if (value := _finite(text)) <= 0:
        raise argparse.ArgumentTypeError(f"{text} must be more than 0")
    return value


def _not_negative(text: str) -> float:
    value = _finite(text)
    if value < 0:
        raise argparse.ArgumentTypeError(f"{text} must be at least 0")
    return value


def _columns(text: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in text.split(",")]
    if not all(name.strip() for _, _, name in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} should be such as x=cx,y=cy,frame=1")
    return {role.strip().lower(): name.strip() for role, _, name in pairs}


def _frame_range(text: str) -> tuple[int | None, int | None]:
    match = re.fullmatch(r"(\d*):(\d*)", text.strip())
    if match is None:
        raise argparse.ArgumentTypeError(f"{text!r} should be such as 10:20, :20 or 10:")
    start, stop = (int(end) if end else None for end in match.groups())
    return start, stop


def parser_of_commands() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="nrcrystal",
        description="Dislocations in 2D crystals whose particles break Newton's third law.",
    )
    parser.add_argument("--version", action="version", version=f"nrcrystal {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, more: str = "") -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=f"{summary}. {more}")

    init = command("init", "write a commented config, examples and profiles to start a study")
    init.add_argument("dir", nargs="?", type=Path, default=Path(), help="default: this folder")

    more = (
        "Other arguments go to Snakemake: --cores N, -n, --configfile FILE, --config KEY=VALUE, "
        "--profile DIR, targets."
    )
    run = command("run", "run the workflow in this folder", more)
    run.add_argument("--full-output", action="store_true", help="show all of Snakemake's messages")

    status = command("status", "list the runs of this folder's study, their statuses and sizes")
    clean = command("clean", "list the runs on disk that the config no longer has")
    clean.add_argument("--delete", "--yes", action="store_true", help="and remove their files")

    more = "Each flag takes one or more values, as in a config. Without a force, a config is read."
    predict = command("predict", "predict glide speeds, with no simulation", more)
    for name, meaning in RUN_FLAGS.items():
        spellings = dict.fromkeys(f"--{n.replace('_', '-')}" for n in (name, name.lower()))
        aliases = ["--preset"] * (name == "force")
        predict.add_argument(*spellings, *aliases, dest=name, nargs="+", metavar="X", help=meaning)
    predict.add_argument("--stall", action="store_true", help="add the stress that stops a core")
    predict.add_argument("--out", type=Path, metavar="FILE", help="write all columns as CSV")
    predict.add_argument("--json", action="store_true", help="print all columns as JSON")

    more = "Give a mode f(r) exp i(nθ − α) by --n, a preset by --force, or a config."
    theory = command("theory", "print the constitutive relation of a force", more)
    for reader in status, clean, predict, theory:
        reader.add_argument(
            "--configfile", type=Path, nargs="+", default=[], metavar="FILE",
            help="read after the folder's own config, as by `nrcrystal run`",
        )  # fmt: skip
    theory.add_argument("--n", type=int, help="angular order, any integer")
    theory.add_argument("--force", "--preset", metavar="NAME", help=RUN_FLAGS["force"])
    theory.add_argument("--radial", metavar="LAW", help=RUN_FLAGS["radial"])
    theory.add_argument("--alpha-deg", type=_finite, metavar="A", help="the phase α")
    theory.add_argument("--decay", type=_finite, metavar="S", help="f = r^-S, not the paper's law")
    theory.add_argument("--shells", type=int, metavar="K", help="neighbour shells (default: all)")
    theory.add_argument(
        "--orientation-deg", type=_finite, default=0.0, metavar="T", help="of the lattice"
    )
    option = functools.partial(_option, theory)
    option("--mass", _not_negative, "M", "also say whether a crystal of this mass is stable")
    option("--friction", _not_negative, "G", "γ, which goes with a mass (default: 1)")
    theory.add_argument(
        "--A-rep", "--a-rep", dest="A_rep", type=_finite, metavar="A", help=RUN_FLAGS["A_rep"]
    )
    theory.add_argument("--json", action="store_true", help="print the relation and moduli as JSON")

    job = command("job-status", "tell Snakemake how a job stands; see profiles/pbs and sge")
    job.add_argument("scheduler", choices=["pbs", "sge"])
    job.add_argument("job", help="its id")

    more = (
        "It reads tables (text, Excel, Parquet), TrackMate's XML, NumPy arrays, LAMMPS dumps and "
        "data files, XYZ, AMBER NetCDF, GSD, DCD, XTC, videos, TIFF stacks and folders of images."
    )
    analyze = command("analyze", "find and track the dislocations of any 2D trajectory", more)
    _for_reading(analyze)
    option = functools.partial(_option, analyze)
    option("--max-glide", _positive, "D", "most spacings glided between frames", default=10.0)
    option(
        "--min-life", int, "K", "frames that a dislocation must last, or be a flicker", default=3
    )
    option("--frame", int, "K", "to draw (default: the last)")
    option("--movie", Path, "FILE", "also write an .mp4 or a .gif")
    option("--direction-deg", _finite, "A", "of the spectrum's waves, from the x axis", default=0.0)
    analyze.add_argument("--y-down", action="store_true", help="draw y downwards, as in an image")

    infer = command("infer", "find the force that moves the particles of a movie", more)
    _for_reading(infer)
    option = functools.partial(_option, infer)
    option("--cutoff", _positive, "R", "how far the force reaches, in spacings", default=3.5)
    option("--spacing", _positive, "L", "the length that counts as one (default: from the density)")
    option("--seed", int, "K", "of the simulations that correct the estimate", default=0)
    infer.add_argument("--one-kind", action="store_true", help="find one force for all types")
    return parser


def _option(
    parser: argparse.ArgumentParser, flag: str, kind: Any, shown: Any, meaning: str, **more: Any
) -> None:
    meaning += " (default: %(default)g)" if more.get("default") else ""
    parser.add_argument(flag, type=kind, metavar=shown, help=meaning, **more)


def _for_reading(parser: argparse.ArgumentParser) -> None:
    option = functools.partial(_option, parser)
    parser.add_argument(
        "file", type=Path, nargs="+", help="or a folder or list with a file per frame"
    )
    option("--out", Path, "DIR", "for the results", required=True)
    boundaries = parser.add_mutually_exclusive_group()
    meaning = "a periodic box, in place of the file's"
    boundaries.add_argument("--box", type=_positive, nargs=2, metavar=("LX", "LY"), help=meaning)
    boundaries.add_argument("--open", action="store_true", help="treat the boundaries as open")
    option("--tilt", _finite, "XY", "x shift of the top of --box", default=0.0)
    meaning = "a table's x, y, z, frame, time, id and type, by name or counted from 1"
    option("--columns", _columns, "ROLE=NAME,...", meaning, default={})
    option("--types", str, "T", "the types to keep (default: all)", nargs="+")
    meaning = "how many times the picture is stretched along x; every x is divided by it"
    option("--aspect", _positive, "A", meaning, default=1.0)
    meaning = "whether coordinates are fractions of the box (default: guessed)"
    parser.add_argument("--scaled", action=argparse.BooleanOptionalAction, help=meaning)
    option("--frame-time", _positive, "DT", "the time between frames, in place of the file's")
    option(
        "--crop", _finite, ("X0", "X1", "Y0", "Y1"), "the part to keep, in the file's unit", nargs=4
    )
    meaning = "read only these frames, counted from 0 and without STOP; they keep their times"
    option("--frames", _frame_range, "START:STOP", meaning)
    option("--diameter", _positive, "D", "of a particle in a picture, in pixels (default: guessed)")
    shade = parser.add_mutually_exclusive_group()
    for flag, dark in ("--dark", True), ("--bright", False):
        meaning = f"the particles in a picture are {flag[2:]} (default: guessed)"
        shade.add_argument(flag, dest="dark", action="store_const", const=dark, help=meaning)
    meaning = (
        "keep every spot that is T times the noise near it (default: 6, but without faint spots "
        "that look unlike the particles)"
    )
    option("--threshold", _positive, "T", meaning)
    option("--mask", Path, "FILE", "a picture that is white where particles are to be sought")
    option("--channel", int, "K", "the channel or colour to read, counted from 0")
    option("--z-slice", int, "K", "the slice of a TIFF stack to read, counted from 0")
    option("--position", int, "K", "the stage position or series of a TIFF file, counted from 0")

"""The `nrcrystal` command. Each subcommand imports what it needs, so --help answers at once."""

import argparse
import io
import math
import sys
from collections.abc import Sequence
from pathlib import Path

from nrcrystal import __version__
from nrcrystal.errors import InputError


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


def _columns(text: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in text.split(",")]
    if not all(name.strip() for _, _, name in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} should be such as x=cx,y=cy,frame=1")
    return {role.strip().lower(): name.strip() for role, _, name in pairs}


def _parser() -> argparse.ArgumentParser:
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
        "All arguments go to Snakemake: --cores N, -n, --configfile FILE, --profile DIR, targets."
    )
    command("run", "run the workflow in this folder", more)

    theory = command("theory", "print the constitutive relation of the mode f(r) exp i(nθ − α)")
    theory.add_argument("--n", type=int, required=True, help="angular order, any integer")
    theory.add_argument("--alpha-deg", type=_finite, default=0.0, metavar="A", help="the phase α")
    theory.add_argument(
        "--decay", type=_finite, metavar="S", help="f = r^-S (default: the paper's law)"
    )
    theory.add_argument("--shells", type=int, metavar="K", help="neighbour shells (default: all)")
    theory.add_argument(
        "--orientation-deg", type=_finite, default=0.0, metavar="T", help="of the lattice"
    )
    theory.add_argument(
        "--json", action="store_true", help="print offset, matrix and moduli as JSON"
    )

    more = (
        "It reads tables (text, Excel, Parquet), NumPy arrays, LAMMPS dumps, XYZ, AMBER NetCDF, "
        "GSD, DCD and XTC."
    )
    analyze = command("analyze", "find and track the dislocations of any 2D trajectory", more)
    analyze.add_argument(
        "file", type=Path, nargs="+", help="or a folder or list with a file per frame"
    )
    analyze.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the results")
    boundaries = analyze.add_mutually_exclusive_group()
    boundaries.add_argument(
        "--box",
        type=_positive,
        nargs=2,
        metavar=("LX", "LY"),
        help="a periodic box, in place of the file's",
    )
    boundaries.add_argument("--open", action="store_true", help="treat the boundaries as open")
    analyze.add_argument(
        "--tilt", type=_finite, default=0.0, metavar="XY", help="x shift of the top of --box"
    )
    analyze.add_argument(
        "--max-glide",
        type=_positive,
        default=10.0,
        metavar="D",
        help="most spacings glided between frames (default: 10)",
    )
    analyze.add_argument(
        "--min-life",
        type=int,
        default=3,
        metavar="K",
        help="frames that a dislocation must last, or be a flicker (default: 3)",
    )
    analyze.add_argument(
        "--columns",
        type=_columns,
        default={},
        metavar="ROLE=NAME,...",
        help="a table's x, y, z, frame, time and id, by name or counted from 1",
    )
    analyze.add_argument(
        "--frame-time",
        type=_positive,
        metavar="DT",
        help="the time between frames, in place of the file's",
    )
    analyze.add_argument("--frame", type=int, metavar="K", help="to draw (default: the last)")
    analyze.add_argument("--movie", type=Path, metavar="FILE", help="also write an .mp4 or a .gif")
    analyze.add_argument("--y-down", action="store_true", help="draw y downwards, as in an image")
    return parser


def _dispatch(arguments: list[str]) -> str:
    if arguments[:1] == ["run"] and not {"-h", "--help"} & set(arguments):
        from nrcrystal.commands.run import run_workflow

        run_workflow(arguments[1:])
    options = _parser().parse_args(arguments)
    if options.command == "init":
        from nrcrystal.commands.init import start_study

        return start_study(options.dir)
    if options.command == "theory":
        from nrcrystal.commands.theory import describe_mode

        mode = options.n, options.alpha_deg, options.decay
        return describe_mode(*mode, options.shells, options.orientation_deg, as_json=options.json)
    from nrcrystal.commands.analyze import Pictures, analyze_files, chosen_cell
    from nrcrystal.defects.history import Options

    cell = chosen_cell(options.box, options.tilt, options.open)
    tracking = Options(options.max_glide, options.min_life, options.frame_time)
    pictures = Pictures(options.frame, options.movie, options.y_down)
    return analyze_files(options.file, options.out, cell, options.columns, tracking, pictures)


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an ASCII terminal has no α
    try:
        print(_dispatch(list(sys.argv[1:] if arguments is None else arguments)))
    except (InputError, OSError) as error:
        print(f"nrcrystal: {error}", file=sys.stderr)
        return 1
    return 0

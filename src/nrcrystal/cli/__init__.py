"""The `nrcrystal` command. Each subcommand imports what it needs, so --help answers at once."""

import gc
import io
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from nrcrystal.cli.options import RUN_FLAGS, parser_of_commands
from nrcrystal.errors import InputError
from nrcrystal.progress import plain_warnings

if TYPE_CHECKING:
    from nrcrystal.io.readers.choices import Choices


def _status_or_clean(options: Namespace) -> str:
    from nrcrystal.cli.status import clean_study, describe_study, study_here
    from nrcrystal.studies.runs import extra_runs

    study = study_here(options.configfile)
    extra = extra_runs(study.sweep)
    if options.command == "clean":
        return clean_study(study, extra, options.delete)
    return describe_study(study, extra)


def _predict(options: Namespace) -> str:
    from nrcrystal.cli.predict import predict_study
    from nrcrystal.sweep.config.load import chosen_study

    flags = {name: getattr(options, name) for name in RUN_FLAGS}
    study = chosen_study(options.configfile, flags)
    return predict_study(study, options.out, options.json, options.stall)


def _theory(options: Namespace) -> str:
    from nrcrystal.cli.theory import describe_forces, describe_mode
    from nrcrystal.theory import Lattice

    lattice = Lattice(options.shells, options.orientation_deg)
    of_a_crystal = (options.mass, options.friction, options.A_rep)
    with_stability = any(value is not None for value in of_a_crystal)
    needs_runs = options.force or options.radial or options.configfile or with_stability
    if options.n is not None and not needs_runs:
        return describe_mode(
            options.n, options.alpha_deg or 0.0, options.decay, lattice, options.json
        )
    if options.decay is not None:
        raise InputError("--decay goes with --n alone; otherwise say --radial 'power S'")
    from nrcrystal.sweep.config.load import chosen_study

    names = ("n", "force", "radial", "alpha_deg", "A_rep", "mass", "friction")
    flags = {name: getattr(options, name) for name in names}
    runs = chosen_study(options.configfile, flags).sweep.runs
    return describe_forces(runs, lattice, options.json, with_stability)


def _choices(options: Namespace) -> "Choices":
    from nrcrystal.cli.analyze import choices_of

    return choices_of(options)


def _analyze(options: Namespace) -> str:
    from nrcrystal.cli.analyze import Pictures, analyze_files
    from nrcrystal.defects.tracking.history import Options

    tracking = Options(options.max_glide, options.min_life, options.frame_time)
    pictures = Pictures(options.frame, options.movie, options.y_down, options.direction_deg)
    return analyze_files(options.file, options.out, _choices(options), tracking, pictures)


def _infer(options: Namespace) -> str:
    from nrcrystal.cli.infer import infer_files
    from nrcrystal.inference.procedure import Settings

    settings = Settings(
        options.frame_time, options.cutoff, options.spacing, options.seed, options.one_kind
    )
    return infer_files(options.file, options.out, _choices(options), settings)


def _answer(options: Namespace) -> str:
    if options.command == "init":
        from nrcrystal.cli.init import start_study

        return start_study(options.dir)
    if options.command == "job-status":
        from nrcrystal.cli.job_status import job_status

        return job_status(options.scheduler, options.job)
    others = {"predict": _predict, "theory": _theory, "analyze": _analyze, "infer": _infer}
    return others.get(options.command, _status_or_clean)(options)


def _dispatch(arguments: list[str]) -> str:
    if arguments[:1] == ["run"] and not {"-h", "--help"} & set(arguments):
        from nrcrystal.cli.run import run_workflow

        run_workflow(arguments[1:])
    options = parser_of_commands().parse_args(arguments)
    with plain_warnings():
        return _answer(options)


def main(arguments: Sequence[str] | None = None) -> int:
    gc.set_threshold(50_000)  # Python's 700 spends a sixth of a short command on collecting
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an ASCII terminal has no α
    try:
        print(_dispatch(list(sys.argv[1:] if arguments is None else arguments)))
    except BrokenPipeError:  # as into `head`
        return 0
    except (InputError, OSError) as error:
        print(f"nrcrystal: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nnrcrystal: stopped", file=sys.stderr)
        return 128 + signal.SIGINT
    return 0

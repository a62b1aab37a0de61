"""`nrcrystal run`."""

import argparse
import hashlib
import json
import re
import sys
from pathlib import Path
from typing import NoReturn

from nrcrystal.errors import InputError
from nrcrystal.io.atomic import write_bytes
from nrcrystal.shipped_files import SHIPPED

# Options that ask for Snakemake's own messages, or for another logger.
_OWN_OUTPUT = re.compile(
    r"-[a-zA-Z]*[npq][a-zA-Z]*\d*|--(dry-?run|verbose|quiet|printshellcmds|logger|debug.*|list.*|lint"
    r"|(detailed-)?summary|delete.*|cleanup.*|show-failed-logs|touch)(=.*)?"
)


def run_workflow(arguments: list[str]) -> NoReturn:
    """Become Snakemake, on the shipped Snakefile.

    Snakemake reads a --configfile as plain UTF-8 and without limits. So it gets a stand-in that
    only includes the user's files, and the workflow's own reader does the rest.
    """
    parser = argparse.ArgumentParser("nrcrystal run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", type=Path, action="extend")
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    parser.add_argument("--full-output", action="store_true")
    own, rest = parser.parse_known_args(arguments)
    options = ["--snakefile", str(SHIPPED / "Snakefile")]
    if own.configfile:
        for path in own.configfile:
            if not path.is_file():
                raise InputError(
                    f"--configfile {path} is not a file; put targets before the option"
                )
        content = json.dumps(
            {"include": [str(path.absolute()) for path in own.configfile]}
        ).encode()
        name = f"include-{hashlib.sha256(content).hexdigest()[:16]}.json"
        write_bytes(stand_in := own.directory / ".snakemake" / name, content)
        options += ["--configfile", str(stand_in)]
    if not own.full_output and not any(map(_OWN_OUTPUT.fullmatch, rest)):
        options += ["--logger", "nrcrystal"]
    options += ["--directory", str(own.directory)]  # last, since it takes just one value
    from snakemake.cli import main

    sys.argv = ["snakemake", *options, *rest]
    sys.exit(main(sys.argv[1:]))

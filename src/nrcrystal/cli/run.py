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
from nrcrystal.shipped_files import SHIPPED, SNAKEFILE

# It makes our results, and the outputs of those of the user's rules that have no wildcards.
_OURS_AND_THEIRS = """
include: {ours!r}
OUR_RULES = {{each.name for each in workflow.rules}}
include: {theirs!r}
THEIR_RULES = [each for each in workflow.rules if each.name not in OUR_RULES]

rule all_with_your_own:
    default_target: True
    input:
        rules.all.input,
        [file for each in THEIR_RULES if not each.has_wildcards() for file in each.output],
"""
_WHOLE_WORKFLOW = re.compile(r"^\s*(include\s*:|module\s+\w+\s*:|rule\s+all\s*:)", re.MULTILINE)

# Options that ask for Snakemake's own messages, or for another logger.
_OWN_OUTPUT = re.compile(
    r"-[a-zA-Z]*[npq][a-zA-Z]*\d*|--(dry-?run|verbose|quiet|printshellcmds|logger|debug.*|list.*|lint"
    r"|(detailed-)?summary|delete.*|cleanup.*|show-failed-logs|touch)(=.*)?"
)


def _stand_in(directory: Path, content: bytes, suffix: str) -> Path:
    name = f"include-{hashlib.sha256(content).hexdigest()[:16]}{suffix}"
    path = directory / ".snakemake" / name
    write_bytes(path, content)
    return path


def snakefile_for(directory: Path, configs: list[Path]) -> Path:
    """Return the Snakefile that lies beside the config, with our rules; or else just ours.

    One that includes other files or has a rule `all` is taken to be the whole workflow.
    """
    folders = []
    for config in [*configs[::-1], directory / "config/config.yaml"]:
        folder = config.absolute().parent
        folders += [folder, folder.parent] if folder.name == "config" else [folder]
    for folder in folders:
        path = folder / "Snakefile"
        is_a_copy_of_ours = (folder / "workflow/scripts/simulate.py").exists()
        if not path.is_file() or is_a_copy_of_ours:
            continue
        if _WHOLE_WORKFLOW.search(path.read_text("utf-8", "replace")):
            return path
        both = _OURS_AND_THEIRS.format(ours=str(SNAKEFILE), theirs=str(path))
        return _stand_in(directory, both.encode(), ".smk")
    return SNAKEFILE


def run_workflow(arguments: list[str]) -> NoReturn:
    """Become Snakemake, on the shipped Snakefile or on the study's own.

    Snakemake reads a --configfile as plain UTF-8 and without limits. So it gets a stand-in that
    only includes the user's files, and the workflow's own reader does the rest.
    """
    parser = argparse.ArgumentParser("nrcrystal run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", type=Path, action="extend")
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    parser.add_argument("--full-output", action="store_true")
    own, rest = parser.parse_known_args(arguments)
    snakefile = snakefile_for(own.directory, own.configfile or [])
    options = ["--snakefile", str(snakefile)]
    # Snakemake looks for this profile in the working directory, and beside the Snakefile.
    if not any((folder / "profiles/default").is_dir() for folder in (Path(), snakefile.parent)):
        options += ["--workflow-profile", str(SHIPPED / "profiles/default")]
    if own.configfile:
        for path in own.configfile:
            if not path.is_file():
                raise InputError(
                    f"--configfile {path} is not a file; put targets before the option"
                )
        content = json.dumps(
            {"include": [str(path.absolute()) for path in own.configfile]}
        ).encode()
        options += ["--configfile", str(_stand_in(own.directory, content, ".json"))]
    if not own.full_output and not any(map(_OWN_OUTPUT.fullmatch, rest)):
        options += ["--logger", "nrcrystal"]
    options += ["--directory", str(own.directory)]  # last, since it takes just one value
    from snakemake.cli import main

    sys.argv = ["snakemake", *options, *rest]
    sys.exit(main(sys.argv[1:]))

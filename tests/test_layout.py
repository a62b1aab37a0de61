"""Imports run one way, as docs/development.md describes."""

import pytest
from helpers import ROOT

from nrcrystal.workflow.fingerprint import modules_used

BASE = {"arrays", "errors", "jit", "lazy", "machine", "progress", "shipped_files"}
# Each layer may import those before it, and not those beside it.
LAYERS = [
    {"model"},
    {"dynamics", "defects", "theory"},
    {"io"},
    {"initial", "order"},
    {"response"},
    {"study"},
    {"figures", "config"},
    {"simulation"},
    {"stages", "commands", "pipeline"},
    {"paper"},
]


def test_every_folder_has_a_layer():
    folders = {path.parent.name for path in ROOT.glob("src/nrcrystal/*/__init__.py")}
    assert folders == set().union(*LAYERS)


@pytest.mark.parametrize("package", sorted(set().union(*LAYERS)))
def test_nothing_imports_upwards(package):
    level = next(index for index, layer in enumerate(LAYERS) if package in layer)
    files = ROOT.glob(f"src/nrcrystal/{package}/[a-z]*.py")
    used = {
        name.split(".")[1] for f in files for name in modules_used(f"nrcrystal.{package}.{f.stem}")
    }
    assert {package} <= used <= BASE.union({package}, *LAYERS[:level])

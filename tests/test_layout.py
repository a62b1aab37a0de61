"""Imports run one way, as docs/development.md describes."""

import pytest
from helpers import ROOT

from nrcrystal.workflow.fingerprint import modules_used

BASE = {"arrays", "errors", "jit", "kernel_cache", "lazy", "machine", "progress"}
BASE |= {"shipped_files", "units"}
# Each layer may import those before it, and not those beside it.
LAYERS = [
    {"model"},
    {"user_code"},
    {"dynamics", "defects"},
    {"io"},
    {"initial", "order", "plotting"},
    {"theory"},
    {"waves"},
    {"simulation", "inference"},
    {"sweep"},
    {"workflow", "studies"},
    {"cli"},
]


def test_every_folder_has_a_layer():
    folders = {path.parent.name for path in ROOT.glob("src/nrcrystal/*/__init__.py")}
    assert folders == set().union(*LAYERS)


@pytest.mark.parametrize("package", sorted(set().union(*LAYERS)))
def test_nothing_imports_upwards(package):
    level = next(index for index, layer in enumerate(LAYERS) if package in layer)
    files = (f.relative_to(ROOT / "src") for f in ROOT.glob(f"src/nrcrystal/{package}/**/*.py"))
    modules = (".".join(f.with_suffix("").parts).removesuffix(".__init__") for f in files)
    used = {name.split(".")[1] for module in modules for name in modules_used(module)}
    assert {package} <= used <= BASE.union({package}, *LAYERS[:level])

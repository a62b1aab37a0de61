import doctest
import importlib
import re

import pytest
from helpers import ROOT

from nrcrystal.cli import main

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def read(name):
    return (ROOT / "docs" / name).read_text("utf-8")


@pytest.mark.parametrize("page", ["api.md", "loads.md"])
def test_the_examples_in_python(page):
    result = doctest.testfile(str(ROOT / "docs" / page), module_relative=False, encoding="utf-8")
    assert result.attempted and not result.failed


@pytest.mark.parametrize("package", ["initial", "model", "theory", "defects", "io"])
def test_the_public_names_are_the_documented_ones(package):
    [row] = re.findall(rf"^\| `nrcrystal\.{package}` \|(.*)", read("api.md"), re.MULTILINE)
    module = importlib.import_module(f"nrcrystal.{package}")
    assert sorted(re.findall(r"`(\w+)`", row)) == sorted(module.__all__)
    assert all(hasattr(module, name) for name in module.__all__)


def test_the_printed_theory_table(capsys):
    command, output = re.search(r"\$ nrcrystal (.*?)\n(.*?)```", read("theory.md"), re.S).groups()
    main(command.split())
    assert capsys.readouterr().out == output


def test_each_difference_from_the_paper_names_its_test():
    tests = re.findall(
        r"def (test_\w+)", (ROOT / "tests/test_against_the_paper.py").read_text("utf-8")
    )
    assert sorted(re.findall(r"`(test_\w+)`", read("paper.md"))) == sorted(tests)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

import doctest
import importlib
import inspect
import re

import pytest
from helpers import ROOT, blocks

from nrcrystal.cli import main
from nrcrystal.sweep.config.load import load_study

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def read(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def pages_with(text):
    return [page for page in PAGES if text in page.read_text("utf-8")]


@pytest.mark.parametrize("page", pages_with(">>> "), ids=lambda page: page.name)
def test_the_examples_in_python(page):
    result = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert result.attempted and not result.failed


@pytest.mark.parametrize("page", pages_with("```yaml"), ids=lambda page: page.name)
def test_the_configs_are_valid(page, tmp_path):
    (tmp_path / "runs.csv").write_text("n,A_rep\n2,10\n")
    if page.name == "own_code.md":
        (tmp_path / "physics.py").write_text(blocks(page, "python")[0], "utf-8")
    for block in blocks(page, "yaml"):
        (tmp_path / "study.yaml").write_text(block, "utf-8")
        assert load_study([tmp_path / "study.yaml"]).sweep.runs


@pytest.mark.parametrize("page", pages_with("make "), ids=lambda page: page.name)
def test_each_target_and_benchmark_exists(page):
    text, makefile = page.read_text("utf-8"), (ROOT / "Makefile").read_text("utf-8")
    targets = re.search(r"\.PHONY:(.*)", makefile)[1].split()
    assert set(re.findall(r"(?:`|^)make ([a-z-]+)", text, re.MULTILINE)) <= set(targets)
    known = (ROOT / "benchmarks/__main__.py").read_text("utf-8")
    for names in re.findall(r"make bench ARGS=([^`]*)`", text):
        assert all(f'"{name}":' in known for name in names.strip('"').split())


def public_callables():
    """Each that the reference lists, by its full name."""
    module, found = None, {}
    for kind, names in re.findall(r"(module|auto\w+|members)::? (.*)", read("reference.md")):
        if kind == "module":
            module = importlib.import_module(names)
        elif kind == "members":
            owner = next(name for name in reversed(found) if inspect.isclass(found[name]))
            found |= {f"{owner}.{m}": getattr(found[owner], m) for m in names.split(", ")}
        else:
            name = names.removesuffix("()")
            found[f"{module.__name__}.{name}"] = getattr(module, name)
    return found


def test_the_reference_explains_each_name_and_argument():
    found = public_callables()
    for package in "", ".initial", ".model", ".theory", ".defects", ".io", ".waves":
        module = importlib.import_module(f"nrcrystal{package}")
        public = (name for name in module.__all__ if callable(getattr(module, name)))
        assert {f"{module.__name__}.{name}" for name in public} <= set(found)
    for name, thing in found.items():
        assert thing.__doc__, name
        if callable(thing) and not name.endswith(("Trajectory", "Fit", "Error", "Sum")):
            arguments = set(inspect.signature(thing).parameters) - {"self"}
            assert arguments <= set(re.findall(r"`(\w+)`", thing.__doc__)), name
            assert inspect.isclass(thing) or "Returns" in thing.__doc__, name


def test_the_scripts_of_the_gallery_are_short():
    lengths = [len(path.read_text("utf-8").splitlines()) for path in ROOT.glob("examples/*.py")]
    assert len(lengths) >= 12 and max(lengths) < 30
    for path in ROOT.glob("examples/studies/*/physics.py"):
        assert len(path.read_text("utf-8").splitlines()) < 40


@pytest.mark.parametrize("package", ["initial", "model", "theory", "defects", "io", "own", "waves"])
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

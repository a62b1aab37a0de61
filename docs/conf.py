"""How `make docs` builds the site."""

import warnings

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import PythonLexer

project = html_title = "nrcrystal"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_gallery.gen_gallery"]
html_theme, html_show_copyright = "furo", False
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3

# So the docstrings, which are written as Markdown, read as reStructuredText too.
default_role = "code"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "capture_repr": (),
    "run_stale_examples": True,  # the package may have changed
    "show_signature": False,
}
warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")

# Browsers draw MathML themselves, so the site needs no script from the internet.
html_math_renderer = "mathml"


def _as_mathml(writer, node):
    if isinstance(node, nodes.math_block):
        equation = convert(node.astext(), display="block")
        writer.body.append(f'<div style="padding: 0.5em">{equation}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(app):
    app.add_lexer("snakemake", PythonLexer)
    app.add_html_math_renderer("mathml", (_as_mathml, None), (_as_mathml, None))

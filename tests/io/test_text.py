"""Every text file that users save gives the clean file's result, or a message with the cause."""

import re

import pytest

from nrcrystal.errors import InputError
from nrcrystal.io.readers import read_frames
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.sweep.config.forces import read_radial_table
from nrcrystal.sweep.config.load import load_study

FILES = {
    "config": (
        "defaults:\n  box: [29.5, 20]\nsweep:\n  - n: 2\n    A_rep: 12.5\n    method: direct\n",
        lambda path: load_study([path]).sweep,
    ),
    "sweep": (
        "n,A_rep,alpha_deg,method\n2,12.5,22.5,direct\n3,10,0.125,\n",
        lambda path: expand_sweep({}, str(path)),
    ),
    "radial": ("r,f\n0.5,4.25\n1,1\n1.5,0.125\n2,0\n", read_radial_table),
    "positions": (
        "frame,x,y\n0,0.5,1.125\n0,2,-3.5\n1,0.75,1\n",
        lambda path: [frame.positions.tolist() for frame in read_frames(path)],
    ),
}


def european(text):
    if ":" in text:
        return text.replace("12.5", "12,5")
    return text.replace(",", ";").replace(".", ",")


VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "decimal commas": lambda text: european(text).encode(),
    "tabs": lambda text: (text if ":" in text else text.replace(",", "\t")).encode(),
    "upper case": lambda text: text.upper().encode(),
    "empty rows": lambda text: (
        "\n" + text.replace("\n", "\n\n" if ":" in text else "\n,,\n\n")
    ).encode(),
    "title": lambda text: f"Données de 2026, n runs\n{text}".encode("cp1252"),
    "no last newline": lambda text: text.rstrip().encode(),
    "all at once": lambda text: (
        f"My data\n\n{european(text)}".upper().replace("\n", "\r\n").encode("utf-16")
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("kind", FILES)
def test_variants_read_as_the_clean_file(tmp_path, kind, variant):
    text, read = FILES[kind]
    (tmp_path / "clean").write_text(text)
    (tmp_path / "saved").write_bytes(VARIANTS[variant](text))
    assert read(tmp_path / "saved") == read(tmp_path / "clean")


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("positions", "frame,x,y\n0,0,5,1,25\n", "line 2: it has 5 cells"),
        ("positions", "frame;x;y\n0;0,5;1.250\n", "mixes decimal commas and points"),
        ("positions", "frame,x,y\n0,1,2\n,1,3\n", "line 3: frame = '' is not a number"),
        ("positions", "frame,x,y\n0,1,inf\n", "not a finite number"),
        (
            "positions",
            "frame id x y\n0 1 2.5 3.5\n0 2.5 3.5\n",
            "line 3: it has 3 cells, and the header 4",
        ),
        ("positions", "x,y\n# a note\n1,2\n#DIV/0!,3\n", "line 4: x = '#DIV/0!' is not a number"),
        ("positions", "a,b,c\n0,1,2\n", "no header line with the columns frame, x and y"),
        ("positions", "frame,x,y\n", "holds no frames"),
        ("sweep", 'n,A_rep\n2,"1,000"\n', "could mean 1000 or 1.000"),
        ("sweep", "n,A_repp\n2,10\n", "unknown column A_repp; did you mean A_rep?"),
        ("sweep", "n,A_rep\n", "no runs"),
        ("sweep", "n,A_rep\n2,5\n2,-5\n", "line 3: A_rep = -5"),
        ("radial", "r,f\n1,1\n1,2\n2,0\n3,0\n", "each once"),
        ("config", "sweep:\n- {n: 2, alpha_deg: [0, 22,5]}\n", "line 2: a comma in this list"),
        ("config", "sweep:\n- {n: 2, A_rep: [0,5; 1,5]}\n", "a comma in this list"),
        ("config", "sweep:\n- {n: 2, A_rep: 12,5}\n", "write decimals with a point"),
        ("config", "sweep:\n- n: 2\n  n: 3\n", "line 3: n is set twice"),
        ("config", "sweep: [\n", "not valid YAML"),
        ("config", "", "holds no settings"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, kind, text, message):
    (tmp_path / "saved").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        FILES[kind][1](tmp_path / "saved")


def test_a_radial_table_needs_no_header(tmp_path):
    (tmp_path / "law.txt").write_text("# from numpy\n2 0\n0.5 4.25\n1 1\n1.5 0.125\n")
    assert read_radial_table(tmp_path / "law.txt").f == (4.25, 1, 0.125, 0)

"""An edit that can change a function's value changes its digest, and other edits do not."""

import importlib
import itertools
import sys

import pytest

from nrcrystal.user_code.calls import imported
from nrcrystal.user_code.identity import digest_of

HEAD = """import collections, enum, functools, typing
from pathlib import Path
import numpy as np
HERE = Path(__file__).parent
"""
OWN_MODULES = ("lib", "lib.tools", "study")


@pytest.fixture
def digest(tmp_path, monkeypatch):
    """Gives the digest of a study in a new folder, with `value` in place of each §."""
    numbers = itertools.count()
    search_path = list(sys.path)

    def forget():
        for name in OWN_MODULES:
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    def digest(top, body, files, value):
        folder = tmp_path / str(next(numbers))
        study = f"{HEAD}{top}\ndef o(run):\n    {body}\n" if body else f"{HEAD}{top}"
        for name, text in (files | {"study.py": study}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text.replace("§", str(value)))
        forget()
        monkeypatch.chdir(folder)
        monkeypatch.setattr(sys, "path", list(search_path))
        return digest_of(imported(folder / "study.py").o)

    yield digest
    forget()


TOOLS = {"lib/tools.py": "def f(): return §"}
LATE = {"lib/__init__.py": "def g():\n    from .tools import f\n    return f()"}
SEEDING = {"lib.py": "import random\nrandom.seed(§)\nK = 1"}
K = {"k.txt": "§"}
OUT = {"out.txt": "§"}
SCALED = """
class Scaled:
    def __init__(self, f, k):
        functools.update_wrapper(self, f)
        self.k = k
    def __call__(self):
        return %s * self.k * self.__wrapped__()
def g():
    '''%s'''
    return 1
g = Scaled(g, %s)
"""
POINT = "class P(typing.NamedTuple):\n    '''%s'''\n    k: int\n    def f(s): return %s\np = P(3)"

EDITS = [
    ("", "from lib import tools; return tools.f()", TOOLS),
    ("", "from lib import tools; return tools.f()", TOOLS | {"lib/__init__.py": ""}),
    ("", "import lib.tools; return lib.tools.f()", TOOLS),
    ("", "import lib.tools as t; return t.f()", TOOLS),
    ("import lib", "return lib.g()", TOOLS | LATE),
    ("", "k = [float(x) for x in open('k.txt')]; np.savetxt('out.txt', k)", K),
    ("", "d = {'a': 1}; return float(next(open('k.txt')))", K),
    ("", "name = 'k.txt'; k = open(name).read(); open(name, 'w')", K),
    ("F = 'k.txt'", "k = open(F).read(); open(F, 'w')", K),
    ("", "return open('k.txt', 'a+')", K),
    ("", "np.savetxt(open('k.txt').read(), [1])", K),
    ("DATA = HERE / 'data'", "return np.loadtxt(DATA / 'k.txt')", {"data/k.txt": "§"}),
    ("DATA = HERE / 'data'", "return np.loadtxt(f'{DATA}/k.txt')", {"data/k.txt": "§"}),
    ("", "return np.loadtxt(HERE / 'data' / 'cold' / 'k.txt')", {"data/cold/k.txt": "§"}),
    (POINT % ("", "§"), "return p.f()", {}),
    ("p = collections.namedtuple('P', ['a b', 'b a'][§ - 1])(1, 2)", "return p.a", {}),
    ("class D(dict):\n    def f(s): return §\nd = D()", "return d.f()", {}),
    ("class L(list):\n    def __init__(s, k): s.k = k\nx = L(§)", "return x.k", {}),
    ("class F(float):\n    def f(s): return §\nx = F(1)", "return x.f()", {}),
    ("class E(enum.IntEnum):\n    A = 1\n    def f(s): return §\nx = E.A", "return x.f()", {}),
    ("d = collections.defaultdict(lambda: §)", "return d['A']", {}),
    ("v = {'A': §}.values()", "return sum(v)", {}),
    (SCALED % (1, "", "§"), "return g()", {}),
    (SCALED % ("§", "", 1), "return g()", {}),
    ("g = np.frompyfunc(lambda x: § * x, 1, 1)", "return g(1)", {}),
    ("g = np.vectorize(abs, otypes=[[int, float][§ - 1]])", "return g(1.5)", {}),
    ("G = (x for x in [§])", "return next(G)", {}),
    ("K = §\ndef count():\n    yield K\nG = count()", "return next(G)", {}),
    ("np.random.seed(§)", "return np.random.random()", {}),
    ("SEED = §\nnp.random.seed(SEED)", "return np.random.random()", {}),
    ("def begin(): np.random.seed(§)\nif True:\n    begin()", "return np.random.random()", {}),
    ("import lib\nlib.SETTINGS['size'] = §", "return 1", {"lib.py": "SETTINGS = {}"}),
    ("import lib", "return 1", SEEDING),
    ("", "from lib import K; return K", SEEDING),
    ("from lib import o\nnp.random.seed(§)", "", {"lib.py": "def o(run): return 1"}),
]
NO_EDITS = [
    ("", "from lib import f; return f()", {"lib.py": "def f(): return 1\ndef g(): return §"}),
    ("", "open('out.txt', 'a').write('x'); return np.loadtxt('k.txt')", OUT | {"k.txt": "1"}),
    ("", "np.savetxt(HERE / 'data' / 'out.txt', [1])", {"data/out.txt": "§"}),
    ("", "path = HERE / 'out.txt'; path.write_text('x')", OUT),
    ("LOG = HERE / 'out.txt'", "LOG.open('a'); open(LOG, mode='w')", OUT),
    ("def log(name='out.txt'): open(name, 'a')", "log()", OUT),
    ("def unused(): return open('out.txt').read()", "open('out.txt', 'w')", OUT),
    ("open('out.txt', 'a').close()", "return 1", OUT),
    ("", "class A:\n        'Version §.'", {}),
    (POINT % ("§", 1), "return p.f()", {}),
    (SCALED % (1, "§", 1), "return g()", {}),
    ("'''§'''\nnp.random.seed(1)  # §\nUNUSED = §\nprint(§)", "return 1", {}),
    ("if True:\n    np.random.seed(1)\n    def unused(): return §", "return 1", {}),
    ("if __name__ == '__main__':\n    np.random.seed(§)", "return 1", {}),
    ("TABLE = [[i] for i in range(30_000)]\nTABLE.reverse()", "return 1", {}),
]


@pytest.mark.parametrize(("top", "body", "files"), EDITS)
def test_an_edit_changes_the_digest_and_a_move_does_not(digest, top, body, files):
    first = digest(top, body, files, 1)
    assert digest(top, body, files, 1) == first
    assert digest(top, body, files, 2) != first


@pytest.mark.parametrize(("top", "body", "files"), NO_EDITS)
def test_what_cannot_change_the_value_is_no_edit(digest, top, body, files):
    assert digest(top, body, files, 1) == digest(top, body, files, 2)

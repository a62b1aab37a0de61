import pytest

from nrcrystal.sweep.config.load import load_study

PHYSICS = '''import numpy as np
import xarray as xr
from nrcrystal import initial, own

CENTRE = 6


def inwards(positions):
    return CENTRE - positions


@own.law
def spring(r, reach=1.4):
    """Soft discs."""
    return np.maximum(reach - r, 0)


@own.field
def trap(positions, time, stiffness=0.1):
    return stiffness * inwards(positions)


@own.start
def ring(box, seed, radius=3.0, count=12):
    angles = 2 * np.pi * (np.arange(count) + 0.2 * np.random.default_rng(seed).random(count))
    return initial.State(6 + 6j + radius * np.exp(1j * angles / count), box)


@own.observable(unit="spacing")
def size(run):
    return np.sqrt(run.positions.var("particle").sum("axis"))


@own.observable
def moment(run, power=2):
    return float(np.mean(run.positions[-1, :, 0] ** power))
'''


@pytest.fixture
def physics():
    return PHYSICS


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads a config with a study's own code, after any replacements in that code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    def load(config, edits=(), more="", overrides=None):
        code = PHYSICS + more
        for old, new in dict(edits).items():
            assert old in code
            code = code.replace(old, new)
        (tmp_path / "physics.py").write_text(code)
        (tmp_path / "config.yaml").write_text(f"code: physics.py\n{config}")
        return load_study((), overrides)

    return load

import gc

import matplotlib as mpl
import pytest
from helpers import Crystal

from nrcrystal.initial.relax import relaxed_crystal
from nrcrystal.jit import use_threads
from nrcrystal.model import Box


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    """Tests already run side by side."""
    use_threads(1)
    mpl.use("agg")
    gc.set_threshold(50_000)  # as the command does


@pytest.fixture(scope="session")
def small_crystal():
    return Crystal(box := Box(29.5, 20), relaxed_crystal(box))


@pytest.fixture(scope="session")
def large_crystal():
    return Crystal(box := Box(91.8, 52.8), relaxed_crystal(box))

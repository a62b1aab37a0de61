"""The typical move of the particles between two frames."""

import cmath

import numpy as np
import pytest

from nrcrystal.defects.tracking.matching import median_move


@pytest.mark.parametrize("count", [1, 2, 7, 100])
def test_the_median_move_is_that_of_numpy(count):
    x, y = np.random.default_rng(count).normal(size=(2, count))
    assert median_move(x + 1j * y) == complex(np.median(x), np.median(y))


@pytest.mark.parametrize("moves", [[], [1, 2, np.nan]])
def test_unknown_moves_have_no_median(moves):
    assert cmath.isnan(median_move(np.array(moves, complex)))

"""The filling that knows no clusters, against `fmk.reference`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fmk
from fmk._read.read import read_training
from fmk._steps.imputation import learn_imputer

from ..support import curves, uneven_grid, with_gaps

pytestmark = pytest.mark.usefixtures("_one_blas_thread")


@given(st.integers(0, 999), st.integers(1, 3), st.sampled_from([0.1, 0.4]), st.booleans())
def test_it_equals_the_reference(seed, n_channels, share, in_a_block):
    X = curves(120, 10, n_channels, seed=seed).reshape(120, 10, -1) * 9.0 ** np.arange(n_channels)
    X, grid = with_gaps(X, share, in_a_block, seed), uneven_grid(10, seed)
    given = read_training(X, grid, -1, 1, None, False, True)
    filled = learn_imputer(given, None)(given).rows().reshape(X.shape)
    assert_allclose(filled, fmk.reference.fill_gaps(X, grid=grid), rtol=1e-6, atol=1e-6)

"""asvd on matrices that are made from its own results, and on clustered values."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import gramian as gm
from support.spectra import with_values

both_methods = pytest.mark.parametrize("method", ["auto", "recursive"])


def check_deflation(a, values, method):
    for value in values:
        found = gm.asvd(a, 1, method=method)
        np.testing.assert_allclose(found.S, [value], rtol=1e-8)
        a = a - found.U * found.S @ found.Vh


@both_methods
def test_deflating_the_hankel_matrix_of_two_cosines(method):
    t = np.arange(399)
    y = np.cos(2 * np.pi * t / 20) + 0.8 * np.cos(2 * np.pi * t / 8)
    check_deflation(scipy.linalg.hankel(y[:200], y[199:]), [100, 100, 80, 80], method)


@both_methods
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(150, 90), (90, 150)])
def test_deflating_a_fivefold_value(rng, shape, dtype, method):
    values = np.r_[[3] * 5, 2, 2, 0.8 ** np.arange(20)]
    check_deflation(with_values(rng, *shape, values, dtype), values[:8], method)


@pytest.mark.parametrize(("n", "k"), [(3000, 1), (700, 3)])
def test_the_clustered_values_of_a_rod_need_no_options(n, k):
    rod = scipy.sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n))
    true = 2 + 2 * np.cos(np.pi * np.arange(1, k + 1) / (n + 1))
    np.testing.assert_allclose(gm.asvd(rod, k).S, true, rtol=0, atol=1e-9)

"""What must not depend on the route through the SVD: exact zeros, graded lines and signs."""

import numpy as np
import pytest
import scipy.linalg

import gramian as gm
from support.matrices import DTYPES, SVD_METHODS, eps, gaussian

every_dtype = pytest.mark.parametrize("dtype", DTYPES)


def test_the_pseudo_inverse_of_ones():
    for m in range(1, 61):
        for n in range(1, m + 1):
            assert abs(gm.pinv(np.ones((m, n))) * m * n - 1).max() < 1e-12, (m, n)
        assert abs(gm.pinv(np.ones((m, m)), hermitian=True) * m * m - 1).max() < 1e-12, m


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(4, 4), (25, 25), (26, 26), (16, 64), (101, 60), (102, 60), (3000, 7)])
def test_default_cutoffs_find_an_exact_rank(rng, shape, dtype):
    m, n = shape
    for rank in 1, 2, 3:
        left, right = (np.round(5 * gaussian(rng, size, dtype)) for size in ((m, rank), (rank, n)))
        a, inverse = left @ right, np.linalg.pinv(right) @ np.linalg.pinv(left)
        assert gm.matrix_rank(a) == gm.orth(a).shape[1] == gm.lstsq(a, np.ones(m))[2] == rank
        assert gm.null_space(a).shape == (n, n - rank)
        for found in gm.pinv(a), gm.pinv([a] * 8)[5]:
            np.testing.assert_allclose(found, inverse, rtol=0, atol=1e-11 * abs(inverse).max())


@pytest.mark.parametrize("n", [499, 500])
def test_exact_zeros_on_both_sides_of_the_band_crossover(n):
    s = gm.svdvals(np.ones((n, n)))
    assert s[1] <= eps(float) * s[0]


def test_a_true_value_near_the_rounding_level_is_not_lowered():
    signs = scipy.linalg.hadamard(32)
    s = gm.svdvals(np.ones((32, 32)) + 2.0**-47 * np.outer(signs[1], signs[2]))
    assert 0.5 < s[1] / s[0] * 2.0**47 < 2


def test_a_repeated_column_shares_its_coefficient():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        independent = rng.standard_normal((20000, 8))
        y = independent.sum(axis=1) + rng.standard_normal(20000)
        fit = np.linalg.solve(independent.T @ independent, independent.T @ y)
        for rcond in None, eps(float):  # NumPy's and SciPy's defaults
            x, _, rank, _ = gm.lstsq(np.c_[independent, independent[:, 0]], y, rcond)
            assert rank == 8
            np.testing.assert_allclose(x, np.r_[fit[0] / 2, fit[1:], fit[0] / 2], rtol=1e-11)


@pytest.mark.parametrize(("rows", "groups"), [(12, 3), (300, 24), (300, 25), (5000, 6)])
def test_dummy_variables_beside_an_intercept(rng, rows, groups):
    group, means = rng.permutation(rows) % groups, rng.standard_normal(groups)
    x, _, rank, _ = gm.lstsq(np.c_[np.ones(rows), np.eye(groups)[group]], means[group], eps(float))
    intercept = means.sum() / (groups + 1)
    assert rank == groups
    np.testing.assert_allclose(x, np.r_[intercept, means - intercept], rtol=0, atol=1e-12)


def test_wampler5():
    """From NIST's StRD: every certified coefficient is 1."""
    y = np.array([
        7590001, -20479994, 20480063, -20479636, 25231365, -20476094, 20489331, -20460392, 18417449,
        -20413570, 20591111, -20302844, 18651453, -20077766, 21059195, -19666384, 26348481, -18971402,
        22480719, -17866340, 10958421,
    ], float)  # fmt: skip
    a = np.vander(np.arange(21.0), 6, increasing=True)
    allowed = 30 * abs(np.linalg.pinv(a) @ y - 1).max()
    for x in gm.pinv(a) @ y, gm.lstsq(a, y)[0]:
        assert abs(x - 1).max() < allowed


@pytest.mark.parametrize("shape", [(4, 4), (9, 6), (21, 6), (25, 25), (40, 30), (900, 8)])
def test_graded_lines_in_any_order_keep_their_small_values(rng, shape):
    a = gaussian(rng, shape) * rng.permutation(np.geomspace(1, 1e-12, shape[1]))
    true = gm.svdvals(a, method="jacobi")
    for graded in a, a.T:
        for s in gm.svdvals(graded), gm.svd(graded, False).S, gm.svdvals([graded] * 16)[3]:
            np.testing.assert_allclose(s, true, rtol=1e-9)


@pytest.mark.parametrize("method", SVD_METHODS)
def test_values_that_span_more_than_the_range_of_a_double(method):
    for values in [1e200, 1.0, 1e-200], [1e-150, 1e250, 3.0, 1e-100, 1e20]:
        s = gm.svdvals(np.diag(values), method=method)
        np.testing.assert_allclose(s, sorted(values, reverse=True), rtol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_thin_and_full_agree_in_sign_on_a_very_tall_matrix(seed):
    a = np.random.default_rng(seed).standard_normal((3000, 30))
    np.testing.assert_allclose(gm.svd(a, False).Vh, gm.svd(a).Vh, rtol=0, atol=1e-10)


@every_dtype
@pytest.mark.parametrize("shape", [(2, 2), (4, 3), (5, 5), (6, 64), (65, 6), (25, 25), (26, 26), (200, 30)])
def test_every_route_gives_the_same_signs(rng, shape, dtype):
    stack, k = gaussian(rng, (17, *shape), dtype), min(shape)
    u, _, vh = gm.svd(stack[3], False)
    routes = [gm.svd(stack[3], full, method=method) for full in (False, True) for method in SVD_METHODS]
    for other_u, _, other_vh in [*routes, [part[3] for part in gm.svd(stack)]]:
        np.testing.assert_allclose(other_u[:, :k], u, rtol=0, atol=eps(dtype) ** 0.5 * 10)
        np.testing.assert_allclose(other_vh[:k], vh, rtol=0, atol=eps(dtype) ** 0.5 * 10)


@pytest.mark.parametrize("n", [2, 5, 30])
def test_symmetry_leaves_no_sign_to_rounding(n):
    a = np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)
    for options in {"hermitian": True}, *({"method": method} for method in SVD_METHODS):
        np.testing.assert_allclose(gm.svd(a, **options).Vh, gm.svd(a).Vh, rtol=0, atol=1e-10)

"""Small singular values against multiple precision, and the published examples."""

from functools import cache

import mpmath
import numpy as np
import pytest

import gramian as gm
from support.matrices import DTYPES, SVD_METHODS, eps, gaussian, with_singular_values


def exact_singular_values(a):
    with mpmath.workdps(120):
        values = mpmath.svd(mpmath.matrix(a.tolist()), compute_uv=False)
    return np.sort([float(value) for value in values])[::-1]


@cache
def graded_bidiagonal(n, dtype, grading):
    rng = np.random.default_rng(n)
    grades = np.geomspace(1, eps(dtype) ** 2, n)
    grades = {"down": grades, "up": grades[::-1], "shuffled": rng.permutation(grades)}[grading]
    entries = gaussian(rng, (2, n), dtype) * grades
    a = (np.diag(entries[0]) + np.diag(entries[1, 1:] / 4, 1)).astype(dtype)
    # Phases do not change the singular values of a bidiagonal matrix, and real mpmath is quicker.
    return a, exact_singular_values(abs(a.astype(complex)))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("graded", ["rows", "columns"])
@pytest.mark.parametrize("shape", [(2, 2), (4, 4), (9, 9), (12, 5), (5, 12), (19, 18)])
def test_jacobi_on_graded_matrices(rng, shape, graded, dtype):
    m, n = shape
    well_conditioned = with_singular_values(rng, m, n, np.linspace(1, 2, min(shape)), dtype)
    grades = rng.permutation(np.geomspace(1, eps(dtype) ** 2, m if graded == "rows" else n))
    a = (well_conditioned * (grades[:, None] if graded == "rows" else grades)).astype(dtype)
    expected = exact_singular_values(a)
    for s in (gm.svd(a, method="jacobi").S, gm.svdvals(a, method="jacobi")):
        np.testing.assert_allclose(s, expected, rtol=20 * max(shape) * eps(dtype))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("grading", ["down", "up", "shuffled"])
@pytest.mark.parametrize("n", [2, 6, 27])
@pytest.mark.parametrize(
    ("method", "compute_uv"),
    [("golub-reinsch", True), ("golub-reinsch", False), ("divide-conquer", False), ("auto", False)],
)
def test_bidiagonal_matrices_to_high_relative_accuracy(method, compute_uv, n, grading, dtype):
    a, expected = graded_bidiagonal(n, dtype, grading)
    s = gm.svd(a, method=method).S if compute_uv else gm.svdvals(a, method=method)
    underflow = np.finfo(dtype).tiny / eps(dtype)
    np.testing.assert_allclose(s, expected, rtol=20 * n * eps(dtype), atol=underflow)


@pytest.mark.parametrize("method", SVD_METHODS)
def test_a_spectrum_that_falls_to_1e_minus_18(rng, method):
    a = with_singular_values(rng, 14, 12, np.geomspace(1, 1e-18, 12))
    expected = exact_singular_values(a)
    for s in (gm.svd(a, method=method).S, gm.svdvals(a, method=method)):
        np.testing.assert_allclose(s, expected, rtol=0, atol=14 * eps(float))


@pytest.mark.parametrize("method", SVD_METHODS)
@pytest.mark.parametrize("n", [5, 60, 200])
def test_the_known_spectrum_of_the_bidiagonal_of_ones(method, n):
    expected = 2 * np.cos(np.pi * np.arange(1, n + 1) / (2 * n + 1))
    s = gm.svdvals(np.eye(n) + np.eye(n, k=1), method=method)
    np.testing.assert_allclose(s, expected, rtol=0, atol=2 * n * eps(float))


@pytest.mark.parametrize("method", SVD_METHODS)
@pytest.mark.parametrize(
    "name",
    [
        "svd-2x2",
        "svd-2x2-complex-eigenvalues",
        "numerical-rank",
        "exact-rank-2",
        "singular-value-perturbation",
        "svd-ellipse",
        "condition-diagonal",
        "condition-40",
        "squaring-loses-rank",
    ],
)
def test_published_example(cases, name, method):
    case = next(case for case in cases("svd-balancing-realization") if case["id"] == name)
    inputs = case["inputs"]
    a = np.array(inputs.get("A", inputs.get("matrices")))

    def eigenvalues():
        values = np.sort(gm.schur_form(a).eigenvalues)
        return np.column_stack([values.real, values.imag])

    quantities = {
        "singular_values": lambda: gm.svdvals(a, method=method),
        "singular_values_E": lambda: gm.svdvals(inputs["E"], method=method),
        "singular_values_A_plus_E": lambda: gm.svdvals(a + inputs["E"], method=method),
        "U_abs": lambda: abs(gm.svd(a, method=method).U),
        "V_abs": lambda: abs(gm.svd(a, method=method).Vh.T),
        "eigenvalues": eigenvalues,
        "condition_number": lambda: gm.cond(a),
        "condition_numbers": lambda: gm.cond(a),
        "rank": lambda: gm.matrix_rank(a, inputs.get("threshold")),
        "rank2_error_2norm": lambda: gm.svdvals(a - gm.low_rank_approximation(a, 2), method=method)[0],
    }
    for key, expected in case["expected"].items():
        tolerance = case["tolerance"]["abs"][key]
        np.testing.assert_allclose(quantities[key](), expected, rtol=0, atol=tolerance, err_msg=key)


def test_values_of_a_very_tall_matrix_lose_nothing_to_its_length():
    rows = 4_000_000
    assert gm.svdvals(np.full((rows, 2), 0.7, np.float32))[0] == pytest.approx(0.7 * (2 * rows) ** 0.5, 2e-5)


@pytest.mark.parametrize("count", [1, 7, 8, 20])
def test_a_wide_range_of_values_does_not_depend_on_the_stack(count):
    diagonal = gm.svdvals(np.tile(np.diag([1e170, 1, 1]), (count, 1, 1)))
    np.testing.assert_allclose(diagonal, [[1e170, 1, 1]] * count, rtol=1e-15)
    triangle = gm.svdvals(np.tile([[1, 1], [0, 1e-70]], (count, 1, 1)))
    np.testing.assert_allclose(triangle, [[2**0.5, 1e-70 / 2**0.5]] * count, rtol=1e-15)


def test_a_value_far_below_every_entry():
    # The other values are within 1e-3 of one, and their product is one to 1e-6.
    assert gm.svdvals(1e-3 * np.eye(60) + np.eye(60, k=1))[-1] == pytest.approx(1e-180, rel=1e-5, abs=0)
    assert gm.svd(1e-2 * np.eye(20) + np.eye(20, k=1)).S[-1] == pytest.approx(1e-40, rel=1e-3, abs=0)


def test_a_long_column_whose_squares_underflow():
    a = np.zeros((10_000, 2), np.float32)
    a[0, 0], a[1, 1], a[2:, 1], a[-1, 1] = 1, 3.3e-16, 1e-19, 2e-19
    u = gm.svd(a, full_matrices=False).U.astype(float)
    np.testing.assert_allclose(u.T @ u, np.eye(2), atol=20 * eps(np.float32))

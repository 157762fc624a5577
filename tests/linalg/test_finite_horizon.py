import numpy as np
import pytest
import scipy.linalg

import gramian as gm
from support.matrices import DTYPES, adjoint, eps, frobenius, gaussian, stable


def assert_close(actual, expected, tolerance):
    assert frobenius(actual - expected) <= tolerance * frobenius(expected)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("horizon", [1e-9, 0.3, 2.0])
def test_against_van_loans_exponential(rng, horizon, dtype):
    a, b = gaussian(rng, (6, 6), dtype) / 2, gaussian(rng, (6, 2), dtype)
    wide_a, wide_b = a.astype(complex), b.astype(complex)
    joint = np.block([[-wide_a, wide_b @ adjoint(wide_b)], [0 * a, adjoint(wide_a)]])
    exponential = scipy.linalg.expm(horizon * joint)
    w = gm.finite_horizon_gramian(a, b, horizon)
    assert w.dtype == dtype
    assert np.array_equal(w, adjoint(w))
    assert_close(w, adjoint(exponential[6:, 6:]) @ exponential[:6, 6:], 200 * eps(dtype))


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("steps", [1, 2, 3, 4, 7, 8, 37])
def test_against_the_plain_sum(rng, steps, dtype):
    a, b = 1.2 * stable(rng, 5, dtype, discrete=True), gaussian(rng, (5, 2), dtype)
    reach = np.hstack([np.linalg.matrix_power(a, k) @ b for k in range(steps)])
    z = gm.finite_horizon_factor(a, b, steps, discrete=True)
    assert z.shape == (5, min(5, 2 * steps))
    assert_close(z @ adjoint(z), reach @ adjoint(reach), 1e-13)


@pytest.mark.parametrize("discrete", [False, True])
def test_a_long_horizon_gives_the_lyapunov_solution(rng, discrete):
    a, b = stable(rng, 12, discrete=discrete), gaussian(rng, (12, 1))
    z = gm.lyapunov_factor(a, b, discrete=discrete)
    assert_close(gm.finite_horizon_gramian(a, b, 1e12, discrete=discrete), z @ z.T, 1e-13)


def test_a_stiff_model_keeps_the_digits_of_its_slow_modes():
    rates = np.geomspace(1e-9, 1e9, 7)
    sums = rates[:, None] + rates
    w = gm.finite_horizon_gramian(-np.diag(rates), np.ones(7), 50.0)
    expected = -np.expm1(-50 * sums) / sums
    assert (abs(w - expected) <= 1e-13 * np.sqrt(np.outer(w.diagonal(), w.diagonal()))).all()


def test_the_published_four_step_gramians(cases):
    case = next(c for c in cases("svd-balancing-realization") if c["id"] == "gramians-discrete-4-step")
    a, b, c = (np.array(case["inputs"][name]) for name in "ABC")
    for name, pair in (("Wc", (a, b)), ("Wo", (a.T, c.T))):
        w = gm.finite_horizon_gramian(*pair, 4, discrete=True)
        np.testing.assert_allclose(w, case["expected"][name], rtol=0, atol=case["tolerance"]["abs"][name])


def test_nothing_to_sum():
    assert not gm.finite_horizon_gramian(np.eye(2), np.ones(2), 0).any()
    assert gm.finite_horizon_factor(np.eye(2), np.ones((2, 0)), 1).shape == (2, 0)
    np.testing.assert_allclose(gm.finite_horizon_gramian([[0]], [[2]], 5), [[20]], rtol=1e-14)


@pytest.mark.parametrize("discrete", [False, True])
def test_failures(discrete):
    with pytest.raises(gm.ResultOverflowError, match="finite-horizon"):
        gm.finite_horizon_gramian([[2.0]], [[1.0]], 5000, discrete=discrete)
    for horizon in (-1, np.inf, np.nan, *[2.5] * discrete):
        with pytest.raises(ValueError, match="horizon"):
            gm.finite_horizon_gramian([[2.0]], [[1.0]], horizon, discrete=discrete)

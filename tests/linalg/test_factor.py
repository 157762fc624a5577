"""Hammarling's factor."""

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import gramian as gm
from support.matrices import (
    DTYPES,
    EQUATION_BOUND,
    LAYOUTS,
    RECTANGULAR,
    SQUARE,
    adjoint,
    extreme_scale,
    factor_error,
    frobenius,
    gaussian,
    orthonormal,
    stabilised,
    stable,
)

both_times = pytest.mark.parametrize("discrete", [False, True], ids=["continuous", "discrete"])


def check(a, b, discrete, label=""):
    z = gm.lyapunov_factor(a, b, discrete=discrete)
    assert (z.shape, z.dtype) == (a.shape, np.result_type(a, b)), label
    assert factor_error(a, b, z, discrete) <= EQUATION_BOUND, (label, b.shape)
    return z


def oscillators(real_parts, frequencies):
    return scipy.linalg.block_diag(*([[x, y], [-y, x]] for x, y in zip(real_parts, frequencies, strict=True)))


@both_times
@pytest.mark.parametrize("dtype", DTYPES)
class TestEveryType:
    def test_both_sides_of_each_block_size(self, rng, dtype, discrete):
        for n in range(19):
            for m in (0, 1, 2, n + 3):
                check(stable(rng, n, dtype, discrete), gaussian(rng, (n, m), dtype), discrete)
        for size in (24, 32, 48, 64, 96, 128):
            for n, m in ((size - 1, 1), (size, size + 5), (size + 1, 9)):
                a = stabilised(gaussian(rng, (n, n), dtype), discrete)
                check(a, gaussian(rng, (n, m), dtype), discrete)

    def test_structured_matrices(self, rng, dtype, discrete):
        for name, build in SQUARE.items():
            for n, m in ((2, 1), (7, 2), (38, 1), (21, 21)):
                a = stabilised(build(rng, n, dtype), discrete)
                check(a, gaussian(rng, (n, m), dtype), discrete, name)

    def test_hard_and_rank_deficient_inputs(self, rng, dtype, discrete):
        for kind in ("random", "upper triangular", "repeated pairs"):
            a = stabilised(SQUARE[kind](rng, 18, dtype), discrete)
            for name, build in RECTANGULAR.items():
                check(a, build(rng, 18, 4, dtype), discrete, (kind, name))

    def test_extreme_scales(self, rng, dtype, discrete):
        huge = extreme_scale(dtype)
        for n in (1, 2, 9, 40):
            a, b = stable(rng, n, dtype, discrete), gaussian(rng, (n, 2), dtype)
            for of_a, of_b in ((1, huge), (1, 1 / huge), (1 / huge, 1), (1 if discrete else huge, 1)):
                check(a * of_a, b * of_b, discrete, (of_a, of_b))

    def test_layouts(self, rng, dtype, discrete):
        a, b = stable(rng, 13, dtype, discrete), gaussian(rng, (13, 3), dtype)
        for name, layout in LAYOUTS.items():
            held = layout(a), layout(b)
            z = gm.lyapunov_factor(*held, discrete=discrete)
            assert factor_error(a, b, z, discrete) <= EQUATION_BOUND, name
            assert all(map(np.array_equal, held, (a, b))), name


@both_times
@pytest.mark.parametrize("frequency", [1e-14, 1e-7, 1e-2, 0.8])
@pytest.mark.parametrize("pairs", [1, 3, 35])
def test_complex_pairs_however_close_to_real(rng, pairs, frequency, discrete):
    n = 2 * pairs
    t = oscillators(-rng.uniform(0.1, 0.5, pairs), frequency * rng.uniform(0.5, 1, pairs))
    t += np.triu(gaussian(rng, (n, n)), 2) / n
    for a in (t, scipy.linalg.block_diag(t, -0.5)):
        for b in (gaussian(rng, (len(a), 3)), np.eye(len(a))[:, :1], np.eye(len(a))[:, -2:-1]):
            check(a, b, discrete)


@both_times
@pytest.mark.parametrize("skew", [1e-12, 1e-6, 1e6, 1e12])
def test_a_lopsided_pair_whose_own_factor_is_nearly_singular(rng, skew, discrete):
    a = np.triu(gaussian(rng, (5, 5)), 1) - 0.5 * np.eye(5)
    a[2, 3], a[3, 2] = 0.5 * min(skew, 1), -0.5 * min(1 / skew, 1)
    for b in np.eye(5):
        check(a, b[:, None], discrete)


def test_lightly_damped_modes(rng):
    frequencies = np.geomspace(1, 100, 20)
    q = orthonormal(rng, 40, 40)
    check(q @ oscillators(-1e-8 * frequencies, frequencies) @ q.T, gaussian(rng, (40, 1)), False)
    modes = (1 - 1e-8) * np.exp(1j * np.linspace(0.01, 3.14, 20))
    check(q @ oscillators(modes.real, modes.imag) @ q.T, gaussian(rng, (40, 1)), True)


def test_deadbeat_modes(rng):
    z = check(np.eye(30, k=1), np.eye(30)[:, -1:], True)
    np.testing.assert_allclose(z @ z.T, np.eye(30), atol=1e-14)


@both_times
def test_uncontrollable_directions_are_resolved_to_eps_not_its_root(rng, discrete):
    t = stabilised(gaussian(rng, (20, 20)) * ~np.outer(np.arange(20) >= 8, np.arange(20) < 8), discrete)
    q = orthonormal(rng, 20, 20)
    z = check(q @ t @ q.T, q[:, :8] @ gaussian(rng, (8, 2)), discrete)
    assert frobenius(q[:, 8:].T @ z) <= 1e-13 * frobenius(z)


def test_the_small_eigenvalues_of_a_cauchy_gramian():
    n = 16
    with mpmath.workdps(60):
        gramian = mpmath.matrix([[mpmath.mpf(1) / (i + j + 2) for j in range(n)] for i in range(n)])
        expected = sorted(float(mpmath.sqrt(value)) for value in mpmath.eigsy(gramian, eigvals_only=True))
    z = check(-np.diag(np.arange(1.0, n + 1)), np.ones((n, 1)), False)
    np.testing.assert_allclose(gm.svdvals(z)[::-1], expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_factor_that_decays_past_underflow(dtype):
    check(-np.diag(np.linspace(1, 1.1, 300, dtype=dtype)), np.ones((300, 1), dtype), False)


def test_a_companion_form_with_coefficients_of_every_size():
    """The poles are 1e-4 times those of a well-scaled twin, whose Gramian gives the answer."""
    n, rate = 12, 1e-4
    twin = scipy.linalg.companion(np.poly(-np.geomspace(0.1, 4, n)))
    d = rate ** -np.arange(n)[:, None]
    b = np.eye(n)[:, :1]
    z = gm.lyapunov_factor(rate * d * twin / d.T, b) / d * rate**0.5
    expected = scipy.linalg.solve_continuous_lyapunov(twin, -b @ b.T)
    assert frobenius(z @ z.T - expected) <= 1e-9 * frobenius(expected)


@both_times
@pytest.mark.parametrize(
    ("n", "m", "dtype"), [(257, 3, "complex128"), (300, 70, "float32"), (519, 2, "float64")]
)
def test_one_form_serves_both_large_factors(rng, n, m, dtype, discrete):
    a = gaussian(rng, (n, n), dtype) * (0.3 / n**0.5) - np.eye(n, dtype=dtype) / 2
    form, b = gm.schur_form(a), gaussian(rng, (n, m), dtype)
    for matrix, given in ((a, form), (adjoint(a), form.H)):
        z = gm.lyapunov_factor(given, b, discrete=discrete)
        assert factor_error(matrix, b, z, discrete) <= EQUATION_BOUND


@both_times
def test_a_mass_matrix(rng, discrete):
    e, b = np.eye(9) + gaussian(rng, (9, 9)) / 6, gaussian(rng, (9, 2), "complex128")
    a = stable(rng, 9, discrete=discrete)
    z = gm.lyapunov_factor(e @ a, e @ b, e=e, discrete=discrete)
    assert factor_error(a, b, z, discrete) <= EQUATION_BOUND
    assert gm.lyapunov_residual(e @ a, e @ b, z, e=e, discrete=discrete) < 1e-13


def test_storage_does_not_matter():
    a, b = np.array([[-200, 100], [0, -3]]), np.array([[200], [100]])
    expected = scipy.linalg.solve_continuous_lyapunov(a, -b @ b.T)
    stored = np.int16(a), np.uint8(b)
    for given in (stored, map(scipy.sparse.csc_matrix, stored), (a.astype(">f8"), b[:, 0])):
        z = gm.lyapunov_factor(*given)
        np.testing.assert_allclose(z @ z.T, expected, rtol=1e-14, strict=True)


def test_a_tolerance_drops_columns():
    a, b = -np.diag(np.arange(1.0, 61)), np.ones((60, 1))
    loose, tight = (gm.lyapunov_factor(a, b, tol=tol) for tol in (1e-4, 1e-10))
    assert loose.shape[1] < tight.shape[1] < 25
    for z, tol in ((loose, 1e-4), (tight, 1e-10)):
        assert np.linalg.norm(a @ z @ z.T + z @ z.T @ a + b @ b.T, 2) <= tol * 60


@pytest.mark.parametrize(
    ("a", "discrete", "named"),
    [
        (np.diag([-1, 0.25]), False, r"0\.25"),
        (np.diag([-1.0, 0]), False, "0"),
        (oscillators([0], [3]), False, "3j"),
        (np.diag([0.5, -1.5]), True, r"-1\.5"),
        (oscillators([0.6], [0.8]), True, r"0\.8j"),
    ],
)
def test_unstable_eigenvalues_are_named(a, discrete, named):
    with pytest.raises(gm.UnstableError, match=named):
        gm.lyapunov_factor(a, [1, 0], discrete=discrete)


def test_overflow_raises():
    with pytest.raises(gm.ResultOverflowError):
        gm.lyapunov_factor([[-1e-100]], [[1e300]])


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"a": np.ones((2, 3))}, gm.ShapeError, "square"),
        ({"b": np.ones((3, 1))}, gm.ShapeError, "2 rows"),
        ({"b": [1, np.inf]}, gm.NonFiniteError, r"b\[1\]"),
        ({"e": np.eye(3)}, gm.ShapeError, "e must have shape"),
        ({"e": np.zeros((2, 2))}, gm.SingularError, "mass matrix"),
        ({"tol": 0}, ValueError, "tol"),
        ({"method": "adi"}, ValueError, "'low-rank'"),
        ({"method": "low-rank", "max_columns": 0}, ValueError, "max_columns"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        gm.lyapunov_factor(**{"a": -np.eye(2), "b": np.ones(2), **arguments})


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("inputs", [1, 2, 5])
@pytest.mark.parametrize("reach", [0, 1e-310, 1e-20])
def test_a_complex_pair_that_no_input_reaches(discrete, inputs, reach):
    a = np.array([[-0.5, 0.3, 0.1], [0, -0.5, 0.5], [0, -0.5, -0.5]])
    b = np.outer([1, reach, reach], np.ones(inputs))
    z = gm.lyapunov_factor(a, b, discrete=discrete)
    expected = np.diag([inputs * (4 / 3 if discrete else 1), 0, 0])
    np.testing.assert_allclose(z @ z.T, expected, atol=1e-14)

"""A singular equation is never solved in silence, and one that only looks singular is solved."""

import warnings

import mpmath
import numpy as np
import pytest
import scipy.sparse

import gramian as gm
from support.matrices import DTYPES, gaussian, orthonormal, stable

both_times = pytest.mark.parametrize("discrete", [False, True], ids=["continuous", "discrete"])
LYAPUNOV = {False: gm.solve_continuous_lyapunov, True: gm.solve_discrete_lyapunov}
SYLVESTER = {False: gm.solve_sylvester, True: gm.solve_discrete_sylvester}


def chain(rng, n, discrete):
    """A Markov chain, with an eigenvalue of exactly 1, or its generator, with one of exactly 0."""
    return rng.multinomial(256, np.ones(n) / n, n) / 256 - (not discrete) * np.eye(n)


def exact_solution(a, q, discrete):
    n = len(a)
    with mpmath.workdps(80):
        a, one = np.array(mpmath.matrix(a.tolist()).tolist()), np.eye(n, dtype=int)
        kronecker = np.kron(one, one) - np.kron(a, a) if discrete else np.kron(a, one) + np.kron(one, a)
        x = mpmath.lu_solve(mpmath.matrix(kronecker.tolist()), q.ravel().tolist())
    return np.array(x.tolist(), float).reshape(n, n)


def test_two_hundred_markov_chains():
    rng = np.random.default_rng(0)
    for _ in range(200):
        a, b = chain(rng, 6, True), rng.standard_normal((6, 1))
        with pytest.raises(gm.SingularError, match="multiply to one"):
            gm.solve_discrete_lyapunov(a, b @ b.T)


@both_times
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [2, 3, 9, 16, 17, 50])
def test_every_dense_solver_refuses_a_chain(rng, n, dtype, discrete):
    for _ in range(5):
        a, other = (chain(rng, size, discrete).astype(dtype) for size in (n, 4))
        b = gaussian(rng, (n, 4), dtype)
        for held in a, a.T, gm.schur_form(a), gm.schur_form(a).H:
            with pytest.raises(gm.SingularError):
                LYAPUNOV[discrete](held, b @ b.conj().T)
            with pytest.raises(gm.SingularError):
                SYLVESTER[discrete](held, other, b)
            with pytest.raises(gm.UnstableError):
                gm.lyapunov_factor(held, b, discrete=discrete)


@both_times
@pytest.mark.parametrize("n", [2, 6, 30])
def test_a_consistent_right_side_is_refused_too(rng, n, discrete):
    a, x = chain(rng, n, discrete), rng.integers(-3, 4, (n, n))
    for q in (x - a @ x @ a.T if discrete else a @ x + x @ a.T), np.zeros((n, n)):
        with pytest.raises(gm.SingularError):
            LYAPUNOV[discrete](a, q)
        with pytest.raises(gm.SingularError):
            SYLVESTER[discrete](a, a.T, q)


@both_times
def test_a_factor_is_refused_though_b_misses_the_marginal_mode(rng, discrete):
    with pytest.raises(gm.UnstableError):
        gm.lyapunov_factor(chain(rng, 6, discrete).T, [1, -1, 0, 0, 0, 0], discrete=discrete)


@both_times
def test_other_units_and_a_mass_matrix_do_not_hide_it(rng, discrete):
    for _ in range(20):
        a, units = chain(rng, 7, discrete), 2.0 ** rng.integers(-20, 20, 7)
        with pytest.raises(gm.SingularError):
            LYAPUNOV[discrete](units[:, None] * a / units, np.eye(7))
        e = np.diag(rng.integers(1, 8, 7))
        with pytest.raises(gm.SingularError):
            LYAPUNOV[discrete](e @ a, np.eye(7), e=e)


@both_times
@pytest.mark.parametrize("order", [2, 3, 4, 5, 6, 8])
def test_a_jordan_block_that_rounding_splits(rng, order, discrete):
    for _ in range(10):
        q = orthonormal(rng, order, order)
        # Inside the product, the identity would leave errors far above rounding in the small entries.
        a = q @ np.eye(order, k=1) @ q.T + discrete * np.eye(order)
        with pytest.raises(gm.SingularError):
            LYAPUNOV[discrete](a, np.eye(order))
        with pytest.raises(gm.SingularError):
            SYLVESTER[discrete](a, [[float(discrete)]], np.ones((order, 1)))
        with pytest.raises(gm.UnstableError):
            gm.lyapunov_factor(a, np.ones(order), discrete=discrete)


@both_times
@pytest.mark.parametrize("n", [6, 40])
def test_the_low_rank_method_raises_or_warns(rng, n, discrete):
    for _ in range(10):
        a, b = scipy.sparse.csr_array(chain(rng, n, discrete)), gaussian(rng, (n, 1))
        with warnings.catch_warnings():
            warnings.simplefilter("error", gm.GramianWarning)
            with pytest.raises((gm.ConvergenceError, gm.SingularError, gm.UnstableError, gm.GramianWarning)):
                gm.lyapunov_factor(a, b, method="low-rank", discrete=discrete)


@pytest.mark.parametrize("coupling", [0, 1])
def test_a_stiff_cascade_is_solved(coupling):
    rates = np.geomspace(1e-12, 1e12, 5)
    a = rates[:, None] * (coupling * np.eye(5, k=-1) - np.eye(5))
    true = exact_solution(a, -np.eye(5), False)
    np.testing.assert_allclose(gm.solve_continuous_lyapunov(a, -np.eye(5)), true, rtol=1e-12)
    z = gm.lyapunov_factor(a, np.eye(5))
    np.testing.assert_allclose((z * z).sum(axis=1), true.diagonal(), rtol=1e-12)


@pytest.mark.parametrize("slowest", [1e-8, 1e-16, 1e-20])
def test_a_graded_matrix_whose_slow_mode_is_below_the_rounding_of_its_norm(slowest):
    grades = np.sqrt(np.geomspace(1, slowest, 5))
    a = grades[:, None] * (np.eye(5, k=1) + 0.5 * np.eye(5, k=-1) - 3 * np.eye(5)) * grades
    true = exact_solution(a, -np.eye(5), False)
    z = gm.lyapunov_factor(a, np.eye(5))
    for x in gm.solve_continuous_lyapunov(a, -np.eye(5)), z @ z.T:
        np.testing.assert_allclose(x.diagonal(), true.diagonal(), rtol=1e-8)


@both_times
def test_widely_different_units_are_not_taken_for_singularity(rng, discrete):
    a, units = stable(rng, 8, discrete=discrete), 2.0 ** rng.integers(-60, 60, 8)
    x = LYAPUNOV[discrete](units[:, None] * a / units, np.diag(units**2))
    np.testing.assert_allclose(x / np.outer(units, units), LYAPUNOV[discrete](a, np.eye(8)), atol=1e-12)


@both_times
def test_a_small_sensitive_equation_is_refined(rng, discrete):
    """A leak of 1e-7 would cost seven digits."""
    for _ in range(3):
        a = chain(rng, 4, discrete) - 1e-7 * np.eye(4)
        true = exact_solution(a, np.eye(4), discrete)
        np.testing.assert_allclose(LYAPUNOV[discrete](a, np.eye(4)), true, rtol=1e-13)

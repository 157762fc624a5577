"""The dense Lyapunov and Sylvester solvers, on inputs that reach every branch of their kernels."""

import warnings

import numpy as np
import pytest

import gramian as gm
from support.matrices import (
    DTYPES,
    EQUATION_BOUND,
    LAYOUTS,
    SQUARE,
    adjoint,
    equation_error,
    extreme_scale,
    gaussian,
    stabilised,
    stable,
)

every_dtype = pytest.mark.parametrize("dtype", DTYPES)
both_times = pytest.mark.parametrize("discrete", [False, True], ids=["continuous", "discrete"])
LYAPUNOV = {False: gm.solve_continuous_lyapunov, True: gm.solve_discrete_lyapunov}
SYLVESTER = {False: gm.solve_sylvester, True: gm.solve_discrete_sylvester}


def check_lyapunov(a, q, discrete, label=""):
    x = LYAPUNOV[discrete](a, q)
    assert (x.shape, x.dtype) == (q.shape, np.result_type(a, q)), label
    assert equation_error(a, adjoint(a), x, q, discrete) <= EQUATION_BOUND, (label, q.shape)
    if np.array_equal(q, adjoint(q)):
        assert np.array_equal(x, adjoint(x)), (label, q.shape)


def check_sylvester(a, b, q, discrete, label=""):
    x = SYLVESTER[discrete](a, b, q)
    assert (x.shape, x.dtype) == (q.shape, np.result_type(a, b, q)), label
    assert equation_error(a, b, x, q, discrete) <= EQUATION_BOUND, (label, q.shape)


def check_all(rng, a, discrete, label=""):
    """A Hermitian and a general right side, and a Sylvester equation with A on either side."""
    q = gaussian(rng, a.shape, a.dtype)
    check_lyapunov(a, q + adjoint(q), discrete, label)
    check_lyapunov(a, q, discrete, label)
    other = stable(rng, 5, a.dtype, discrete)
    check_sylvester(a, other, gaussian(rng, (len(a), 5), a.dtype), discrete, label)
    check_sylvester(other, a, gaussian(rng, (5, len(a)), a.dtype), discrete, label)


@both_times
@every_dtype
class TestEveryType:
    def test_lyapunov_on_both_sides_of_each_block_size(self, rng, dtype, discrete):
        sizes = [size + step for size in (24, 32, 48, 64, 96, 128) for step in (-1, 0, 1)]
        for n in (*range(19), *sizes):
            a, q = stabilised(gaussian(rng, (n, n), dtype), discrete), gaussian(rng, (n, n), dtype)
            check_lyapunov(a, q + adjoint(q), discrete)
            if n < 66:
                check_lyapunov(a, q, discrete)

    def test_sylvester_of_every_shape(self, rng, dtype, discrete):
        larger = [(15, 17), (16, 33), (31, 24), (49, 47), (64, 65), (97, 1), (2, 129), (0, 40)]
        for m, n in (*np.ndindex(7, 7), *larger):
            a, b = stable(rng, m, dtype, discrete), stable(rng, n, dtype, discrete)
            check_sylvester(a, b, gaussian(rng, (m, n), dtype), discrete)

    def test_structured_matrices(self, rng, dtype, discrete):
        for name, build in SQUARE.items():
            for n in (2, 7, 37):
                check_all(rng, stabilised(build(rng, n, dtype), discrete), discrete, name)

    def test_unstable_matrices(self, rng, dtype, discrete):
        for n in (1, 4, 30):
            a = stable(rng, n, dtype, discrete)
            a = 4 * np.eye(n, dtype=dtype) + a if discrete else -a
            check_lyapunov(a, gaussian(rng, (n, n), dtype), discrete)

    def test_extreme_scales(self, rng, dtype, discrete):
        huge = extreme_scale(dtype)
        scales = [(1, huge), (1, 1 / huge), (1 / huge, 1)]
        if not discrete:
            scales += [(huge, 1), (huge, huge), (1 / huge, 1 / huge)]
        for n in (1, 2, 9, 40):
            a, b = stable(rng, n, dtype, discrete), stable(rng, n, dtype, discrete)
            q = gaussian(rng, (n, n), dtype)
            for of_a, of_q in scales:
                check_lyapunov(a * of_a, (q + adjoint(q)) * of_q, discrete, (of_a, of_q))
                check_sylvester(a * of_a, b * of_a, q * of_q, discrete, (of_a, of_q))

    def test_a_zero_right_side(self, rng, dtype, discrete):
        a, q = stable(rng, 9, dtype, discrete), np.zeros((9, 9), dtype)
        assert not LYAPUNOV[discrete](a, q).any()
        assert not SYLVESTER[discrete](a, a, q).any()

    def test_layouts(self, rng, dtype, discrete):
        a, b = stable(rng, 19, dtype, discrete), stable(rng, 19, dtype, discrete)
        q = gaussian(rng, (19, 19), dtype)
        for name, layout in LAYOUTS.items():
            held = layout(a), layout(b), layout(q)
            x = SYLVESTER[discrete](*held)
            assert equation_error(a, b, x, q, discrete) <= EQUATION_BOUND, name
            x = LYAPUNOV[discrete](held[0], held[2])
            assert equation_error(a, adjoint(a), x, q, discrete) <= EQUATION_BOUND, name
            assert np.array_equal(held, (a, b, q)), name


@both_times
@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("n", [8, 9, 34, 35, 66, 67, 131])
def test_no_split_falls_inside_a_complex_pair(rng, n, dtype, discrete):
    """Nothing but 2x2 blocks, which start on odd rows if n is odd."""
    t = np.triu(gaussian(rng, (n, n)), 2) / n
    first = np.arange(n % 2, n, 2)
    t[first, first + 1], t[first + 1, first] = rng.uniform(0.1, 2, n // 2), -rng.uniform(0.1, 2, n // 2)
    check_all(rng, stabilised(t.astype(dtype), discrete), discrete)


@both_times
@pytest.mark.parametrize("kind", ["companion", "grcar", "frank", "graded", "badly scaled", "hessenberg"])
@pytest.mark.parametrize("n", [3, 12, 30])
def test_the_residual_stays_small_when_the_equation_is_ill_conditioned(rng, n, kind, discrete):
    """The spectrum is made stable, and the matrix left as far from normal as it is."""
    a = SQUARE[kind](rng, n, "float64")
    a *= 0.7 / abs(np.linalg.eigvals(a)).max()
    with warnings.catch_warnings(action="ignore", category=gm.GramianWarning):
        check_all(rng, a if discrete else a - np.eye(n), discrete)


@both_times
@pytest.mark.parametrize(
    ("n", "dtype", "kind"),
    [(255, "float32", "random"), (257, "complex128", "random"), (256, "float64", "hermitian")],
)
def test_larger_equations(rng, n, dtype, kind, discrete):
    check_all(rng, stabilised(SQUARE[kind](rng, n, dtype), discrete), discrete)


def test_one_form_serves_every_large_equation(rng):
    n = 523
    a = gaussian(rng, (n, n)) * (0.3 / n**0.5) - 0.5 * np.eye(n)  # stable in either time
    form, q = gm.schur_form(a), gaussian(rng, (n, n))
    for discrete in (False, True):
        x = LYAPUNOV[discrete](form.H, q + q.T)
        assert equation_error(a.T, a, x, q + q.T, discrete) <= EQUATION_BOUND
        assert equation_error(a, a, SYLVESTER[discrete](form, form, q), q, discrete) <= EQUATION_BOUND


@both_times
@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_a_badly_scaled_model_is_solved_as_accurately_as_its_scaled_twin(rng, dtype, discrete):
    a, q = stable(rng, 12, dtype, discrete), gaussian(rng, (12, 12), dtype)
    d = rng.permutation(np.geomspace(1e-20, 1e20, 12))[:, None]
    expected = LYAPUNOV[discrete](a, q)
    scaled = d * a / d.T
    for x in (
        LYAPUNOV[discrete](scaled, d * q * d.T),
        SYLVESTER[discrete](scaled, adjoint(scaled), d * q * d.T),
    ):
        np.testing.assert_allclose(x / d / d.T, expected, rtol=0, atol=1e-12 * abs(expected).max())


@pytest.mark.parametrize("small", [1e-3, 1e-6, 1e-10, 1e-16, 1e-40])
def test_balancing_does_not_swamp_the_right_side(rng, small):
    a = np.array([[small, 0.9], [small**2, -2 * small]])
    check_all(rng, a, discrete=True)
    check_sylvester(a, np.eye(3), gaussian(rng, (2, 3)), discrete=False)
    z = gm.lyapunov_factor(gm.schur_form(a), np.eye(2), discrete=True)
    assert equation_error(a, a.T, z @ z.T, np.eye(2), discrete=True) <= EQUATION_BOUND


@both_times
@pytest.mark.parametrize("n", [10, 45])
def test_mixed_types_are_promoted_before_the_schur_step(rng, n, discrete):
    pairs = [("float64", "complex128"), ("complex128", "float64"), ("float32", "complex128")]
    for of_a, of_q in (*pairs, ("float64", "float32"), ("float32", "complex64")):
        a, q = stable(rng, n, of_a, discrete), gaussian(rng, (n, n), of_q)
        check_lyapunov(a, q, discrete, (of_a, of_q))
        check_sylvester(a, stable(rng, n, of_q, discrete), q.real, discrete, (of_a, of_q))
    a, q = stable(rng, n, "float64", discrete), gaussian(rng, (n, n), "complex128")
    assert equation_error(a, a.T, LYAPUNOV[discrete](gm.schur_form(a), q), q, discrete) <= EQUATION_BOUND


@both_times
def test_a_right_side_that_is_symmetric_only_to_rounding(rng, discrete):
    b = gaussian(rng, (30, 30))
    q = (b * rng.random(30)) @ b.T
    assert not np.array_equal(q, q.T)
    check_lyapunov(stable(rng, 30, discrete=discrete), q, discrete)


@both_times
def test_stacks_broadcast(rng, discrete):
    a = np.array([stable(rng, 4, discrete=discrete) for _ in range(3)])
    check_lyapunov(a, gaussian(rng, (2, 3, 4, 4)), discrete)
    check_sylvester(a[:, None], stable(rng, 2, discrete=discrete), gaussian(rng, (3, 5, 4, 2)), discrete)

import itertools
import pickle

import mpmath
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import gramian as gm
from support.matrices import (
    DTYPES,
    FACTORISATION_BOUND,
    LAYOUTS,
    SQUARE,
    adjoint,
    eps,
    gaussian,
    is_schur_form,
    schur_error,
)

every_dtype = pytest.mark.parametrize("dtype", DTYPES)
REGIONS = {
    "lhp": lambda w: w.real < 0,
    "rhp": lambda w: w.real >= 0,
    "iuc": lambda w: abs(w) <= 1,
    "ouc": lambda w: abs(w) > 1,
}


def check(a, output="real", sort=None):
    t, z, *count = gm.schur(a, output, sort=sort)
    assert t.dtype == z.dtype == (a.dtype if output == "real" else np.promote_types(a.dtype, np.complex64))
    assert t.shape == z.shape == a.shape
    assert is_schur_form(t), a.shape
    assert schur_error(a, t, z) <= FACTORISATION_BOUND, a.shape
    return t, *count


def spectral_distance(first, second):
    distances = abs(np.subtract.outer(first, second))
    return distances[linear_sum_assignment(distances)].max()


@every_dtype
def test_both_sides_of_each_crossover(rng, dtype):
    sizes = [size + step for size in (24, 32, 48, 64, 75, 96, 128) for step in (-1, 0, 1)]
    for n in (*range(19), *sizes):
        check(gaussian(rng, (n, n), dtype))


@every_dtype
@pytest.mark.parametrize("kind", SQUARE)
def test_hard_matrices(rng, kind, dtype):
    for n in (1, 2, 3, 4, 6, 13, 40, 101):
        check(SQUARE[kind](rng, n, dtype))
    check(SQUARE[kind](rng, 12, dtype), "complex")


@pytest.mark.parametrize(
    ("n", "dtype", "kind"),
    [
        (255, "float32", "random"),
        (256, "float64", "cyclic permutation"),
        (257, "complex128", "random"),
        (260, "float64", "defective"),
        (270, "complex64", "grcar"),
        (300, "float64", "hermitian"),
        (200, "complex128", "hermitian"),
        (330, "float64", "permuted symmetric blocks"),
        (601, "float64", "random"),
    ],
)
def test_large_matrices(rng, n, dtype, kind):
    check(SQUARE[kind](rng, n, dtype))


@pytest.mark.parametrize("n", [100, 101, 169, 170, 299, 300, 699, 700, 1499, 1500])
def test_both_sides_of_each_change_of_deflation_window(rng, n):
    a = rng.standard_normal((n, n))
    t, z = gm.schur(a)
    assert is_schur_form(t)
    assert schur_error(a, t, z) <= FACTORISATION_BOUND


@every_dtype
@pytest.mark.parametrize("kind", ["random", "hermitian", "permuted block triangular"])
def test_extreme_scales(rng, kind, dtype):
    info = np.finfo(dtype)
    for scale in (1e300, 1e-300, 1e160, 1e-160) if info.bits == 64 else (1e35, 1e-35, 1e20, 1e-20):
        for n in (2, 7, 50):
            a = SQUARE[kind](rng, n, dtype) * scale
            check(a, "complex")
            check(a, sort="lhp")
    check(SQUARE[kind](rng, 7, dtype) * (info.tiny / 100))


@every_dtype
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(rng, layout, dtype):
    a = gaussian(rng, (21, 21), dtype)
    held = layout(a)
    assert schur_error(a, *gm.schur(held, overwrite_a=True, lwork=1)) <= FACTORISATION_BOUND
    assert np.array_equal(held, a)


@every_dtype
def test_a_hermitian_matrix_has_a_real_diagonal_form(rng, dtype):
    t, _ = gm.schur(SQUARE["hermitian"](rng, 30, dtype))
    assert np.array_equal(t, np.diag(t.diagonal().real))


@every_dtype
def test_a_triangular_matrix_keeps_its_exact_eigenvalues_in_any_order(rng, dtype):
    a = (1e6 * np.triu(gaussian(rng, (20, 20), dtype), 1) - np.diag(np.geomspace(1e-9, 1, 20))).astype(dtype)
    assert np.array_equal(gm.schur(a)[0], a)
    order = rng.permutation(20)
    for hidden in (a.T, a[np.ix_(order, order)]):
        assert np.array_equal(np.sort(gm.schur(hidden)[0].diagonal()), np.sort(a.diagonal()))


@pytest.mark.parametrize("n", [3, 4, 50, 128])
def test_the_eigenvalues_of_a_cycle_are_the_roots_of_unity(rng, n):
    form = gm.schur_form(SQUARE["cyclic permutation"](rng, n, "float64"))
    assert spectral_distance(form.eigenvalues, np.exp(2j * np.pi * np.arange(n) / n)) <= 20 * n * eps(float)


@every_dtype
@pytest.mark.parametrize("output", ["real", "complex"])
@pytest.mark.parametrize("region", REGIONS)
def test_ordered_forms(rng, region, output, dtype):
    for n in (0, 1, 2, 5, 12, 70):
        a = gaussian(rng, (n, n), dtype) * (2 / max(n, 1)) ** 0.5
        t, count = check(a, output, region)
        assert count == REGIONS[region](np.linalg.eigvals(a)).sum()
        assert not t[count:, :count].any()
        assert REGIONS[region](np.linalg.eigvals(t[:count, :count])).all()


@pytest.mark.parametrize("kind", ["defective", "repeated pairs", "hermitian", "companion", "graded"])
@pytest.mark.parametrize("n", [9, 140])
def test_reordering_at_random_keeps_a_schur_form(rng, kind, n):
    a = SQUARE[kind](rng, n, "float64")
    form, count = gm.schur_form(a, balance=False).reorder(rng.random(n) < 0.4)
    assert is_schur_form(form.T)
    assert not form.T[count:, :count].any()
    assert schur_error(a, form.T, form.Z) <= FACTORISATION_BOUND


def test_a_callable_gets_what_scipy_gives_it():
    a = np.array([[3.0, 1, 1], [0, 1, 2], [0, -2, 1]])
    assert check(a, sort=lambda real: real == pytest.approx(3))[1] == 1
    assert check(a, sort=lambda real, imaginary: imaginary > 1)[1] == 2
    t, count = check(a, "complex", lambda value: value.imag > 1)
    assert (count, t[0, 0]) == (1, pytest.approx(1 + 2j))


def test_stacks(rng):
    a = gaussian(rng, (2, 3, 4, 4))
    t, z, counts = gm.schur(a, sort="lhp")
    np.testing.assert_allclose(z @ t @ z.mT, a, atol=1e-13)
    assert np.array_equal(counts, (np.linalg.eigvals(a).real < 0).sum(-1))


@every_dtype
def test_a_reusable_form_and_its_adjoint(rng, dtype):
    plain, scale = gaussian(rng, (12, 12), dtype), 8.0 ** np.arange(12)
    a = (scale[:, None] * plain / scale).astype(dtype)
    form = pickle.loads(pickle.dumps(gm.schur_form(a)))
    assert gm.schur_form(form) is form
    assert "order 12" in repr(form)
    assert np.array_equal(np.frexp(form.scale)[0], np.full(12, 0.5))
    assert spectral_distance(form.eigenvalues, np.linalg.eigvals(plain)) <= 2000 * eps(dtype)
    assert is_schur_form(form.H.T)
    assert not np.shares_memory(gm.schur_form(a).A, a)
    for each in (form, form.H.H, form.to_complex(), form.reorder("lhp")[0]):
        assert np.array_equal(each.A, a)
        rebuilt = each.scale[:, None] * (each.Z @ each.T @ adjoint(each.Z)) / each.scale
        np.testing.assert_allclose(rebuilt / scale[:, None] * scale, plain, atol=2000 * eps(dtype))


def test_bad_arguments():
    with pytest.raises(gm.ShapeError, match="square"):
        gm.schur(np.ones((2, 3)))
    with pytest.raises(gm.NonFiniteError, match=r"a\[1, 0\]"):
        gm.schur([[1, 2], [np.inf, 3]], check_finite=False)
    with pytest.raises(ValueError, match="output"):
        gm.schur(np.eye(2), "both")
    with pytest.raises(ValueError, match="sort"):
        gm.schur(np.eye(2), sort="stable")
    with pytest.raises(gm.NonFiniteError, match=r"a\[1, 0, 0\]"):
        gm.schur([[[1.0]], [[np.nan]]])
    with pytest.raises(gm.ShapeError, match="one order"):
        gm.SchurForm(np.eye(3), np.eye(3), np.eye(2), np.ones(3), np.zeros(3))
    with pytest.raises(TypeError, match="one floating type"):
        gm.SchurForm(np.eye(2), np.eye(2), np.eye(2, dtype=complex), np.ones(2), np.zeros(2))
    with pytest.raises(gm.ShapeError, match="2 eigenvalues"):
        gm.schur_form(np.eye(2)).reorder([True])


@pytest.mark.parametrize("direction", [1, -1])
def test_a_stiff_symmetric_chain_keeps_its_slow_modes(direction):
    links = np.diag(np.logspace(0, -12, 6)[1:], 1)
    a = (links + links.T - np.diag(1.5 * (links + links.T).sum(axis=0)))[::direction, ::direction]
    with mpmath.workdps(60):
        expected = np.sort([float(value) for value in mpmath.eigsy(mpmath.matrix(a), eigvals_only=True)])
    t, _ = gm.schur(a)
    np.testing.assert_allclose(np.sort(t.diagonal()), expected, rtol=1e-12)
    assert np.array_equal(t, np.diag(t.diagonal()))


@pytest.mark.parametrize("kind", ["skew", "repeated pairs", "graded"])
def test_reordering_where_differences_are_subnormal(rng, kind):
    for n in range(6, 40):
        a = SQUARE[kind](rng, n, np.dtype(float)) * 1e-300
        form = gm.schur_form(a, balance=False)
        moved, _ = form.reorder(abs(form.eigenvalues) <= np.median(abs(form.eigenvalues)))
        assert is_schur_form(moved.T)
        assert schur_error(a, moved.T, moved.Z) <= FACTORISATION_BOUND


def test_a_pair_whose_diagonal_entries_differ_by_next_to_nothing():
    for exponent in range(-130, -120):
        a = np.array([[2.0**exponent, 0.5], [-0.5, 0]], np.float32) * np.float32(2.0**100)
        assert is_schur_form(gm.schur(a)[0])


def close_pairs(a, b, c):
    """Two close, nearly imaginary pairs of eigenvalues, on which the usual shifts stall."""
    return np.array([[0, a, 0, b], [-c, 0, -b, 0], [0, -b, 0, c], [0, 0, -a, 0]])


@every_dtype
def test_two_close_pairs_converge(rng, dtype):
    grid = itertools.product((2, 10, 20, 50, 100), (1, 5, 10, 50, 100), (1e8, 1e9, 1e10))
    for entries in (*grid, *10 ** rng.uniform([0, 0, 6], [3, 3, 13], (50, 3))):
        check(close_pairs(*entries).astype(dtype))


@pytest.mark.parametrize("scale", [1e-300, 1, 1e305])
@pytest.mark.parametrize(("seed", "n"), [(0, 5), (1, 3), (2, 8)])
def test_sorting_a_nilpotent_matrix_at_any_scale(seed, n, scale):
    q = np.linalg.qr(np.random.default_rng(seed).standard_normal((n, n)))[0]
    t, count = check(q @ np.eye(n, k=1) @ q.T * scale, sort="lhp")
    np.testing.assert_array_equal(t.diagonal() < 0, np.arange(n) < count)


@pytest.mark.parametrize("output", ["real", "complex"])
def test_badly_scaled_input_keeps_its_eigenvalues_and_a_unitary_basis(rng, output):
    for n in 3, 6, 12:
        a, units = gaussian(rng, (n, n)), 2.0 ** rng.integers(-20, 20, n)
        (t,) = check(units[:, None] * a / units, output)
        assert spectral_distance(np.linalg.eigvals(t), np.linalg.eigvals(a)) < 1e-9

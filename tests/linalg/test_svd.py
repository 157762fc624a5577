import pickle

import numpy as np
import pytest
import scipy.sparse

import gramian as gm
from support.matrices import (
    DTYPES,
    FACTORISATION_BOUND,
    LAYOUTS,
    RECTANGULAR,
    SVD_METHODS,
    eps,
    gaussian,
    is_descending,
    svd_error,
    values_error,
    with_singular_values,
)

every_method = pytest.mark.parametrize("method", SVD_METHODS)
every_dtype = pytest.mark.parametrize("dtype", DTYPES)
CROSSOVERS = (8, 16, 24, 32, 48, 64, 96, 128)


def check(a, method="auto", full=False, label=""):
    """Shapes, types, order, residual and orthogonality; and the values-only path."""
    label = f"{label} {a.shape} full={full}"
    *stack, m, n = a.shape
    k = min(m, n)
    u, s, vh = gm.svd(a, full, method=method)
    values = gm.svdvals(a, method=method)
    assert u.shape == (*stack, m, m if full else k), label
    assert vh.shape == (*stack, n if full else k, n), label
    assert s.shape == values.shape == (*stack, k), label
    assert u.dtype == vh.dtype == a.dtype, label
    assert s.dtype == values.dtype == a.real.dtype, label
    assert is_descending(s), label
    assert is_descending(values), label
    assert svd_error(a, u, s, vh) <= FACTORISATION_BOUND, label
    assert svd_error(a, u, values, vh) <= FACTORISATION_BOUND, label


@every_method
@every_dtype
class TestEveryMethodAndType:
    def test_every_small_shape(self, rng, method, dtype):
        for m, n in np.ndindex(11, 11):
            check(gaussian(rng, (m, n), dtype), method, full=bool((m + n) % 2))

    def test_both_sides_of_each_crossover(self, rng, method, dtype):
        for size in CROSSOVERS:
            for n in (size - 1, size, size + 1):
                check(gaussian(rng, (n, n), dtype), method)
            check(gaussian(rng, (size + 1, size - 1), dtype), method, full=True)
            check(gaussian(rng, (size, size + 1), dtype), method, full=True)

    def test_tall_and_wide(self, rng, method, dtype):
        for n, aspects in {1: (9, 100), 5: (1.2, 3, 100), 21: (1.2, 1.6, 2, 5, 100), 70: (1.2, 2, 9)}.items():
            for aspect in aspects:
                a = gaussian(rng, (round(aspect * n), n), dtype)
                check(a, method, full=aspect < 2)
                check(a.T.copy(), method, full=aspect in (2, 3, 5))

    def test_hard_matrices(self, rng, method, dtype):
        for name, build in RECTANGULAR.items():
            for m, n in ((2, 2), (4, 4), (7, 5), (14, 19), (67, 67), (90, 27)):
                check(build(rng, m, n, dtype), method, full=m < 20, label=name)

    def test_extreme_scales(self, rng, method, dtype):
        info = np.finfo(dtype)
        scales = (1e300, 1e160, 1e-160, 1e-300) if info.bits == 64 else (1e35, 1e20, 1e-20, 1e-35)
        for scale in (*scales, info.max / 1000, info.tiny, info.tiny / 1000, info.smallest_subnormal):
            for shape in ((1, 1), (3, 3), (6, 9), (40, 37), (120, 11), (9, 4, 4)):
                check(gaussian(rng, shape, dtype) * scale, method, label=f"scale {scale}")

    def test_entries_of_every_size_together(self, rng, method, dtype):
        info = np.finfo(dtype)
        for shape in ((2, 2), (5, 4), (35, 35), (80, 9), (40, 3, 3)):
            exponents = rng.integers(info.minexp - info.nmant, info.maxexp - 10, shape)
            check((gaussian(rng, shape, dtype) * np.ldexp(1.0, exponents)).astype(dtype), method)
            a = gaussian(rng, shape, dtype)
            a[..., 1:, :] *= info.tiny / 8
            check(a, method, label="one normal row")

    def test_stacks_with_hard_members(self, rng, method, dtype):
        limit = np.finfo(dtype).max ** 0.9
        for m, n in ((1, 1), (1, 4), (2, 2), (3, 3), (4, 4), (5, 2), (3, 7), (8, 8), (9, 9), (17, 16)):
            members = np.array([build(rng, m, n, dtype) for build in RECTANGULAR.values()])
            stack = rng.permutation(np.concatenate([members, members * limit, members / limit]))
            check(stack, method, full=bool(n % 2))

    def test_stacks_of_every_length_and_depth(self, rng, method, dtype):
        for stack in ((0,), (1,), (3,), (7,), (8,), (9,), (15,), (16,), (17,), (33,), (2, 0), (2, 1, 3)):
            check(gaussian(rng, (*stack, 4, 3), dtype), method, full=True)
        for shape in ((3, 0, 2), (3, 2, 0), (2, 0, 0), (3, 50, 40), (3000, 3, 3)):
            check(gaussian(rng, shape, dtype), method, full=True)

    def test_layout_changes_nothing(self, rng, method, dtype):
        for shape in ((4, 4), (5, 3), (30, 41), (90, 12), (2, 9, 3, 4)):
            a = gaussian(rng, shape, dtype)
            for name, layout in LAYOUTS.items():
                held = layout(a)
                assert svd_error(a, *gm.svd(held, method=method)) <= FACTORISATION_BOUND, (name, shape)
                assert values_error(a, gm.svdvals(held, method=method)) <= FACTORISATION_BOUND, (name, shape)
                assert np.array_equal(held, a), (name, shape)

    def test_repeating_views(self, rng, method, dtype):
        check(np.broadcast_to(gaussian(rng, (3, 4), dtype), (20, 3, 4)), method)
        check(np.broadcast_to(gaussian(rng, 30, dtype), (40, 30)), method)
        check(np.lib.stride_tricks.sliding_window_view(gaussian(rng, 200, dtype), 20), method)

    @pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
    def test_names_an_entry_that_is_not_finite(self, rng, method, dtype, value):
        places = {(3, 3): (1, 2), (70, 60): (69, 0), (9, 300): (4, 299), (40, 25, 3, 3): (37, 11, 2, 1)}
        for shape, index in places.items():
            a = gaussian(rng, shape, dtype)
            (a.imag if a.dtype.kind == "c" else a)[index] = value
            for compute_uv in (True, False):
                with pytest.raises(gm.NonFiniteError, match=rf"a\[{', '.join(map(str, index))}\]"):
                    gm.svd(a, compute_uv=compute_uv, method=method)

    def test_a_singular_value_that_overflows_raises(self, method, dtype):
        for shape in ((2, 2), (40, 40), (20, 3, 3)):
            for compute_uv in (True, False):
                with pytest.raises(gm.ResultOverflowError):
                    gm.svd(np.full(shape, np.finfo(dtype).max, dtype), compute_uv=compute_uv, method=method)


@every_method
@pytest.mark.parametrize(
    ("m", "n", "dtype", "kind"),
    [
        (255, 255, "float64", "geometric"),
        (256, 256, "complex64", "three clusters"),
        (257, 257, "complex128", "random"),
        (257, 300, "float32", "half rank"),
        (300, 300, "float64", "clustered"),
        (280, 280, "float64", "glued wilkinson"),
        (20_000, 50, "float64", "graded columns"),
        (33, 5000, "complex128", "repeated columns"),
    ],
)
def test_larger_matrices(rng, method, m, n, dtype, kind):
    check(RECTANGULAR[kind](rng, m, n, dtype), method)


@pytest.mark.parametrize(
    ("m", "n", "dtype", "method"),
    [
        (601, 601, "float64", "auto"),
        (513, 530, "float32", "auto"),
        (420, 385, "complex128", "auto"),
        (900, 300, "float64", "auto"),
        (520, 511, "float64", "golub-reinsch"),
    ],
)
def test_large_matrices(rng, m, n, dtype, method):
    check(gaussian(rng, (m, n), dtype), method, full=True)


@every_method
def test_hundreds_of_nearly_equal_values(rng, method):
    values = 1 + 1e-13 * np.arange(220)[::-1]
    a = with_singular_values(rng, 220, 220, values)
    check(a, method)
    np.testing.assert_allclose(gm.svdvals(a, method=method), values, rtol=220 * eps(float))


@every_method
def test_nothing_goes_through_the_normal_equations(method):
    a = np.array([[1, 1], [1e-9, 0], [0, 1e-9]])
    for s in (
        gm.svd(a, method=method).S,
        gm.svdvals(a.T, method=method),
        *gm.svdvals([a] * 20, method=method),
    ):
        np.testing.assert_allclose(s, [np.sqrt(2), 1e-9], rtol=1e-12)


@every_method
def test_the_same_input_gives_the_same_bits(rng, method):
    for shape in ((5, 5), (150, 140), (500, 4, 4)):
        a = gaussian(rng, shape)
        for first, second in zip(gm.svd(a, method=method), gm.svd(a.copy(), method=method), strict=True):
            assert np.array_equal(first, second)


@every_dtype
def test_hermitian_reads_only_the_lower_triangle(rng, dtype):
    a = gaussian(rng, (3, 6, 6), dtype)
    a = a + a.conj().mT
    spoilt = np.where(np.tri(6, dtype=bool), a, np.nan)
    assert svd_error(a, *gm.svd(spoilt, hermitian=True)) <= FACTORISATION_BOUND
    assert values_error(a, gm.svd(spoilt, compute_uv=False, hermitian=True)) <= FACTORISATION_BOUND


@pytest.mark.parametrize("dtype", ["bool", "uint8", "int16", "int64", "object", "longdouble"])
def test_other_types_are_computed_in_double(dtype):
    a = np.array([[1, 0, 1], [1, 1, 0]])
    s = gm.svdvals(a.astype(dtype))
    assert s.dtype == np.float64
    np.testing.assert_allclose(s, [np.sqrt(3), 1], rtol=1e-15)


def test_takes_lists_sparse_matrices_and_subclasses():
    class Tagged(np.ndarray):
        pass

    for a in ([[3, 0], [0, 4]], scipy.sparse.diags_array([3.0, 4.0])):
        np.testing.assert_allclose(gm.svd(a).S, [4, 3], rtol=1e-15)
    assert [type(part) for part in gm.svd(np.eye(2).view(Tagged))] == [Tagged, np.ndarray, Tagged]


def test_the_result_is_a_named_tuple_of_fresh_arrays(rng):
    a = gaussian(rng, (4, 3))
    result = pickle.loads(pickle.dumps(gm.svd(a)))
    assert isinstance(result, gm.SVDResult)
    assert result._fields == np.linalg.svd(a)._fields
    for part in gm.svd(a):
        assert part.flags.c_contiguous
        assert part.flags.writeable
        assert not np.shares_memory(part, a)


def test_bad_arguments():
    for a in (1.0, np.ones(3)):
        with pytest.raises(np.linalg.LinAlgError, match="two-dimensional"):
            gm.svd(a)
    with pytest.raises(gm.ShapeError, match="square"):
        gm.svd(np.ones((2, 3)), hermitian=True)
    with pytest.raises(ValueError, match="'jacobi', not 'qr'"):
        gm.svd(np.eye(2), method="qr")
    with pytest.raises(TypeError, match="numbers"):
        gm.svd([["1", "2"]])

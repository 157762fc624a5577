"""eigh, eigvalsh, eig, eigvals and the Hermitian SVD: NumPy's contract, and hard matrices."""

import inspect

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
    extreme_scale,
    frobenius,
    gaussian,
    is_descending,
    normalised,
    orthogonality_error,
    orthonormal,
    svd_error,
    values_error,
)

CALLS = {
    "eigh": lambda library, a: library.eigh(a),
    "eigvalsh": lambda library, a: library.eigvalsh(a),
    "svd": lambda library, a: library.svd(a, hermitian=True),
    "singular values": lambda library, a: library.svd(a, compute_uv=False, hermitian=True),
    "eig": lambda library, a: library.eig(a),
    "eigvals": lambda library, a: library.eigvals(a),
}
every_dtype = pytest.mark.parametrize("dtype", DTYPES)
every_call = pytest.mark.parametrize("name", CALLS)


def parts(name, a, library=gm):
    result = CALLS[name](library, a)
    return result if isinstance(result, tuple) else (result,)


def hermitian(a):
    return a / 2 + adjoint(a) / 2


def bound(a):
    return FACTORISATION_BOUND * a.shape[-1] * eps(a.dtype)


def check_pairs(a, values, vectors):
    unit, scaled = normalised(a, a), normalised(values[..., None, :], a)
    assert np.all(frobenius(unit @ vectors - vectors * scaled) <= bound(a) * frobenius(unit)), a.shape
    np.testing.assert_allclose(np.linalg.norm(vectors, axis=-2), 1, rtol=bound(a))


def check_hermitian(a):
    values, vectors = gm.eigh(a)
    check_pairs(a, values, vectors)
    assert np.all(orthogonality_error(vectors) <= bound(a)), a.shape
    true = np.linalg.eigvalsh(normalised(a, a))[..., None, :]
    for found in values, gm.eigvalsh(a):
        assert np.all(found[..., :-1] <= found[..., 1:])
        assert np.all(frobenius(normalised(found[..., None, :], a) - true) <= bound(a) * frobenius(true))
    u, s, vh = gm.svd(a, hermitian=True)
    assert is_descending(s)
    assert svd_error(a, u, s, vh) <= FACTORISATION_BOUND, a.shape
    assert values_error(a, gm.svd(a, compute_uv=False, hermitian=True)) <= FACTORISATION_BOUND, a.shape


def check_spectrum(found, true, tolerance):
    distances = abs(np.subtract.outer(found, true))
    assert distances[linear_sum_assignment(distances)].max() <= tolerance


def check_general(a):
    """For a matrix whose eigenvalues are well conditioned."""
    values, vectors = gm.eig(a)
    check_pairs(a, values, vectors)
    unit = normalised(a, a)
    for found in values, gm.eigvals(a):
        check_spectrum(normalised(found[None], a)[0], np.linalg.eigvals(unit), bound(a) * frobenius(unit))


@pytest.mark.parametrize("name", ["eigh", "eigvalsh", "eig", "eigvals"])
def test_the_signature_is_numpys(name):
    ours, theirs = (inspect.signature(getattr(library, name)).parameters for library in (gm, np.linalg))
    assert [(p.name, p.default) for p in ours.values()] == [(p.name, p.default) for p in theirs.values()]


@every_call
@pytest.mark.parametrize("dtype", [*DTYPES, "int32", "bool"])
def test_types_and_shapes_are_numpys(rng, name, dtype):
    for shape in (1, 1), (7, 7), (2, 3, 5, 5), (0, 0), (0, 4, 4), (3, 0, 0):
        a = (3 * gaussian(rng, shape)).astype(dtype)
        for ours, theirs in zip(parts(name, a), parts(name, a, np.linalg), strict=True):
            assert (type(ours), ours.dtype, ours.shape) == (type(theirs), theirs.dtype, theirs.shape), shape


def test_results_have_numpys_fields():
    assert gm.eig([[1]])._fields == gm.eigh([[1]])._fields == ("eigenvalues", "eigenvectors")


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_matrix_gets_its_vectors_as_matrices():
    a = np.matrix([[2.0, 1], [1, 3]])
    for name in "eig", "eigh":
        assert [type(part) for part in parts(name, a)] == [np.ndarray, np.matrix]
    for name in "eigvals", "eigvalsh", "singular values":
        assert type(parts(name, a)[0]) is np.ndarray
    assert [type(part) for part in parts("svd", a)] == [np.matrix, np.ndarray, np.matrix]


@every_call
@every_dtype
def test_layouts_give_the_same_bits_and_are_not_modified(rng, name, dtype):
    a = gaussian(rng, (29, 29), dtype)
    expected = parts(name, a.copy())
    for label, layout in LAYOUTS.items():
        held = layout(a.copy())
        np.testing.assert_equal(parts(name, held), expected, label)
        assert np.array_equal(held, a), label


@every_dtype
@pytest.mark.parametrize("garbage", [7, 1e38, np.nan, np.inf])
@pytest.mark.parametrize("n", [2, 17, 40])
def test_only_one_triangle_is_read(rng, n, garbage, dtype):
    a = hermitian(gaussian(rng, (2, n, n), dtype))
    lower, upper = (np.where(mask, a, garbage) for mask in (np.tri(n) > 0, np.tri(n).T > 0))
    if a.dtype.kind == "c":
        lower, upper = (half + 5j * np.eye(n, dtype=dtype) for half in (lower, upper))
    for function in gm.eigh, gm.eigvalsh:
        for half, letter in (lower, "L"), (lower, "l"), (upper, "U"), (upper, "u"):
            np.testing.assert_equal(function(half, UPLO=letter), function(a))
    for name in "svd", "singular values":
        np.testing.assert_equal(parts(name, lower), parts(name, a))


@every_call
@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_non_finite_entry_is_named(name, bad):
    a = np.ones((3, 5, 5))
    a[2, 3, 1] = bad
    with pytest.raises(gm.NonFiniteError, match=r"a\[2, 3, 1\]"):
        parts(name, a)
    with pytest.raises(gm.NonFiniteError, match=r"a\[3, 1\]"):
        parts(name, a[2])


@pytest.mark.parametrize("function", [gm.eigh, gm.eigvalsh])
def test_the_upper_triangle_is_named_as_the_caller_counts_it(function):
    with pytest.raises(gm.NonFiniteError, match=r"a\[1, 2\]"):
        function([[1, 0, 0], [np.nan, 1, np.inf], [0, 0, 1]], "U")
    with pytest.raises(ValueError, match="UPLO"):
        function(np.eye(2), "X")


@every_call
def test_bad_shapes_and_true_overflow(name):
    for shape in (), (3,), (2, 3), (4, 3, 2):
        with pytest.raises(gm.ShapeError):
            parts(name, np.ones(shape))
    for dtype in np.float32, np.float64:
        with pytest.raises(gm.ResultOverflowError):
            parts(name, np.full((3, 3), np.finfo(dtype).max / 2))


@every_dtype
def test_both_sides_of_each_crossover(rng, dtype):
    for n in (*range(1, 9), 12, 13, 16, 17, 25, 26, 32, 33, 34, 64, 65, 74, 75, 76, 129):
        a = gaussian(rng, (n, n), dtype)
        check_hermitian(hermitian(a))
        check_general(a)


@pytest.mark.parametrize("n", [499, 500])
def test_hermitian_singular_values_about_the_band_crossover(rng, n):
    a = hermitian(gaussian(rng, (n, n)))
    true = np.sort(abs(np.linalg.eigvalsh(a)))[::-1]
    np.testing.assert_allclose(parts("singular values", a)[0], true, rtol=0, atol=bound(a) * true[0])


@every_dtype
@pytest.mark.parametrize("kind", SQUARE)
def test_hard_matrices(rng, kind, dtype):
    for n in 3, 25, 40:
        a = SQUARE[kind](rng, n, dtype)
        check_hermitian(hermitian(a))
        check_pairs(a, *gm.eig(a))


@every_dtype
def test_stacks(rng, dtype):
    for shape in (70, 2, 2), (3, 11, 4, 4), (3, 27, 27):
        a = gaussian(rng, shape, dtype)
        check_hermitian(hermitian(a))
        check_pairs(a, *gm.eig(a))


@every_dtype
@pytest.mark.parametrize("n", [1, 6, 30])
def test_opposite_eigenvalues_keep_their_own_vectors(rng, n, dtype):
    for block in gaussian(rng, (n, n), dtype), np.eye(n, dtype=dtype):
        check_hermitian(np.block([[0 * block, block], [adjoint(block), 0 * block]]))


def test_glued_wilkinson_matrices():
    couplings = np.tile(np.r_[np.ones(20), 1e-12], 4)[:-1]
    check_hermitian(
        np.diag(np.tile(abs(np.arange(-10, 11)), 4)) + np.diag(couplings, 1) + np.diag(couplings, -1)
    )


@every_dtype
@pytest.mark.parametrize("power", [-1, 1])
def test_extreme_scales(rng, power, dtype):
    for n in 2, 9, 40:
        a = gaussian(rng, (n, n), dtype) * extreme_scale(dtype) ** power
        check_hermitian(hermitian(a))
        check_general(a)


@pytest.mark.parametrize("n", [2, 5, 60])
@pytest.mark.parametrize("block", [[[0.0]], [[2.0]], [[1j]], [[1.0, -2], [2, 1]]], ids=str)
def test_defective_matrices_get_unit_vectors_with_small_residuals(rng, block, n):
    jordan = np.kron(np.eye(n), block) + np.eye(n * len(block), k=len(block))
    q = orthonormal(rng, len(jordan), len(jordan))
    for a in jordan, jordan.T, q @ jordan @ q.T:
        check_pairs(a, *gm.eig(a))
    check_spectrum(gm.eigvals(jordan), np.tile(np.linalg.eigvals(block), n), 1e-14)


def test_a_real_matrix_has_conjugate_pairs_with_the_upper_first(rng):
    values, vectors = gm.eig(gaussian(rng, (30, 30)))
    upper = np.flatnonzero(values.imag > 0)
    assert 2 * len(upper) == np.count_nonzero(values.imag) > 0
    np.testing.assert_array_equal(values[upper + 1], values[upper].conj())
    np.testing.assert_array_equal(vectors[:, upper + 1], vectors[:, upper].conj())
    assert not vectors[:, values.imag == 0].imag.any()


@pytest.mark.parametrize("name", ["eig", "eigvals"])
def test_results_are_real_only_if_the_whole_stack_s_are(name):
    real, rotation = [[1, 5], [0, 2]], [[0, -1], [1, 0]]
    assert {part.dtype.char for part in parts(name, [real, real])} == {"d"}
    assert {part.dtype.char for part in parts(name, [real, rotation])} == {"D"}


def test_the_units_of_the_states_do_not_matter(rng):
    a, units = gaussian(rng, (12, 12)), 10.0 ** rng.uniform(-12, 12, 12)
    for name in "eig", "eigvals":
        check_spectrum(parts(name, units[:, None] * a / units)[0], np.linalg.eigvals(a), 1e-12)


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("threads", [1, 3])
def test_thread_counts(rng, threads, dtype):
    before = gm.get_num_threads()
    gm.set_num_threads(threads)
    try:
        for shape in (260, 260), (200, 6, 6):
            a = gaussian(rng, shape, dtype)
            check_hermitian(hermitian(a))
            check_pairs(a, *gm.eig(a))
    finally:
        gm.set_num_threads(before)

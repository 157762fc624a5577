import inspect

import numpy as np
import pytest

import gramian as gm
from support.matrices import DTYPES, LAYOUTS, eps, gaussian, with_singular_values

every_dtype = pytest.mark.parametrize("dtype", DTYPES)


def assert_like_numpy(name, *args, **options):
    """The same types, shapes and values as NumPy's function of this name."""
    results = getattr(gm, name)(*args, **options), getattr(np.linalg, name)(*args, **options)
    for ours, theirs in zip(*(r if isinstance(r, tuple) else (r,) for r in results), strict=True):
        assert type(ours) is type(theirs)
        ours, theirs = np.asarray(ours), np.asarray(theirs)
        tolerance = {"f": 1e-6, "F": 1e-6, "d": 1e-11, "D": 1e-11}.get(theirs.dtype.char, 0)
        size = abs(theirs[np.isfinite(theirs)]).max(initial=0)
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance * size, strict=True)


@pytest.mark.parametrize("name", ["svd", "svdvals", "pinv", "lstsq", "matrix_rank", "cond"])
def test_signature_begins_as_numpys(name):
    ours, theirs = (inspect.signature(getattr(module, name)).parameters for module in (gm, np.linalg))
    assert list(ours)[: len(theirs)] == list(theirs)
    for key, parameter in theirs.items():
        assert ours[key].kind == parameter.kind
        assert ours[key].default == parameter.default or (name, key) == ("pinv", "rtol")


@every_dtype
@pytest.mark.parametrize(
    "shape", [(1, 1), (4, 4), (7, 3), (3, 7), (2, 3, 5, 4), (0, 3), (2, 3, 0), (0, 2, 2)]
)
def test_pinv_and_rank(rng, shape, dtype):
    a = gaussian(rng, shape, dtype)
    assert_like_numpy("pinv", a)
    assert_like_numpy("pinv", a, 0.5)
    assert_like_numpy("pinv", a, rtol=None)
    assert gm.matrix_rank(a).shape == shape[:-2]
    assert (gm.matrix_rank(a) == min(shape[-2:])).all()


def test_cutoffs_broadcast_over_a_stack(rng):
    a = np.array([with_singular_values(rng, 5, 4, [8, 4, 2, 1]) for _ in range(3)])
    cutoffs = [0.1, 0.3, 0.6]
    assert_like_numpy("pinv", a, rtol=cutoffs)
    assert gm.matrix_rank(a, rtol=cutoffs).tolist() == [4, 2, 1]
    assert gm.matrix_rank(a, [0.5, 3, 9]).tolist() == [4, 2, 0]


@every_dtype
def test_a_singular_matrix_is_seen_to_be_so_in_any_precision(dtype):
    a = np.outer([1, 2, 3], [4, 5]).astype(dtype)
    np.testing.assert_allclose(gm.pinv(a), a.T / (14 * 41), rtol=10 * eps(dtype))
    assert gm.lstsq(a, np.ones(3, dtype))[2] == gm.matrix_rank(a) == 1
    assert gm.cond(a) > 1e15


def test_hermitian_option(rng):
    a = gaussian(rng, (5, 5), "complex128")
    assert_like_numpy("pinv", a, hermitian=True)
    assert_like_numpy("matrix_rank", np.tril(np.ones((4, 4))), hermitian=True)


@pytest.mark.parametrize("a", [0, 2.0, [0, 0], [0, 1], np.zeros((3, 3)), np.eye(3, dtype=int)])
def test_rank_of_scalars_vectors_and_zero(a):
    assert_like_numpy("matrix_rank", a)


@every_dtype
@pytest.mark.parametrize("sides", [(), (1,), (3,), (0,), (40,)])
@pytest.mark.parametrize("shape", [(4, 4), (7, 3), (3, 7), (200, 6), (0, 3), (3, 0)])
def test_lstsq(rng, shape, sides, dtype):
    assert_like_numpy("lstsq", gaussian(rng, shape, dtype), gaussian(rng, (shape[0], *sides), dtype))


@pytest.mark.parametrize("rows", [6, 300])
@pytest.mark.parametrize("rcond", [None, 1e-3, 0.3])
def test_lstsq_gives_the_shortest_solution(rng, rows, rcond):
    assert_like_numpy("lstsq", with_singular_values(rng, rows, 5, [1, 0.5, 0.1]), gaussian(rng, rows), rcond)


@pytest.mark.parametrize("rcond", [-1, 0, 2])
def test_lstsq_takes_a_cutoff_out_of_range_for_the_roundoff(rcond):
    assert gm.lstsq(np.diag([1, 2e-16, 1e-16]), np.ones(3), rcond)[2] == 2


@pytest.mark.parametrize("types", [("float32", "float64"), ("int16", "float32"), ("float32", "complex64")])
def test_lstsq_with_mixed_types(rng, types):
    for first, second in (types, types[::-1]):
        assert_like_numpy("lstsq", 9 * gaussian(rng, (30, 3), first), gaussian(rng, 30, second))


@pytest.mark.parametrize("rows", [5, 500])
@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_extreme_scales(rng, rows, scale):
    a, x = gaussian(rng, (rows, 3)), gaussian(rng, 3)
    np.testing.assert_allclose(gm.lstsq(a * scale, a @ x * scale)[0], x, rtol=1e-12)
    np.testing.assert_allclose(gm.lstsq(a * scale, a @ x)[0] * scale, x, rtol=1e-12)
    np.testing.assert_allclose(gm.pinv(a * scale) @ a * scale, np.eye(3), atol=1e-13)
    np.testing.assert_allclose(gm.cond(a * scale), np.linalg.cond(a), rtol=1e-13)
    assert gm.matrix_rank(a * scale) == 3


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(rng, layout):
    a, b = gaussian(rng, (30, 4), "complex128"), gaussian(rng, (30, 2))
    np.testing.assert_allclose(gm.lstsq(layout(a), layout(b))[0], np.linalg.pinv(a) @ b, atol=1e-14)
    np.testing.assert_allclose(gm.pinv(layout(a)), np.linalg.pinv(a), atol=1e-14)


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("p", [None, 2, -2, 1, -1, np.inf, -np.inf, "fro", "nuc"])
def test_cond(rng, p, dtype):
    assert_like_numpy("cond", gaussian(rng, (5, 5), dtype), p)
    assert_like_numpy("cond", gaussian(rng, (2, 3, 4, 4), dtype), p)
    assert gm.cond(np.zeros((2, 2), dtype), p) == np.inf
    assert gm.cond(np.eye(2, dtype="complex64"), p).dtype == np.float32


def test_overflow_raises():
    with pytest.raises(gm.ResultOverflowError, match="pseudo-inverse"):
        gm.pinv([[1e-310]])
    with pytest.raises(gm.ResultOverflowError, match="float32"):
        gm.lstsq(np.float32([[1e-30]]), np.float32([1e30]))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: gm.pinv(np.eye(2), 0.1, rtol=0.1), ValueError, "both"),
        (lambda: gm.pinv(np.eye(2), np.nan), ValueError, "NaN"),
        (lambda: gm.pinv([[1, np.inf]]), gm.NonFiniteError, r"a\[0, 1\]"),
        (lambda: gm.matrix_rank(np.eye(2), 0.1, rtol=0.1), ValueError, "both"),
        (lambda: gm.matrix_rank([1, np.nan]), gm.NonFiniteError, r"A\[1\]"),
        (lambda: gm.lstsq(np.eye(2), np.ones(3)), gm.ShapeError, "Incompatible dimensions"),
        (lambda: gm.lstsq(np.ones((2, 2, 2)), np.ones(2)), gm.ShapeError, "matrix"),
        (lambda: gm.lstsq(np.eye(2), [1, np.nan]), gm.NonFiniteError, r"b\[1\]"),
        (lambda: gm.cond(np.ones((0, 0))), gm.ShapeError, "empty"),
        (lambda: gm.cond(np.ones((2, 3)), 1), gm.ShapeError, "square"),
        (lambda: gm.cond([[1, 0], [np.nan, 1]], 1), gm.NonFiniteError, r"x\[1, 0\]"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_lstsq_on_both_sides_of_each_crossover(rng, dtype, threads):
    before = gm.get_num_threads()
    gm.set_num_threads(threads)
    try:
        for m, n in (25, 25), (26, 26), (25, 60), (26, 60), (1000, 5), (1001, 5), (260, 200):
            for rank in min(m, n), min(m, n) - 2:
                a = with_singular_values(rng, m, n, np.linspace(2, 1, rank), dtype)
                for sides in (), (5,), (6,):
                    assert_like_numpy("lstsq", a, gaussian(rng, (m, *sides), dtype))
    finally:
        gm.set_num_threads(before)


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
def test_lstsq_of_an_empty_matrix(shape):
    for sides in (), (2,):
        assert_like_numpy("lstsq", np.ones(shape), np.ones((shape[0], *sides)))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_lstsq_answers_in_the_class_of_b(rng):
    a, b = gaussian(rng, (6, 3)), gaussian(rng, (6, 2))
    assert_like_numpy("lstsq", a, np.matrix(b))
    assert_like_numpy("lstsq", np.matrix(a), b)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(9, 4), (4, 9)])
def test_lstsq_leaves_its_arguments_alone_and_names_their_bad_entries(rng, shape, order):
    a, b = np.array(gaussian(rng, shape), order=order), gaussian(rng, shape[0])
    originals = a.copy(), b.copy()
    gm.lstsq(a, b)
    np.testing.assert_equal((a, b), originals)
    b[2] = np.inf
    with pytest.raises(gm.NonFiniteError, match=r"b\[2\]"):
        gm.lstsq(a, b)
    a[3, 1] = np.nan
    with pytest.raises(gm.NonFiniteError, match=r"a\[3, 1\]"):
        gm.lstsq(a, originals[1])


def test_lstsq_is_blind_to_the_scales_of_columns_equations_and_sides(rng):
    a, x = gaussian(rng, (30, 5)), gaussian(rng, 5)
    units, weights = np.array([1e-6, 1e6, 1, 1e-3, 1e3]), np.r_[np.ones(28), 1e12, 1e12]
    np.testing.assert_allclose(gm.lstsq(a * units, a @ x)[0] * units, x, rtol=1e-12)
    np.testing.assert_allclose(gm.lstsq(weights[:, None] * a, weights * (a @ x))[0], x, rtol=1e-12)
    sizes = [1e-300, 1e150]
    np.testing.assert_allclose(gm.lstsq(a, np.outer(a @ x, sizes))[0], np.outer(x, sizes), rtol=1e-12)


@pytest.mark.parametrize("shape", [(66, 66), (90, 5)])
def test_subnormal_entries(shape, rng):
    a = rng.integers(-9, 10, shape) * 2.0**-1040
    np.testing.assert_allclose(gm.lstsq(a, a.sum(axis=1))[0], 1, rtol=1e-10)

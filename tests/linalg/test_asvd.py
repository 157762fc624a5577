import pickle
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import gramian as gm
from support.spectra import check_triplets, formed_hankel, gaussian, orthonormal, with_values

both_methods = pytest.mark.parametrize("method", ["auto", "recursive"])
both_fields = pytest.mark.parametrize("dtype", [float, complex])

TAIL = 0.3 * 0.9 ** np.arange(100)
SPECTRA = {
    "decaying": (0.8 ** np.arange(110), 8),
    "falls to 1e-18": (np.logspace(0, -18, 19), 19),
    "double": (np.r_[3, 3, 2, 2, 1, 1, TAIL], 6),
    "fivefold": (np.r_[[2] * 5, 1, TAIL], 6),
    "twelvefold": (np.r_[3, [2] * 12, 1, TAIL], 14),
    "cut inside a repeat": (np.r_[3, [2] * 6, TAIL], 3),
    "repeat just above the next": (np.r_[2, 1, 1, 1, 0.95 * 0.97 ** np.arange(100)], 4),
    "close pair": (np.r_[2, 1, 1 - 1e-7, TAIL], 3),
    "cut inside a close pair": (np.r_[2, 1, 1 - 1e-5, TAIL], 2),
    "cluster": (np.r_[1 + 1e-9 * np.arange(8), TAIL], 9),
    "two values only": (np.r_[[2] * 4, [1] * 100], 7),
    "all equal": (np.ones(120), 5),
    "rank below k": (np.array([5, 1, 0.1]), 7),
    "rank one": (np.array([1.0]), 1),
}


@both_methods
@both_fields
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_hard_spectra(rng, spectrum, dtype, method):
    values, k = SPECTRA[spectrum]
    a = with_values(rng, 170, 120, values, dtype)
    check_triplets(a, gm.asvd(a, k, method=method), k)
    check_triplets(a.T, gm.asvd(a.T, k, method=method), k)


@both_methods
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_hard_spectra_from_a_warm_start(rng, spectrum, method):
    values, k = SPECTRA[spectrum]
    a = with_values(rng, 170, 120, values)
    earlier = gm.asvd(a + 1e-4 * gaussian(rng, a.shape), k, tol=1e-3)
    check_triplets(a, gm.asvd(a, k, start=earlier, method=method), k)


@both_methods
def test_exact_repeats_that_rounding_cannot_reveal(method):
    diagonal = np.r_[[4.0] * 3, [3.0] * 4, np.linspace(2, 0, 293)]
    check_triplets(np.diag(diagonal), gm.asvd(sp.diags_array(diagonal), 8, method=method, tol=1e-8), 8, 1e-8)


@both_methods
@both_fields
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (7, 7), (300, 3), (3, 300), (33, 31)])
def test_one_triplet_and_all_of_them(rng, shape, dtype, method):
    a = gaussian(rng, shape, dtype)
    for k in {1, max(min(shape) - 1, 1), min(shape)}:
        check_triplets(a, gm.asvd(a, k, method=method), k)
        check_triplets(a, gm.asvd(a, k, method=method, start=gaussian(rng, (shape[1], 2))), k)


@pytest.mark.parametrize("tol", [1e-3, 1e-8, 1e-13])
def test_flat_spectrum_needs_restarts(rng, tol):
    a = gaussian(rng, (400, 300))
    check_triplets(a, gm.asvd(a, 12, tol=tol), 12, tol)


@both_methods
@pytest.mark.parametrize("a", [np.zeros((90, 70)), np.ones((90, 70)), np.eye(90, 70, 60), np.eye(80, k=1)])
def test_degenerate_matrices(a, method):
    check_triplets(a, gm.asvd(a, 4, method=method), 4)


@both_methods
@both_fields
@pytest.mark.parametrize("scale", [1e-300, 1e-160, 1e160, 1e300])
def test_extreme_scales(rng, scale, dtype, method):
    a = scale * with_values(rng, 90, 80, 0.7 ** np.arange(20), dtype)
    cold = gm.asvd(a, 4, method=method)
    check_triplets(a, cold, 4)
    check_triplets(a, gm.asvd(a, 4, method=method, start=cold), 4)
    check_triplets(a, gm.asvd(sp.csr_array(a), noise=0.3 * scale, method=method), 4)


@both_methods
@pytest.mark.parametrize("wrap", [np.asarray, np.transpose, sp.csr_array, aslinearoperator])
def test_nothing_goes_through_the_normal_equations(wrap, method):
    s = gm.asvd(wrap(np.array([[1, 1], [1e-9, 0], [0, 1e-9]])), 2, method=method).S
    np.testing.assert_allclose(s, [np.sqrt(2), 1e-9], rtol=1e-6)


def by_vectors(a):
    return SimpleNamespace(shape=a.shape, dtype=a.dtype, matvec=a.__matmul__, rmatvec=a.conj().T.__matmul__)


def read_only(a):
    return np.broadcast_to(a, a.shape)


FORMS = {
    "list": np.ndarray.tolist,
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a[::-1], 2, axis=1)[::-1, ::2],
    "big-endian": lambda a: a.astype(a.dtype.newbyteorder(">")),
    "read-only": read_only,
    "csr": sp.csr_array,
    "coo": sp.coo_matrix,
    "operator": aslinearoperator,
    "vectors only": by_vectors,
}


@both_methods
@both_fields
@pytest.mark.parametrize("form", FORMS)
def test_every_kind_of_matrix(rng, form, dtype, method):
    a = gaussian(rng, (90, 70), dtype) * (rng.random((90, 70)) < 0.3) * 0.9 ** np.arange(70)
    before = a.copy()
    check_triplets(before, gm.asvd(FORMS[form](a), 4, method=method), 4)
    np.testing.assert_array_equal(a, before)


@both_methods
@both_fields
@pytest.mark.parametrize(("shape", "rows"), [((401,), None), ((500,), 7), ((500,), 490), ((120, 2, 3), 70)])
def test_hankel_matrices(rng, shape, rows, dtype, method):
    modes = np.array([0.99, -0.98, 0.9, 0.7]) ** np.arange(shape[0])[:, None]
    samples = np.tensordot(modes, gaussian(rng, (4, *shape[1:]), dtype), 1) + 1e-4 * gaussian(rng, shape)
    h = gm.Hankel(samples, rows)
    check_triplets(formed_hankel(samples, h.rows), gm.asvd(h, 4, method=method), 4)


def test_undamped_cosines_give_exactly_repeated_values():
    t = np.arange(4095)
    samples = sum(np.cos(2 * np.pi * cycles * t / 2048) for cycles in (11, 97, 400))
    np.testing.assert_allclose(gm.asvd(gm.Hankel(samples), 7).S, [1024] * 6 + [0], atol=1e-7)


@both_methods
@pytest.mark.parametrize(
    ("k", "noise", "count"), [(None, 0.5, 45), (None, 2.5, 3), (10, 0.5, 10), (10, 2.5, 3), (None, 9.0, 0)]
)
def test_noise_level_sets_the_count(rng, k, noise, count, method):
    a = with_values(rng, 170, 120, np.r_[3, 3, 3, np.linspace(2, 1, 42), TAIL[:60]])
    check_triplets(a, gm.asvd(a, k, noise=noise, method=method), count)
    check_triplets(a, gm.asvd(a, k, noise=noise, method=method, start=gm.asvd(a, 5)), count)


def test_numerical_rank_is_the_default(rng):
    a = with_values(rng, 90, 70, [1e3, 1, 1e-3])
    check_triplets(a, gm.asvd(a), 3)
    check_triplets(np.zeros((5, 4)), gm.asvd(np.zeros((5, 4))), 0)
    assert gm.asvd(np.zeros((0, 4))).Vh.shape == (0, 4)


@both_methods
@both_fields
@pytest.mark.parametrize("newcomer", [50.0, 5.05, 3.1])
def test_warm_start_finds_a_new_direction_orthogonal_to_it(rng, newcomer, dtype, method):
    u, v = orthonormal(rng, 200, 104, dtype), orthonormal(rng, 150, 104, dtype)
    a = u * np.r_[5, 4, 3, newcomer, 8 * TAIL] @ v.conj().T
    check_triplets(a, gm.asvd(a, 3, start=v[:, :3], method=method), 3)


@both_methods
def test_warm_start_in_an_exactly_invariant_subspace(method):
    a = np.diag(np.r_[5, 4, 3, np.linspace(2.5, 0, 196), 5.5])
    check_triplets(a, gm.asvd(a, 3, start=np.eye(200, 3), method=method), 3)


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("decay", [0.7, 0.95, 0.999])
@pytest.mark.parametrize("margin", [-0.02, 0.02])
def test_a_hidden_value_is_told_from_the_last_wanted_one_beside_rough_spare_triplets(rng, margin, decay, tol):
    values = np.r_[5, 4, 3, 2.9 * decay ** np.arange(140)]
    a = np.zeros((201, 151))
    a[:200, :150], a[200, 150] = with_values(rng, 200, 150, values), 3 + margin
    start = np.linalg.svd(a[:200])[2][:3].T + 1e-2 * gaussian(rng, (151, 3))
    start[150] = 0
    found = gm.asvd(a, 3, start=start, tol=tol)
    np.testing.assert_allclose(found.S, [5, 4, max(3, 3 + margin)], rtol=0, atol=5 * tol)


@both_methods
def test_poor_starts_do_no_harm(rng, method):
    a = with_values(rng, 90, 70, 0.7 ** np.arange(20))
    null = np.linalg.svd(a)[2][-3:].T
    wide, imaginary = gaussian(rng, (70, 90)), 1j * gaussian(rng, (70, 2))
    for start in np.zeros((70, 3)), np.ones((70, 3)), np.ones(70), 1e300 * null, null[:, :0], wide, imaginary:
        check_triplets(a, gm.asvd(a, 3, start=start, method=method), 3)


def test_a_warm_start_saves_the_recursive_scheme_products(rng):
    a = with_values(rng, 200, 150, np.r_[5, 4, 3, 2, 1, TAIL])
    cold = gm.asvd(a, 5, method="recursive")
    assert (
        gm.asvd(a + 1e-9 * gaussian(rng, a.shape), 5, method="recursive", start=cold).products < cold.products
    )


@pytest.mark.parametrize("interval", [2, 5, 50])
def test_rarer_reorthogonalisation_is_as_right(rng, interval):
    a = with_values(rng, 90, 70, 0.5 ** np.arange(30))
    check_triplets(a, gm.asvd(a, 12, method="recursive", reorthogonalize_every=interval), 12)


@both_methods
def test_products_are_counted(rng, method):
    a, calls = with_values(rng, 300, 200, 0.5 ** np.arange(30)), []
    counting = LinearOperator(
        a.shape, lambda x: calls.append(1) or a @ x, lambda y: calls.append(1) or a.T @ y, dtype=float
    )
    assert gm.asvd(counting, 3, method=method).products == len(calls) < 1000


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("wrap", [np.asarray, sp.csr_array, aslinearoperator])
def test_single_precision_stays_single(rng, wrap, dtype):
    a = with_values(rng, 90, 70, [3, 2, 1], dtype).astype(dtype)
    r = gm.asvd(wrap(a))
    assert (r.U.dtype, r.S.dtype, r.Vh.dtype) == (dtype, np.float32, dtype)
    np.testing.assert_allclose(r.U * r.S @ r.Vh, a, atol=1e-6)


def test_integers_do_not_wrap_around():
    assert pytest.approx([1200]) == gm.asvd(np.full((4, 9), 200, np.uint8), 1).S


def test_results_repeat_pickle_and_print(rng):
    a = gaussian(rng, (90, 70))
    first, second = gm.asvd(a, 3), pickle.loads(pickle.dumps(gm.asvd(a, 3)))
    for x, y in zip(first, second, strict=True):
        np.testing.assert_array_equal(x, y)
    assert "3 leading triplets of a 90 x 70 matrix" in repr(second)


@both_methods
def test_a_capped_run_raises_with_a_result_to_go_on_from(rng, method):
    a = with_values(rng, 400, 300, 0.98 ** np.arange(300))
    with pytest.raises(gm.ConvergenceError, match="max_products") as caught:
        gm.asvd(a, 3, method=method, max_products=30)
    best = pickle.loads(pickle.dumps(caught.value)).result
    assert 0.5 < best.S[0] <= 1 + 1e-12
    assert best.residuals.max() > 1e-10
    check_triplets(a, gm.asvd(a, 3, start=best), 3)


@both_methods
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_non_finite_entries_are_named(bad, method):
    a = np.eye(90, 70)
    a[81, 3] = bad
    for form in a, sp.csr_array(a):
        with pytest.raises(gm.NonFiniteError, match=r"a\[81, 3\]"):
            gm.asvd(form, 2, method=method)
    with pytest.raises(gm.NonFiniteError, match="operator"):
        gm.asvd(aslinearoperator(sp.csr_array(a)), 2, method=method)


@pytest.mark.parametrize(("dtype", "entry"), [(np.float32, 3e38), (np.float64, 1e308)])
def test_true_overflow_raises(dtype, entry):
    with pytest.raises(gm.ResultOverflowError):
        gm.asvd(np.full((50, 50), entry, dtype), 1)


def test_an_operator_s_own_error_comes_through():
    def fail(x):
        raise KeyError("from the operator")

    with pytest.raises(KeyError, match="from the operator"):
        gm.asvd(LinearOperator((50, 40), fail, fail, dtype=float), 2)


def test_operators_that_break_their_word_are_refused():
    with pytest.raises(gm.ShapeError, match="operator returned shape"):
        gm.asvd(SimpleNamespace(shape=(5, 5), matvec=lambda x: x[1:], rmatvec=lambda x: x[1:]), 1)
    with pytest.raises(TypeError, match="product is complex"):
        gm.asvd(SimpleNamespace(shape=(5, 5), matvec=lambda x: 1j * x, rmatvec=lambda x: -1j * x), 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k must be at least 1"),
        ({"k": 5}, "only 4 singular values"),
        ({"noise": -1.0}, "noise"),
        ({"noise": np.nan}, "noise"),
        ({"tol": 0.0}, "tol"),
        ({"method": "power"}, "method must be one of"),
        ({"max_products": 0}, "max_products"),
        ({"reorthogonalize_every": 0}, "reorthogonalize_every"),
        ({"start": np.ones((6, 1))}, "4 columns"),
        ({"start": np.full((4, 1), np.nan)}, r"start\[0, 0\]"),
        ({"a": np.ones(4)}, "must be a matrix"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        gm.asvd(**{"a": np.ones((6, 4))} | options)


@pytest.mark.parametrize(("shape", "guesses"), [((100, 40), 20), ((70, 9), 9), ((9, 70), 12)])
def test_more_guesses_than_the_rank(rng, shape, guesses):
    for _ in range(40):
        a = gaussian(rng, (shape[0], 3), float) @ gaussian(rng, (3, shape[1]), float)
        found = gm.asvd(a, 3, start=gaussian(rng, (shape[1], guesses), float))
        np.testing.assert_allclose(found.S, np.linalg.svd(a, compute_uv=False)[:3], rtol=1e-12)


@pytest.mark.parametrize("n", [50, 200])
def test_the_probe_raises_no_false_alarm_near_the_numerical_rank(n):
    hilbert = 1 / (1 + np.add.outer(np.arange(n), np.arange(n)))
    values = np.linalg.svd(hilbert, compute_uv=False)
    found = gm.asvd(hilbert, max_products=300)
    np.testing.assert_allclose(found.S, values[values > 1e-10 * values[0]], atol=1e-10 * values[0])


@both_methods
def test_noise_level_at_the_largest_value(method):
    found = gm.asvd(np.diag([2.0, 1.0]), noise=2.0, method=method, max_products=300)
    assert np.all(abs(found.S - 2) < 1e-14)


def test_a_tiny_matrix_that_breaks_down_at_every_step():
    np.testing.assert_allclose(gm.asvd(1e-300 * np.eye(9), 9).S, 1e-300, rtol=1e-14)

"""NumPy and SciPy keep their forms, warnings, accuracy and use of memory with the backend on."""

import itertools
import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.linalg as sla
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm

DTYPES = ["?", "i1", "i2", "u2", "i4", "i8", "f2", "f4", "f8", ">f8", "c8", "c16"]
# Each takes a square matrix whose eigenvalues are real if it is, and a second one.
CALLS = {
    "np svd": lambda a, b: np.linalg.svd(a[..., :3]),
    "np thin svd": lambda a, b: np.linalg.svd(a[..., :3, :], False),
    "np hermitian svd": lambda a, b: np.linalg.svd(a, hermitian=True),
    "np svdvals": lambda a, b: np.linalg.svdvals(a),
    "np cond": lambda a, b: np.linalg.cond(a),
    "np lstsq": lambda a, b: np.linalg.lstsq(a[..., :3], b),
    "np wide lstsq": lambda a, b: np.linalg.lstsq(a[:3], b[:3, 0]),
    "np eigh": lambda a, b: np.linalg.eigh(a, "u"),
    "np eigvalsh": lambda a, b: np.linalg.eigvalsh(a),
    "np eig": lambda a, b: np.linalg.eig(a),
    "np complex eig": lambda a, b: np.linalg.eig(b),
    "np eigvals": lambda a, b: np.linalg.eigvals(a),
    "np complex eigvals": lambda a, b: np.linalg.eigvals(b),
    "svd": lambda a, b: sla.svd(a[..., :3]),
    "thin svd": lambda a, b: sla.svd(a[..., :3, :], False),
    "svdvals": lambda a, b: sla.svdvals(a),
    "lstsq": lambda a, b: sla.lstsq(a[..., :3], b),
    "square lstsq": lambda a, b: sla.lstsq(a, b),
    "wide lstsq": lambda a, b: sla.lstsq(a[:3], b[:3]),
    "vector lstsq": lambda a, b: sla.lstsq(a[..., :3], b[:, 0]),
    "deficient lstsq": lambda a, b: sla.lstsq(a[..., [0, 1, 1]], b, 1e-4),
    "deficient vector lstsq": lambda a, b: sla.lstsq(a[..., [0, 1, 1]], b[:, 0], 1e-4),
    "eigh": lambda a, b: sla.eigh(a),
    "eigh by evd": lambda a, b: sla.eigh(a, driver="evd"),
    "eigvalsh": lambda a, b: sla.eigvalsh(a),
    "eig": lambda a, b: sla.eig(a),
    "complex eig": lambda a, b: sla.eig(b),
    "eigvals": lambda a, b: sla.eigvals(a),
    "lyapunov": lambda a, b: sla.solve_continuous_lyapunov(a, b),
    "discrete lyapunov": lambda a, b: sla.solve_discrete_lyapunov(a, b),
    "sylvester": lambda a, b: sla.solve_sylvester(a, a, b),
}
LAYOUTS = {"rows": np.array, "columns": np.asfortranarray, "stack": lambda a: np.stack([a, a])}


def both(call):
    """The host's result, ours, and the calls that were served."""
    theirs = call()
    with gm.backend.enabled(hosts=["numpy", "scipy"]):
        gm.backend.calls(reset=True)
        return theirs, call(), gm.backend.calls()


def outcome(call, *operands):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call(*operands)
        except (TypeError, ValueError) as error:
            result = type(error)
    return result, {warning.category for warning in caught}


def assert_same_form(ours, theirs, case):
    assert type(ours) is type(theirs), case
    if isinstance(theirs, tuple | list):
        for our_part, their_part in zip(ours, theirs, strict=True):
            assert_same_form(our_part, their_part, case)
    elif isinstance(theirs, type):
        assert ours is theirs, case
    elif isinstance(theirs, np.ndarray):
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype), case
        assert all(ours.flags[flag] for flag in "CFW" if theirs.flags[flag]), case
        assert_array_equal(np.isnan(ours), np.isnan(theirs), str(case))


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_forms_and_warnings_are_the_hosts(rng, name, layout):
    a = np.triu(rng.integers(1, 4, (5, 5))) + np.diag([4, 9, 14, 19, 24])
    b = np.roll(np.diag([2, 3, 4, 5, 6]), 1, axis=0)
    for dtypes in itertools.chain(
        zip(DTYPES, DTYPES, strict=True), itertools.permutations(["i4", "f4", "c8"], 2)
    ):
        if dtypes[0] == "?" and "lyapunov" in name:  # As booleans, these make a singular equation.
            continue
        operands = [LAYOUTS[layout](x.astype(dtype)) for x, dtype in zip((a, b), dtypes, strict=True)]
        theirs, ours, _ = both(lambda operands=operands: outcome(CALLS[name], *operands))
        assert_same_form(ours[0], theirs[0], dtypes)
        assert ours[1] == theirs[1], dtypes


@pytest.mark.parametrize("name", CALLS)
def test_double_precision_is_served_and_left_unchanged(rng, name):
    a, b = rng.standard_normal((2, 5, 5))
    before = a.copy(), b.copy()
    assert both(lambda: CALLS[name](a, b))[2]
    assert_array_equal((a, b), before)


@pytest.mark.parametrize("name", [name for name in CALLS if "wide" not in name and "vector" not in name])
def test_the_matrix_class_is_kept(rng, name):
    a, b = rng.standard_normal((2, 5, 5))
    theirs, ours, _ = both(lambda: outcome(CALLS[name], a.view(np.matrix), b.view(np.matrix))[0])
    assert_same_form(ours, theirs, name)


@pytest.mark.parametrize("eig", [lambda a: np.linalg.eig(a), lambda a: sla.eig(a)], ids=["numpy", "scipy"])
@pytest.mark.parametrize("dtype", [float, complex])
def test_eigenvectors_are_normalised_as_by_lapack(rng, eig, dtype):
    a = rng.standard_normal((30, 60)).view(dtype)[:, :30]
    _, (values, vectors), served = both(lambda: eig(a))
    assert served
    assert_allclose(a @ vectors, vectors * values, atol=1e-12)
    assert_allclose(np.linalg.norm(vectors, axis=0), 1)
    assert not vectors[abs(vectors).argmax(axis=0), range(30)].imag.any()


@pytest.mark.parametrize(
    "call",
    [
        lambda a: sla.lstsq(a, a[0], lapack_driver="gelss"),
        lambda a: sla.lstsq(a, a[0], lapack_driver="gelsy"),
        lambda a: sla.eigh(a, driver="ev"),
        lambda a: sla.eigh(a, driver="evr"),
        lambda a: sla.eigvalsh(a, subset_by_index=[0, 2]),
        lambda a: sla.eigh(a, np.eye(len(a))),
        lambda a: sla.svd(a.copy(order="F"), overwrite_a=True),
        lambda a: sla.eigvalsh(a.copy(order="F"), overwrite_a=True),
        lambda a: sla.eig(a, left=True),
        lambda a: sla.eigvals(a, a.T),
        lambda a: sla.eigvals(a, homogeneous_eigvals=True),
    ],
)
def test_other_drivers_and_problems_are_the_hosts(rng, call):
    diagonal = 10.0 ** -rng.permutation(33)
    graded = np.diag(diagonal) + np.diag(np.sqrt(diagonal[1:] * diagonal[:-1]), 1)
    with np.errstate(all="ignore"):
        theirs, ours, served = both(lambda: call(graded))
    assert not served
    np.testing.assert_equal(ours, theirs)


@pytest.mark.parametrize("order", [5, 33, 70])
@pytest.mark.parametrize("kind", ["bidiagonal", "columns", "tall", "wide"])
def test_gesvd_keeps_the_small_values_of_a_graded_matrix(rng, order, kind):
    scales = np.logspace(0, -30, order)
    if kind == "bidiagonal":
        scales = rng.permutation(scales)
        a = np.diag(scales) + np.diag(np.sqrt(scales[1:] * scales[:-1]), 1)
    else:
        a = np.linalg.qr(rng.standard_normal((order if kind == "columns" else 2 * order, order))).Q * scales
        a = a.T if kind == "wide" else a
    for values in (
        lambda: sla.svd(a, lapack_driver="gesvd")[1],
        lambda: sla.svd(a, compute_uv=False, lapack_driver="gesvd"),
    ):
        theirs, ours, served = both(values)
        assert served
        assert_allclose(ours, theirs if kind == "bidiagonal" else scales, 1e-11)


def test_the_default_driver_is_one_setting_on_and_off(monkeypatch):
    def has_singular_values():
        return sla.lstsq(np.eye(4), np.ones(4))[3] is not None

    monkeypatch.setattr(sla.lstsq, "default_lapack_driver", "gelsy")
    with gm.backend.enabled(hosts=["scipy"]):
        assert not has_singular_values()
        sla.lstsq.default_lapack_driver = "gelsd"
        assert has_singular_values()
    assert sla.lstsq.default_lapack_driver == "gelsd"


@pytest.mark.parametrize(
    "call",
    [
        lambda: sla.solve_discrete_lyapunov(np.diag(np.linspace(1, 0.2, 15)), np.diag(np.arange(15.0))),
        lambda: sla.solve_continuous_lyapunov(np.diag([0.0, -1, -2]), np.diag([0.0, 1, 1])),
        lambda: sla.solve_sylvester(np.eye(2), np.diag([-1.0, 2]), np.array([[0.0, 1], [0, 2]])),
        lambda: np.linalg.eigvalsh([[1, 0], [np.nan, 2]]),
        lambda: np.linalg.cond(np.zeros((3, 3))),
        lambda: np.linalg.eig([[1, np.inf], [0, 2]]),
        lambda: np.linalg.lstsq(np.eye(2), [[1, np.nan], [2, 3]])[0],
        lambda: sla.eigh([[1, np.nan], [0, 2]]),
    ],
)
def test_singular_and_non_finite_problems_end_as_in_the_host(call):
    theirs, ours, _ = both(lambda: outcome(call))
    np.testing.assert_equal(ours, theirs)


def test_a_real_discrete_equation_with_a_complex_side_is_solved(rng):
    a, q = rng.standard_normal((15, 15)) / 6, rng.standard_normal((15, 30)).view(complex)
    x = both(lambda: sla.solve_discrete_lyapunov(a, q))[1]
    assert_allclose(x - a @ x @ a.T, q, atol=1e-12)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
@pytest.mark.parametrize(
    "call",
    [
        lambda a: sla.lstsq(a, a[:, 0] + 1),
        lambda a: sla.svd(a, full_matrices=False),
        lambda a: sla.eigh(a.reshape(200, 200)),
        lambda a: sla.eig(a.reshape(200, 200)),
        lambda a: sla.solve_continuous_lyapunov(a.reshape(200, 200), a.reshape(200, 200)),
    ],
)
def test_arrays_take_about_the_hosts_memory(rng, call, dtype):
    a = rng.standard_normal((2000, 20)).astype(dtype)

    def peak():
        tracemalloc.start()
        try:
            outcome(call, a)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    theirs, ours, _ = both(peak)
    assert ours < 1.5 * theirs  # A needless copy in double precision makes it 2 or more.

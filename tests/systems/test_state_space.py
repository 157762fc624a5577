import copy
import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from support.systems import direct_response, heat_rod

A, B, C = np.array([[-3, 1], [0, -2]]), np.array([[200], [100]]), np.array([[100, 200]])
NAMED = gm.StateSpace(
    A,
    np.eye(2),
    [[1, 2], [3, 4]],
    [[0, 1], [0, 0]],
    inputs=["L", "V"],
    outputs=["top", "bottom"],
    states=["x", "M"],
)


@pytest.mark.parametrize(
    "matrices",
    [
        (A.astype(np.int16), B.astype(np.uint8), C.astype(np.uint8)),
        (A.astype(">f8"), B.astype(">f8"), C.astype(">f8")),
        (A.astype(np.float32), B.astype(np.float16), C.astype(object)),
        (np.asfortranarray(A), np.repeat(B, 2, axis=1)[:, :1], C[:, ::-1].copy()[:, ::-1]),
        (A.tolist(), B.ravel().tolist(), tuple(C.ravel())),
        (scipy.sparse.coo_matrix(A, dtype=np.int16), scipy.sparse.csc_matrix(B, dtype=np.uint8), C),
        (scipy.sparse.dia_array(A), B, scipy.sparse.lil_array(C, dtype=np.uint8)),
        (A, scipy.sparse.csc_array(B), scipy.sparse.coo_array(C.ravel())),
    ],
    ids=["integers", "big-endian", "mixed", "strided", "lists", "sparse", "other-sparse", "sparse-vector"],
)
def test_storage_makes_no_difference(matrices):
    g, clean = gm.StateSpace(*matrices), gm.StateSpace(A * 1.0, B * 1.0, C * 1.0)
    for name in "ABCD":
        assert_array_equal(getattr(g.dense(), name), getattr(clean, name), strict=True)
    assert_array_equal(gm.hankel_singular_values(g), gm.hankel_singular_values(clean))


def test_repeated_sparse_entries_add_without_wrapping():
    twice = scipy.sparse.coo_array((np.uint8([200, 200]), ([0, 0], [0, 0])))
    g = gm.StateSpace(twice, twice, 1)
    assert (g.A[0, 0], g.B[0, 0], twice.nnz) == (400, 400, 2)


def test_one_complex_matrix_makes_all_complex():
    g = gm.StateSpace(scipy.sparse.csr_array(A), B, C, np.complex64(1j))
    assert {matrix.dtype for matrix in (g.A, g.B, g.C, g.D)} == {np.dtype(complex)}


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((B, B, C), gm.ShapeError, r"A must be a square matrix.*\(2, 1\)"),
        ((scipy.sparse.csr_array(B), B, C), gm.ShapeError, "A must be a square"),
        ((A, C, C), gm.ShapeError, r"B must have a row for each of the 2 states.*\(1, 2\)"),
        ((A, B, B), gm.ShapeError, "C must have a column"),
        ((A, A, A, 1.0), gm.ShapeError, r"D must have shape.*\(2, 2\)"),
        ((A[None], B, C), gm.ShapeError, "A must be a matrix"),
        (([[0, np.nan], [0, 0]], B, C), gm.NonFiniteError, r"A\[0, 1\] is nan"),
        ((scipy.sparse.csr_array([[1, 0], [np.inf, 0]]), B, C), gm.NonFiniteError, r"A\[1, 0\] is inf"),
        ((A, B, C, [[np.inf]]), gm.NonFiniteError, r"D\[0, 0\]"),
        ((A, ["a", "b"], C), TypeError, "B must hold numbers"),
        ((A, B, C, None, 0), ValueError, "None for continuous time"),
        ((A, B, C, None, np.nan), ValueError, "dt must be"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        gm.StateSpace(*arguments)


@pytest.mark.parametrize("store", [np.array, scipy.sparse.csr_array])
def test_system_is_immutable_and_owns_its_matrices(store):
    a = store(A * 1.0)
    g = gm.StateSpace(a, B, C)
    a[0, 0] = 7
    assert g.A[0, 0] == -3
    with pytest.raises(ValueError, match="read-only"):
        g.A[0, 0] = 7
    with pytest.raises(AttributeError, match="replace"):
        g.dt = 1.0


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))])
@pytest.mark.parametrize(
    "g",
    [NAMED.replace(dt=2), heat_rod(40), gm.TransferMatrix([[1, [1, 2]]], [3, 1], [1, 2], inputs=["a", "b"])],
)
def test_copies_are_the_same_system(g, clone):
    assert repr(clone(g)) == repr(g)
    assert_array_equal(clone(g)([1j, 2]), g([1j, 2]))


@pytest.mark.parametrize(
    "analyse",
    [
        gm.gramians,
        gm.gramian_factors,
        gm.balance,
        gm.peak_gain,
        gm.split_unstable,
        gm.controllability,
        gm.step_response,
    ],
)
def test_results_pickle_and_print_briefly(analyse):
    result = analyse(NAMED)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert 2 < len(repr(result).splitlines()) < 8


def test_channels_are_picked_by_name_position_slice_or_mask():
    whole = NAMED(1j)
    assert_allclose(NAMED["bottom", 0](1j), whole[1:, :1])
    assert_allclose(NAMED[[1, "top"], ::-1](1j), whole[::-1, ::-1])
    assert_allclose(NAMED[np.array([True, False]), -1](1j), whole[:1, 1:])
    assert (NAMED[1, "V"].outputs, NAMED[1, "V"].inputs) == (("bottom",), ("V",))
    with pytest.raises(KeyError, match="top, bottom"):
        NAMED["side", 0]
    with pytest.raises(IndexError, match="2 inputs"):
        NAMED[0, 2]


def test_replace_keeps_the_names_that_still_fit():
    g = NAMED.replace(C=[1, 0], D=None)
    assert (g.inputs, g.outputs, g.states) == (("L", "V"), ("y1",), ("x", "M"))
    with pytest.raises(gm.ShapeError, match="2 states, but 1 names"):
        NAMED.replace(states=["x"])


def test_dual_has_the_transposed_response(draw):
    g = draw(4, 2, 3)
    assert_allclose(g.T(2j), g(2j).T, rtol=1e-13)


def test_static_gain_goes_through_every_analysis(dt):
    d = np.array([[3.0, 0.0, 4.0]])
    g = gm.StateSpace([], [], [], d, dt)
    assert g.is_stable()
    for values in g.poles(), g.zeros(), gm.hankel_singular_values(g), gm.gramians(g)[0]:
        assert values.size == 0
    for gain in g.gain(), g(1j), gm.step_response(g).y[-1], gm.balance(g).system.D, gm.moments(g, 2)[0]:
        assert_array_equal(gain, d)
    assert gm.minimal_realization(g).shape == (1, 3)
    assert gm.controllability(g)
    assert_allclose([gm.norm(g, kind) for kind in ("h2", "hinf", "hankel")], [5 if dt else np.inf, 5, 0])


def test_gain_is_the_response_at_zero_frequency(draw, draw_sparse):
    for g in draw(7, 2, 3), draw_sparse(60), draw_sparse(60, (-31, -7, 1, 13, 40)):
        assert_allclose(g.gain(), direct_response(g, [0])[0], rtol=1e-11)


def test_gain_does_not_depend_on_the_units_of_the_states(draw):
    g, units = draw(6, 2, 2), np.logspace(-40, 40, 6)
    scaled = g.replace(A=g.A / units[:, None] * units, B=g.B / units[:, None], C=g.C * units)
    assert_allclose(scaled.gain(), g.gain(), rtol=1e-11)


@pytest.mark.parametrize("store", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize("rotated", [False, True])
def test_integrator_has_no_gain_even_when_rounding_hides_it(rng, dt, store, rotated):
    q = np.linalg.qr(rng.standard_normal((5, 5))).Q if rotated else np.eye(5)
    a = q @ np.diag(bool(dt) - np.linspace(0, 0.8, 5)) @ q.T
    g = gm.StateSpace(store(a), np.ones(5), np.ones(5), dt=dt)
    with pytest.raises(gm.SingularError, match=f"pole at {int(bool(dt))}"):
        g.gain()
    assert not g.is_stable()


def test_very_slow_pole_is_no_integrator():
    g = gm.StateSpace(np.diag([-1e-14, -1e3]), [1e-14, 1e3], [1, 1])
    assert g.gain().item() == pytest.approx(2)
    assert_allclose(g.poles(), [-1e3, -1e-14])

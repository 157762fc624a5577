"""A model with E gives the answers of the same model without."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from numpy.testing import assert_allclose

import gramian as gm
from support.large import relative_error, response, with_algebraic_states

OMEGA = np.array([0.0, 0.3, 1.0, 2.5])
FORMS = ["mass", "sparse mass", "graded mass", "algebraic", "mixed"]


@pytest.fixture(params=[None, 0.5], ids=["continuous", "discrete"])
def dt(request):
    return request.param


@pytest.fixture(params=[0, 1j], ids=["real", "complex"])
def plain(request, rng, dt):
    a = rng.standard_normal((7, 7)) + request.param * rng.standard_normal((7, 7))
    a = 0.8 * a / abs(np.linalg.eigvals(a)).max() - (dt is None) * np.eye(7)
    return gm.StateSpace(a, *(rng.standard_normal(shape) for shape in [(7, 2), (2, 7), (2, 2)]), dt)


@pytest.fixture(params=FORMS)
def g(request, plain, rng):
    if "mass" not in request.param:
        return with_algebraic_states(plain, 3, rng, mixed=request.param == "mixed")
    e = np.eye(7) + rng.standard_normal((7, 7)) / 5
    if request.param == "graded mass":
        e *= np.logspace(-12, 12, 7)[:, None]
    return plain.replace(A=e @ plain.A, B=e @ plain.B, E=sp.coo_array(e) if "sparse" in request.param else e)


def same_set(found, true):
    return len(found) == len(true) and abs(found[:, None] - true).min(axis=0).max() < 1e-10 * abs(true).max()


def test_frequency_domain(g, plain):
    assert_allclose(gm.frequency_response(g, OMEGA), response(plain, OMEGA), atol=1e-11)
    assert_allclose(gm.frequency_response(g.T, OMEGA), response(plain.T, OMEGA), atol=1e-11)
    assert_allclose(g.gain(), plain.gain(), atol=1e-11)
    assert_allclose(gm.moments(g, 4), gm.moments(plain, 4), rtol=1e-9)
    assert_allclose(gm.as_transfer_matrix(g)(2j), plain(2j), rtol=1e-9)
    assert same_set(g.poles(), plain.poles())
    assert same_set(g.zeros(), plain.zeros())
    assert g.is_stable()


def test_time_domain(g, plain, rng):
    t, u = 0.5 * np.arange(9), rng.standard_normal((9, 2))
    for call in (gm.step_response, gm.impulse_response):
        assert_allclose(call(g, t).y, call(plain, t).y, atol=1e-11)
    assert_allclose(gm.markov_parameters(g, 4), gm.markov_parameters(plain, 4), atol=1e-11)
    true = gm.forced_response(plain, t, u, hold="linear").y
    first = gm.forced_response(g, t[:5], u[:5], hold="linear")
    assert_allclose(g.C @ first.final_state + g.D @ u[4], true[4], atol=1e-11)
    assert_allclose(
        gm.forced_response(g, t[4:], u[4:], first.final_state, hold="linear").y, true[4:], atol=1e-11
    )


def test_gramians_and_norms(g, plain):
    hsv = gm.hankel_singular_values(plain)
    assert_allclose(gm.hankel_singular_values(g), hsv, rtol=1e-8)
    wc, wo = gm.gramians(g)
    assert wc.shape == wo.shape == g.A.shape
    assert_allclose(np.sort(abs(np.linalg.eigvals(wc @ wo)))[::-1][:4], hsv[:4] ** 2, rtol=1e-8)
    balanced = gm.balance(g)
    assert_allclose(balanced.inverse @ wc @ balanced.inverse.conj().T, np.diag(hsv), atol=1e-9)
    for kind in ("hinf", "hankel", *["h2"] * g.is_discrete):
        assert gm.norm(g, kind) == pytest.approx(gm.norm(plain, kind), rel=1e-9)


@pytest.mark.parametrize("method", ["balanced", "singular-perturbation", "hankel-norm", "weighted", "pade"])
@pytest.mark.filterwarnings("ignore:.*gave an unstable model")
def test_reduction(g, plain, method):
    found, true = (gm.reduce(model, 4, method=method).system for model in (g, plain))
    assert found.E is None
    assert_allclose(
        gm.svdvals(response(found - plain, OMEGA)), gm.svdvals(response(true - plain, OMEGA)), atol=1e-8
    )


def test_connections(g, plain):
    for connect in (gm.series, gm.parallel, gm.feedback):
        true = response(connect(plain, plain), OMEGA)
        for pair in ((g, plain), (plain, g), (g, g)):
            assert relative_error(gm.frequency_response(connect(*pair), OMEGA), true) < 1e-9


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".mtx", "pickle"])
def test_storage_keeps_e(g, suffix, tmp_path):
    if suffix == "pickle":
        back = pickle.loads(pickle.dumps(g))
    else:
        gm.save(tmp_path / f"g{suffix}", g)
        back = gm.load(tmp_path / f"g{suffix}")
    assert (back.is_sparse, back.dt) == (g.is_sparse, g.dt)
    for name in "ABCDE":
        assert np.array_equal(getattr(back.dense(), name), getattr(g.dense(), name))


def test_other_packages(g, plain):
    pytest.importorskip("pymor")
    assert_allclose(gm.to_pymor(g).transfer_function.eval_tf(2j), plain(2j), rtol=1e-6)
    assert_allclose(gm.as_system(gm.to_pymor(g))(2j), plain(2j), rtol=1e-9)
    assert_allclose(gm.as_system(gm.to_scipy(g))(2j), plain(2j), rtol=1e-9)


def test_kept_states_are_counted_among_all_states():
    a = [[-1, 1, 0, 0], [0, -1, 0, 0], [1, 0, -30, 0], [0, 1, 1, -2]]
    g = gm.StateSpace(a, [0, 1, 0, 0], [1, 0, 0, 1], E=np.diag([0, 2, 1, 1]))
    result = gm.reduce(g, method="modal", keep=[1, "x4"])
    assert (result.kept_states, result.system.states) == ((1, 3), ("x2", "x4"))
    steady = np.linalg.solve(-result.system.A, result.system.B)
    assert_allclose(result.state_map @ steady + result.input_map, np.linalg.solve(-g.A, g.B))
    with pytest.raises(gm.NotApplicableError, match="algebraic states cannot be kept: x1"):
        gm.reduce(g, method="modal", keep=[0, 1])


@pytest.mark.parametrize("mixed", [False, True])
def test_a_higher_index_is_refused_by_name(rng, mixed):
    q, z = (np.linalg.qr(rng.standard_normal((3, 3)))[0] if mixed else np.eye(3) for _ in "qz")
    e, a = scipy.linalg.block_diag(np.eye(2, k=1), 1), np.diag([1, 1, -1])
    g = gm.StateSpace(q @ a @ z, q @ [0, 1, 1], [1, 0, 1] @ z, E=q @ e @ z)
    assert_allclose(g(2j), [[-2j + 1 / (1 + 2j)]])
    assert_allclose(g.gain(), [[1]])
    for call in (gm.StateSpace.poles, gm.gramians, gm.reduce, gm.norm, gm.step_response):
        with pytest.raises(gm.NotApplicableError, match="index of 2 or more"):
            call(g)


def test_a_purely_algebraic_model():
    g = gm.StateSpace(-2, 1, 3, E=0)
    assert g.poles().size == 0
    assert_allclose(gm.step_response(g, [0, 1]).y.ravel(), 1.5)


def test_many_frequencies_of_a_dense_model(rng):
    for spread in (1, 1e9):
        e = np.linalg.qr(rng.standard_normal((60, 60)))[0] * np.geomspace(1, spread, 60)
        g = gm.StateSpace(rng.standard_normal((60, 60)), np.ones(60), np.ones(60), E=e)
        omega = np.geomspace(1e-6, 10, 25)
        assert_allclose(gm.frequency_response(g, omega), response(g, omega), rtol=1e-10)


def test_bad_input():
    assert gm.StateSpace(-1, 1, 1).E is None
    with pytest.raises(gm.ShapeError, match="E must have the shape of A"):
        gm.StateSpace(-np.eye(2), [1, 1], [1, 1], E=np.eye(3))
    with pytest.raises(gm.NonFiniteError, match=r"E\[0, 0\]"):
        gm.StateSpace(-1, 1, 1, E=sp.csr_array([[np.nan]]))
    with pytest.raises(gm.ShapeError, match="K has shape"):
        gm.second_order(np.eye(2), None, np.eye(3), [1, 1], [1, 1])


def test_second_order(rng):
    m, d, k = (np.eye(3) + rng.random((3, 3)) for _ in "mdk")
    b, c, v = rng.random((3, 2)), rng.random((1, 3)), rng.random((1, 3))
    true = (c + 2j * v) @ np.linalg.solve(k + 2j * d - 4 * m, b)
    for kind in (np.asarray, sp.csc_array):
        assert_allclose(gm.second_order(kind(m), d, k, b, c, velocity=v)(2j), true)


def test_rounding_is_no_feedthrough(rng):
    for _ in range(5):
        left, right = rng.standard_normal((2, 2, 2))
        a, e = (left @ np.diag(entries) @ right for entries in ([-2.0, 1], [1.0, 0]))
        assert gm.norm(gm.StateSpace(a, left @ [2, 1], [1, 0] @ right, E=e)) == pytest.approx(1)
        assert gm.norm(gm.StateSpace(a, left @ [2, 1], [1, 1e-6] @ right, E=e)) == np.inf

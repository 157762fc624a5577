import mpmath
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import gramian as gm
from support.systems import random_system

S = 1j * np.array([0.01, 0.3, 1.0, 4.0])
METHODS = [{}, {"method": "bilinear"}, {"method": "bilinear", "prewarp": 2.0}]


def assert_same_matrices(found, g, tolerance):
    for name in "ABCD":
        expected = getattr(g, name)
        assert_allclose(getattr(found, name), expected, rtol=0, atol=tolerance * max(abs(expected).max(), 1))


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("states", [1, 2, 7, 31, 80])
def test_it_undoes_discretize(rng, states, options):
    g = random_system(rng, states, 2, 3).replace(inputs=["a", "b"])
    found = gm.to_continuous(gm.discretize(g, 0.2, **options), **options)
    assert (found.dt, found.inputs, found.A.dtype) == (None, ("a", "b"), float)
    assert_same_matrices(found, g, 1e-13)


@pytest.mark.parametrize(
    "a",
    [
        np.eye(4, k=1),
        np.eye(4, k=1) - np.eye(4),
        [[0.5, 3.1], [-3.1, 0.5]],
        [[-1, 1e8], [0, -1 - 1e-9]],
        [[-1, 1e-9], [1e9, -3]],
        [[-30, 1], [0, -1e-3]],
        [[-1 + 2j, 1], [0.5, -1j]],
    ],
    ids=["integrators", "Jordan", "near Nyquist", "non-normal", "badly scaled", "stiff", "complex"],
)
def test_hard_state_matrices(a):
    n = len(a)
    g = gm.StateSpace(a, np.ones((n, 3)) * [1e-30, 0, 1e30], np.ones(n), states=list("pqrs"[:n]))
    with mpmath.workdps(50):
        generator = mpmath.matrix(np.block([[g.A, np.ones((n, 1))], [np.zeros((1, n + 1))]]))
        held = np.real_if_close(np.array(mpmath.expm(generator).tolist(), complex))
    found = gm.to_continuous(g.replace(A=held[:n, :n], B=held[:n, n:] * g.B[0], dt=1.0))
    assert found.states == g.states
    assert_allclose(found.A, g.A, rtol=1e-11, atol=1e-14)
    assert np.all(abs(found.B - g.B) <= 1e-12 * np.maximum(abs(held[:n, n:]), 1) * abs(g.B))


def test_the_logarithm_is_that_of_mpmath(rng):
    a = scipy.linalg.expm(0.7 * rng.standard_normal((5, 5)))
    with mpmath.workdps(40):
        expected = np.array(mpmath.logm(mpmath.matrix(a)).tolist(), complex).real
    found = gm.to_continuous(gm.StateSpace(a, np.ones(5), np.ones(5), dt=1.0))
    assert_allclose(found.A, expected, rtol=0, atol=2e-14)


@pytest.mark.parametrize("delay", [0, 1.0, 0.07, 1.25, 1.49])
@pytest.mark.parametrize(
    ("num", "den"),
    [([2], [5, 1]), ([1], [1, 0]), ([1], [1, 3, 3, 1]), ([-3, 1], [4, 1, 1]), ([1, 2], [1, 3, 1, 0, 0])],
)
def test_transfer_functions_get_their_delay_and_their_degree_back(num, den, delay):
    g = gm.TransferMatrix(num, den, delay)
    found = gm.to_continuous(gm.discretize(g, 0.5))
    assert found.delay.item() == pytest.approx(delay, abs=1e-10)
    assert len(found.zeros()) == len(num) - 1
    assert_allclose(found(S), g(S), rtol=1e-9)


@pytest.mark.parametrize("options", METHODS)
def test_a_transfer_matrix(options):
    g = gm.TransferMatrix([[[3, 1], [0]], [[4], [1]]], [[[1, 1], [1]], [[1], [1, 2, 5]]], [[1, 0], [2, 3]])
    assert_allclose(gm.to_continuous(gm.discretize(g, 0.5, **options), **options)(S), g(S), rtol=1e-12)


def test_a_high_order_sampled_fast():
    lags = gm.TransferMatrix(1, [300, 1]) * gm.TransferMatrix(1, [120, 1]) * gm.TransferMatrix(1, [60, 1])
    found = gm.to_continuous(gm.discretize(lags * lags, 0.1))
    assert not found.zeros().size
    assert_allclose(found(S / 100), (lags * lags)(S / 100), rtol=1e-9)


def test_poles_at_the_origin_become_a_delay():
    found = gm.to_continuous(gm.TransferMatrix([0.1], [1, -0.9, 0, 0, 0], dt=2.0))
    rate = -np.log(0.9) / 2
    assert_allclose(found(S).ravel(), rate / (S + rate) * np.exp(-6 * S), rtol=1e-13)


def test_a_mass_matrix_and_a_static_gain():
    g = gm.StateSpace([[1.0]], [[1.0]], [[1.0]], dt=1.0, E=[[2.0]])
    assert_allclose(gm.to_continuous(g).poles(), [np.log(0.5)])
    static = gm.StateSpace([], [], [], [[3.0]], dt=1.0)
    for options in METHODS:
        assert gm.to_continuous(static, **options).gain() == 3


def test_a_mode_that_rounding_has_erased_warns(rng):
    q = np.linalg.qr(rng.standard_normal((3, 3)))[0]
    sampled = gm.discretize(gm.StateSpace(q @ np.diag([-1, -2, -200]) @ q.T, np.ones(3), np.ones(3)), 1.0)
    with pytest.warns(gm.GramianWarning, match="1 of the modes die out"):
        found = gm.to_continuous(sampled)
    assert_same_matrices(gm.discretize(found, 1.0), sampled, 1e-12)


@pytest.mark.parametrize(
    ("g", "options", "message"),
    [
        (gm.StateSpace(-0.5, 1, 1, dt=1.0), {}, "negative axis, z = -0.5"),
        (gm.TransferMatrix(1, [1, 0.3, -0.1], dt=1.0), {}, "negative axis, z = -0.5"),
        (gm.StateSpace([[-1, -0.25], [1, 0]], [1, 0], [0, 1], dt=1.0), {}, "negative axis"),
        (gm.StateSpace([[0.5, 1], [0, 0]], [0, 1], [1, 0], dt=1.0), {}, "z = 0.*TransferMatrix"),
        (gm.StateSpace([[0.3, 0.9], [-0.1, -0.3]], [0, 1], [1, 0], dt=1.0), {}, "no .*continuous"),
        (gm.TransferMatrix([1, 1, 1], [1, 0, 0, 0], dt=1.0), {}, "u1 to y1.*moving average"),
        (gm.StateSpace(-1, 1, 1, dt=1.0), {"method": "bilinear"}, "z = -1"),
        (gm.StateSpace(-1, 1, 1), {}, "continuous already"),
    ],
)
def test_it_says_where_no_continuous_model_exists(g, options, message):
    with pytest.raises(gm.NotApplicableError, match=message):
        gm.to_continuous(g, **options)


@pytest.mark.parametrize(
    "options", [{"method": "foh"}, {"prewarp": 1.0}, {"method": "bilinear", "prewarp": 4}]
)
def test_bad_options(options):
    with pytest.raises(ValueError, match="method"):
        gm.to_continuous(gm.StateSpace(0.5, 1, 1, dt=1.0), **options)


def test_a_pole_that_rounding_put_just_below_zero_is_a_delay():
    g = gm.to_continuous(gm.TransferMatrix([2], [1, 4e-17], delay=1.5, dt=0.5))
    assert_allclose(g(0.3j), 2 * np.exp(-0.6j), rtol=1e-12)

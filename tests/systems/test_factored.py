"""Transfer matrices that are held by their factors, where coefficients would lose them."""

import functools
import operator
import pickle

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import gramian as gm
from difference.systems import models
from difference.systems.measures import of_roots

OMEGA = np.geomspace(1e-3, 3, 40)


def narrow_filter(order=7, edge=0.01):
    return gm.as_system(scipy.signal.ZerosPolesGain(*scipy.signal.cheby1(order, 1, edge, output="zpk"), dt=1))


def response(g, omega=OMEGA):
    return gm.frequency_response(g, omega)


def assert_response(g, right, omega=OMEGA, tol=1e-9):
    assert_allclose(response(g, omega), right, rtol=0, atol=tol * abs(right).max())


KEEPERS = {
    "pickle": lambda g: pickle.loads(pickle.dumps(g)),
    "names": lambda g: g.replace(inputs="feed"),
    "selection": lambda g: g[[0, 0], :][1, 0],
    "scaling": lambda g: -(g / 4) * -4,
    "halves": lambda g: 0.25 * g + 0.75 * g,
    "states": gm.as_state_space,
}


@pytest.mark.parametrize("name", KEEPERS)
def test_the_roots_are_kept(name):
    g = narrow_filter(11)
    kept = KEEPERS[name](g)
    assert_response(kept, response(g))
    assert kept.is_stable()
    assert kept.gain().item() == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("read", [lambda g: g.num, lambda g: g.den, lambda g: g.entries()])
def test_reading_polynomials_that_lose_the_model_warns(read):
    with pytest.warns(gm.GramianWarning, match="cannot hold this model of order 11"):
        read(narrow_filter(11))
    read(narrow_filter(3, 0.3))


def test_a_new_numerator_leaves_the_poles_alone():
    g = narrow_filter(11)
    assert np.array_equal(g.replace(num=[1, 0]).poles(), g.poles())


def test_printing_shows_the_factors_that_polynomials_would_lose():
    lag = gm.TransferMatrix([1e-4], [1, -0.9999], dt=1)
    assert repr(lag * lag).endswith("1e-08 / (z^2 - 1.9998 z + 0.9998)")
    assert repr(lag * lag * lag * lag).endswith("1e-16 / (" + " ".join(["(z - 0.9999)"] * 4) + ")")


def test_plain_polynomials_are_pickled_in_the_first_format():
    g = 2 * gm.TransferMatrix([1, 2], [1, 3, 5], delay=1.0)
    _, (version, _, arguments) = g.__reduce__()
    assert (version, arguments["num"][0][0].tolist()) == (1, [2, 4])
    load, (version, kind, arguments) = (g * g).__reduce__()
    assert version == 2
    with pytest.raises(ValueError, match="newer gramian"):
        load(4, kind, arguments)


def test_a_product_of_sections_is_not_multiplied_out():
    sections = [gm.TransferMatrix([w * w], [1, 0.004 * w, w * w]) for w in np.linspace(0.98, 1.02, 14)]
    g, omega = functools.reduce(operator.mul, sections), np.linspace(0.9, 1.1, 41)
    right = np.prod([response(section, omega) for section in sections], axis=0)
    assert g.is_stable()
    for form in g, gm.as_state_space(g):
        assert_response(form, right, omega)
    assert_allclose(gm.cumulants(g, 2), sum(gm.cumulants(section, 2) for section in sections), rtol=1e-10)


@pytest.mark.parametrize("orders", [(3, 2), (7, 5), (9, 9), (12, 6)])
def test_sums_and_loops_of_narrow_filters(orders):
    g, h = narrow_filter(orders[0]), narrow_filter(orders[1], 0.02)
    assert_response(g - h, response(g) - response(h))
    assert_response(1 - g, 1 - response(g))
    loop = gm.feedback(g, 0.5 * h)
    assert_response(loop, response(g) / (1 + 0.5 * response(g) * response(h)))
    assert loop.is_stable()


@pytest.mark.parametrize("method", ["zoh", "bilinear"])
def test_integral_control_of_lags_sampled_fast(method):
    plant = gm.TransferMatrix([2], np.poly(-1 / np.array([50.0, 20, 9, 4, 2])) * 72000)
    open_loop = gm.discretize(plant * gm.TransferMatrix([0.2, 0.004], [1, 0]), 0.01, method)
    with pytest.raises(gm.SingularError, match="pole at 1"):
        open_loop.gain()
    loop = gm.feedback(open_loop)
    assert loop.is_stable()
    assert loop.gain().item() == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("method", ["zoh", "bilinear"])
def test_an_undamped_pair_stays_unstable_when_sampled(method):
    for w in np.linspace(0.3, 4, 12):
        assert not gm.discretize(
            gm.TransferMatrix(1, np.convolve([1, 0, w], [1, 2, 3])), 0.1, method
        ).is_stable()


@pytest.mark.filterwarnings("ignore:polynomials cannot hold")
@pytest.mark.parametrize("dt", [None, 0.2])
@pytest.mark.parametrize(("states", "shape"), [(4, (2, 2)), (9, (3, 2)), (12, (2, 3)), (20, (2, 2))])
def test_a_round_trip_keeps_the_order_and_the_zeros(states, shape, dt, rng):
    for _ in range(4):
        a = rng.standard_normal((states, states)) / np.sqrt(states) - 1.2 * np.eye(states)
        g = gm.StateSpace(a, rng.standard_normal((states, shape[1])), rng.standard_normal((shape[0], states)))
        g = gm.discretize(g, dt) if dt else g
        transfer = gm.as_transfer_matrix(g)
        back = gm.as_state_space(transfer)
        assert back.n_states == states
        assert_response(back, response(g), tol=1e-8)
        assert len(transfer.zeros()) == len(g.zeros())
        assert of_roots(transfer.poles(), g.poles()) < 1e-6


@pytest.mark.parametrize("dt", [None, 0.5])
@pytest.mark.parametrize("hidden", [0.0, 0.7])
def test_a_pole_that_no_entry_has_does_not_count(hidden, dt, rng):
    g = gm.StateSpace(
        np.diag([hidden, -1, -3]), [[1, 2], [1, -1], [3, 1]], [[1, 1, 0], [0, 1, 1], [0, 2, -1]]
    )
    g = gm.discretize(g, dt) if dt else g
    whole = gm.as_transfer_matrix(models.rotated(rng, g))
    seen, right = whole[1:, :], gm.minimal_realization(g[1:, :])
    assert not whole.is_stable()
    assert seen.is_stable()
    assert len(seen.poles()) == 2
    assert_allclose(seen.gain(), right.gain(), atol=1e-9)
    assert gm.norm(seen, "hinf") == pytest.approx(gm.norm(right, "hinf"), rel=1e-8)
    assert_allclose(gm.step_response(seen, [0, 200]).y[-1], right.gain(), atol=1e-9)


def test_a_zero_at_one_cancels_a_discrete_integrator_in_the_gain():
    g = gm.TransferMatrix(np.poly([1, 0.3]), np.poly([1, 0.6, 0.1]), dt=1)
    assert g.gain().item() == pytest.approx(0.7 / 0.4 / 0.9, rel=1e-12)
    assert len(g.poles()) == 3


def test_long_discrete_delays_do_not_become_states():
    g = gm.TransferMatrix([[[0.5], [1, 0, 0]]], [1, -0.5], delay=[[100_000, 3]], dt=1)
    t = np.arange(100_003)
    step = gm.step_response(g, t).y
    assert step[-3:, 0, 0].tolist() == [0, 0.5, 0.75]
    assert step[:4, 0, 1].tolist() == [0, 0, 1, 1.5]
    assert_allclose(gm.forced_response(g, t, np.ones((len(t), 2))).y, step.sum(axis=2))
    assert gm.markov_parameters(g, 3)[:, 0, 1].tolist() == [0, 1, 0.5]


def test_roots_that_are_conjugate_but_for_rounding_make_a_real_model():
    poles = [-1 + 2j, -1 - 2.0000000000000004j, -3 + 1e-17j]
    assert gm.as_state_space(scipy.signal.ZerosPolesGain([], poles, 2)).A.dtype == float
    g = gm.as_system(scipy.signal.ZerosPolesGain([1j], [-1 + 2j, -3], 2))
    assert gm.as_state_space(g)(1.0).item() == pytest.approx(2 * (1 - 1j) / (2 - 2j) / 4)


def product_of_factors(zeros, poles, gain, points):
    return np.array([gain * np.prod(s - zeros) / np.prod(s - poles) for s in points])


@pytest.mark.parametrize("order", [4, 6, 10])
@pytest.mark.parametrize("design", [scipy.signal.butter, functools.partial(scipy.signal.cheby2, rs=60)])
def test_a_wide_stop_band_is_realized(design, order):
    factors = design(order, Wn=[20, 2e4], btype="bandstop", analog=True, output="zpk")
    g, s = gm.as_state_space(scipy.signal.ZerosPolesGain(*factors)), 1j * np.geomspace(2, 2e5, 40)
    assert_allclose(g(s).ravel(), product_of_factors(*factors, s), atol=1e-11, rtol=0)
    assert gm.minimal_realization(g).n_states == 2 * order


def test_connections_of_a_filter_near_the_nyquist_frequency():
    factors = scipy.signal.butter(8, 0.99, "high", output="zpk")
    g, z = gm.as_system(scipy.signal.ZerosPolesGain(*factors, dt=1)), np.exp(1j * np.linspace(3.05, 3.14, 20))
    right, loop = product_of_factors(*factors, z), gm.feedback(g, 0.5)
    assert loop.is_stable()
    assert_allclose(loop(z).ravel(), right / (1 + right / 2), atol=1e-12, rtol=0)
    assert_allclose((g + g)(z).ravel(), 2 * right, atol=1e-12, rtol=0)


def test_integrators_shared_by_entries_count_once():
    assert_allclose(gm.TransferMatrix([[[1], [2]]], [[[1, 1, 0, 0], [1, 1, 0]]]).poles(), [-1, 0, 0])

"""Transfer functions with shared poles, of high order or of extreme scale, with their right values."""

import warnings

import numpy as np
import pytest
import scipy.signal

import gramian as gm
from difference.systems import models
from difference.systems.exact import points, rational_values
from difference.systems.measures import beside_peak, of_roots
from support.systems import direct_response

POLES = {
    "five lags": [-1, -2, -3, -4, -5],
    "seven lags": [-0.1, -0.2, -0.5, -1, -2, -3, -5],
    "fast lags": [-100, -200, -400, -700],
    "resonant": [-0.1 + 1j, -0.1 - 1j, -0.5 + 3j, -0.5 - 3j, -2],
}


@pytest.mark.parametrize("basis", ["balanced", "rotated"])
@pytest.mark.parametrize("name", POLES)
def test_transfer_function_of_a_model_in_another_basis(name, basis, rng):
    """Rounding leaves tiny leading coefficients in the numerator, which must not upset the rest."""
    den = np.poly(POLES[name])
    g = gm.balance(gm.TransferMatrix([den[-1]], den)).system
    found = gm.as_transfer_matrix(g if basis == "balanced" else models.rotated(rng, g))
    s = 1j * abs(POLES[name][0]) * np.geomspace(0.1, 10, 5)
    assert found.gain().item() == pytest.approx(1, abs=1e-9)
    right = den[-1] / np.polyval(den, s)
    np.testing.assert_allclose(rational_values(found.num, found.den, s).ravel(), right, rtol=0, atol=1e-9)


# Zeros, poles and gain; the sampling time; frequencies about the pass band.
FILTERS = {
    "band pass": (scipy.signal.butter(5, [0.01, 0.02], "bandpass", output="zpk"), 1.0, (0.01, 0.1)),
    "chebyshev": (scipy.signal.cheby1(14, 1, 0.02, output="zpk"), 0.01, (1, 10)),
    "elliptic": (scipy.signal.ellip(8, 0.5, 60, [0.1, 0.11], "bandstop", output="zpk"), 1.0, (0.28, 0.38)),
    "analog": (scipy.signal.butter(12, [100, 105], "bandpass", True, output="zpk"), None, (95, 110)),
}
ROUTES = {
    "as it is": lambda g: g,
    "as_state_space": gm.as_state_space,
    "to_scipy": lambda g: gm.as_system(gm.to_scipy(g)),
    "to_control": lambda g: gm.as_system(gm.to_control(g)),
}


def foreign_filter(name):
    zpk, dt, _ = FILTERS[name]
    return gm.as_system(scipy.signal.ZerosPolesGain(*zpk, **({"dt": dt} if dt else {})))


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", FILTERS)
def test_a_filter_given_by_its_roots_keeps_its_response(name, route):
    (zeros, poles, gain), dt, band = FILTERS[name]
    omega = np.linspace(*band, 50)
    right = [gain * np.prod(x - zeros) / np.prod(x - poles) for x in points(omega, dt)]
    g = ROUTES[route](foreign_filter(name))
    np.testing.assert_allclose(gm.frequency_response(g, omega).ravel(), right, rtol=0, atol=1e-8)
    assert g.is_stable()
    assert of_roots(g.poles(), poles) < 1e-9


def test_a_filter_given_by_its_roots_keeps_its_zeros():
    assert of_roots(foreign_filter("elliptic").zeros(), FILTERS["elliptic"][0][0]) < 1e-9


@pytest.mark.parametrize("route", ["to_scipy", "to_control"])
@pytest.mark.parametrize(
    ("num", "den", "dt", "s"),
    [
        ([-3000, 1], 1e18 * np.poly([-1e-3] * 6), None, 1e-3j),
        ([4e10, 3e5, 1], 1e25 * np.poly([-1e-5] * 5), None, 2e-5j),
        ([2e-16, 1e-16], [1, 3, 2], None, 1j),
        ([1e-15, 5e-16], [1, -1.5, 0.56], 0.1, np.exp(0.3j)),
    ],
    ids=["slow", "slower", "small gain", "discrete"],
)
def test_export_keeps_small_leading_coefficients(num, den, dt, s, route):
    """scipy.signal strips those below 1e-14, once the denominator is monic."""
    found = ROUTES[route](gm.TransferMatrix(num, den, dt=dt))
    np.testing.assert_allclose(found(s).item(), np.polyval(num, s) / np.polyval(den, s), rtol=1e-9)
    assert found.dt == dt


@pytest.mark.parametrize("pade_order", [2, 1, 3, 4])
def test_pi_control_of_wood_and_berrys_column(pade_order):
    """Luyben's tuning. The loop has the column's states and the two integrators, and no others."""
    column = gm.approximate_delays(gm.plants.wood_berry_column(), pade_order)
    controller = gm.TransferMatrix([[[0.375, 0.375 / 8.29], [0]], [[0], [-0.075, -0.075 / 23.6]]], [1, 0])
    loop = gm.feedback(column * controller)
    assert loop.is_stable()
    np.testing.assert_allclose(loop.gain(), np.eye(2), atol=1e-9)
    assert loop.poles().real.max() == pytest.approx(-0.0194, abs=1e-4)


@pytest.mark.parametrize(("channels", "dt"), [(3, None), (2, 0.5), (4, 0.5)])
def test_integral_control_of_coupled_lags(channels, dt, rng):
    gains = np.eye(channels) + rng.uniform(0.05, 0.2, (channels, channels))
    lags = rng.uniform(2, 6, (channels, channels))
    den = np.stack([lags, np.ones_like(lags) if dt is None else 1 - lags], axis=-1)
    plant = gm.TransferMatrix(gains[..., None].tolist(), den.tolist(), dt=dt)
    controller = gm.TransferMatrix((0.02 * np.eye(channels))[..., None].tolist(), [1, -bool(dt)], dt=dt)
    loop = gm.feedback(plant * controller)
    assert len(loop.poles()) == channels**2 + channels
    assert loop.is_stable()
    np.testing.assert_allclose(loop.gain(), np.eye(channels), atol=1e-9)


def level_and_temperature():
    """Two flows fill one tank and set its temperature. The poles are 0, -1/5 and -1/3."""
    return gm.TransferMatrix([[[1], [-1]], [[1], [2]]], [[[1, 0], [1, 0]], [[5, 1], [3, 1]]])


def test_an_integrator_shared_by_two_inputs_closes_once():
    loop = gm.feedback(level_and_temperature(), np.array([[0.5, 0.25], [-0.5, 0.25]]))
    assert loop.is_stable()
    assert of_roots(loop.poles(), np.array([-1, -0.5298, -0.2202])) < 3e-4


@pytest.mark.parametrize(
    ("num", "den", "dt", "feedback", "poles"),
    [
        ([[[1], [2], [-1]]], [1, 0], None, [[1], [1], [1]], [-2]),
        ([[[1], [2]], [[3], [6]]], [1, 0], None, np.eye(2), [-7]),
        ([[[1], [3]]], [1, -1], 0.1, [[0.2], [0.1]], [0.5]),
        ([[[1, 1], [2, 0]]], [1, 0, 0], None, [[2], [0.5]], [-1, -2]),
    ],
    ids=["three inputs", "rank one", "discrete", "double"],
)
def test_a_shared_integrator_leaves_no_copy_in_the_loop(num, den, dt, feedback, poles):
    loop = gm.feedback(gm.TransferMatrix(num, den, dt=dt), np.array(feedback))
    assert of_roots(loop.poles(), np.array(poles)) < 1e-12
    assert loop.is_stable()


@pytest.mark.parametrize(
    ("poles", "channels", "dt"),
    [
        ([-0.05, -0.1, -0.2, -0.5, -1, -2, -5], 2, None),
        ([-0.1, -0.3, -1, -3, -10], 3, None),
        ([-0.01, -0.1, -1, -10], 4, None),
        ([0.9, 0.7, 0.4, 0.1, -0.3, -0.6], 2, 1.0),
    ],
)
def test_a_minimal_model_keeps_its_poles_as_a_transfer_matrix(poles, channels, dt):
    rng, n = np.random.default_rng(0), len(poles)
    for _ in range(10):
        b, c = rng.standard_normal((n, channels)), rng.standard_normal((channels, n))
        g = gm.as_transfer_matrix(gm.StateSpace(np.diag(poles), b, c, dt=dt))
        assert of_roots(g.poles(), np.array(poles)) < 1e-6
        assert gm.as_state_space(g).n_states == n


def level_and_lags(dt):
    """Three flows, one level and two other outputs, which have the gains 1 to 6."""
    lags = [[[t, 1 - t if dt else 1] for t in row] for row in [(2, 3, 5), (7, 11, 13)]]
    num = [[[1], [-1], [2]], [[1], [2], [3]], [[4], [5], [6]]]
    return gm.TransferMatrix(num, [[[1, -bool(dt)]] * 3, *lags], dt=dt)


@pytest.mark.parametrize(
    ("g", "gains"),
    [
        (level_and_temperature(), [[1, 2]]),
        (level_and_lags(None), [[1, 2, 3], [4, 5, 6]]),
        (level_and_lags(0.5), [[1, 2, 3], [4, 5, 6]]),
    ],
    ids=["two flows", "three flows", "discrete"],
)
def test_gain_of_channels_that_miss_the_integrator(g, gains):
    realized = gm.as_state_space(g)
    np.testing.assert_allclose(realized[1:, :].gain(), gains, rtol=1e-9)
    np.testing.assert_allclose(realized.T[:, 1:].gain().T, gains, rtol=1e-9)
    with pytest.raises(gm.SingularError):
        realized[0, :].gain()


def lags(time_constants):
    den = np.poly(-1 / np.array(time_constants, float))
    return gm.TransferMatrix([den[-1]], den)


def assert_samples(sampled, time_constants):
    omega = 0.01 / max(time_constants)
    assert sampled.is_stable()
    right = 1 / np.prod(1 + 1j * omega * np.array(time_constants))
    assert gm.frequency_response(sampled, [omega]).item() == pytest.approx(right, rel=0.01)


@pytest.mark.parametrize("method", ["zoh", "bilinear"])
@pytest.mark.parametrize(
    ("time_constants", "dt"),
    [([300, 120, 60, 45, 30, 20], 0.1), ([10, 8, 5, 3, 2], 1e-3), ([9, 8, 7, 6, 5, 4, 3, 2, 1], 0.05)],
    ids=["six", "five", "nine"],
)
def test_lags_sampled_fast_are_right_or_say_that_they_are_not(time_constants, dt, method):
    """Polynomials in z cannot hold poles so near to 1. The state-space form can."""
    assert_samples(gm.discretize(gm.as_state_space(lags(time_constants)), dt, method), time_constants)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sampled = gm.discretize(lags(time_constants), dt, method)
    if not any(issubclass(warning.category, gm.GramianWarning) for warning in caught):
        assert_samples(sampled, time_constants)


@pytest.mark.parametrize("method", ["zoh", "bilinear"])
def test_lags_sampled_slowly_need_no_warning(method):
    assert_samples(gm.discretize(lags([30, 12, 6]), 1.0, method), [30, 12, 6])


@pytest.mark.parametrize(
    "g",
    [
        models.held(models.chain(1 / np.array([300.0, 120, 60, 45, 30, 20])), 0.1),
        models.resonators(np.linspace(0.99, 1.01, 12), 0.005),
    ],
    ids=["sampled lags", "resonators"],
)
def test_polynomials_that_lose_the_model_come_with_a_warning(g):
    omega = np.array([1e-4, 0.995, 1.0])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = gm.as_transfer_matrix(g)
        num, den = found.num, found.den
    error = beside_peak(rational_values(num, den, points(omega, g.dt)), direct_response(g, omega))
    assert error < 1e-3 or any(issubclass(warning.category, gm.GramianWarning) for warning in caught)


@pytest.mark.parametrize(
    ("sizes", "angle"),
    [
        (np.geomspace(0.01, 1, 20), 1.0),
        (np.geomspace(1e-4, 1e-2, 16), 1.2),
        (np.geomspace(1e-3, 0.3, 22), 1.3),
        (np.geomspace(1e2, 1e4, 18), 1.1),
    ],
    ids=["forty", "slow", "forty-four", "fast"],
)
def test_poles_of_a_stable_transfer_function_of_high_order(sizes, angle):
    """The coefficients fix the poles well: numpy.roots finds them once s is in units of their mean."""
    poles = -np.outer(sizes, np.exp([1j * angle, -1j * angle])).ravel()
    den = np.poly(poles).real
    g = gm.TransferMatrix([den[-1]], den)
    assert g.is_stable()
    assert of_roots(g.poles(), poles) < 1e-6
    assert of_roots(gm.as_state_space(g).poles(), poles) < 1e-6

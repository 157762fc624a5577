"""Padé approximation, frequency fits and the models with a delay."""

import numpy as np
import pytest

import gramian as gm
from support.systems import heat_rod, random_system


def lags(*time_constants, numerator=(1,), delay=0.0):
    denominator = np.poly(-1 / np.array(time_constants)) * np.prod(time_constants)
    return gm.TransferMatrix(numerator, denominator, delay)


def assert_same(found, expected, rtol):
    for part in "num", "den", "delay":
        np.testing.assert_allclose(getattr(found, part), getattr(expected, part), rtol=rtol, err_msg=part)


@pytest.mark.filterwarnings("ignore:.*unstable model")
@pytest.mark.parametrize("dt", [None, 0.5])
@pytest.mark.parametrize("complex_valued", [False, True])
@pytest.mark.parametrize(
    ("inputs", "outputs", "order", "matched"), [(1, 1, 3, 6), (2, 2, 4, 4), (2, 3, 5, 3)]
)
def test_pade_matches_the_moments_it_claims(rng, dt, complex_valued, inputs, outputs, order, matched):
    g = random_system(rng, 12, inputs, outputs, dt=dt, complex_valued=complex_valued)
    r = gm.reduce(g, order, method="pade")
    assert (r.order, r.details["matched_moments"], r.keeps_gain) == (order, matched, True)
    np.testing.assert_allclose(gm.moments(r.system, matched), gm.moments(g, matched), rtol=1e-8)


def test_pade_reaches_orders_that_explicit_moments_cannot():
    g, omega = heat_rod(3000)[0, 0], np.geomspace(1e-7, 1e-4, 10)
    reduced = gm.reduce(g, 20, method="pade").system
    np.testing.assert_allclose(
        gm.frequency_response(reduced, omega), gm.frequency_response(g, omega), rtol=1e-9
    )


def test_pade_lowers_an_order_that_is_not_needed():
    g = gm.StateSpace(np.diag([-1, -2, -3]), [1, 1, 0], [1, 1, 1])
    with pytest.warns(gm.GramianWarning, match="lowered from 3 to 2"):
        np.testing.assert_allclose(gm.reduce(g, 3, method="pade").system.poles(), [-2, -1])


@pytest.mark.parametrize("numerator", [[1, 0], [3, 1]], ids=["zero gain", "zero mean"])
def test_pade_that_does_not_exist_is_refused(numerator):
    with pytest.raises(gm.NotApplicableError, match="no model of order 1"):
        gm.reduce(lags(1, 2, numerator=numerator), 1, method="pade")


@pytest.mark.parametrize("method", ["levy", "sanathanan-koerner"])
@pytest.mark.parametrize("dt", [None, 0.5])
def test_fit_recovers_a_model_of_its_own_order(rng, method, dt):
    g, omega = random_system(rng, 4, 2, 2, dt=dt).replace(outputs=["top", "bottom"]), [0, 0.1, 1, 5]
    r = gm.reduce(g, 4, method=method, numerator_order=4)
    assert (r.method, r.order, r.system.dt, r.system.outputs) == (method, 4, dt, g.outputs)
    np.testing.assert_allclose(
        gm.frequency_response(r.system, omega), gm.frequency_response(g, omega), rtol=1e-7
    )


def test_iteration_improves_on_levy_and_the_gain_can_be_kept():
    g = lags(10, 3, 1, 0.3, 0.1, delay=0.5)
    omega = np.geomspace(0.01, 10, 60)
    levy, iterated = (
        gm.reduce(g, 3, method=method, omega=omega) for method in ("levy", "sanathanan-koerner")
    )
    assert iterated.details["residual"] < levy.details["residual"] / 3
    assert abs(iterated.system.gain() - 1) > 1e-6
    kept = gm.reduce(g, 3, method="sanathanan-koerner", keep_gain=True)
    assert (iterated.keeps_gain, kept.keeps_gain) == (False, True)
    assert kept.system.gain().item() == pytest.approx(1, rel=1e-14)


@pytest.mark.parametrize(("gain", "message"), [([1, 2], "gain must be a number"), (1j, "must be real")])
def test_bad_gain(gain, message):
    with pytest.raises(ValueError, match=message):
        gm.fit_frequency_response([1, 2, 3], [1, 1, 1], 1, gain=gain)


def test_fit_does_not_depend_on_the_unit_of_time():
    omega = np.geomspace(0.01, 10, 30)
    samples = gm.frequency_response(lags(10, 3, 1, 0.3, 0.1), omega)
    slow, fast = (gm.fit_frequency_response(omega * unit, samples, 3).system for unit in (1, 1e9))
    np.testing.assert_allclose(fast.poles(), slow.poles() * 1e9, rtol=1e-7)


@pytest.mark.parametrize(
    ("omega", "samples", "error", "message"),
    [
        ([1, 2], [1, 1, 1], gm.ShapeError, "response must have shape"),
        ([1, 2], [1, np.nan], gm.NonFiniteError, r"response\[1\]"),
        ([-1, 2], [1, 1], ValueError, "not negative"),
        ([0, 2], [1, 1], gm.NotApplicableError, "cannot determine 4 coefficients"),
    ],
)
def test_bad_samples(omega, samples, error, message):
    with pytest.raises(error, match=message):
        gm.fit_frequency_response(omega, samples, 2)


@pytest.mark.parametrize(
    ("method", "order", "g"),
    [
        ("lag-delay", None, lags(5, numerator=[-2], delay=3)),
        ("lag-delay", 1, lags(5)),
        ("lag-delay", 3, lags(2, 2, 2, delay=1)),
        ("equal-lags", None, lags(2, 2, 2, 2, delay=1)),
        ("equal-lags", None, lags(2, 2, 2)),
        ("second-order-delay", None, lags(5, 2, delay=1)),
        ("second-order-delay", None, lags(5, delay=1)),
        ("second-order-delay", 2, gm.TransferMatrix(3, [4, 0.5, 1], 2)),
        ("lead-lag-delay", None, lags(10, 2, numerator=[5, 1], delay=1)),
        ("lead-lag-delay", None, lags(1e4, 2e3, numerator=[-4e3, 1], delay=1e3)),
    ],
)
def test_delay_model_recovers_its_own_form(method, order, g):
    assert_same(gm.reduce(g, order, method=method).system, g, rtol=1e-8)


@pytest.mark.parametrize(
    ("method", "count"),
    [("lag-delay", 2), ("equal-lags", 2), ("second-order-delay", 3), ("lead-lag-delay", 4)],
)
def test_delay_model_matches_the_cumulants(method, count):
    g = gm.as_state_space(lags(10, 3, 1, 1, 0.5, numerator=[-4, 2] if count == 4 else [2]))
    r = gm.reduce(g, method=method)
    np.testing.assert_allclose(gm.cumulants(r.system, count), gm.cumulants(g, count), rtol=1e-9)
    assert (r.stable, r.keeps_gain, r.details["gain"].item()) == (True, True, pytest.approx(2))
    assert r.details["delay"] > 0


def test_fractional_number_of_lags_matches_three_cumulants():
    g = lags(4, 3, 2, delay=1)
    details = gm.reduce(g, method="equal-lags").details
    count, lag, delay = (details[f"fractional_{name}"].item() for name in ("lags", "time_constant", "delay"))
    np.testing.assert_allclose([delay + count * lag, count * lag**2, 2 * count * lag**3], [10, 29, 198])
    assert details["lags"] == 2


def test_plain_gains_and_delays_stay_as_they_are():
    g = gm.TransferMatrix([[[2], [3], [0]]], [[[1], [1], [1]]], [[0, 4, 0]])
    assert_same(gm.reduce(g, method="lag-delay").system, g, rtol=0)


def test_each_entry_has_its_own_lag_and_delay():
    g = gm.plants.bosley_model("tanks")[:2, :]
    r = gm.reduce(g, method="lag-delay")
    spread = np.sqrt([[1, 0], [1 + 1 / 4 + 1 / 100, 1 / 4 + 1 / 100]])
    np.testing.assert_allclose(r.details["time_constant"], spread)
    np.testing.assert_allclose(r.system.delay, [[1, 0], [1.6, 0.6]] - spread, atol=1e-14)
    np.testing.assert_allclose(r.system.gain(), [[1, 0], [1, 1]])


@pytest.mark.parametrize(
    ("method", "g", "message"),
    [
        ("lag-delay", gm.plants.bosley_model("order7"), "x1 to u1.*variance"),
        ("equal-lags", gm.plants.bosley_model("order7"), "not both positive"),
        ("lag-delay", lags(10, 1, numerator=[5, 1]), "delay would be negative"),
        ("second-order-delay", lags(10, 1, numerator=[5, 1]), "no stable second-order"),
        ("lead-lag-delay", lags(10, 3, 1, 1, 0.5), "no stable model"),
        ("lag-delay", lags(1, 2, numerator=[1, 0]), "gain is zero"),
        ("lag-delay", gm.TransferMatrix(1, [1, -2]), "must be stable.*are 2"),
        ("lag-delay", gm.TransferMatrix(1, [1, -0.5], dt=1), "continuous-time"),
        ("lag-delay", gm.TransferMatrix(1, [1, 1 + 1j]), "real coefficients"),
    ],
)
def test_delay_model_that_cannot_match_says_why(method, g, message):
    with pytest.raises(gm.GramianError, match=message):
        gm.reduce(g, method=method)

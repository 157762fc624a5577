"""Dead times, gaps and feedback: the options of `subspace`, and the warnings that name them."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyadd
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import gramian as gm
from gramian import identify
from gramian.identify import _windows
from support.records import prbs, simulate
from support.systems import random_system

Z = np.exp(1j * np.array([0.003, 0.03, 0.3]))


def binary(rng, samples, switching=0.05):
    return np.where(np.cumsum(rng.random(samples) < switching) % 2, 1.0, -1.0)


INPUTS = {
    "white": lambda rng, samples: rng.standard_normal(samples),
    "binary": binary,
    "held": lambda rng, samples: rng.choice([-1.0, 1.0], samples // 10).repeat(10),
    "coloured": lambda rng, samples: lfilter([1], [1, -0.95], rng.standard_normal(samples)),
    "periodic": lambda rng, samples: prbs(8, samples // 2).repeat(2),
}


def lag(u, delay=0, pole=0.9):
    """Of gain 1."""
    return lfilter(np.r_[np.zeros(delay + 1), 1 - pole], [1, -pole], u)


def noisy(rng, y, share=0.05, colour=0.0):
    noise = lfilter([1], [1, -colour], rng.standard_normal(y.shape), axis=0)
    return y + share * y.std(axis=0) * noise / noise.std(axis=0)


def loop(rng, samples, pole, proportional, integral=0.0, delay=0, colour=0.9, noise=0.1, moves=0.3):
    """The plant 0.1 / (z - pole) under PI control, with a disturbance at its output."""
    b, a = np.r_[np.zeros(delay + 1), 0.1], [1, -pole]
    above, below = ([proportional + integral, -proportional], [1, -1]) if integral else ([proportional], [1])
    closed = polyadd(np.convolve(a, below), np.convolve(b, above))
    set_point = moves * binary(rng, samples, 0.02)
    disturbance = lfilter([noise], [1, -colour], rng.standard_normal(samples))
    u = lfilter(np.convolve(a, above), closed, set_point - disturbance)
    return u, set_point + lfilter(np.convolve(a, below), closed, disturbance - set_point)


@pytest.mark.parametrize("signal", INPUTS)
@pytest.mark.parametrize(("delay", "share"), [(0, 0.05), (1, 0), (7, 0.2), (25, 0.05), (180, 0.05)])
def test_a_dead_time_is_found(rng, signal, delay, share):
    u = INPUTS[signal](rng, 4000)
    fit = identify.subspace(u + 5, noisy(rng, lag(u, delay), share) - 3, dt=0.5, delay="auto")
    assert (fit.delay.tolist(), fit.order) == ([0.5 * delay], 1)
    assert_allclose(fit.system(Z).ravel(), 0.1 / (Z - 0.9) / Z**delay, rtol=0.03)


def test_each_input_gets_its_shortest_dead_time(rng):
    u = np.column_stack([binary(rng, 6000) for _ in range(4)])
    u[:, 1] += 0.5 * u[:, 0]
    first = lag(u[:, 0], 40) - 2 * lag(u[:, 1], 3, 0.8) + 0.3 * u[:, 2]
    y = np.column_stack([first, lag(u[:, 0], 43, 0.7) + lag(u[:, 1], 5)])
    fit = identify.subspace(u, noisy(rng, y, 0.02), delay="auto", holdout=0.2)
    assert fit.delay.tolist() == [40, 3, 0, 0]
    assert_allclose(fit.system.gain(), [[1, -2, 0.3, 0], [1, 1, 0, 0]], atol=0.02)
    assert fit.validation.error < 0.03
    assert fit.validation.simulated.shape == (1200, 2)
    assert fit.system.n_states == fit.undelayed.n_states + 43
    assert_allclose(fit.transfer_matrix(Z), fit.system(Z), atol=1e-9)
    assert "dead time 40, 3, 0, 0" in repr(pickle.loads(pickle.dumps(fit)))


def test_a_known_dead_time_is_in_units_of_time_and_reaches_the_continuous_model(rng):
    plant = gm.TransferMatrix([2], [3, 1], delay=3.37)
    u = binary(rng, 1000)
    y = gm.forced_response(gm.discretize(plant, 0.1), 0.1 * np.arange(1000), u).y
    assert identify.subspace(u, y, dt=0.1, delay=3.37).delay == pytest.approx([3.3])
    found = gm.to_continuous(identify.subspace(u, y, dt=0.1, delay=3.4).transfer_matrix)
    assert_allclose([found.delay.item(), found.gain().item(), *found.poles()], [3.37, 2, -1 / 3], rtol=1e-9)


@pytest.mark.parametrize("signal", INPUTS)
@pytest.mark.parametrize(("delay", "order"), [(4, 1), (25, None), (100, 2)])
def test_a_missed_dead_time_warns(rng, signal, delay, order):
    u = INPUTS[signal](rng, 4000)
    with warnings.catch_warnings(record=True, action="always") as caught:
        identify.subspace(u, noisy(rng, lag(u, delay)), order)
    assert f"dead time of about {delay}, which this model misses; use delay='auto'" in str(caught[0].message)
    assert caught[0].filename == __file__


def test_a_dead_time_is_seen_in_the_active_part_of_a_long_record(rng):
    u = np.r_[np.zeros(30_000), binary(rng, 6000)]
    with pytest.warns(gm.GramianWarning, match="about 30,"):
        identify.subspace(u, noisy(rng, lag(u, 30)), 1)


@pytest.mark.parametrize("signal", INPUTS)
@pytest.mark.parametrize(("share", "colour"), [(0, 0), (0.05, 0), (0.3, 0), (0.3, 0.95)])
def test_open_loop_records_that_the_model_holds_raise_no_alarm(rng, signal, share, colour):
    u = INPUTS[signal](rng, 3000)
    for y in lag(u), lag(lag(lag(u))), lag(u) - 0.5 * u, lag(u, 2):
        with warnings.catch_warnings(action="error"):
            identify.subspace(u, noisy(rng, y, share, colour))


LOOPS = {
    "unstable": {"pole": 1.05, "proportional": 3},
    "white noise": {"pole": 0.9, "proportional": 2, "integral": 0.2, "colour": 0},
    "drift": {"pole": 0.9, "proportional": 2, "integral": 0.2, "colour": 1, "noise": 0.03},
    "slow": {"pole": 0.9, "proportional": 0.3, "integral": 0.03, "colour": 0.98, "noise": 0.02},
    "dead time": {"pole": 0.9, "proportional": 0.2, "integral": 0.02, "delay": 25, "noise": 0.03},
}


@pytest.mark.parametrize("name", LOOPS)
def test_feedback_is_noticed_and_its_option_removes_the_bias(rng, name):
    u, y = loop(rng, 40_000, **LOOPS[name])
    with warnings.catch_warnings(record=True, action="always") as caught:
        identify.subspace(u, y)
    assert "feedback=True" in str(caught[0].message)
    delay = LOOPS[name].get("delay", 0)
    for order in None, 1:
        fit = identify.subspace(u + 10, y + 50, order, feedback=True, delay="auto")
        assert (fit.order, fit.delay.item()) == (1, delay)
        assert_allclose(fit.system(Z).ravel(), 0.1 / (Z - LOOPS[name]["pole"]) / Z**delay, rtol=0.08)


def test_a_multivariable_loop_with_a_gaussian_test_signal(rng):
    a, b, c = np.array([[0.8, 0.3, 0], [-0.3, 0.8, 0], [0, 0, 1.02]]), np.eye(3, 2) + 0.3, np.eye(2, 3) + 0.4
    plant, gain = gm.StateSpace(a, b, c, dt=1.0), 0.2 * np.eye(2)
    test, noise = (
        rng.standard_normal((20_000, 2)),
        lfilter([0.5], [1, -0.6], rng.standard_normal((20_000, 2)), 0),
    )
    closed = gm.StateSpace(a - b @ gain @ c, b, c, dt=1.0)
    y = gm.forced_response(closed, np.arange(20_000.0), test - noise @ gain).y + noise
    with warnings.catch_warnings(record=True, action="always") as caught:
        identify.subspace(test - y @ gain, y)
    assert "feedback=True" in str(caught[0].message)
    fit = identify.subspace(test - y @ gain, y, feedback=True)
    assert_allclose(fit.system.poles(), plant.poles(), atol=0.005)
    assert np.linalg.norm(fit.system(Z) - plant(Z)) < 0.03 * np.linalg.norm(plant(Z))


@pytest.mark.parametrize(
    ("states", "inputs", "outputs", "samples"), [(1, 1, 1, 40), (4, 1, 1, 300), (5, 2, 3, 900)]
)
def test_the_method_for_feedback_is_exact_on_clean_records(rng, states, inputs, outputs, samples):
    g = random_system(rng, states, inputs, outputs, dt=1.0).replace(D=0)
    u = rng.standard_normal((samples, inputs))
    fit = identify.subspace(u + 3, simulate(g, u, rng.standard_normal(states)) - 7, feedback=True)
    assert fit.order == states
    assert_allclose(fit.system(Z), g(Z), atol=1e-9)
    assert_allclose(fit.y_offset + 7, g.gain() @ (fit.u_offset - 3), atol=1e-9)


def test_an_unstable_plant_is_validated_through_its_observer(rng):
    u, y = loop(rng, 40_000, 1.05, 3, noise=0.001)
    fit = identify.subspace(u, y, feedback=True, holdout=0.5)
    assert fit.validation.error < 0.02
    assert identify.validate(fit, 1.5 * u, y).error > 0.1


def test_a_loop_that_nothing_excites_is_named(rng):
    u, y = loop(rng, 3000, 0.9, 2, moves=0)
    with pytest.raises(gm.NotApplicableError, match="cannot be told from its controller; move the set point"):
        identify.subspace(u, y, feedback=True)
    with pytest.warns(gm.GramianWarning, match="does little but follow"):
        identify.subspace(u.round(3), y, feedback=True)


@pytest.mark.parametrize("baseline", [False, True])
@pytest.mark.parametrize("feedback", [False, True])
@pytest.mark.parametrize("share", [0.002, 0.05])
def test_gaps_cost_a_clean_record_nothing(rng, share, feedback, baseline):
    g = random_system(rng, 3, 2, 2, dt=1.0).replace(D=0)
    u = rng.standard_normal((3000, 2))
    y = np.ma.masked_array(simulate(g, u), rng.random((3000, 2)) < share)
    u[rng.random(u.shape) < share], u[1000:1200], u[0, 0] = np.nan, np.inf, -np.inf
    before = u.copy()
    fit = identify.subspace(u, y, missing="skip", feedback=feedback, baseline=baseline)
    assert fit.order == 3
    assert_allclose(fit.system(Z), g(Z), atol=1e-9)
    assert np.array_equal(u, before, equal_nan=True)


def test_the_factor_between_gaps_is_that_of_the_formed_matrix(rng, monkeypatch):
    monkeypatch.setattr(_windows, "_BATCH_ENTRIES", 100)
    record = rng.standard_normal((300, 2))
    record[[5, 100, 101], [0, 1, 0]] = np.nan
    formed = np.column_stack([np.ones(296), record[:-4, 0], record[4:, 1], record[3:-1, 0]])
    formed = formed[np.isfinite(formed).all(axis=1)]
    factor, count = _windows.lagged_factor(record, np.array([4, 0, 1]), np.array([0, 1, 0]))
    assert count == len(formed)
    assert_allclose(abs(factor), abs(np.linalg.qr(formed, "r")), atol=1e-12)


def test_jumps_of_the_clock_are_gaps_whatever_their_length_and_phase(rng):
    u = binary(rng, 3000)
    y, t = lag(u, 30), 2.0 * np.arange(3000)
    t[1700:] += 1e9 + 0.7
    kept = np.delete(np.arange(3000), np.r_[400, 900:910, 1600:1700, 2600:2650])
    fit = identify.subspace(u[kept], y[kept], t=t[kept], missing="skip", delay="auto", holdout=0.3)
    assert (fit.system.dt, fit.delay.item()) == pytest.approx((2, 60))
    assert fit.validation.error < 1e-9
    with pytest.raises(gm.NotApplicableError, match="uneven.*missing='skip'"):
        identify.subspace(u[kept], y[kept], t=t[kept])


def test_all_three_options_together(rng):
    u, y = loop(rng, 20_000, **LOOPS["dead time"])
    u[rng.random(u.size) < 0.005] = y[rng.random(y.size) < 0.02] = np.nan
    fit = identify.subspace(u, y, delay="auto", missing="skip", feedback=True, holdout=0.2)
    assert fit.delay == 25
    assert_allclose(fit.system.gain(), 1, 0.1)


def test_validation_scores_what_is_known(rng):
    g, u = gm.StateSpace(0.9, 0.1, 1, dt=1.0), binary(rng, 1000)
    y = lag(u)
    u[300:320] = u[600] = y[::7] = np.nan
    result = identify.validate(g, u, y, missing="skip")
    assert result.error < 1e-12
    assert np.array_equal(np.isnan(result.simulated[:, 0]), np.isnan(u))
    u[::30] = np.nan
    assert identify.validate(g, u, y, missing="skip").error < 0.05
    assert identify.validate(0.5 * g, u, y, missing="skip").error > 0.4


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"delay": "find"}, ValueError, "or 'auto', not 'find'"),
        ({"delay": -1}, ValueError, "must not be negative"),
        ({"delay": [1, 2]}, gm.ShapeError, "one for each input"),
        ({"delay": 400}, gm.NotApplicableError, "ends within the delay"),
        ({"delay": 397}, gm.NotApplicableError, "too short"),
        ({"missing": "fill"}, ValueError, "missing must be one of"),
        ({"missing": "skip", "y": np.full(400, np.nan)}, gm.NotApplicableError, "without a gap"),
        ({"missing": "skip", "y": np.tile([1, 2, 3, np.nan], 100)}, gm.NotApplicableError, "without a gap"),
        ({"missing": "skip", "t": np.r_[0:200, 199:399]}, gm.NotApplicableError, "must increase"),
        ({"missing": "skip", "t": np.r_[0:200, 199.4:399]}, gm.NotApplicableError, "uneven"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        identify.subspace(**{"u": prbs(8, 400), "y": lag(prbs(8, 400))} | options)


def test_too_long_a_delay_is_named(rng):
    u = rng.standard_normal(2000)
    with warnings.catch_warnings(record=True, action="always") as caught:
        identify.subspace(u, noisy(rng, lag(u, 2)), delay=6)
    assert "too long a delay" in str(caught[0].message)

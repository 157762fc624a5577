import control
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import gramian as gm
from support.systems import heat_rod, random_system

TIMES = {"even": np.linspace(0, 6, 25), "late": np.linspace(2, 3, 5), "uneven": np.geomspace(1e-6, 40, 25)}


def plain_simulation(g, u, x):
    y = []
    for sample in u:
        y.append(g.C @ x + g.D @ sample)
        last, x = x, g.A @ x + g.B @ sample
    return np.array(y), last


@pytest.mark.parametrize("times", TIMES)
def test_continuous_responses_are_exact(rng, complex_valued, times):
    g, t = random_system(rng, 6, 2, 3, complex_valued=complex_valued), TIMES[times]
    propagators = scipy.linalg.expm(t[:, None, None] * g.A)
    step = g.D + g.C @ (propagators - np.eye(6)) @ np.linalg.solve(g.A, g.B)
    assert_allclose(gm.impulse_response(g, t).y, g.C @ propagators @ g.B, atol=1e-12)
    assert_allclose(gm.step_response(g, t).y, step, atol=1e-11)


@pytest.mark.parametrize("times", TIMES)
def test_singular_defective_and_stiff_models(times):
    t = TIMES[times]
    for den, expected in [
        ([1, 0, 0], t**2 / 2),
        ([1, 2, 1], 1 - (1 + t) * np.exp(-t)),
        (np.convolve([1e-6, 1], [1, 1]), 1 - (np.exp(-t) - 1e-6 * np.exp(-1e6 * t)) / (1 - 1e-6)),
    ]:
        assert_allclose(gm.step_response(gm.TransferMatrix(1, den), t).y.ravel(), expected, 1e-12, 1e-9)


@pytest.mark.parametrize("times", TIMES)
def test_each_entry_starts_after_its_delay(times):
    gains, delays = np.array([[1, 2, 3], [4, 5, 6]]), np.array([[0, 0.6, 2.5], [1.01, 100, 0.25]])
    g, elapsed = gm.TransferMatrix(gains, [2, 1], delays), TIMES[times][:, None, None] - delays
    decay = np.exp(-abs(elapsed) / 2)
    assert_allclose(gm.step_response(g, TIMES[times]).y, (elapsed >= 0) * gains * (1 - decay), atol=1e-13)
    assert_allclose(gm.impulse_response(g, TIMES[times]).y, (elapsed >= 0) * gains * decay / 2, atol=1e-13)


@pytest.mark.parametrize("dt", [0.5])
@pytest.mark.parametrize("samples", [1, 2, 70, 600])
def test_discrete_simulation(rng, draw, draw_sparse, samples):
    for g in draw(1, 2, 3), draw(13, 2, 1), draw(70, 2, 9), draw_sparse(90), draw_sparse(90).dense():
        u, x0 = rng.standard_normal((samples, 2)), rng.standard_normal(g.n_states)
        response, (y, last) = (
            gm.forced_response(g, 3 + 0.5 * np.arange(samples), u, x0),
            plain_simulation(g, u, x0),
        )
        assert_allclose(response.y, y, atol=1e-11)
        assert_allclose(response.final_state, last, atol=1e-11)


def test_complex_input_to_a_real_sparse_model():
    g = heat_rod(5000)
    g, u = g.replace(A=g.A / 5, dt=1), np.exp(1j * np.arange(30))[:, None]
    assert_allclose(
        gm.forced_response(g, range(30), u).y, plain_simulation(g, u, np.zeros(5000))[0], atol=1e-14
    )


def test_free_response_of_a_model_without_inputs():
    t = np.linspace(0, 1, 4)
    response = gm.forced_response(gm.StateSpace(-1, np.zeros((1, 0)), 1), t, np.zeros((4, 0)), [2])
    assert_allclose(response.y.ravel(), 2 * np.exp(-t))


def test_linear_hold_agrees_with_python_control(rng):
    g, t = random_system(rng, 5, 2, 3), np.linspace(0, 5, 40)
    u, x0 = rng.standard_normal((40, 2)), rng.standard_normal(5)
    expected = control.forced_response(gm.to_control(g), t, u.T, x0)
    assert_allclose(gm.forced_response(g, t, u, x0, hold="linear").y, expected.outputs.T, atol=1e-12)


@pytest.mark.parametrize("hold", ["zero", "linear"])
def test_forced_response_with_fractional_delays(hold):
    delays, t = np.array([[0.33, 1.0], [0.0, 9.0]]), np.linspace(0, 4, 21)
    elapsed = np.maximum(t[:, None, None] - delays, 0)
    step = 1 - np.exp(-elapsed)
    u, entries = (np.ones_like(t), step) if hold == "zero" else (t, elapsed - step)
    response = gm.forced_response(
        gm.TransferMatrix(np.ones((2, 2)), [1, 1], delays), t, np.outer(u, [1, 2]), hold=hold
    )
    assert_allclose(response.y, entries @ [1, 2], atol=1e-13)


def test_markov_parameters_are_the_powers(draw):
    g = draw(5, 2, 3)
    expected = np.array([g.C @ np.linalg.matrix_power(g.A, k) @ g.B for k in range(7)])
    assert_allclose(gm.markov_parameters(g, 7), expected, rtol=1e-11)
    assert gm.markov_parameters(g, 0).shape == (0, 3, 2)
    if g.is_discrete:
        assert_allclose(gm.step_coefficients(g, 7), g.D + expected.cumsum(axis=0), rtol=1e-11)
        assert_allclose(gm.impulse_response(g, 3.5).y, [g.D, *expected], rtol=1e-11)


def test_coefficients_of_a_sampled_plant_with_dead_time():
    g, t = gm.TransferMatrix(2, [3, 1], delay=1.2), 0.5 * np.arange(9)
    step = 2 - 2 * np.exp(-np.maximum(t - 1.2, 0) / 3)
    assert_allclose(gm.step_coefficients(g, 8, dt=0.5).ravel(), step[1:], atol=1e-14)
    assert_allclose(gm.markov_parameters(g, 8, dt=0.5).ravel(), np.diff(step), atol=1e-14)
    with pytest.raises(ValueError, match="give the sampling time"):
        gm.step_coefficients(g, 8)


@pytest.mark.parametrize(
    "g",
    [
        gm.TransferMatrix(1, [1e5, 1], delay=3e5),
        gm.TransferMatrix(1, [1, 0.2, 1]),
        gm.TransferMatrix([1, 1], [2, 0, 0], delay=4, dt=2),
        gm.StateSpace(0.99, 0.01, 1, dt=1e-3),
    ],
)
def test_default_times_show_the_response_settle(g):
    y = gm.step_response(g).y.ravel()
    assert y[-1] == pytest.approx(1, abs=0.01)
    assert abs(y[len(y) // 4 :] - 1).max() > 0.01


@pytest.mark.parametrize("t", [1000.0, [1, 10, 1000]])
def test_overflow_raises(t):
    with pytest.raises(gm.ResultOverflowError, match="overflows"):
        gm.step_response((1, 1, 1), t)


@pytest.mark.parametrize(
    ("g", "arguments", "error", "message"),
    [
        ((-1, 1, 1), ([0, 1, 3], [1, 1, 1]), ValueError, "evenly spaced"),
        ((-1, 1, 1), ([1, 0], [1, 1]), ValueError, "increasing"),
        ((0, 1, 1, 0, 0.5), ([0, 1], [1, 1]), ValueError, "by dt = 0.5"),
        ((-1, 1, 1), ([0, 1], [[1, 1]]), gm.ShapeError, r"\(times, inputs\) = \(2, 1\)"),
        ((-1, 1, 1), ([0, 1], [1, np.nan]), gm.NonFiniteError, r"u\[1\]"),
        ((-1, 1, 1), ([0, 1], [1, 1], [0, 0]), gm.ShapeError, "x0 must have 1"),
        (gm.TransferMatrix(1, [1, 1]), ([0, 1], [1, 1], [0]), gm.NotApplicableError, "no states"),
    ],
)
def test_bad_requests(g, arguments, error, message):
    with pytest.raises(error, match=message):
        gm.forced_response(g, *arguments)


def test_inputs_by_name():
    g = gm.StateSpace(-1, [[1, 2, 3]], 1, inputs=["feed", "steam", "reflux"])
    named = gm.forced_response(g, [0, 1, 2], {"reflux": [1, 0, 2], "feed": 5})
    assert np.array_equal(named.y, gm.forced_response(g, [0, 1, 2], [[5, 0, 1], [5, 0, 0], [5, 0, 2]]).y)
    with pytest.raises(ValueError, match="u names 'vapour', but the inputs are feed"):
        gm.forced_response(g, [0, 1], {"vapour": 1})

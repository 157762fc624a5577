import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian as gm
from gramian.modeling import ImplicitModel, Model

T = np.linspace(0, 4, 9)


@pytest.fixture(params=["explicit", "implicit"])
def lag(request):
    if request.param == "explicit":
        return Model(lambda x, u: u - x, ["x"], ["u"], output=lambda x, u: u - x, outputs=["gap"])
    return ImplicitModel(lambda r, v, u: [r[0] - v[1], v[0] + v[1] - u[0]], ["x", "gap"], ["u"])


def test_constant_input(lag):
    run = lag.simulate(T, {"u": 2.0})
    assert_allclose(run["x"], 2 - 2 * np.exp(-T), atol=1e-7)
    assert_allclose(run["gap"], 2 * np.exp(-T), atol=1e-7)


def test_samples_are_held(lag):
    run = lag.simulate(T, {"u": (T >= 1) & (T < 2)})
    assert_allclose(run["x"], np.exp(-(T - 2).clip(0)) - np.exp(-(T - 1).clip(0)), atol=1e-7)


def test_function_of_time(lag):
    assert_allclose(lag.simulate(T, {"u": np.sin})["x"], (np.sin(T) - np.cos(T) + np.exp(-T)) / 2, atol=1e-7)


def test_late_pulse_is_not_missed(lag):
    run = lag.simulate(np.arange(60.0), {"u": lambda t: 50 <= t < 52})
    assert run["x"][52] == pytest.approx(1 - np.exp(-2), abs=1e-6)


def test_robertsons_stiff_kinetics():
    def rates(x, u):
        slow, fast = 0.04 * x[0] - 1e4 * x[1] * x[2], 3e7 * x[1] ** 2
        return np.array([-slow, slow - fast, fast])

    start = {"a": 1, "b": 0, "c": 0}
    conserving = ImplicitModel(lambda r, v, u: [*(r - rates(v, u))[:2], v.sum() - 1], start)
    for model in (Model(rates, start), conserving):
        assert_allclose(
            model.simulate([0, 40], start={}).x[-1], [0.7158270687, 9.185534765e-6, 0.2841637457], rtol=1e-7
        )


def test_implicit_model_with_a_hidden_relation():
    # The equations differ by b = a^2, and (a + b)' = -(a + b).
    def equations(rates, v, u):
        decay = rates.sum() + v.sum()
        return [decay, decay + v[1] - v[0] ** 2]

    run = ImplicitModel(equations, {"a": 1, "b": 1}).simulate(T, start={})
    assert_allclose(run["a"], (np.sqrt(1 + 8 * np.exp(-T)) - 1) / 2, rtol=1e-6)


def test_static_model():
    model = ImplicitModel(lambda r, v, u: v**3 - u, {"v": 1}, {"u": 1})
    assert_allclose(model.simulate([0, 1, 2], {"u": [1, 8, 27]})["v"], [1, 2, 3], rtol=1e-12)


def test_changing_combination_of_derivatives_is_refused():
    model = ImplicitModel(lambda r, v, u: [r[0] + v[0] * r[1] + v[0], v[1] - v[0]], {"a": 1, "b": 1})
    with pytest.raises(gm.NotApplicableError, match="make each stored quantity a variable"):
        model.simulate(T, start={})


def test_higher_index_is_refused():
    model = ImplicitModel(lambda r, v, u: [r[0] - v[1], v[0] - u[0]], ["x", "speed"], ["u"])
    with pytest.raises(gm.modeling.RankConditionError, match="index exceeds 1"):
        model.simulate(T)


@pytest.mark.parametrize(("rate", "end"), [(lambda x, u: x**2, "1"), (lambda x, u: -np.sqrt(x), "(2|1.99)")])
def test_solution_that_ends_says_when(rate, end):
    with pytest.raises(gm.ConvergenceError, match=f"stopped near t = {end}"):
        Model(rate, {"x": 1.0}).simulate(T, start={}, tol=1e-6)


def test_run_prints_and_pickles(lag):
    run = pickle.loads(pickle.dumps(lag.simulate(T, {"u": 2.0})))
    assert repr(run).startswith("Trajectory, 9 times from 0 to 4")


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"t": [0, 2, 1]}, ValueError, "increasing"),
        ({"t": [0, np.nan]}, gm.NonFiniteError, r"t\[1\]"),
        ({"inputs": {"u": [1, 2]}}, gm.ShapeError, "each of 9 times"),
        ({"inputs": {"u": np.inf}}, gm.NonFiniteError, "u is inf"),
        ({"inputs": {"x": 1}}, ValueError, "not x"),
        ({"inputs": [1]}, TypeError, "dict"),
        ({"tol": 1e-16}, ValueError, "tol"),
    ],
)
def test_bad_request(lag, arguments, error, cause):
    with pytest.raises(error, match=cause):
        lag.simulate(**{"t": T} | arguments)

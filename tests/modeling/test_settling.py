"""Which steady state is found: the one that the dynamics reach, within bounds, and never a runaway."""

import math

import numpy as np
import pytest
import scipy.integrate
from numpy.testing import assert_allclose

import gramian as gm
from gramian.modeling import ImplicitModel, Model


def model_of(rates, guess, **options):
    return Model(lambda x, u: rates(x), {f"x{i}": value for i, value in enumerate(guess)}, **options)


def two_wells(x):
    return [x[1], x[0] - x[0] ** 3 - 0.3 * x[1]]


def reactor(x):
    rate = 7.2e10 * math.exp(-8750 / x[1]) * x[0]  # math: no complex steps
    return [1 - x[0] - rate, 350 - x[1] + 209 * rate + 2.09 * (300 - x[1])]


def fermenter(x):
    growth = x[0] * x[1] / (0.1 + x[1] + x[1] ** 2)
    return [growth - 0.3 * x[0], 0.3 * (4 - x[1]) - 2.5 * growth]


@pytest.mark.parametrize(
    ("rates", "guess"),
    [
        *((lambda x: x - x**3, [x]) for x in (0.5, -0.55, 0.1, 1e-4)),
        *((two_wells, guess) for guess in ([2, 0], [1.6, 0], [2.5, 1])),
        (reactor, [0.2, 350]),
        (fermenter, [0.5, 4]),
        (fermenter, [5, 1]),
    ],
)
def test_the_dynamics_choose(rates, guess):
    run = scipy.integrate.solve_ivp(lambda t, x: rates(x), [0, 300], guess, "LSODA", rtol=1e-9, atol=1e-12)
    assert_allclose(model_of(rates, guess).steady_state().x, run.y[:, -1], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("guess", [0.5, -0.55, 0.1])
def test_the_dynamics_of_an_implicit_model_choose(guess):
    model = ImplicitModel(lambda r, v, u: [v[1] - v[0] ** 3, 2 * r[0] - v[0] + v[1]], {"a": guess, "b": 2})
    assert_allclose(model.steady_state().x, np.sign(guess), rtol=1e-14)


def test_methods_near_an_unstable_state():
    model = model_of(lambda x: x * (1 - x) * (x - 0.4), [0.401])
    assert model.steady_state(method="dynamics").x == pytest.approx(1)
    assert model.steady_state(guess={"x0": 0.55}).x == pytest.approx(1)
    assert model.steady_state(guess={"x0": 0.55}, method="newton").x == pytest.approx(0.4)


def test_state_inside_a_limit_cycle():
    model = model_of(lambda x: [x[1], (1 - x[0] ** 2) * x[1] - x[0]], [1, 1])
    assert_allclose(model.steady_state().x, 0, atol=1e-15)
    with pytest.raises(gm.ConvergenceError, match="do not come to rest"):
        model.steady_state(method="dynamics")


def test_unreached_root_of_the_other_sign_warns():
    with pytest.warns(gm.GramianWarning, match="x0 changed sign"):
        assert model_of(lambda x: x + 1, [1]).steady_state().x == pytest.approx(-1)


def robertson(x):
    first, second = 0.04 * x[0] - 1e4 * x[1] * x[2], 3e7 * x[1] ** 2
    return [-first, first - second, second]


def batch(x):
    return [-x[0], x[0] - 0.01 * x[1] + 0.02 * x[2], 0.01 * x[1] - 0.02 * x[2]]


@pytest.mark.parametrize("bounds", [None, dict.fromkeys(["x0", "x1", "x2"], (0, None))])
@pytest.mark.parametrize(
    ("rates", "end", "error"), [(robertson, [0, 0, 1], 1e-7), (batch, [0, 2 / 3, 1 / 3], 1e-11)]
)
def test_closed_system_keeps_its_total(rates, end, error, bounds):
    with pytest.warns(gm.GramianWarning, match="not be unique"):
        assert_allclose(model_of(rates, [1, 0, 0], bounds=bounds).steady_state().x, end, rtol=0, atol=error)


def test_large_integrator_is_named():
    n = 150
    rates = lambda x: np.append(1 - x[:-1] ** 2, 0 * x[-1])  # noqa: E731
    with pytest.warns(gm.GramianWarning, match=f"nothing determines x{n - 1} to"):
        assert model_of(rates, np.full(n, 3.0), sparsity=np.eye(n)).steady_state().rank == n - 1


@pytest.mark.parametrize("rates", [lambda x: [x[1] + 1 - x[0], x[0] - x[1]], lambda x: [1 / x[0], 1 - x[1]]])
def test_runaway_is_no_steady_state(rates):
    with pytest.raises(gm.ConvergenceError):
        model_of(rates, [1, 1]).steady_state()


def test_bounds_choose_and_refuse():
    model = Model(lambda x, u: u**2 - x, {"x": 1}, {"u": 1}, bounds={"x": (0, 5)})
    assert model.steady_state({"x": 4}, free=["u"], guess={"u": -1}, bounds={"u": (0.1, None)})[
        "u"
    ] == pytest.approx(2)
    with pytest.raises(gm.ConvergenceError, match="bound of x"):
        model.steady_state({"u": 3})
    with pytest.raises(gm.ConvergenceError, match="bound of u"):
        model.steady_state({"x": 4}, free=["u"], bounds={"u": (0, 1.5)})
    assert model.steady_state({"u": 3}, bounds={"x": (None, None)})["x"] == pytest.approx(9)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"bounds": {"x0": (1, 0)}}, ValueError, "lower bound of x0"),
        ({"bounds": {"x0": (np.nan, 0)}}, ValueError, "lower bound of x0"),
        ({"bounds": {"x0": 1}}, TypeError, "pair"),
        ({"bounds": {"y": (0, 1)}}, ValueError, "no variable 'y'"),
        ({"bounds": [(0, 1)]}, TypeError, "bounds must be a dict"),
        ({"bounds": {"x0": (0, 1)}, "fixed": {"x0": 2}}, ValueError, "outside its bounds"),
        ({"method": "bdf"}, ValueError, "method"),
    ],
)
def test_bad_request(arguments, error, cause):
    with pytest.raises(error, match=cause):
        model_of(lambda x: -x, [1]).steady_state(**arguments)


def test_simulation_resumes():
    model = Model(lambda x, u: u - x, {"x": 0}, {"u": 0})
    first = model.simulate([0, 1], {"u": 2})
    assert model.simulate([1, 3], start=first)["x"][-1] == pytest.approx(2 - 2 * np.exp(-3), rel=1e-7)
    assert model.steady_state(guess=first)["x"] == pytest.approx(2)


def test_point_by_name():
    g = gm.modeling.linearize(lambda x, u: u - x**2, {"b": 2, "a": 1}, {"p": 1, "q": 4}, states=["a", "b"])
    assert (g.states, g.inputs) == (("a", "b"), ("p", "q"))
    assert_allclose(g.A, np.diag([-2, -4]))
    with pytest.raises(ValueError, match="differ in a, b"):
        gm.modeling.linearize(lambda x, u: -x, {"b": 0}, [], states=["a"])


def test_pattern_is_found_by_trial_and_dropped_where_it_fails():
    calls = []

    def chain(x):
        calls.append(x)
        late = np.where(x[0].real > 1.5, (x[0] - 1.5) ** 2, 0.0)  # a dependence that the guess does not show
        return np.append(2, x[:-1]) - x + 8 * late * (np.arange(x.size) == 50)

    assert_allclose(model_of(chain, np.ones(60)).steady_state().x, [2] * 50 + [4] * 10, rtol=1e-13)
    calls.clear()
    assert_allclose(model_of(lambda x: chain(2 * x), np.full(60, 3.0)).steady_state().x[-1], 2, rtol=1e-13)
    assert len(calls) < 20 * 60

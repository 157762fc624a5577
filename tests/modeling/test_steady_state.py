import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian as gm
from gramian.modeling import ImplicitModel, Model


@pytest.fixture
def tank():
    return Model(
        lambda x, u, d: u - d * np.sqrt(x),
        {"h": 1.0},
        {"q": 1.0},
        disturbances={"k": 0.5},
        output=lambda x, u, d: 9.81 * x,
        outputs=["p"],
    )


@pytest.mark.parametrize(
    ("fixed", "free", "expected"),
    [
        ({}, [], [4, 1, 0.5]),
        ({"q": 2}, [], [16, 2, 0.5]),
        ({"h": 9}, ["q"], [9, 1.5, 0.5]),
        ({"p": 9.81 * 16}, ["k"], [16, 1, 0.25]),
        ({"h": 4}, [], [4, 1, 0.5]),
    ],
)
def test_choice_of_unknowns(tank, fixed, free, expected):
    point = tank.steady_state(fixed, free=free)
    assert_allclose([point["h"], point["q"], point["k"]], expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("rate", "guess", "root"),
    [
        (lambda x: -np.arctan(x - 1), 10.0, 1.0),  # a full Newton step diverges
        (lambda x: 0.01 - math.sqrt(x), 100.0, 1e-4),  # or leaves the domain
        (lambda x: 2 - np.sqrt(x), 0.0, 4.0),  # no derivative at the guess
        (lambda x: 8 - x**3, 0.0, 2.0),  # a zero one
        (lambda x: 1e-30 - x**2, 1.0, 1e-15),
        (lambda x: 1e20 - x**2, 1.0, 1e10),
        (lambda x: -(x**3) + 2 * x - 2, 0.0, -1.7692923542386314),  # a hump on the way
    ],
)
def test_hard_starts(rate, guess, root):
    assert Model(lambda x, u: rate(x[0]), {"x": guess}).steady_state()["x"] == pytest.approx(
        root, rel=1e-13, abs=0
    )


def test_units_do_not_matter():
    def equations(rates, v, u):
        pressure, fraction = v[0] / 1e7, v[1] / 1e-9
        return [1e12 * (rates[0] + pressure * fraction - 6), 1e-12 * (pressure - fraction - 1)]

    assert_allclose(ImplicitModel(equations, {"p": 1e7, "c": 1e-9}).steady_state().x, [3e7, 2e-9], rtol=1e-14)


def test_guess_chooses_among_roots_stable_or_not():
    model = Model(lambda x, u: x * (1 - x) * (x - 0.4), ["x"])
    assert_allclose(
        [model.steady_state(guess={"x": x})["x"] for x in (-0.1, 0.45, 2)], [0, 0.4, 1], atol=1e-15
    )


def test_earlier_point_as_guess_keeps_its_inputs(tank):
    assert tank.steady_state({"k": 1}, guess=tank.steady_state({"q": 3}))["h"] == pytest.approx(9, rel=1e-14)


def test_integrator_left_open_warns():
    with pytest.warns(gm.GramianWarning, match="nothing determines V"):
        assert gm.plants.mixing_tank().steady_state().rank == 2


def test_flows_that_do_not_balance():
    with pytest.raises(gm.ConvergenceError, match="V' is still off.*free an input"):
        gm.plants.mixing_tank().steady_state({"V": 1, "qF": 1})


def test_no_root():
    with pytest.raises(gm.ConvergenceError, match="no steady state was found: x'") as caught:
        Model(lambda x, u: x**2 + 1, {"x": 1.0}).steady_state()
    assert caught.value.result.residual > 0.1


def test_point_prints_and_pickles(tank):
    point = pickle.loads(pickle.dumps(tank.steady_state()))
    assert point.as_dict() == pytest.approx({"h": 4, "q": 1, "k": 0.5, "p": 39.24})
    assert repr(point).splitlines()[-1].split() == ["p", "39.24"]
    with pytest.raises(KeyError, match="no variable 'T'"):
        point["T"]


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"fixed": {"T": 1}}, ValueError, "no variable 'T'"),
        ({"fixed": {"q": np.nan}}, gm.NonFiniteError, "q is nan"),
        ({"fixed": [1.0]}, TypeError, "fixed must be a dict"),
        ({"free": ["q"]}, ValueError, "2 unknowns but 1 equations"),
        ({"free": ["h"]}, ValueError, "free takes inputs"),
        ({"fixed": {"q": 1}, "free": ["q"]}, ValueError, "both fixed and free"),
        ({"guess": {"h": -1}}, gm.NonFiniteError, "h' is nan at the guess"),
        ({"guess": {"p": 1}}, ValueError, "p is an output"),
        ({"tol": 0}, ValueError, "tol"),
    ],
)
def test_bad_request(tank, arguments, error, cause):
    with pytest.raises(error, match=cause):
        tank.steady_state(**arguments)


@pytest.mark.parametrize("bounds", [None, {"a": (0, None)}])
def test_yields_of_a_batch_depend_on_the_path(bounds):
    def parallel_reactions(x, u):
        return [-x[0] - 2 * x[0] ** 2, x[0], 2 * x[0] ** 2]

    with pytest.warns(gm.GramianWarning, match="may not be unique"):
        point = Model(parallel_reactions, {"a": 1.0, "b": 0.0, "c": 0.0}, bounds=bounds).steady_state()
    assert_allclose(point.x, [0, math.log(3) / 2, 1 - math.log(3) / 2], atol=2e-5)


def test_tank_at_a_dead_end_comes_to_rest():
    calls = []

    def tanks(h, u):
        calls.append(h)
        across = np.sign(h[0] - h[1]) * np.sqrt(abs(h[0] - h[1]))
        return [1 - np.sqrt(h[0]) - across, across]

    assert_allclose(Model(tanks, {"main": 2.0, "side": 0.3}).steady_state().x, 1, rtol=1e-9)
    assert len(calls) < 20_000


@pytest.mark.parametrize("implicit", [False, True])
@pytest.mark.parametrize("half_rate", [1e-2, 1e-4, 1e-7])
def test_substrate_does_not_jump_the_pole_of_its_rate(half_rate, implicit):
    def rate(s, u):
        return 0.1 * (10 - s) - 5 * s / (half_rate + s)

    start = {"s": 10.0}
    model = ImplicitModel(lambda ds, s, u: ds - rate(s, u), start) if implicit else Model(rate, start)
    b = 40 + half_rate
    assert_allclose(model.steady_state().x, 20 * half_rate / (b + np.sqrt(b**2 + 40 * half_rate)), rtol=1e-12)


@pytest.mark.parametrize(("acid", "base"), [(1e-3, 1e-3), (0.1, 0.1), (0.1, 1e-5)])
@pytest.mark.parametrize("charge", [lambda w, h: h + w - 1e-14 / h, lambda w, h: h * (h + w) - 1e-14])
def test_titration_stays_on_the_positive_branch(charge, acid, base):
    model = ImplicitModel(lambda dv, v, u: [dv[0] + v[0] - base, charge(*v)], {"excess": -acid, "H": acid})
    assert_allclose(model.steady_state()["H"], 2e-14 / (base + math.sqrt(base**2 + 4e-14)), rtol=1e-9)

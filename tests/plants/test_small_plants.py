import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian import plants


def case_of(cases, file, name):
    return next(case for case in cases(file) if case["id"] == name)


def test_flash_away_from_its_unit_values():
    volatility, holdup, feed, fraction, vapour = 3.0, 2.5, 1.7, 0.4, 0.6
    model = plants.flash(volatility=volatility, holdup=holdup)
    point = model.steady_state({"F": feed, "zF": fraction, "V": vapour})
    x, y, liquid = point["x"], point["y"], feed - vapour
    assert liquid * x + vapour * y == pytest.approx(feed * fraction, rel=1e-14)
    slope = volatility / (1 + (volatility - 1) * x) ** 2
    g = model.linearize(point)
    assert_allclose(g.A, [[-(liquid + slope * vapour) / holdup]], rtol=1e-13)
    assert_allclose(g.B, np.array([[x - y, fraction - x, feed]]) / holdup, rtol=1e-13)
    assert_allclose(g.C, [[slope]], rtol=1e-13)


def test_gas_buffer():
    model = plants.gas_buffer()
    point = model.steady_state()
    assert_allclose([point["p"], point["F_in"], point["F_out"]], [10, 100, 100], rtol=1e-12)
    assert point["n"] == pytest.approx(4009, abs=0.5)
    assert -1 / model.linearize(point).A[0, 0] == pytest.approx(0.200, abs=5e-4)


def test_two_tanks():
    (a1, a2), (r1, r2), s = (2.0, 3.0), (0.5, 7.0), 0.3j
    a, b = a1 * r1 * s + 1, a2 * r1 * r2 * s + r1 + r2
    g = plants.two_tanks(areas=(a1, a2), resistances=(r1, r2)).linearize()
    assert_allclose(g(s), r1 * np.array([[b, r2], [r2, r2 * a]]) / (a * b - r2), rtol=1e-13)


def test_reactors_in_series(cases):
    case, model = case_of(cases, "control-structure", "cstr-energy-scaling"), plants.reactors_in_series()
    assert_allclose(model.steady_state().x, case["derived"]["exact_equilibrium"], rtol=2e-6)
    with pytest.warns(gm.GramianWarning, match="not a steady state"):
        g = model.linearize({})  # at the printed state, which has three digits
    assert_allclose(g.A, case["inputs"]["A"], rtol=1e-8)
    assert_allclose(g.B, case["inputs"]["B"], rtol=1e-8)


def test_stirred_heat_exchanger(cases):
    case = case_of(cases, "time-domain-identification", "tdi-exchanger-from-constants")
    model = plants.stirred_heat_exchanger()
    assert_allclose(model.steady_state().x, [146.8, 73.5, 71.5], rtol=1e-14)
    g = model.linearize(inputs=["W", "Wc"])
    for name in "AB":
        assert_allclose(getattr(g, name), case["recomputed"][name], rtol=1e-7)
        assert_allclose(getattr(g, name), case["expected"][name], rtol=case["tolerance"]["rel"])


def test_heat_exchanger_gains_bracket_the_linear_one():
    model = plants.stirred_heat_exchanger()
    flow = model.nominal["Wc"]
    less, more = ((model.steady_state({"Wc": flow + step})["Tw"] - 73.5) / step for step in (-0.003, 0.003))
    assert less < model.linearize(inputs=["Wc"]).gain()[0, 0] < more < 0


@pytest.mark.parametrize(
    "name",
    [
        "flash",
        "gas_buffer",
        "mixing_tank",
        "nonlinear_column",
        "reactors_in_series",
        "stirred_heat_exchanger",
        "two_tanks",
    ],
)
def test_plants_can_be_pickled(name):
    model = getattr(plants, name)()
    fixed = {"V": 2.0} if name == "mixing_tank" else {}
    assert_array_equal(pickle.loads(pickle.dumps(model)).steady_state(fixed).y, model.steady_state(fixed).y)


@pytest.mark.parametrize(
    ("plant", "name", "value"),
    [
        (plants.flash, "holdup", 0),
        (plants.gas_buffer, "temperature", -1),
        (plants.mixing_tank, "heat_capacity", np.inf),
        (plants.two_tanks, "areas", [1, 2, 3]),
    ],
)
def test_bad_parameter_is_named(plant, name, value):
    with pytest.raises(ValueError, match=name):
        plant(**{name: value})

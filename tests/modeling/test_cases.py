"""The worked examples of Eklund (1968) and of Skogestad's lecture."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian as gm
from gramian.modeling import ImplicitModel, Model, RankConditionError, from_implicit, linearize


@pytest.fixture
def case(cases, request):
    """The case that the test is named after: its inputs, its results, and a comparison to its tolerance."""
    name = request.node.originalname.removeprefix("test_").replace("_", "-")
    found = next(case for case in cases("modelbuilding") if case["id"] == name)

    def close(actual, expected):
        assert_allclose(actual, expected, rtol=0, atol=found["tolerance"])

    return found["inputs"], found["expected"], close


def evaluate(formulas, **values):
    """A matrix that the source gives as formulas."""
    return np.array([[eval(formula, {"sqrt": np.sqrt}, values) for formula in row] for row in formulas])


def test_eklund_ex1_condition_i(case):
    given, expected, close = case
    with pytest.raises(RankConditionError, match=r"\(i\).*equation 2.*equation 3.*2 u1 - u2 = 0") as caught:
        from_implicit(given["E"], given["F"], given["G"])
    error = caught.value
    assert error.condition == expected["failed_condition"]
    assert (error.rank, error.required) == (expected["rank_NF"], expected["required_rank_NF"])
    assert error.equations == (1, 2)
    close(error.combinations, [[0, -3, 1, 0]])
    close(error.input_constraints, [expected["input_constraint"]])


def test_eklund_ex2_condition_ii(case):
    given, expected, close = case
    with pytest.raises(RankConditionError, match=r"\(ii\).*equation 4") as caught:
        from_implicit(given["E"], given["F"], given["G"])
    error = caught.value
    assert error.condition == expected["failed_condition"]
    assert (error.rank, error.required) == (expected["rank_T"], expected["required_rank_T"])
    assert error.equations == (3,)

    # L and the combinations of equations depend on E alone, so a regular F shows them.
    form = from_implicit(given["E"], np.vander([1, 2, 3, 5]), given["G"])
    close(form.L, expected["L"])
    close(np.linalg.pinv(form.combinations) @ form.combinations @ given["F"], expected["NF"])


def test_eklund_ex2_elimination(case):
    given, expected, close = case
    e, f, g = (np.array(given[name]) for name in "EFG")

    def eliminated(z, u):
        return np.array([z[0], z[1], -(z[0] + z[1] + u[0]) / 2, z[2]])

    def equations(z, w):
        rates, u, input_rates = np.split(w, [3, 5])
        return (e @ eliminated(rates, input_rates) + f @ eliminated(z, u) + g @ u)[:3] * given["row_signs"]

    slopes = linearize(equations, np.zeros(3), np.zeros(7))
    close(slopes.A, expected["Fz"])
    close(slopes.B, np.hstack([expected["Ez"], expected["Gz"], expected["Hz"]]))

    # With u' as a further input, what is left has the true order 1, and the pole of det(sE + F).
    form = from_implicit(slopes.B[:, :3], slopes.A, slopes.B[:, 3:])
    close(form.system.A, [[-1]])
    close(form.Y[1], [2, 1, 1, 0])


def test_eklund_boiler_state_fragment(case):
    given, expected, close = case
    form = from_implicit(
        [*given["E_row2_columns_6_7"], [0, 0]], np.eye(2), [[1], [0]], variables=["v6", "v7"]
    )
    close(form.L, expected["L_row6_columns_6_7"])
    assert form.system.states == ("v6 + 2.65522 v7",)


def test_skogestad_vle_slope(case):
    given, expected, close = case
    model = gm.plants.flash(volatility=given["alpha"])
    point = model.steady_state({"x": given["x"]}, free=["V"])
    close(point["y"], expected["y"])
    close(model.linearize(point).C, [[expected["dy_dx"]]])


def test_skogestad_flash_steady_state(case):
    given, expected, close = case
    model = gm.plants.flash(volatility=given["alpha"], holdup=given["M"])
    point = model.steady_state(given["fixed"], free=["V"], guess={"x": 0.5, "V": 0.1})
    close([point["x"], point["V"], point["F"] - point["V"]], [expected[name] for name in "xVL"])


def test_skogestad_flash_linear(case):
    given, expected, close = case

    def equations(rates, v, u, d):
        (x, y, liquid), (vapour,), (feed, fraction) = v, u, d
        return [
            given["M"] * rates[0] - feed * fraction + liquid * x + vapour * y,
            feed - liquid - vapour,
            y - given["alpha"] * x / (1 + (given["alpha"] - 1) * x),
        ]

    implicit = ImplicitModel(equations, ["x", "y", "L"], ["V"], disturbances=["F", "zF"], outputs=["y"])
    for g in (implicit.linearize(given["point"]), gm.plants.flash().linearize()):
        assert (g.states, g.inputs, g.outputs) == (("x",), ("V", "F", "zF"), ("y",))
        close(g.A, expected["A"])
        close(g.B, np.hstack([expected["B"], expected["Bd"]]))
        close(g.C, expected["C"])
        close(g.D, 0)


def test_skogestad_bathtub(case, rng):
    _, expected, close = case
    k, area, level = rng.uniform(0.5, 2, 3)
    tub = Model(
        lambda h, qf: (qf - k * np.sqrt(h)) / area,
        {"h": 1},
        ["qf"],
        output=lambda h, qf: k * np.sqrt(h),
        outputs=["qout"],
    )
    g = tub.linearize(tub.steady_state({"h": level}, free=["qf"]))
    close(g.A, evaluate(expected["A"], k=k, At=area, h=level))
    close(g.B, evaluate(expected["B"], At=area))
    close(g.C, evaluate([[expected["dqout_dh"]]], k=k, h=level))


def test_skogestad_mixing_tank(case, rng):
    _, expected, close = case
    fixed = dict(zip(["V", "T", "qF", "cAF", "TF"], rng.uniform(0.5, 2, 5), strict=True))
    tank = gm.plants.mixing_tank(heat_capacity=1.2 * 3.4)
    g = tank.linearize(tank.steady_state(fixed, free=["q", "Q"]))
    a, b, bd = (evaluate(expected[name], rho=1.2, cp=3.4, **fixed) for name in ("A", "B", "Bd"))
    close(g.A, a)
    close(g.B, np.hstack([b, bd]))
    assert gm.minimal_realization(g[:, ["q", "Q"]]).n_states == 2

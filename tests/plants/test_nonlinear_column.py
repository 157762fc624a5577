import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

import gramian as gm
from gramian.plants import distillation_column, nonlinear_column
from support.column import column_rates, stored_system, system_matrix


@pytest.fixture(scope="module")
def column():
    return nonlinear_column()


@pytest.fixture(scope="module")
def point(column):
    return column.steady_state()


@pytest.fixture(scope="module")
def uncontrolled():
    model = nonlinear_column(level_control=False)
    return model.linearize(model.steady_state({"MD": 0.5, "MB": 0.5}), inputs=["L", "V", "D", "B", "F", "zF"])


def test_equations_away_from_rest(column, rng):
    state = rng.uniform(0.3, 0.7, 82)
    expected = column_rates(
        state,
        2.5,
        3.4,
        volatility=[1.5, 1],
        feed=[0.4, 0.6],
        feed_stage=21,
        nominal_reflux=2.70629,
        distillate=0.5,
    )
    assert_allclose(
        column.f(state, np.array([2.5, 3.4]), np.array([1, 0.4, 1])), expected, rtol=0, atol=1e-13
    )


def test_purities(point):
    assert_allclose(point.y, [0.98999996, 0.01000004], rtol=0, atol=5e-9)


def test_skogestads_steady_state(point, data):
    stored = scipy.io.loadmat(data / "column-a" / "cola_init.mat")["Xinit"].ravel()
    assert_allclose(point.x, stored, rtol=0, atol=1e-12)


def test_skogestads_matrices(column, point, uncontrolled, data):
    controlled = column.linearize(point, inputs=["L", "V", "F", "zF"])
    assert_allclose(
        system_matrix(controlled), stored_system(data, "cola_lvu_lin.mat", "Glvu"), rtol=0, atol=4e-9
    )
    assert_allclose(
        system_matrix(uncontrolled), stored_system(data, "cola_G4u_lin.mat", "G4u"), rtol=0, atol=4e-9
    )


def test_levels_integrate_without_control(uncontrolled):
    assert_allclose(uncontrolled.poles()[-3:], [-5.1555e-3, 0, 0], rtol=0, atol=5e-8)


def test_one_percent_more_feed(column, point):
    settled = [0.992495, 0.017162]
    assert_allclose(column.steady_state({"F": 1.01}).y, settled, rtol=0, atol=5e-7)
    assert_allclose(column.simulate([0, 5000], {"F": 1.01}, start=point).y[-1], settled, rtol=0, atol=5e-7)
    linear = column.linearize(point, inputs=["F"])
    assert_allclose(0.01 * linear.gain().ravel(), [0.003939, 0.005861], rtol=0, atol=5e-7)


def test_small_step_follows_the_linear_model(column, point):
    t, step = np.linspace(0, 100, 21), 1e-5
    run = column.simulate(t, {"L": point["L"] + step}, start=point, tol=1e-10)
    linear = gm.forced_response(column.linearize(point, inputs=["L"]), t, np.ones(t.size))
    assert_allclose((run.y - point.y) / step, linear.y, rtol=1e-3, atol=1e-7)


def test_flows_for_given_purities(column):
    found = column.steady_state({"yD": 0.99, "xB": 0.01}, free=["L", "V"])
    assert_allclose(found.u, [2.70629296, 3.20629296], rtol=0, atol=5e-8)


def test_vapour_in_the_feed_leaves_at_the_top(column):
    found = column.steady_state({"qF": 0.9})
    assert 0.6 * found["yD"] + 0.4 * found["xB"] == pytest.approx(0.5, abs=1e-12)


@pytest.mark.parametrize("stages", [5, 500])
def test_newton_from_a_flat_profile_agrees_with_the_linear_column(stages):
    model, expected = nonlinear_column(stages), distillation_column(stages, sparse=True)
    found = model.steady_state()
    assert_allclose(found.y, [0.99, 0.01], rtol=0, atol=1e-11)
    g = model.linearize(found, inputs=["L", "V"], sparse=True)
    assert abs(g.A - expected.A).max() < 1e-12 * abs(expected.A).max()
    assert_allclose(g.B, expected.B, rtol=0, atol=1e-12)


def test_tall_column_without_level_control():
    found = nonlinear_column(200, level_control=False).steady_state({"MD": 0.6, "MB": 0.7})
    assert_allclose(found.y, [0.99, 0.01, 0.6, 0.7], rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    ("configuration", "fixed", "flow"), [("LV", {"L": 3.4}, "D = -0.1937"), ("DV", {"D": 1.1}, "B = -0.1")]
)
def test_product_that_flows_backwards_warns(configuration, fixed, flow):
    with pytest.warns(gm.GramianWarning, match=f"not physical.*{flow}"):
        gm.plants.nonlinear_column(configuration=configuration).steady_state(fixed)

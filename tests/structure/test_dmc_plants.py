"""Dynamic matrix control against loads, integrators and nonlinear models."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian import structure
from gramian.modeling import ImplicitModel, Model
from gramian.structure import DynamicMatrixController, dynamic_matrix, simulate_dmc


def loaded(den, delay=0.0):
    """The load, which comes first, acts twice as strongly as the valve."""
    return gm.TransferMatrix([[[2], [1]]], den, delay, inputs=["load", "valve"], outputs=["level"])


@pytest.mark.parametrize("den", [[4, 1], [4, 1, 0]], ids=["lag", "integrator"])
@pytest.mark.parametrize("as_coefficients", [False, True])
def test_a_measured_load_is_cancelled_before_it_shows(den, as_coefficients, rng):
    model, options = loaded(den, 1.5), {}
    if as_coefficients:
        model = gm.step_coefficients(model, 200, dt=1.0)
        options = {"inputs": ["load", "valve"], "integrating": [0] if den[-1] == 0 else []}
    design = dynamic_matrix(model, 12, 3, dt=1.0, disturbances="load", **options)
    assert (design.inputs, design.disturbances) == (("valve",), ("load",))
    load = rng.standard_normal(25).repeat(10)
    run = simulate_dmc(DynamicMatrixController(design), 0, 250, disturbance={"load": load})
    assert_allclose(run.u[:, 0], -2 * load, atol=1e-8)
    assert_allclose(run.y, 0, atol=1e-8)


def test_a_load_that_acts_at_once_is_not_counted_twice():
    g = gm.StateSpace(0.0, [[1, 0]], 1, [[0, 1]], dt=1, inputs=["u", "d"])
    controller = DynamicMatrixController(dynamic_matrix(g, 3, 1, disturbances="d"))
    run = simulate_dmc(controller, 0, 5, disturbance={"d": [0, 0, 1, 1, 1]})
    assert_allclose(run.y[:, 0], [0, 0, 1, 0, 0], atol=1e-14)
    assert controller.move({"y1": 1.0}, 0, {"d": 1.0}) == pytest.approx(-1)
    assert controller.move([0.0], 0) == pytest.approx(0)


@pytest.mark.parametrize("limit", [None, 0.1])
def test_an_unmeasured_load_drives_the_plant_exactly(limit, rng):
    g, load = loaded([4, 1], [[0.3, 1.5]]), rng.standard_normal(40)
    controller = DynamicMatrixController(dynamic_matrix(g[:, "valve"], 12, 3, dt=1.0), 2, move_limits=limit)
    run = simulate_dmc(controller, 1, 40, plant=g, disturbance={"load": load, "level": 0.5})
    assert_allclose(run.y, gm.forced_response(g, run.t, np.c_[load, run.u]).y + 0.5, atol=1e-12)


@pytest.mark.parametrize(
    ("g", "offset"),
    [(loaded([5, 1, 0], 2.5), 1e-9), (gm.discretize(loaded([1, 0]), 1.0), 1e-9), (loaded([1, 1e-6]), 1e-5)],
    ids=["integrator", "discrete", "very slow"],
)
def test_a_load_and_a_wrong_gain_leave_no_offset(g, offset):
    design = dynamic_matrix(g[:, "valve"], 20, 4, dt=1.0)
    assert design.unsettled == ("level",)

    def error(**options):
        controller = DynamicMatrixController(design, suppression=10.0, **options)
        return abs(simulate_dmc(controller, 1, 300, plant=1.2 * g, disturbance={"load": 0.1}).y[-1, 0] - 1)

    assert error() < offset
    assert error(drift=0) > 0.1


def test_drift_hastens_a_slow_output():
    g = loaded([1, 1e-3])
    design = dynamic_matrix(g[:, "valve"], 20, 4, dt=1.0)
    plain, hastened = (
        simulate_dmc(
            DynamicMatrixController(design, 2, drift=drift), 0, 150, plant=g, disturbance={"load": 1}
        )
        for drift in (None, {"level": 0.1})
    )
    assert abs(hastened.y[-1, 0]) < 0.02 * abs(plain.y[-1, 0])


def test_only_the_levels_of_a_column_integrate():
    column = gm.plants.nonlinear_column(11, level_control=False)
    g = column.linearize(column.steady_state({"MD": 0.5, "MB": 0.5}))
    design = dynamic_matrix(g, 15, 3, dt=2.0, disturbances=column.disturbances)
    assert design.unsettled == ("MD", "MB")


def test_a_plant_is_matched_by_name():
    g = gm.plants.wood_berry_column()
    controller = DynamicMatrixController(dynamic_matrix(g, 12, 3, dt=2.5), 4)
    expected = simulate_dmc(controller, [1, 0], 20).y
    for plant in (g[::-1, ::-1], g.replace(inputs=["a", "b"])):
        assert_array_equal(simulate_dmc(controller, {"xD": 1}, 20, plant=plant).y, expected)


def explicit_tank():
    def rates(h, q, feed):
        return q + feed - np.sqrt(h)

    return Model(rates, {"h": 1.0}, {"q": 1.0}, disturbances={"feed": 0.5})


def implicit_tank():
    def residuals(rates, v, q, feed):
        return [rates[0] - q[0] - feed[0] + v[1], v[1] ** 2 - v[0]]

    return ImplicitModel(residuals, {"h": 1.0, "out": 1.0}, {"q": 1.0}, disturbances={"feed": 0.5})


@pytest.mark.parametrize("make", [explicit_tank, implicit_tank])
def test_a_nonlinear_model_in_its_own_units(make):
    tank = make()
    point = tank.steady_state({"h": 4.0}, free=["q"])
    references = {"output_reference": {"h": 0.5}, "input_reference": {"q": 0.1, "feed": 0.2}}
    scaling = structure.scale_by_reference(tank.linearize(point, outputs=["h"]), **references)
    controller = DynamicMatrixController(dynamic_matrix(scaling.system, 10, 2, dt=2.0, disturbances="feed"))
    feed = np.repeat([0.0, 1.0], [5, 35])
    run = simulate_dmc(
        controller, 2.0, 40, plant=tank, point=point, scaling=scaling, disturbance={"feed": feed}
    )

    course = run.trajectory
    assert_allclose([course["h"][-1], course["q"][-1]], [5, np.sqrt(5) - 0.7], rtol=1e-5)
    assert_allclose(course["h"], 4 + 0.5 * run.y[:, 0])
    replayed = tank.simulate(run.t, {"q": 1.5 + 0.1 * run.u[:, 0], "feed": 0.5 + 0.2 * feed}, start=point)
    for name in ("h", "q", "feed"):
        assert_allclose(course[name], replayed[name], rtol=1e-5)


def test_signals_that_the_plant_lacks_are_named():
    tank = explicit_tank()
    g = tank.linearize(inputs="q")
    controller = DynamicMatrixController(dynamic_matrix(g, 5, 2, dt=1.0))
    with pytest.raises(ValueError, match="rain is neither an output nor an input .* those are h, feed"):
        simulate_dmc(controller, 0, 3, plant=tank, disturbance={"rain": 1})
    with pytest.raises(ValueError, match="q is neither"):
        simulate_dmc(controller, 0, 3, disturbance={"q": 1})
    with pytest.raises(TypeError, match="operating point of a nonlinear Model"):
        simulate_dmc(controller, 0, 3, plant=g, point=tank.steady_state())
    with pytest.raises(ValueError, match="measured has no value for h"):
        controller.move({}, 0)
    stranger = DynamicMatrixController(dynamic_matrix(g, 5, 2, dt=1.0, inputs=["valve"]))
    with pytest.raises(ValueError, match="lacks the controller's input valve; it has q, feed"):
        simulate_dmc(stranger, 0, 3, plant=tank)


@pytest.mark.parametrize("frequency", [0.0, 2.0], ids=["smooth", "ringing"])
def test_a_large_descriptor_model_has_exact_coefficients(frequency):
    # Only the first two states show: a lag, which may ring, behind the mass 2.
    a = scipy.sparse.block_diag([[[-0.01, frequency], [-frequency, -0.01]], -scipy.sparse.eye(2000)])
    g = gm.StateSpace(a, np.eye(2002, 1), np.eye(1, 2002), E=2 * scipy.sparse.eye(2002))
    design, pole = dynamic_matrix(g, 10, 2, dt=1.0, model_horizon=600), (1j * frequency - 0.01) / 2
    expected = (np.expm1(pole * np.arange(1, 601)) / (2 * pole)).real
    assert_allclose(design.coefficients[:, 0, 0], expected, atol=1e-7 * expected.max())
    run = simulate_dmc(DynamicMatrixController(design), 1, 30)
    assert_allclose(run.y[1:, 0], np.convolve(run.moves[:, 0], expected)[:29], atol=1e-7)

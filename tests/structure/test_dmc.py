"""Dynamic matrix control: the matrix, the design from its components, the controller and the closed loop."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian import plants
from gramian.structure import DynamicMatrixController, dynamic_matrix, simulate_dmc

GAIN = np.array([[12.8, -18.9], [6.6, -19.4]])
LAG = np.array([[16.7, 21.0], [10.9, 14.4]])
DELAY = np.array([[1.0, 3.0], [7.0, 3.0]])
DT = 2.5


def first_order_steps(count, gain=GAIN, delay=DELAY):
    t = DT * np.arange(1, count + 1)[:, None, None]
    return -gain * np.expm1(-np.maximum(t - delay, 0) / LAG)


def first_order_plant(gain=GAIN, delay=DELAY):
    return gm.TransferMatrix(gain[..., None], np.stack([LAG, np.ones((2, 2))], axis=-1), delay)


def textbook_loop(gain, plant, setpoint, disturbance):
    """(y, du), with each prediction summed anew over all past moves of the Wood-Berry model."""
    samples = len(setpoint)
    model, y, moves = first_order_steps(samples + 25), np.zeros((samples, 2)), np.zeros((samples, 2))
    for k in range(samples):

        def response(steps, ahead, k=k):
            return np.einsum("kij,kj->i", steps[ahead : k + ahead][::-1], moves[:k])

        y[k] = response(plant, 0) + disturbance[k]
        free = np.array([response(model, ahead) for ahead in range(1, 26)]) + y[k] - response(model, 0)
        moves[k] = (gain @ (setpoint[k] - free).T.ravel())[::10]
    return y, moves


@pytest.fixture(scope="module")
def design():
    return dynamic_matrix(plants.wood_berry_column(), 25, 10, dt=DT)


def test_delays_are_exact(design):
    assert_allclose(design.coefficients, first_order_steps(len(design.coefficients)), rtol=1e-12)
    assert_allclose(design.coefficients[-1], GAIN, rtol=1.01e-6)


def test_the_matrix_predicts_the_response_to_planned_moves(design, rng):
    moves = rng.standard_normal((10, 2))
    u = np.pad(moves, ((0, 16), (0, 0))).cumsum(axis=0)
    y = gm.forced_response(plants.wood_berry_column(), DT * np.arange(26), u).y[1:]
    assert_allclose(design.matrix @ moves.T.ravel(), y.T.ravel(), atol=1e-11)


def test_systems_and_coefficients_give_one_matrix(design):
    sampled = gm.discretize(plants.wood_berry_column(), DT)
    for model in (sampled, first_order_steps(30)):
        assert_allclose(dynamic_matrix(model, 25, 10).matrix, design.matrix, atol=1e-11)
    assert_array_equal(dynamic_matrix([1, 2], 3, 2).matrix, [[1, 0], [2, 1], [2, 2]])


def test_a_late_pulse_is_not_taken_for_a_settled_response():
    pulse = gm.TransferMatrix([1, 0], [5, 1], delay=299.5)
    coefficients = dynamic_matrix(pulse, 302, 1, dt=1).coefficients[:, 0, 0]
    assert coefficients[299] == pytest.approx(np.exp(-0.1) / 5)
    assert abs(coefficients[-1]) < 1e-6


@pytest.mark.parametrize("suppression", [0.0, 3.0])
def test_the_gain_solves_the_normal_equations(suppression, rng):
    weights = rng.uniform(0.5, 2, (25, 2))
    design = dynamic_matrix(first_order_steps(25), 25, 10, weights=weights)
    a, q = design.matrix, np.diag(weights.T.ravel() ** 2)
    expected = np.linalg.solve(a.T @ q @ a + suppression * np.eye(20), a.T @ q)
    assert_allclose(design.gain(suppression=suppression), expected, atol=1e-8)


def test_the_table_tells_what_each_gain_does(rng):
    design = dynamic_matrix(first_order_steps(25), 25, 10, weights=[1, 3])
    error = rng.standard_normal((25, 2))
    table, e, q = design.components(error), error.T.ravel(), np.repeat([1, 3], 25)
    for kept in (1, 6, 20):
        moves = design.gain(kept) @ e
        assert_allclose(table.moves[kept - 1].ravel(), moves, atol=1e-12)
        left = np.sum((q * (design.matrix @ moves - e)) ** 2) / np.sum((q * e) ** 2)
        assert table.remaining[kept - 1] == pytest.approx(left, rel=1e-12)
    assert_allclose(table.benefit.cumsum() + table.remaining, 1)


def test_delays_can_cost_rank():
    design = dynamic_matrix(plants.wood_berry_column(), 4, 4, dt=DT)
    assert design.rank == np.linalg.matrix_rank(design.matrix) == 7
    assert_allclose(design.gain(), np.linalg.pinv(design.matrix), atol=1e-10)
    with pytest.raises(gm.SingularError, match="has rank 7, so 8 components cannot be kept"):
        design.gain(8)


def test_a_horizon_shorter_than_the_delay_is_named():
    with pytest.raises(gm.NotApplicableError, match="delay of 7 from reflux to xB .* at least 3 samples"):
        dynamic_matrix(plants.wood_berry_column(), 2, 1, dt=DT)
    with pytest.raises(gm.NotApplicableError, match="delay of 5 from u1 to y2 .* at least 3 samples"):
        dynamic_matrix(first_order_steps(25), 2, 1, dt=DT)
    assert dynamic_matrix(plants.wood_berry_column(), 3, 1, dt=DT).rank == 2


@pytest.mark.parametrize("dt", [None, 1.0])
def test_a_delay_beyond_the_model_horizon_is_found_too(dt):
    late = gm.TransferMatrix([[[1], [1]]], [2, 1], delay=[[0, 9]], dt=dt)
    with pytest.raises(gm.NotApplicableError, match="delay of 9 from u2 to y1"):
        dynamic_matrix(late, 5, 1, dt=1.0, model_horizon=5)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"control_horizon": 26}, ValueError, "control_horizon must be between 1 and 25"),
        ({"prediction_horizon": 25.0}, TypeError, "prediction_horizon must be an integer"),
        ({"model_horizon": 20}, ValueError, "must be at least the prediction horizon"),
        ({"dt": None}, ValueError, "give dt"),
        ({"dt": 0}, ValueError, "dt must be"),
        ({"weights": [1, -1]}, ValueError, "must not be negative"),
        ({"weights": [1, 1, 1]}, gm.ShapeError, r"weights must be real, of shape \(2,\) or \(25, 2\)"),
        (
            {"model": gm.StateSpace(0.5, 1, 1, dt=1)},
            ValueError,
            "sampled every 1, but the controller every 2.5",
        ),
        ({"model": gm.StateSpace(1, 1, 1)}, gm.UnstableError, "step responses that settle"),
        ({"model": gm.StateSpace(np.diag([-1, 1e-3]), [1, 1e-9], [1, 1])}, gm.UnstableError, "pole 0.001"),
        ({"model": gm.TransferMatrix(1, [1, 0, 0])}, gm.UnstableError, "u1 to y1 is undamped or integrates"),
        ({"model": gm.TransferMatrix(1, [1, 0, 1])}, gm.UnstableError, "u1 to y1 is undamped or integrates"),
        ({"disturbances": [0, 1]}, gm.ShapeError, "none to manipulate"),
        ({"weights": {"top": 1}}, ValueError, "weights: there is no signal 'top'; the signals are y1, y2"),
        ({"model": GAIN}, gm.ShapeError, r"\(samples, outputs, inputs\)"),
        ({"model": np.zeros(5)}, gm.NotApplicableError, "no output of the model responds"),
        ({"model": [1j, 2j]}, gm.NotApplicableError, "needs a real model"),
    ],
)
def test_bad_designs(changes, error, message):
    arguments = {"model": first_order_plant(), "prediction_horizon": 25, "control_horizon": 10, "dt": DT}
    with pytest.raises(error, match=message):
        dynamic_matrix(**arguments | changes)


@pytest.mark.parametrize("setpoint", [[1, 0], [0, 1], [1, 0.5]])
def test_wood_berry_settles_with_6_of_20_components(design, setpoint):
    run = simulate_dmc(DynamicMatrixController(design, 6), setpoint, 200)
    assert len(design.singular_values) == 20
    assert_array_equal(run.components, 6)
    assert np.abs(run.y[40:] - setpoint).max() < 0.02
    assert_allclose(run.y[-1], setpoint, atol=1e-6)
    assert_allclose(run.u[-1], np.linalg.solve(GAIN, setpoint), atol=1e-6)
    assert_allclose(run.moves[0], design.components(setpoint).first_moves[5], rtol=1e-11)


@pytest.mark.parametrize("stepwise", [False, True])
def test_the_loop_agrees_with_the_textbook_recursion(stepwise, rng):
    design = dynamic_matrix(plants.wood_berry_column(), 25, 10, dt=DT, model_horizon=300)
    other = {"gain": GAIN * [1.2, 0.9], "delay": DELAY + 0.7}
    setpoint, disturbance = rng.standard_normal((2, 60, 2))
    run = simulate_dmc(
        DynamicMatrixController(design, 8, suppression=2.0),
        setpoint,
        60,
        plant=first_order_plant(**other),
        disturbance=disturbance,
        updates={0: design} if stepwise else None,
    )
    y, moves = textbook_loop(
        design.gain(8, suppression=2.0), first_order_steps(60, **other), setpoint, disturbance
    )
    assert_allclose(run.y, y, atol=1e-11)
    assert_allclose(run.moves, moves, atol=1e-11)


def test_a_long_run_on_short_coefficients_agrees_with_the_controller():
    design = dynamic_matrix(first_order_steps(30), 25, 10)
    controller, options = DynamicMatrixController(design, 6), {"plant": first_order_steps(50)}
    at_once = simulate_dmc(controller, [1, 0], 150, **options)
    stepwise = simulate_dmc(controller, [1, 0], 150, updates={0: design}, **options)
    assert_allclose(at_once.y, stepwise.y, atol=1e-11)


def test_few_components_survive_a_model_error_that_all_do_not(design):
    plant = first_order_plant(GAIN * 1.2, DELAY + 2.0)
    few = simulate_dmc(DynamicMatrixController(design, 6), [1, 0], 300, plant=plant, disturbance=[0.2, -0.1])
    assert_allclose(few.y[-1], [1, 0], atol=1e-5)
    assert np.abs(simulate_dmc(DynamicMatrixController(design), [1, 0], 300, plant=plant).y[-1]).max() > 1e3


@pytest.mark.parametrize("shortfall", [None, 0.0])
def test_an_unstable_loop_raises_before_it_returns_nan(design, shortfall):
    controller = DynamicMatrixController(design, shortfall=shortfall)
    with pytest.raises(gm.ResultOverflowError, match="the closed loop is unstable"):
        simulate_dmc(controller, [1, 0], 400, plant=first_order_plant(-100 * GAIN))


def test_a_function_as_the_plant():
    level = 0.0

    def tank(u):
        nonlocal level
        level = 0.8 * level + 0.2 * np.tanh(u)
        return level

    design = dynamic_matrix(gm.StateSpace(0.8, 0.2, 1, dt=1), 10, 2)
    run = simulate_dmc(DynamicMatrixController(design, suppression=1.0), 0.5, 120, plant=tank)
    assert run.u[-1] == pytest.approx(np.arctanh(0.5))


def test_the_count_follows_the_model_through_the_noise(design):
    controller = DynamicMatrixController(design, noise=5.0)
    assert_allclose(controller.gain, design.gain(6)[::10], atol=1e-9)
    for factor, count in [(2.0, 8), (0.4, 4), (1.0, 6)]:
        drifted = dynamic_matrix(first_order_plant(factor * GAIN), 25, 10, dt=DT)
        controller.update(drifted)
        assert controller.components == count
        assert_allclose(controller.gain, drifted.gain(count)[::10], atol=1e-9)
    assert DynamicMatrixController(design, 3, noise=5.0).components == 3


def test_updates_take_over_during_a_run(design):
    stronger = first_order_plant(2 * GAIN)
    updates = {10: dynamic_matrix(stronger, 25, 10, dt=DT)}
    run = simulate_dmc(
        DynamicMatrixController(design, noise=5.0), [1, 0], 200, plant=stronger, updates=updates
    )
    assert_array_equal(run.components, np.repeat([6, 8], [10, 190]))
    assert_allclose(run.y[-1], [1, 0], atol=1e-5)


def test_shortfall_keeps_the_fewest_components_that_do_the_work(design):
    table = design.components("xD")
    count = 1 + np.argmax(table.benefit.cumsum() >= 0.95 * table.benefit.sum())
    controller = DynamicMatrixController(design, shortfall=0.05)
    assert_allclose(controller.move([0, 0], [1, 0]), table.first_moves[count - 1])
    assert controller.components == count
    run = simulate_dmc(controller, [1, 0], 200)
    assert len(set(run.components)) > 1
    assert_allclose(run.y[-1], [1, 0], atol=1e-4)


def test_a_controller_resumes_after_pickling_and_after_errors(design):
    controller = DynamicMatrixController(design, noise=5.0)
    controller.move([0, 0], [1, 0])
    resumed = pickle.loads(pickle.dumps(controller))
    with pytest.raises(gm.NonFiniteError, match=r"measured\[1\] is nan"):
        controller.move([0, np.nan], [1, 0])
    with pytest.raises(gm.NotApplicableError, match="no component of the dynamic matrix is above the noise"):
        controller.update(dynamic_matrix(first_order_plant(1e-3 * GAIN), 25, 10, dt=DT))
    with pytest.raises(gm.ShapeError, match="the new design has"):
        controller.update(dynamic_matrix(first_order_plant(), 25, 5, dt=DT))
    simulate_dmc(controller, [5, 5], 3)
    for each in (controller, resumed):
        each.update(design)
    assert_array_equal(controller.move([0.1, 0], [1, 0]), resumed.move([0.1, 0], [1, 0]))


def test_bad_controllers_and_runs(design):
    with pytest.raises(TypeError, match="result of dynamic_matrix"):
        DynamicMatrixController(plants.wood_berry_column())
    with pytest.raises(ValueError, match="suppression must be"):
        DynamicMatrixController(design, suppression=-1)
    with pytest.raises(ValueError, match="components must be between 1 and 20"):
        DynamicMatrixController(design, 21)
    controller = DynamicMatrixController(design, 6)
    with pytest.raises(gm.ShapeError, match=r"the plant has \(outputs, inputs\) \(3, 3\)"):
        simulate_dmc(controller, [1, 0], 5, plant=plants.sidestream_column())
    with pytest.raises(ValueError, match="updates must fall on samples 0 to 4"):
        simulate_dmc(controller, [1, 0], 5, updates={5: design})
    with pytest.raises(gm.NonFiniteError, match="the plant's output at sample 1"):
        simulate_dmc(controller, [1, 0], 5, plant=lambda u: [np.nan, 0])
    with pytest.raises(gm.ShapeError, match="the plant's output at sample 1 must hold 2 real numbers"):
        simulate_dmc(controller, [1, 0], 5, plant=lambda u: 0.0)
    with pytest.raises(gm.ShapeError, match="measured must hold 2 real numbers"):
        controller.move(0.3, [1, 0])


def test_results_print_with_their_names(design):
    controller = DynamicMatrixController(design, 6)
    for result in (design, design.components("xD"), controller, simulate_dmc(controller, [1, 0], 1)):
        assert "boilup" in repr(result)
        assert len(repr(result).splitlines()) <= 14
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)

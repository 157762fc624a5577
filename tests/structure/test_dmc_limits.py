"""Dynamic matrix control within limits, against SciPy's solvers of the textbook program."""

import pickle
import sys

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian.structure import DynamicMatrixController, dynamic_matrix, simulate_dmc

WOOD_BERRY = gm.plants.wood_berry_column()


@pytest.fixture(scope="module")
def design():
    return dynamic_matrix(WOOD_BERRY, 12, 4, dt=2.5, weights=[1, 2])


@pytest.mark.parametrize("suppression", [0.0, 5.0])
def test_move_limits_give_the_bounded_least_squares_plan(design, suppression, rng):
    a = np.vstack([design.weighted, np.sqrt(suppression) * np.eye(8)])
    for setpoint in rng.standard_normal((10, 2)):
        b, largest = np.r_[design.weights * setpoint.repeat(12), np.zeros(8)], rng.uniform(0.01, 0.1, 2)
        plan = scipy.optimize.lsq_linear(a, b, (-largest.repeat(4), largest.repeat(4)), "bvls", tol=1e-14).x
        controller = DynamicMatrixController(design, suppression=suppression, move_limits=largest)
        assert_allclose(controller.move([0, 0], setpoint), plan[::4], atol=1e-11)


def test_input_and_output_limits_give_the_textbook_plan(design):
    # In the inputs themselves, and with a slack for each sample of xD, all limits are bounds.
    a = design.matrix @ np.kron(np.eye(2), np.eye(4) - np.eye(4, k=-1))
    tracking = np.hstack([design.weights[:, None] * a, np.zeros((24, 12))])
    excess = np.hstack([a[:12], -np.eye(12)]) / 0.1
    b = np.r_[np.ones(12), np.zeros(24)]
    bounds = np.r_[np.full(8, -0.01), np.full(12, -np.inf)], np.r_[np.full(8, 0.3), np.full(12, 0.6)]
    plan = scipy.optimize.lsq_linear(np.vstack([tracking, excess]), b, bounds, "bvls", tol=1e-14).x
    limits = {"input_limits": (-0.01, 0.3), "output_limits": {"xD": (None, 0.6)}, "softness": 0.1}
    controller = DynamicMatrixController(design, **limits)
    assert_allclose(controller.move([0, 0], [1, 0]), plan[[0, 4]], atol=1e-11)
    assert controller.limiting["xD"] == "high limit"


@pytest.mark.parametrize("options", [{}, {"components": 3}, {"noise": 5.0}, {"shortfall": 0.05}])
def test_distant_limits_change_nothing_and_near_ones_are_never_exceeded(design, options, rng):
    setpoint = rng.standard_normal((12, 2)).repeat(8, axis=0)
    free = simulate_dmc(DynamicMatrixController(design, **options), setpoint, 96)
    distant = DynamicMatrixController(design, input_limits=(-99, 99), output_limits=(-99, 99), **options)
    assert_allclose(simulate_dmc(distant, setpoint, 96).u, free.u, atol=1e-10)

    low, high, largest = np.array([-0.1, -0.03]), np.array([0.07, 0.11]), np.array([0.03, 0.013])
    limits = {"input_limits": (low, high), "move_limits": largest, "output_limits": (-0.3, 0.3)}
    run = simulate_dmc(
        DynamicMatrixController(design, **limits, **options), setpoint, 96, plant=1.3 * WOOD_BERRY
    )
    assert np.all((low <= run.u) & (run.u <= high) & (np.abs(run.moves) <= largest))
    assert_allclose(np.abs(run.moves).max(axis=0), largest)


@pytest.mark.parametrize("components", [4, None])
def test_a_saturated_input_is_named_leaves_the_other_free_and_does_not_wind_up(design, components):
    controller = DynamicMatrixController(design, components, input_limits={"reflux": (None, 0.1)})
    stuck = simulate_dmc(controller, {"xD": 1.0}, 150)
    gain = WOOD_BERRY.gain() * [[1], [2]]
    best = gain[:, 1] @ ([1, 0] - 0.1 * gain[:, 0]) / (gain[:, 1] @ gain[:, 1])
    idle, least, reached = (np.sum((gain @ u - [1, 0]) ** 2) for u in ([0.1, 0], [0.1, best], stuck.u[-1]))
    assert stuck.u[-1, 0] == pytest.approx(0.1)
    assert reached - least < 0.01 * (idle - least)  # a finite horizon does not find the very least
    assert stuck.limiting == {"reflux": "high limit"}
    assert "high limit" in repr(stuck)
    released = simulate_dmc(controller, {"xD": np.repeat([1.0, 0.3], 150)}, 300)
    assert released.u[150, 0] < 0.09
    assert_allclose(released.y[-1], [0.3, 0], atol=1e-6)


def test_an_output_without_weight_is_kept_in_its_range():
    g = gm.TransferMatrix([[[1]], [[1000]]], [3, 1], outputs=["flow", "pressure"])
    design = dynamic_matrix(g, 10, 3, dt=1.0, weights={"pressure": 0})
    run = simulate_dmc(DynamicMatrixController(design, output_limits={"pressure": (None, 600)}), [1, 0], 40)
    assert_allclose(run.y[-1], [0.6, 600], rtol=1e-4)


def test_output_limits_give_way_to_those_of_the_inputs(design):
    controller = DynamicMatrixController(design, input_limits=(-0.01, 0.01), output_limits={"xD": (5, None)})
    run = simulate_dmc(controller, 0, 80)
    assert_allclose(run.u[-1], [0.01, -0.01])
    assert run.limiting == {"reflux": "high limit", "boilup": "low limit", "xD": "low limit"}


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(design, unit):
    scaled = dynamic_matrix(WOOD_BERRY / unit, 12, 4, dt=2.5, weights=[1, 2])
    runs = [
        simulate_dmc(
            DynamicMatrixController(each, 5, input_limits=(0, 0.12 * k), move_limits=0.02 * k), [1, 0], 30
        )
        for each, k in ((design, 1), (scaled, unit))
    ]
    assert_allclose(runs[1].u / unit, runs[0].u, atol=1e-10)


def test_a_nearly_singular_design_still_reaches_its_setpoint():
    design = dynamic_matrix(gm.TransferMatrix([1], np.poly([-1] * 5)), 60, 40, dt=0.1)
    assert design.singular_values[0] > 1e8 * design.singular_values[design.rank - 1]
    run = simulate_dmc(DynamicMatrixController(design, input_limits=(-2, 2), move_limits=0.5), 1, 200)
    assert run.y[-1] == pytest.approx(1, abs=1e-4)


def test_violated_output_limits_on_an_ill_conditioned_design():
    design = dynamic_matrix(gm.TransferMatrix([1], np.poly([-1] * 3)), 30, 20, dt=0.2)
    limits = {"input_limits": (-1, 1), "move_limits": 0.25, "output_limits": (None, -3), "softness": 1e-5}
    run = simulate_dmc(DynamicMatrixController(design, **limits), 1, 12)
    assert_allclose(run.u[:, 0], np.maximum(-0.25 * np.arange(1, 13), -1), atol=1e-6)


def test_limits_that_exclude_the_start_are_entered_at_once(design):
    controller = DynamicMatrixController(design, 3, input_limits={"reflux": (0.1, 0.1)}, move_limits={1: 0})
    assert_array_equal(simulate_dmc(controller, [1, 0], 9).u, np.tile([0.1, 0], (9, 1)))


def test_limits_survive_pickling_and_updates(design):
    controller = DynamicMatrixController(design, input_limits=(None, 0.05))
    assert controller.move([0, 0], [1, 0])[0] == pytest.approx(0.05)
    resumed = pickle.loads(pickle.dumps(controller))
    resumed.update(dynamic_matrix(0.5 * WOOD_BERRY, 12, 4, dt=2.5))
    assert resumed.move([0, 0], [1, 0])[0] == pytest.approx(0, abs=1e-12)
    assert "-inf to 0.05" in repr(resumed)


@pytest.mark.parametrize(
    ("limits", "error", "message"),
    [
        ({"input_limits": ([0, 2], 1)}, ValueError, "input_limits leave no value for boilup"),
        ({"output_limits": {"xB": (1, -1)}}, ValueError, "output_limits leave no value for xB"),
        (
            {"input_limits": (1, 2), "move_limits": [5, 0.5]},
            ValueError,
            "boilup starts at 0 and its move limit",
        ),
        ({"move_limits": [1, -1]}, ValueError, "must not be negative, but is -1 for boilup"),
        ({"move_limits": [1, np.nan]}, gm.NonFiniteError, "move_limits is nan for boilup"),
        ({"move_limits": [1, 1, 1]}, gm.ShapeError, "one for each of reflux, boilup"),
        ({"input_limits": 1.0}, gm.ShapeError, r"a pair \(low, high\)"),
        ({"input_limits": {"reflux": 1.0}}, gm.ShapeError, r"a pair \(low, high\)"),
        ({"input_limits": {"steam": (0, 1)}}, ValueError, "input_limits: there is no signal 'steam'"),
        ({"softness": 0}, ValueError, "softness must be positive"),
        ({"drift": {"xB": 2}}, ValueError, "drift must be from 0 to 1, but is 2 for xB"),
    ],
)
def test_impossible_limits_name_their_cause(design, limits, error, message):
    with pytest.raises(error, match=message):
        DynamicMatrixController(design, **limits)


def test_only_limits_need_daqp(design, monkeypatch):
    monkeypatch.setitem(sys.modules, "daqp", None)
    DynamicMatrixController(design, input_limits=(-np.inf, np.inf)).move([0, 0], [1, 0])
    with pytest.raises(ImportError, match="pip install daqp"):
        DynamicMatrixController(design, move_limits=1)


def test_pandas_labels_count_as_names(design):
    pd = pytest.importorskip("pandas")
    limits = {
        "move_limits": pd.Series({"boilup": 0.5, "reflux": 0.02}),
        "input_limits": pd.DataFrame({"boilup": [-1, 1], "reflux": [0, 0.1]}),
    }
    named = DynamicMatrixController(design, **limits)
    listed = DynamicMatrixController(design, move_limits=[0.02, 0.5], input_limits=([0, -1], [0.1, 1]))
    setpoint = pd.DataFrame({"xB": np.zeros(20), "xD": np.ones(20)})
    assert_array_equal(simulate_dmc(named, setpoint, 20).u, simulate_dmc(listed, [1, 0], 20).u)
    assert_array_equal(named.move(pd.Series({"xB": 0.3, "xD": 0.0}), 0), listed.move([0, 0.3], 0))


def test_an_update_cannot_hand_a_limit_to_another_input(design):
    controller = DynamicMatrixController(design, input_limits={"reflux": (-0.01, 0.01)})
    with pytest.raises(ValueError, match="inputs in the order boilup, reflux"):
        controller.update(dynamic_matrix(WOOD_BERRY[:, [1, 0]], 12, 4, dt=2.5))

"""The choice of sensors and of manipulated inputs."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian import structure
from gramian.structure import _subsets
from support.systems import random_system, transformed


def test_sensors_sit_at_the_peaks_of_the_profiles():
    stages = np.arange(40)
    gain = np.exp(-((stages[:, None] - [10, 28]) ** 2) / 8) * [1, 3]
    sensors = structure.sensor_location(gain, outputs=[f"T{stage}" for stage in stages])
    assert sensors.names == ["T28", "T10"]
    assert_array_equal(sensors.least_interacting, [28, 10])
    assert set(sensors.ranking[0, 1:3]) == {27, 29}


def test_contrast_is_the_difference_of_the_magnitudes(rng):
    gain = rng.standard_normal((12, 2))
    u = np.abs(np.linalg.svd(gain)[0])
    difference = u[:, 0] - u[:, 1]
    assert_array_equal(
        structure.sensor_location(gain).least_interacting, [difference.argmax(), difference.argmin()]
    )


def test_combinations_do_not_interact(rng):
    gain = rng.standard_normal((9, 3)) + 1j * rng.standard_normal((9, 3))
    sensors = structure.sensor_location(gain)
    assert_allclose(sensors.combinations @ gain @ sensors.V, np.diag(sensors.singular_values), atol=1e-13)


def test_no_more_sensors_than_the_rank():
    gain = np.outer([1, 3, 2], [1, 2])
    assert structure.sensor_location(gain).names == ["y2"]
    with pytest.raises(gm.NotApplicableError, match="has rank 1, so it cannot move 2 sensors"):
        structure.sensor_location(gain, count=2)
    with pytest.raises(ValueError, match="count must be between 1 and 2, not 3"):
        structure.sensor_location(gain, count=3)


def test_inferential_error_is_the_offset_under_perfect_control(rng):
    g = random_system(rng, 6, inputs=5, outputs=4, feedthrough=False)
    error = structure.inferential_error(g, sensors=["y1", "y4"], objectives=[1, 2], disturbances=[0, 2, 4])
    # The steady state of the plant with the sensors at zero, solved for the states and the moves together.
    equations = np.block([[g.A, g.B[:, [1, 3]]], [g.C[[0, 3]], np.zeros((2, 2))]])
    solution = np.linalg.solve(equations, -np.vstack([g.B[:, [0, 2, 4]], np.zeros((2, 3))]))
    offset = g.C[[1, 2]] @ solution[:6]
    assert_allclose(error.gain, offset, rtol=1e-10)
    assert_allclose(error.moves, solution[6:], rtol=1e-10)
    assert error.worst == pytest.approx(np.linalg.norm(offset, 2))
    assert_allclose(offset @ error.worst_disturbance, error.worst * error.direction, rtol=1e-10)
    assert (error.sensors, error.outputs, error.inputs) == (("y1", "y4"), ("y2", "y3"), ("u1", "u3", "u5"))


def test_inferential_error_needs_sensors_that_can_be_held():
    gain = [[1, 2, 1], [2, 4, 1], [1, 0, 1]]
    with pytest.raises(gm.SingularError, match="the gain to y1, y2 is singular"):
        structure.inferential_error(gain, sensors=[0, 1], objectives=2, disturbances=2)
    with pytest.raises(gm.ShapeError, match="2 manipulated inputs, but 1 sensors"):
        structure.inferential_error(gain, sensors=0, objectives=2, disturbances=2)
    with pytest.raises(gm.ShapeError, match="leaves none to manipulate"):
        structure.inferential_error(gain, sensors=0, objectives=2, disturbances=[0, 1, 2])


def test_sensor_ranking_scores_every_set(rng, monkeypatch):
    monkeypatch.setattr(_subsets, "BATCH_ENTRIES", 200)
    stack = rng.standard_normal((3, 7, 4)) + 1j * rng.standard_normal((3, 7, 4))
    roles = {"objectives": [0, 3], "disturbances": [1, 2]}
    ranking = structure.rank_sensors(stack, **roles)
    errors = {
        sensors: structure.inferential_error(stack, sensors=sensors, **roles).worst.max()
        for sensors in combinations([1, 2, 4, 5, 6], 2)
    }
    assert list(map(tuple, ranking.subsets)) == sorted(errors, key=errors.get)
    assert_allclose(ranking.errors, sorted(errors.values()), rtol=1e-11)


def test_sets_that_cannot_be_held_come_last():
    gain = [[1, 1], [0, 1], [2, 1]]
    ranking = structure.rank_sensors(gain, objectives=0, disturbances=1)
    assert ranking.best == ("y3",)
    assert_allclose(ranking.errors, [0.5, np.inf])
    with pytest.raises(gm.SingularError, match="no set can be held"):
        structure.rank_sensors(gain, objectives=0, disturbances=1, candidates="y2")


def test_a_search_that_would_not_end_is_refused():
    with pytest.raises(gm.NotApplicableError, match="offer fewer candidates"):
        structure.rank_inputs(np.eye(20, 60))


def test_input_ranking_takes_the_worst_frequency(rng):
    stack = rng.standard_normal((4, 2, 5)) + 1j * rng.standard_normal((4, 2, 5))
    ranking = structure.rank_inputs(stack)
    assert sorted(map(tuple, ranking.subsets)) == list(combinations(range(5), 2))
    values = np.linalg.svd(stack[:, :, ranking.subsets].swapaxes(1, 2), compute_uv=False)
    smallest, condition = values[..., 1].min(axis=0), (values[..., 0] / values[..., 1]).max(axis=0)
    assert_allclose(ranking.smallest, np.sort(smallest)[::-1])
    assert_allclose(ranking.condition_numbers, condition)
    beaten = (smallest[:, None] < smallest) & (condition[:, None] >= condition)
    assert_array_equal(ranking.efficient, ~beaten.any(axis=1))


def test_modal_method_on_a_diagonal_system():
    poles, b, c = np.array([-1.0, -4.0]), np.array([[1.0, 2, 0], [0, 1, 3]]), np.array([[3.0, 0], [4, 2]])
    _, values, vh = np.linalg.svd(np.array([[5 / 1], [2 / 4]]) * b)
    choice = structure.modal_input_selection((np.diag(poles), b, c), 1)
    assert_allclose(choice.singular_values, values)
    assert_allclose(choice.projector, np.outer(vh[0], vh[0]), atol=1e-14)
    assert choice.names == ["u2"]
    assert structure.modal_input_selection((np.diag(poles), b, np.eye(2)), 1, weights=[0, 1]).names == ["u3"]


def test_modal_method_ignores_the_states_and_the_sampling(rng):
    g = random_system(rng, 6, inputs=4, outputs=3)
    assert np.iscomplex(g.poles()).any()
    choice = structure.modal_input_selection(g, 2)
    assert choice.shares.sum() == pytest.approx(2)
    assert_allclose(choice.projector @ choice.projector, choice.projector, atol=1e-13)
    for same in (transformed(g, rng.standard_normal((6, 6))), gm.discretize(g, 0.1)):
        assert_allclose(structure.modal_input_selection(same, 2).projector, choice.projector, atol=1e-10)


def test_modal_method_does_not_keep_two_inputs_that_act_alike():
    g = gm.StateSpace(-np.diag([1.0, 1.1]), [[1, 1, 0, 0, 0], [0, 0, 1, 1, 1]], np.eye(2))
    choice = structure.modal_input_selection(g, 2)
    assert_allclose(choice.shares, [1 / 2, 1 / 2, 1 / 3, 1 / 3, 1 / 3])
    assert choice.names == ["u1", "u3"]
    assert repr(choice).splitlines()[2].split() == ["u1", "0.5", "yes"]


@pytest.mark.parametrize(
    ("a", "b", "error", "message"),
    [
        ([[0, 0], [1, -1]], np.eye(2), gm.SingularError, "has an integrator"),
        ([[-1, 1], [0, -1]], np.eye(2), gm.NotApplicableError, "defective"),
        ([[0, 1], [-9, -6]], np.eye(2), gm.NotApplicableError, "defective"),
        ([[-1, 0], [0, -2]], np.ones((2, 2)), gm.NotApplicableError, "in 1 independent directions, not 2"),
    ],
)
def test_modal_method_says_when_it_does_not_apply(a, b, error, message):
    with pytest.raises(error, match=message):
        structure.modal_input_selection(gm.StateSpace(a, b, np.eye(2)), 2)


def test_modal_method_needs_a_system():
    with pytest.raises(TypeError, match="rank_inputs takes a gain"):
        structure.modal_input_selection(np.eye(2), 1)

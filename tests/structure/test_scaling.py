import control
import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian import plants, structure

NUMERICAL = [structure.equilibrate, structure.scale_geometrically, structure.minimize_condition]


def badly_scaled(rng, *shape, decades=3):
    rows, columns = (10 ** rng.uniform(-decades, decades, (*shape[:-2], n)) for n in shape[-2:])
    return rows[..., :, None] * rng.standard_normal(shape) * columns[..., None, :]


@pytest.mark.parametrize("method", NUMERICAL)
def test_divisors_give_the_scaled_gain(method, rng):
    stack = badly_scaled(rng, 2, 3, 3, 4)
    scaling = method(stack)
    restored = scaling.row_divisors[..., :, None] * scaling.scaled * scaling.column_divisors[..., None, :]
    assert_allclose(restored, stack, rtol=1e-14)
    assert_allclose(scaling.condition_number, np.linalg.cond(np.asarray(scaling.scaled)), rtol=1e-10)


@pytest.mark.parametrize("method", NUMERICAL)
@pytest.mark.parametrize("size", [1e-300, 1e300])
def test_extreme_sizes(method, size):
    gain = np.array([[1.42, -0.669], [2.29, -4.54]])
    assert method(size * gain).condition_number == pytest.approx(method(gain).condition_number, rel=1e-6)


@pytest.mark.parametrize("make", [plants.wood_berry_column, plants.distillation_column])
def test_the_scaled_system_is_scaled_at_every_frequency(make):
    g = make()
    scaling = structure.scale_by_reference(g, output_reference=[2, -5], input_reference=[3, 7])
    expected = g(0.2j) / [[2], [-5]] * [3, 7]
    assert_allclose(scaling.system(0.2j), expected, rtol=1e-12)
    assert_allclose(scaling.apply(2 * g)(0.2j), 2 * expected, rtol=1e-12)
    assert (scaling.system.outputs, scaling.system.inputs) == (g.outputs, g.inputs)


def test_a_scaling_applies_only_where_it_fits():
    g = plants.wood_berry_column()
    sweep = structure.equilibrate(g, [0.1, 1.0])
    assert sweep.system is None
    with pytest.raises(gm.NotApplicableError, match="vary with frequency"):
        sweep.apply(g)
    with pytest.raises(gm.ShapeError, match="but the system has 3 and 3"):
        structure.equilibrate(g).apply(plants.sidestream_column())


def test_a_zero_reference_is_named():
    g = plants.wood_berry_column()
    with pytest.raises(gm.NotApplicableError, match="output_reference is zero for xB"):
        structure.scale_by_reference(g, output_reference=[1, 0])
    with pytest.raises(gm.NotApplicableError, match="input_reference is zero for reflux"):
        structure.scale_by_reference(g, input_reference=[0, 1])
    with pytest.raises(gm.ShapeError, match="input_reference must hold 2 real numbers"):
        structure.scale_by_reference(g, input_reference=[1, 2, 3])


def test_reference_scaling_with_equilibrated_rows():
    scaling = structure.scale_by_reference([[1, -2], [6, 1]], input_reference=[1, 2], equilibrate_rows=True)
    assert_allclose(scaling.scaled, [[1 / 4, -1], [1, 1 / 3]])


def test_the_order_of_equilibration_matters():
    gain = [[100, -1], [4, 2]]
    assert_allclose(structure.equilibrate(gain).scaled, [[1, -0.02], [1, 1]])
    assert_allclose(structure.equilibrate(gain, first="columns").scaled, [[1, -0.5], [0.04, 1]])
    with pytest.raises(ValueError, match="first must be one of"):
        structure.equilibrate(gain, first="row")


@pytest.mark.parametrize("method", NUMERICAL[:2])
def test_lines_of_zeros_are_left_alone(method):
    scaling = method([[0, 0, 0], [0, 4, -4]])
    assert_allclose(scaling.scaled, [[0, 0, 0], [0, 1, -1]])
    assert scaling.row_divisors[0] == scaling.column_divisors[0] == 1


def test_geometric_scaling_undoes_units(rng):
    signs = rng.choice([-1.0, 1.0], (4, 5))
    gain = np.outer(10 ** rng.uniform(-4, 4, 4), 10 ** rng.uniform(-4, 4, 5)) * signs
    assert_allclose(structure.scale_geometrically(gain).scaled, signs, rtol=1e-13)


def test_geometric_passes_stop_once_the_spread_settles(rng):
    def spread(a):
        return (np.abs(a).max(axis=0) / np.abs(a).min(axis=0)).max()

    for gain in badly_scaled(rng, 5, 5, 6):
        history = [gain, *(structure.scale_geometrically(gain, passes=k).scaled for k in range(1, 9))]
        last = next(k for k in range(1, 9) if abs(spread(history[k]) / spread(history[k - 1]) - 1) < 0.1)
        assert_allclose(structure.scale_geometrically(gain).scaled, history[last], rtol=1e-13)


def test_least_condition_number_of_two_loops_has_a_closed_form(rng):
    stack = badly_scaled(rng, 100, 2, 2) * np.exp(
        1j * rng.choice([0, 1], (100, 1, 1)) * rng.random((100, 2, 2))
    )
    m = np.abs(stack * np.linalg.inv(stack).mT).sum(axis=1).max(axis=1)
    least = m + np.sqrt(np.maximum(m * m - 1, 0))
    assert_allclose(structure.minimize_condition(stack).condition_number, least, rtol=1e-6)


def test_least_condition_number_finds_a_hidden_orthogonal_matrix(rng):
    q = np.linalg.qr(rng.standard_normal((6, 6)))[0]
    gain = np.outer(10 ** rng.uniform(-5, 5, 6), 10 ** rng.uniform(-5, 5, 6)) * q
    assert structure.minimize_condition(gain).condition_number == pytest.approx(1, abs=1e-6)


def test_least_condition_number_of_a_triangular_gain_tends_to_one():
    assert structure.minimize_condition(plants.sidestream_column()).condition_number == pytest.approx(1, 1e-6)


@pytest.mark.parametrize("shape", [(3, 3), (2, 4), (5, 3)])
def test_a_general_optimiser_does_no_better(shape, rng):
    scaling = structure.minimize_condition(badly_scaled(rng, *shape))

    def condition(logs):
        return np.linalg.cond(np.exp(logs[: shape[0], None] + logs[shape[0] :]) * scaling.scaled)

    for start in (1e-3, 0.5):
        search = scipy.optimize.minimize(
            condition, start * rng.standard_normal(sum(shape)), method="Nelder-Mead"
        )
        assert search.fun >= scaling.condition_number * (1 - 1e-6)


def test_a_singular_gain_has_no_least_condition_number():
    with pytest.raises(gm.SingularError, match="infinite in every scaling"):
        structure.minimize_condition([[1, 2], [2, 4]])


def test_significance():
    scaling = structure.scale_by_significance(
        np.ones((2, 3)),
        tolerances=[0.5, 2],
        efforts=[3, 1, 1],
        ranges={"F": 20, 2: 5},
        inputs=["L", "F", "z"],
    )
    assert_allclose(scaling.scaled, [[6, 2, 0.5], [1.5, 0.5, 0.125]])
    with pytest.raises(ValueError, match="tolerances must be positive, but is -1 for y2"):
        structure.scale_by_significance(np.eye(2), tolerances=[1, -1])


def test_physical_scaling_keeps_the_dynamics_and_the_sparsity(rng):
    factors = 10 ** rng.uniform(-2, 2, 22)
    dense, sparse = (plants.distillation_column(11, sparse=sparse) for sparse in (False, True))
    for g in (dense, sparse):
        scaling = structure.scale_physically(g, factors)
        assert scaling.system.is_sparse == g.is_sparse
        assert_allclose(scaling.system(0.1j), scaling.apply(dense)(0.1j), rtol=1e-10)
        assert_array_equal(np.abs(scaling.system.B).max(axis=0), 1)


def test_physical_scaling_needs_physical_states():
    for g in (plants.tung_plant(), control.tf([1], [1, 1]), np.eye(2)):
        with pytest.raises(TypeError, match="needs a state-space system"):
            structure.scale_physically(g, 1.0)
    with pytest.raises(gm.NotApplicableError, match="state_factors is zero for x2"):
        structure.scale_physically((-np.eye(2), np.eye(2), np.eye(2)), [1, 0])


def test_factors_by_name():
    g = gm.StateSpace(-np.eye(2), np.eye(2), np.eye(2), inputs=["a", "b"], outputs=["top", "bottom"])
    by_reference = structure.scale_by_reference(
        g, output_reference={"bottom": 4, "top": 2}, input_reference={"b": 3}
    )
    assert_allclose(by_reference.scaled, np.diag([0.5, 0.75]))
    by_significance = structure.scale_by_significance(g, tolerances={"bottom": 4}, efforts={0: 3})
    assert_allclose(by_significance.scaled, np.diag([3, 0.25]))
    with pytest.raises(
        ValueError, match="output_reference: there is no signal 'a'; the signals are top, bottom"
    ):
        structure.scale_by_reference(g, output_reference={"a": 1})

from functools import partial

import numpy as np
import pytest
import scipy.integrate
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian.plants import distillation_column, multicomponent_column
from support.column import column_rates, system_matrix


@pytest.mark.parametrize("stages", [3, 41, 100])
def test_two_components_give_the_binary_column(stages):
    g, binary = (
        multicomponent_column(stages, 2, disturbances=True),
        distillation_column(stages, disturbances=True),
    )
    assert g.is_sparse
    assert (g.states, g.inputs, g.outputs) == (binary.states, binary.inputs, binary.outputs)
    assert_array_equal(system_matrix(g.dense()), system_matrix(binary))


@pytest.mark.parametrize(
    ("volatility", "feed"), [([4.0, 2.0, 1.0], [0.3, 0.3, 0.4]), ([1.0, 5.0, 0.5, 2.0], [0.1, 0.2, 0.3, 0.4])]
)
def test_against_the_balances_run_to_rest(volatility, feed):
    stages, reflux, distillate = 7, 1.5, 0.4
    design = {"volatility": volatility, "feed": feed, "feed_stage": 3, "distillate": distillate}
    rates = partial(column_rates, nominal_reflux=reflux, **design)
    flows = [reflux, reflux + distillate]
    start = np.repeat([*feed[:-1], 0.5], stages)
    run = scipy.integrate.solve_ivp(
        lambda t, x: rates(x, *flows), [0, 1e4], start, "BDF", rtol=1e-7, atol=1e-9
    )
    rest = np.concatenate([run.y[:, -1], flows])
    slopes = [rates(z[:-2], *z[-2:]).imag / 1e-30 for z in rest + 1e-30j * np.eye(rest.size)]

    g = multicomponent_column(stages, reflux=reflux, sparse=False, **design)
    assert_allclose(np.hstack([g.A, g.B]), np.transpose(slopes), rtol=0, atol=1e-8)


def test_a_component_split_in_two_changes_nothing():
    g = multicomponent_column(volatility=[1.5, 1.5, 1.0], feed=[0.2, 0.3, 0.5], distillate=0.5)
    assert g.outputs == ("yD_1", "yD_2", "xB_1", "xB_2")
    together = np.kron(np.eye(2), [1, 1]) @ g(0.05j)
    assert_allclose(together, distillation_column()(0.05j), rtol=1e-10)


@pytest.mark.parametrize(("stages", "components"), [(3, 6), (41, 12), (2000, 5)])
def test_each_component_is_conserved(stages, components):
    g = multicomponent_column(stages, components, distillate=0.3, disturbances=True)
    assert g.n_states == stages * components
    top, bottom = np.split(g.gain()[:, 3:], 2)
    assert_allclose(0.3 * top + 0.7 * bottom, np.eye(components - 1), atol=1e-7)


def test_sharp_separation_keeps_its_balance():
    g = multicomponent_column(200, volatility=[4, 2, 1], distillate=0.5, disturbances=True)
    assert_allclose(g["yD_1", "zF_1"].gain(), [[2.0]], rtol=1e-9)  # all of it goes to the top


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"components": 1}, ValueError, "components must be at least 2"),
        ({"components": 3, "volatility": [2, 1]}, gm.ShapeError, "volatility must be 3 numbers"),
        ({"volatility": [2, 0]}, ValueError, "volatility must be positive"),
        ({"volatility": [2, np.nan]}, gm.NonFiniteError, r"volatility\[1\]"),
        ({"feed": [0.5, 0.6]}, ValueError, "sum is 1.1"),
        ({"feed_stage": 41}, ValueError, "from 2 to 40"),
        ({"reflux": 0}, ValueError, "reflux"),
        ({"distillate": 1}, ValueError, "distillate"),
    ],
)
def test_bad_design(arguments, error, cause):
    with pytest.raises(error, match=cause):
        multicomponent_column(**arguments)


def test_sixty_stages_with_a_clean_cut():
    g = multicomponent_column(60, volatility=[8, 3.6, 1.8, 1], feed=[0.1, 0.3, 0.4, 0.2], reflux=3.0)
    design = {
        "volatility": [8, 3.6, 1.8, 1],
        "feed": [0.1, 0.3, 0.4, 0.2],
        "feed_stage": 31,
        "distillate": 0.4,
    }
    rates = partial(column_rates, nominal_reflux=3.0, **design)
    column = gm.plants.TrayColumn(
        60, volatility=design["volatility"], feeds=gm.plants.Feed(design["feed"]), reflux=3
    )
    rest = np.array([*column.model().nominal.values()])[:240]
    assert np.abs(rates(rest, 3.0, 3.4)).max() < 1e-12
    direction = np.random.default_rng(0).standard_normal(240)
    assert_allclose(g.A @ direction, rates(rest + 1e-30j * direction, 3.0, 3.4).imag / 1e-30, atol=1e-10)

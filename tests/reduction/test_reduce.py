"""What all the methods share, and their comparison."""

import pickle

import control
import numpy as np
import pytest
import scipy.signal

import gramian as gm
from support.systems import column_a_model, heat_rod, random_system

PLANT = gm.TransferMatrix([-0.6, 2], np.poly([-0.1, -1, -10, -20]), inputs="steam", outputs="temperature")


def reduce_by(method, g):
    options = {"input_weight": gm.TransferMatrix(1, [2, 1])} if method == "al-saggaf" else {}
    return gm.reduce(g, None if method in ("lag-delay", "equal-lags") else 2, method=method, **options)


@pytest.mark.parametrize("method", gm.REDUCTION_METHODS)
def test_every_method_gives_a_named_picklable_result_near_the_model(method):
    r = reduce_by(method, PLANT)
    copy = pickle.loads(pickle.dumps(r))
    assert repr(copy) == repr(r)
    assert (r.method, r.stable) == (method, True)
    assert (r.system.inputs, r.system.outputs) == (PLANT.inputs, PLANT.outputs)
    omega = [0, 0.01, 0.03]
    np.testing.assert_allclose(
        gm.frequency_response(copy.system, omega), gm.frequency_response(PLANT, omega), rtol=0.05
    )
    assert r.keeps_gain == np.allclose(r.system.gain(), PLANT.gain(), rtol=1e-10, atol=0)


@pytest.mark.parametrize("method", gm.REDUCTION_METHODS)
@pytest.mark.parametrize("unit", [1e-180, 1e180])
def test_unit_of_the_input_does_not_matter(method, unit):
    g, omega = gm.as_state_space(PLANT), [0, 0.1, 1]
    plain, scaled = (reduce_by(method, model).system for model in (g, g.replace(B=g.B * unit)))
    np.testing.assert_allclose(
        gm.frequency_response(scaled, omega) / unit, gm.frequency_response(plain, omega), rtol=1e-6
    )


@pytest.mark.parametrize("wrap", [tuple, lambda m: control.ss(*m), lambda m: scipy.signal.StateSpace(*m)])
def test_takes_foreign_systems(rng, wrap):
    g = random_system(rng, 5, 2, 2)
    np.testing.assert_array_equal(gm.reduce(wrap([g.A, g.B, g.C, g.D]), 2).system.A, gm.reduce(g, 2).system.A)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"method": "truncate"}, ValueError, "one of 'balanced'"),
        ({"order": -1}, ValueError, "at least 0"),
        ({"order": 2.5}, TypeError, "integer"),
        ({"order": 2, "tol": 0.1}, ValueError, "not both"),
        ({"tol": np.nan}, ValueError, "tol must"),
        ({"tol": 0.1, "method": "modal"}, TypeError, "does not take tol; its options are: keep"),
        ({"keep": [0]}, TypeError, "does not take keep"),
        ({"solver": "adi"}, ValueError, "solver must be one of"),
        ({"method": "pade"}, ValueError, "needs an order"),
        ({"method": "second-order-delay", "order": 3}, gm.NotApplicableError, "order 2, not 3"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        gm.reduce(PLANT, **arguments)


def test_comparison_measures_each_method():
    g = gm.plants.bosley_model("tanks")
    comparison = gm.compare_reductions(g, 4, keep=g.outputs)
    assert {*comparison, *comparison.skipped} == set(gm.REDUCTION_METHODS) - {"weighted", "al-saggaf"}
    assert comparison["moments"].reduction.kept_states == (0, 2, 6, 11)
    error = gm.to_control(g - gm.reduce(g, 4).system)
    row = comparison["balanced"]
    assert row.peak_error == pytest.approx(control.linfnorm(error)[0], rel=1e-5)
    assert row.h2_error == pytest.approx(control.norm(error, 2))
    assert row.gain_error == pytest.approx(np.linalg.norm(error.dcgain(), 2))
    assert (row.on_grid, comparison["lag-delay"].on_grid) == (False, True)
    text = repr(pickle.loads(pickle.dumps(comparison)))
    assert all(method in text for method in [*comparison, *comparison.skipped])


def test_comparison_notes_warnings_and_refusals():
    comparison = gm.compare_reductions(gm.plants.bosley_model("order7"), 4, methods=["pade", "lag-delay"])
    assert comparison["pade"].peak_error == np.inf
    assert "unstable" in comparison["pade"].warnings[0]
    assert "variance" in comparison.skipped["lag-delay"]


def test_comparison_of_a_model_with_integrators(data):
    comparison = gm.compare_reductions(
        column_a_model(data, "cola_G4u_lin"), 8, methods=["hankel-norm", "moments"]
    )
    row = comparison["hankel-norm"]
    assert (row.on_grid, row.gain_error) == (True, None)
    assert row.reduction.hsv[6] / 2 <= row.peak_error <= row.reduction.error_bound
    assert "pole at 0" in comparison.skipped["moments"]


def test_comparison_of_a_large_sparse_model():
    comparison = gm.compare_reductions(heat_rod(2001), 6, methods=["balanced", "modal", "levy"])
    row = comparison["balanced"]
    assert row.reduction.hsv[6] <= row.peak_error <= row.reduction.error_bound
    assert set(comparison.skipped) == {"modal"}


def test_comparison_refuses_an_option_that_no_method_takes():
    with pytest.raises(TypeError, match="none of the methods takes keep"):
        gm.compare_reductions(PLANT, 2, methods=["balanced"], keep=[0])

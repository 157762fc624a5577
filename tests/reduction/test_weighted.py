import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import gramian as gm
from support.systems import SLICOT_MODELS, heat_rod, random_system, slicot_file, slicot_model

LOW_PASS = gm.TransferMatrix(1, [10, 1])


def response(r, omega=(0, 0.01, 0.3, 2)):
    return gm.frequency_response(r.system, omega)


@pytest.mark.parametrize("dt", [None, 0.5])
def test_enns_values_are_those_of_the_weighted_gramians(rng, dt):
    g, before, after = (random_system(rng, *shape, dt=dt) for shape in [(7, 2, 3), (2, 1, 2), (3, 3, 2)])

    def leading_gramian(g, w):
        a = np.block([[g.A, g.B @ w.C], [np.zeros((w.n_states, 7)), w.A]])
        b = np.vstack([g.B @ w.D, w.B])
        solve = scipy.linalg.solve_discrete_lyapunov if dt else scipy.linalg.solve_continuous_lyapunov
        return solve(a, b @ b.T if dt else -b @ b.T)[:7, :7]

    squares = np.linalg.eigvals(leading_gramian(g, before) @ leading_gramian(g.T, after.T))
    r = gm.reduce(g, 4, method="weighted", input_weight=before, output_weight=after)
    np.testing.assert_allclose(r.hsv**2, np.sort(squares.real)[::-1], atol=1e-11 * r.hsv[0] ** 2)
    assert (r.order, r.system.dt, r.error_bound) == (4, dt, None)


def test_enns_takes_a_complex_weight_on_a_real_model(rng):
    g = random_system(rng, 7, 2, 2)
    weighted = gm.reduce(g, 3, method="weighted", output_weight=1j)
    np.testing.assert_allclose(response(weighted), response(gm.reduce(g, 3)), rtol=1e-9)


def test_constant_weights_are_a_scaling(rng):
    g, scaling = random_system(rng, 7, 2, 2), np.diag([1.0, 30.0])
    weighted = gm.reduce(g, 3, method="weighted", input_weight=scaling, output_weight=2)
    np.testing.assert_allclose(response(weighted) @ scaling, response(gm.reduce(g * scaling, 3)), rtol=1e-9)


@pytest.mark.parametrize("method", ["weighted", "al-saggaf"])
@pytest.mark.parametrize("side", ["input_weight", "output_weight"])
def test_weight_moves_the_accuracy_into_its_band(method, side):
    g, band = gm.plants.bosley_model("tanks"), np.geomspace(1e-3, 0.1, 20)
    plain, weighted = gm.reduce(g, 4), gm.reduce(g, 4, method=method, **{side: LOW_PASS})
    errors = [abs(gm.frequency_response(g, band) - response(r, band)).max() for r in (plain, weighted)]
    assert errors[1] < errors[0] / 2
    assert weighted.stable
    assert (weighted.system.inputs, weighted.system.outputs) == (g.inputs, g.outputs)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    channels=st.integers(1, 3),
    dt=st.sampled_from([None, 0.5]),
    at_input=st.booleans(),
    complex_valued=st.booleans(),
)
def test_al_saggaf_bound_holds(seed, channels, dt, at_input, complex_valued):
    rng = np.random.default_rng(seed)
    g = random_system(rng, 7, channels, channels, dt=dt)
    w = random_system(
        rng, channels, channels, channels, dt=dt, feedthrough=False, complex_valued=complex_valued
    )
    w = w.replace(A=0.7 * w.A)  # or it would share its slowest pole with g
    r = gm.reduce(
        g, int(rng.integers(7)), method="al-saggaf", **{"input_weight" if at_input else "output_weight": w}
    )
    error = (g - r.system) * w if at_input else w * (g - r.system)
    assert r.hsv[r.order] * (1 - 1e-6) <= gm.norm(error, "hinf") <= r.weighted_error_bound + 1e-10 * r.hsv[0]
    assert r.error_bound is None


@pytest.mark.parametrize("name", SLICOT_MODELS)
def test_al_saggaf_bound_holds_on_the_benchmark_models(data, name):
    g, omega = slicot_model(data, name), slicot_file(data, name)["w"].ravel()
    r = gm.reduce(g, 6, method="al-saggaf", input_weight=LOW_PASS)
    errors = (gm.frequency_response(g, omega) - response(r, omega)) * gm.frequency_response(LOW_PASS, omega)
    assert np.linalg.norm(errors, 2, axis=(1, 2)).max() <= r.weighted_error_bound


def test_integrating_weight_keeps_the_gain(rng):
    g = random_system(rng, 7, 2, 2)
    r = gm.reduce(g, 3, method="al-saggaf", input_weight=gm.TransferMatrix(1, [1, 0]))
    assert r.keeps_gain
    np.testing.assert_allclose(r.system.gain(), g.gain(), rtol=1e-10)


@pytest.mark.parametrize("method", ["weighted", "al-saggaf"])
def test_unstable_part_is_kept(rng, method):
    stable, unstable = random_system(rng, 6), gm.TransferMatrix(1, [1, -0.5])
    weight = gm.TransferMatrix(1, [3, 1])
    whole = gm.reduce(stable + unstable, 4, method=method, input_weight=weight)
    part = gm.reduce(stable, 3, method=method, input_weight=weight)
    np.testing.assert_allclose(
        response(whole), gm.frequency_response(part.system + unstable, [0, 0.01, 0.3, 2])
    )


@pytest.mark.parametrize("method", ["weighted", "al-saggaf"])
def test_model_with_no_stable_part_is_kept(method):
    g = gm.TransferMatrix([1, 3], [1, -3, 2])
    r = gm.reduce(g, 2, method=method, input_weight=LOW_PASS)
    np.testing.assert_allclose(response(r, [0, 1]), gm.frequency_response(g, [0, 1]))


@pytest.mark.parametrize("method", ["weighted", "al-saggaf"])
def test_low_rank_route_agrees_with_the_dense_one(method):
    weight = gm.StateSpace([[-1, 2], [-2, -1]], np.eye(2), np.eye(2))
    dense, thin = (
        gm.reduce(heat_rod(50), 4, method=method, output_weight=weight, solver=solver)
        for solver in ("dense", "low-rank")
    )
    assert thin.low_rank
    np.testing.assert_allclose(response(thin), response(dense), atol=1e-7)


@pytest.mark.parametrize(
    ("method", "weight", "error", "message"),
    [
        ("weighted", gm.TransferMatrix(1, [1, 0]), gm.UnstableError, "input_weight must be stable"),
        ("weighted", np.ones((3, 2)), gm.ShapeError, "must have 2 outputs"),
        ("weighted", gm.TransferMatrix(1, [1, 0], dt=1), ValueError, "sampling time"),
        ("al-saggaf", None, gm.NotApplicableError, "needs one weight"),
        ("al-saggaf", gm.TransferMatrix([1, 2], [1, 4]), gm.NotApplicableError, "strictly proper"),
        ("al-saggaf", gm.TransferMatrix(1, [1, 2]), gm.NotApplicableError, "share a pole"),
    ],
)
def test_unfit_weight_is_refused(method, weight, error, message):
    with pytest.raises(error, match=message):
        gm.reduce(gm.plants.bosley_model("tanks"), 4, method=method, input_weight=weight)

"""Balanced truncation, singular perturbation and Hankel-norm approximation."""

import tracemalloc

import control
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import gramian as gm
from support.core_calls import core_calls
from support.systems import (
    SLICOT_MODELS,
    column_a_model,
    ctdsx_model,
    direct_response,
    heat_rod,
    random_system,
    slicot_file,
    slicot_model,
    transformed,
)

EPS = np.finfo(float).eps
METHODS = ("balanced", "singular-perturbation", "hankel-norm")
each_method = pytest.mark.parametrize("method", METHODS)


def peak_error(g, reduced, omega):
    errors = gm.frequency_response(g, omega) - gm.frequency_response(reduced, omega)
    return np.linalg.norm(errors, 2, axis=(1, 2)).max()


@each_method
@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(1, 8), st.integers(1, 3), st.integers(1, 3)),
    dt=st.sampled_from([None, 0.5]),
    complex_valued=st.booleans(),
)
def test_bounds_hold(method, seed, shape, dt, complex_valued):
    rng = np.random.default_rng(seed)
    g = random_system(rng, *shape, dt=dt, complex_valued=complex_valued)
    order = int(rng.integers(g.n_states))
    r = gm.reduce(g, order, method=method)
    rounding = 1e-10 * r.hsv[0]
    assert (r.order, r.system.dt, r.stable) == (order, dt, True)
    assert r.error_bound == pytest.approx((1 if method == "hankel-norm" else 2) * r.hsv[order:].sum())
    assert r.hsv[order] - rounding <= gm.norm(g - r.system, "hinf") <= r.error_bound + rounding
    if method == "hankel-norm":
        assert gm.norm(g - r.system, "hankel") == pytest.approx(r.hsv[order], abs=rounding)
    assert r.keeps_gain == np.allclose(r.system.gain(), g.gain(), rtol=0, atol=1e-3 * r.hsv[order])


@each_method
@pytest.mark.parametrize("name", SLICOT_MODELS)
def test_bounds_hold_on_the_benchmark_models(data, name, method):
    g, published = slicot_model(data, name), slicot_file(data, name)
    hsv, order = published["hsv"].ravel(), {"pde": 4, "heat-cont": 6}.get(name, 10)
    r = gm.reduce(g, order, method=method)
    np.testing.assert_allclose(r.hsv, hsv, rtol=0, atol=1e-7 * hsv[0])
    assert r.stable
    poles = scipy.linalg.eigvals(g.A.toarray())
    omega = np.unique([0, *published["w"].ravel(), *abs(poles.imag)])
    assert r.hsv[order] / 2 <= peak_error(g, r.system, omega) <= r.error_bound
    if method == "hankel-norm":
        # Rounding moves each pole by eps |A|, which matters where the damping is slight.
        rounding = 100 * EPS * hsv[0] * abs(poles).max() / abs(poles.real).min()
        assert gm.norm(g - r.system, "hankel") == pytest.approx(r.hsv[order], abs=rounding)


@pytest.mark.parametrize(("method", "peer"), [("balanced", "truncate"), ("singular-perturbation", "matchdc")])
def test_agrees_with_slicot(rng, method, peer):
    g, omega = random_system(rng, 20, 2, 3), np.geomspace(0.01, 100, 9)
    expected = gm.as_state_space(control.balred(gm.to_control(g), 5, peer))
    assert peak_error(expected, gm.reduce(g, 5, method=method).system, omega) < 1e-9


@each_method
def test_small_hankel_singular_values_of_a_cauchy_gramian(method):
    g = gm.StateSpace(-np.diag(np.arange(1, 31)), np.ones(30), np.ones(30))
    r = gm.reduce(g, tol=1e-10, method=method)
    assert r.stable
    assert peak_error(g, r.system, [0, *np.geomspace(0.1, 1000, 50)]) <= r.error_bound + 100 * EPS <= 1e-10


@pytest.mark.parametrize("shape", [(2, 2), (3, 2), (1, 3)])
def test_hankel_norm_model_does_not_depend_on_the_coordinates(rng, shape):
    g = random_system(rng, 9, *shape)
    moved = transformed(g, rng.standard_normal((9, 9)))
    first, second = (gm.reduce(model, 3, method="hankel-norm").system for model in (g, moved))
    assert peak_error(first, second, [0, 0.5, 5]) < 1e-8


def test_hankel_norm_error_of_one_channel_is_all_pass_when_one_state_goes(rng):
    g = random_system(rng, 5)
    r = gm.reduce(g, 4, method="hankel-norm")
    np.testing.assert_allclose(abs(direct_response(g - r.system, [0, 0.3, 2, 50])), r.hsv[4], rtol=1e-7)


def test_truncation_is_balanced(rng):
    r = gm.reduce(random_system(rng, 12, 2, 2), 5)
    a, b, c = r.system.A, r.system.B, r.system.C
    for gramian in map(scipy.linalg.solve_continuous_lyapunov, (a, a.T), (-b @ b.T, -c.T @ c)):
        np.testing.assert_allclose(gramian, np.diag(r.hsv[:5]), atol=1e-12 * r.hsv[0])


@each_method
def test_tolerance_gives_the_lowest_order_that_meets_it(rng, method):
    g = random_system(rng, 15, 2, 1)
    r = gm.reduce(g, tol=1e-2, method=method)
    assert r.error_bound <= 1e-2 < gm.reduce(g, r.order - 1, method=method).error_bound
    assert gm.reduce(g, tol=np.inf, method=method).order == 0


def test_tolerance_below_rounding_warns():
    with pytest.warns(gm.GramianWarning, match="below rounding level"):
        assert gm.reduce(heat_rod(60), tol=1e-40).order < 60


@each_method
def test_order_above_the_minimal_one_is_lowered(method):
    g = gm.StateSpace(np.diag([-1, -2]), [1, 0], [1, 1])
    with pytest.warns(gm.GramianWarning, match="lowered from 2 to 1.*minimal") as caught:
        r = gm.reduce(g, 2, method=method)
    assert caught[0].filename == __file__
    np.testing.assert_allclose(r.hsv, [0.5, 0], atol=1e-15)
    np.testing.assert_allclose([r.system.A, r.system.B * r.system.C], [[[-1]], [[1]]])
    assert r.keeps_gain
    assert gm.reduce(g, method=method).order == 1


@each_method
@pytest.mark.parametrize("g", [gm.StateSpace([], [], [], [[2.0]]), gm.StateSpace(-1, 0, 1, 2)])
def test_model_without_dynamics_gives_its_feedthrough(g, method):
    r = gm.reduce(g, method=method)
    assert (r.order, r.error_bound, r.system.D.item()) == (0, 0, 2)


@pytest.mark.parametrize(("method", "order"), list(zip(METHODS, [4, 4, 2], strict=True)))
def test_cut_never_divides_equal_values(rng, method, order):
    one = random_system(rng, 3)
    twins = gm.StateSpace(*(np.kron(np.eye(2), getattr(one, name)) for name in "ABCD"))
    with pytest.warns(gm.GramianWarning, match=f"from 3 to {order}.*equal Hankel singular values"):
        r = gm.reduce(twins, 3, method=method)
    assert r.order == order
    assert gm.norm(twins - r.system, "hinf") <= r.error_bound
    assert gm.reduce(twins, tol=1.01 * r.hsv[3:].sum() * (1 if order == 2 else 2), method=method).order == 4


@each_method
@pytest.mark.parametrize(
    ("load", "name", "order", "omega"),
    [
        (column_a_model, "cola_G4u_lin", 8, np.geomspace(1e-4, 100, 60)),
        (ctdsx_model, "BD01109", 20, np.geomspace(1e-2, 1e3, 200)),
    ],
)
def test_integrators_and_unstable_poles_are_kept(data, method, load, name, order, omega):
    g = load(data, name)
    r = gm.reduce(g, order, method=method)
    assert (r.order, r.unstable_order, r.stable, len(r.hsv)) == (order, 2, False, g.n_states - 2)
    np.testing.assert_allclose(r.system.poles()[-2:], np.sort_complex(np.linalg.eigvals(g.A))[-2:], atol=1e-9)
    assert r.hsv[order - 2] / 2 <= peak_error(g, r.system, omega) <= r.error_bound


@each_method
def test_discrete_integrator_is_kept(rng, method):
    g = random_system(rng, 6, dt=0.1) + gm.TransferMatrix(1, [1, -1], dt=0.1)
    r = gm.reduce(g, 4, method=method)
    assert (r.unstable_order, r.system.dt) == (1, 0.1)
    assert peak_error(g, r.system, np.linspace(0.01, 31, 50)) <= r.error_bound
    with pytest.warns(gm.GramianWarning, match="raised from 0 to 1.*kept whole"):
        np.testing.assert_allclose(gm.reduce(g, 0, method=method).system.poles(), [1])


@each_method
def test_model_with_no_stable_part_is_kept(method):
    g = gm.TransferMatrix([1, 3], [1, -1, 0])
    assert peak_error(g, gm.reduce(g, 2, method=method).system, [0.1, 1, 10]) < 1e-12


@each_method
@pytest.mark.parametrize("delay", [1.0, 100.0])
def test_badly_scaled_companion_form(method, delay):
    g = gm.approximate_delays(gm.TransferMatrix(1, [delay, 1], delay=delay), 27)
    g = gm.as_state_space(gm.as_transfer_matrix(g))
    r = gm.reduce(g, 6, method=method)
    assert r.hsv[0] == pytest.approx(0.7372818, rel=1e-6)  # exact delay: (1 + w^2)^-1/2, w + 3 atan w = pi
    assert r.hsv[6] / 2 <= peak_error(g, r.system, np.geomspace(0.01, 1000, 300) / delay) <= r.error_bound


@each_method
def test_triangular_and_highly_non_normal(method):
    g = gm.StateSpace(10 * np.eye(12, k=1) - np.diag(np.linspace(1, 2, 12)), np.eye(12)[-1], np.eye(12)[0])
    r = gm.reduce(g, 5, method=method)
    omega = np.geomspace(0.01, 100, 100)
    error = abs(direct_response(g, omega) - direct_response(r.system, omega)).max()
    assert r.hsv[5] / 2 <= error <= r.error_bound


@each_method
@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_units_do_not_matter(rng, method, scale):
    g, omega = random_system(rng, 8, 2, 2), [0, 0.5, 5]
    scaled = gm.reduce(g.replace(B=g.B * scale, C=g.C * scale, D=g.D * scale**2), 3, method=method).system
    expected = gm.frequency_response(gm.reduce(g, 3, method=method).system, omega)
    np.testing.assert_allclose(gm.frequency_response(scaled, omega) / scale**2, expected, rtol=1e-8)


@pytest.mark.parametrize("integrator", [False, True])
def test_one_schur_form_serves_the_split_and_both_gramians(rng, integrator):
    g = random_system(rng, 30) + (gm.TransferMatrix(1, [1, 0]) if integrator else 0)
    with core_calls() as calls:
        gm.reduce(g, 4)
    on_the_full_model = [name for name, arguments in calls if name != "poles" or len(arguments[0]) > 4]
    assert on_the_full_model == ["balance_stable_part", "reduce_balanced"]


@each_method
@pytest.mark.parametrize("dt", [None, 1.0])
def test_low_rank_route_agrees_with_the_dense_one(method, dt):
    g = heat_rod(60)
    if dt:
        g = g.replace(A=scipy.sparse.eye_array(60) + g.A / 5, dt=dt)
    dense, thin = (gm.reduce(g, 5, method=method, solver=solver) for solver in ("auto", "low-rank"))
    assert (dense.low_rank, thin.low_rank) == (False, True)
    assert "low-rank" in repr(thin)
    assert thin.error_bound == pytest.approx(dense.error_bound, rel=1e-5)
    assert peak_error(dense.system, thin.system, np.geomspace(1e-4, 3, 20)) < 1e-2 * dense.error_bound


def test_sparse_column_takes_the_low_rank_route():
    g = gm.plants.distillation_column(1000, sparse=True)
    r = gm.reduce(g, 10)
    assert (r.low_rank, r.stable) == (True, True)
    np.testing.assert_allclose(r.hsv[:2], [0.979753, 0.00822875], rtol=1e-6)
    assert r.hsv[10] <= peak_error(g, r.system, np.geomspace(1e-6, 100, 60)) <= r.error_bound


def test_low_rank_route_splits_off_an_unstable_pole():
    g = heat_rod(40) + gm.as_state_space(gm.TransferMatrix([[[1]], [[1]]], [1, -0.5]))
    sparse, dense = gm.reduce(g, 4, solver="low-rank"), gm.reduce(g, 4)
    assert sparse.unstable_order == dense.unstable_order == 1
    assert sparse.system.poles() == pytest.approx(dense.system.poles(), rel=1e-5)


def test_large_sparse_model_is_never_made_dense():
    g = heat_rod(5000)
    tracemalloc.start()
    r = gm.reduce(g, 8, method="singular-perturbation")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * g.n_states**2
    assert r.low_rank
    np.testing.assert_allclose(r.system.gain().ravel(), np.array([5000, 1]) / 5001, atol=1e-9)
    assert peak_error(g, r.system, np.geomspace(1e-8, 10, 20)) <= r.error_bound

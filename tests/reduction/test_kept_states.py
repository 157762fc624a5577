"""The methods that keep physical states."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import gramian as gm
from gramian.plants import bosley_model
from support.systems import heat_rod, random_system, transformed

MODAL = ("modal", "davison", "chidambara")
FITTED = ("least-squares", "moments", "frequency")
each_method = pytest.mark.parametrize("method", MODAL + FITTED)


@each_method
@pytest.mark.parametrize("dt", [None, 20.0])
def test_steady_state_of_every_state_is_kept_if_claimed(method, dt):
    g = bosley_model("distillation")
    g = gm.discretize(g, dt) if dt else g
    r = gm.reduce(g, method=method, keep=["x11", 0, "x3", -4])
    assert (r.kept_states, r.system.states, r.system.dt) == ((10, 0, 2, 7), ("x11", "x1", "x3", "x8"), dt)
    steady, reduced = (np.linalg.solve(bool(dt) * np.eye(s.n_states) - s.A, s.B) for s in (g, r.system))
    assert r.keeps_gain == (method != "davison")
    assert r.keeps_gain == np.allclose(r.state_map @ reduced + r.input_map, steady, rtol=1e-8, atol=0)
    assert r.keeps_gain == np.allclose(r.system.gain(), g.gain(), rtol=1e-8, atol=0)


@each_method
@pytest.mark.parametrize("dt", [None, 0.3])
def test_exact_when_only_as_many_modes_are_excited_as_states_are_kept(rng, method, dt):
    slow = random_system(rng, 3, 2, 2, dt=dt)
    a = scipy.linalg.block_diag(slow.A, np.diag([1e-3, 1e-4] if dt else [-50, -60]))
    g = gm.StateSpace(a, np.pad(slow.B, [(0, 2), (0, 0)]), np.hstack([slow.C, np.ones((2, 2))]), slow.D, dt)
    r = gm.reduce(transformed(g, rng.standard_normal((5, 5))), 3, method=method)
    omega = [0, 0.3, 3]
    np.testing.assert_allclose(
        gm.frequency_response(r.system, omega), gm.frequency_response(slow, omega), rtol=1e-7
    )


@pytest.mark.parametrize("method", [*MODAL, "least-squares", "moments"])
def test_complex_model_in_all_its_states_is_itself(rng, method):
    g = random_system(rng, 3, 2, 2, complex_valued=True)
    r = gm.reduce(g, 3, method=method)
    np.testing.assert_allclose(np.hstack([r.system.A, r.system.B]), np.hstack([g.A, g.B]), atol=1e-10)


def test_chidambara_is_davison_plus_the_missing_gain():
    g = bosley_model("order5")
    davison, chidambara = (gm.reduce(g, method=method, keep=[0, 3, 4]).system for method in MODAL[1:])
    np.testing.assert_allclose(chidambara.B, davison.B)
    np.testing.assert_allclose(chidambara.D, g.gain() - davison.gain(), atol=1e-13)


def test_modal_keeps_integrators_and_fast_unstable_poles(rng):
    g = transformed(
        gm.StateSpace(np.diag([0, 9, -1, -2, -3]), np.ones(5), np.ones(5)), rng.standard_normal((5, 5))
    )
    np.testing.assert_allclose(gm.reduce(g, 3, method="modal").system.poles(), [-1, 0, 9], atol=1e-11)
    with pytest.raises(gm.NotApplicableError, match="cannot hold the unstable poles"):
        gm.reduce(g, 1, method="modal")


def test_modal_needs_no_eigenvectors():
    jordan = gm.StateSpace([[-1, 1, 1], [0, -1, 1], [0, 0, -9]], np.ones(3), [1, 0, 0])
    np.testing.assert_allclose(gm.reduce(jordan, method="modal", keep=[0, 1]).system.A, [[-1, 1], [0, -1]])
    with pytest.raises(gm.NotApplicableError, match="repeated pole at -1"):
        gm.reduce(jordan, 1, method="modal")


def test_modal_never_divides_a_complex_pair():
    with pytest.raises(gm.NotApplicableError, match="complex pair"):
        gm.reduce(bosley_model("oscillating"), 3, method="modal")


@each_method
def test_dependent_states_cannot_be_kept(method):
    twins = gm.StateSpace(
        [[-1, 0, 0, 0], [5, -5, 0, 0], [5, 0, -5, 0], [0, 1, 0, -2]], [1, 0, 0, 0], np.eye(4)
    )
    with pytest.raises(gm.NotApplicableError, match="'x2', 'x3'.*cannot be kept"):
        gm.reduce(twins, method=method, keep=[1, 2])


@pytest.mark.parametrize("keep_gain", [True, False])
def test_anderson_solves_the_least_squares_problem_of_the_samples(keep_gain):
    g, keep, t = bosley_model("order5"), [0, 1, 2], np.linspace(0, 4, 41)
    steady = -np.linalg.solve(g.A, g.B)
    x = np.hstack([steady - scipy.linalg.expm(g.A * time) @ steady for time in t])
    regressors = (x - steady)[keep] if keep_gain else np.vstack([x[keep], np.ones(len(t))])
    expected = np.linalg.lstsq(regressors.T, (g.A @ x + g.B)[keep].T)[0].T
    r = gm.reduce(g, method="least-squares", keep=keep, t=t, keep_gain=keep_gain)
    np.testing.assert_allclose(np.hstack([r.system.A, r.system.B])[:, : len(regressors)], expected, atol=1e-9)
    assert r.keeps_gain == keep_gain


def test_anderson_over_all_time_is_the_limit_of_fine_samples():
    g = bosley_model("order5")
    exact, sampled = (
        gm.reduce(g, method="least-squares", keep=g.outputs, t=t).system
        for t in (None, np.arange(0.001, 15, 0.002))
    )
    np.testing.assert_allclose(sampled.A, exact.A, atol=1e-4)


def test_moments_match_exactly_when_the_equations_are_square():
    g = bosley_model("distillation")
    r = gm.reduce(g, method="moments", keep=g.outputs, highest_moment=2)
    np.testing.assert_allclose(gm.moments(r.system, 3), gm.moments(g, 3), rtol=1e-7)
    assert r.details["residuals"].max() < 1e-10


def test_lost_stability_warns():
    g = bosley_model("oscillating")
    with pytest.warns(gm.GramianWarning, match="unstable model of order 4"):
        assert not gm.reduce(g, method="moments", keep=g.outputs, highest_moment=3).stable


def test_too_few_independent_moments_are_refused():
    g = bosley_model("oscillating")
    assert np.linalg.matrix_rank(np.hstack(gm.moments(g, 3)[1:])) == 3
    with pytest.raises(gm.NotApplicableError, match="linearly dependent"):
        gm.reduce(g, method="moments", keep=g.outputs, highest_moment=2)


@each_method
def test_chosen_states_give_a_close_model_of_a_column(method):
    g, omega = gm.plants.distillation_column(), np.geomspace(1e-4, 10, 30)
    r = gm.reduce(g, 4, method=method)
    full = gm.frequency_response(g, omega)
    assert abs(full - gm.frequency_response(r.system, omega)).max() < 0.05 * abs(full).max()
    assert r.system.states == tuple(g.states[index] for index in r.kept_states)


@each_method
def test_units_of_the_states_do_not_matter(method):
    g, omega = bosley_model("distillation"), [0, 1e-3, 1e-2]
    rescaled = transformed(g, np.diag(np.geomspace(1e-6, 1e6, 11)))
    responses = [
        gm.frequency_response(gm.reduce(model, method=method, keep=[0, 2, 7, 10]).system, omega)
        for model in (rescaled, g)
    ]
    np.testing.assert_allclose(*responses, rtol=1e-6)


def test_rounding_noise_in_a_state_that_an_input_cannot_reach_gets_no_weight():
    g = bosley_model("tanks")
    noisy = g.replace(B=g.B + 1e-17)
    clean, found = (gm.reduce(model, method="moments", keep=g.outputs).system for model in (g, noisy))
    np.testing.assert_allclose(found.A, clean.A, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "percent"), [("tanks", 6.0), ("oscillating", 17), ("inverting", 13), ("distillation", 1.2)]
)
def test_step_error_of_moment_matching(name, percent):
    g = bosley_model(name)
    full = gm.step_response(g)
    reduced = gm.step_response(gm.reduce(g, method="moments", keep=g.outputs).system, full.t)
    assert 100 * abs(full.y - reduced.y).max() / abs(full.y).max() == pytest.approx(percent, rel=0.05)


@pytest.mark.parametrize(
    ("method", "options"), [("moments", {}), ("frequency", {"omega": [1e-3, 2e-3, 5e-3]})]
)
def test_sparse_and_dense_agree(method, options):
    g = bosley_model("distillation")
    sparse, dense = (
        gm.reduce(model, 4, method=method, **options).system
        for model in (g.replace(A=scipy.sparse.csr_array(g.A)), g)
    )
    np.testing.assert_allclose(sparse.A, dense.A, rtol=1e-7)


def test_large_sparse_model_is_fitted_or_refused():
    g = heat_rod(3000)
    r = gm.reduce(g, 2, method="moments")
    assert r.system.poles()[-1] == pytest.approx(-((np.pi / 3001) ** 2), rel=1e-2)
    with pytest.raises(gm.NotApplicableError, match="no sparse method for modal"):
        gm.reduce(g, 2, method="modal")


@pytest.mark.parametrize("method", ["moments", "frequency", "pade"])
def test_integrator_is_refused(method):
    with pytest.raises(gm.SingularError, match="pole at 0"):
        gm.reduce(bosley_model("order4"), 2, method=method)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "states to keep, or an order"),
        ({"keep": [0, 0]}, "twice"),
        ({"keep": [5]}, "no index"),
        ({"keep": ["level"]}, "no state has that name"),
        ({"keep": [0], "order": 2}, "keep lists 1"),
        ({"order": 6}, "cannot keep 6 of 5"),
        ({"order": 3, "highest_moment": 2}, "at least 3"),
    ],
)
def test_bad_choice_of_states(options, message):
    with pytest.raises(ValueError, match=message):
        gm.reduce(bosley_model("order5"), method="moments", **options)

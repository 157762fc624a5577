import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian as gm
from support.systems import ctdsx_model, heat_rod, transformed

S = np.array([2j, 1.5 + 0.4j])


@pytest.fixture
def kalman_form(rng, draw):
    """(a system with 3 minimal, 2 uncontrollable and 1 unobservable states, rotated; its A before that)."""
    g = draw(6, 2, 2)
    a, b, c = g.A / 4 - (not g.dt) * np.eye(6) / 2, g.B.copy(), g.C.copy()
    a[3:5, :3] = a[:5, 5] = b[3:5] = c[:, 5] = 0
    return transformed(g.replace(A=a, B=b, C=c), np.linalg.qr(draw(6).A).Q), a


def test_subspaces_and_hidden_poles(kalman_form):
    g, a = kalman_form
    reached, seen = gm.controllability(g), gm.observability(g)
    assert (reached.steps, seen.steps, bool(reached), bool(seen)) == ((2, 2), (2, 2, 1), False, False)
    assert_allclose(np.poly(reached.hidden_poles), np.poly(a[3:5, 3:5]), atol=1e-11)
    assert_allclose(seen.hidden_poles, [a[5, 5]], atol=1e-11)
    for r, w in zip((reached, seen), gm.gramians(g), strict=True):
        assert_allclose(r.basis.conj().T @ r.basis, np.eye(r.dimension), atol=1e-13)
        assert_allclose(r.basis @ r.basis.conj().T @ w, w, atol=1e-10)
        assert_allclose(r.directions * r.semi_axes**2 @ r.directions.conj().T, w, atol=1e-11)
        assert r.axis_ratio > 1e12


@pytest.mark.parametrize("method", ["staircase", "balanced"])
def test_minimal_realization(kalman_form, method):
    g, _ = kalman_form
    minimal = gm.minimal_realization(g, method=method)
    assert (minimal.n_states, minimal.dt) == (3, g.dt)
    assert_allclose(minimal(S), g(S), rtol=1e-10)


@pytest.mark.parametrize("method", ["staircase", "balanced"])
def test_unstable_poles_are_kept_or_cancelled_as_they_deserve(method):
    g = gm.TransferMatrix(np.poly([1, -2]), np.poly([1, -2, 0, 3, -4]))
    assert_allclose(gm.minimal_realization(g, method=method).poles(), [-4, 0, 3], atol=1e-10)


def test_minimal_model_comes_back_as_it_is_in_any_units(rng, draw):
    g = transformed(draw(7, 2, 2), np.diag(10 ** rng.uniform(-10, 10, 7))) * np.diag([1e-12, 1e9])
    assert gm.minimal_realization(g) is g


def test_long_chain_is_controllable_though_its_krylov_matrix_is_singular():
    g = heat_rod(60)
    assert gm.controllability(g).steps == (1,) * 60
    assert gm.observability(g).steps == (2,) * 30


@pytest.mark.parametrize(("weak", "fast"), [(1e-15, -2.0), (1.0, -1e13)])
def test_uncoupled_states_of_any_scale_are_not_lost(weak, fast):
    g = gm.StateSpace(np.diag([-1, fast]), [1, weak], [1, 1 / weak])
    assert gm.minimal_realization(g).n_states == 2


def test_unstable_system_has_semi_axes_only_over_a_horizon():
    g = gm.StateSpace(2, 1, 1, dt=1)
    assert gm.controllability(g).semi_axes is None
    assert_allclose(gm.observability(g, horizon=3).semi_axes, [np.sqrt(21)])


def test_balanced_method_serves_a_large_sparse_model():
    g = heat_rod(3000)
    minimal = gm.minimal_realization(g, method="balanced", tol=1e-8)
    assert minimal.n_states < 50
    assert_allclose(minimal(S), g(S), atol=1e-7)


@pytest.mark.parametrize(("name", "reached", "seen"), [("BD01106", 30, 24), ("BD01109", 48, 55)])
def test_plants_have_their_known_structure(data, name, reached, seen):
    g = ctdsx_model(data, name)
    assert (gm.controllability(g).dimension, gm.observability(g).dimension) == (reached, seen)
    assert_allclose(gm.minimal_realization(g)(S), g(S), rtol=1e-8)


def test_widely_spread_poles_are_not_taken_for_cancellations():
    g = gm.TransferMatrix([1, 0.0207], np.poly([-990, -2.8, -0.22, -0.099, -0.025, -0.0074, -0.0011]))
    assert gm.minimal_realization(g).n_states == 7


def test_cascade_in_any_units_is_minimal_and_has_no_zeros(rng):
    cascade = gm.StateSpace(np.eye(8, k=-1) - np.diag(np.arange(1, 9)), np.eye(8)[0], np.eye(8)[-1])
    for _ in range(10):
        g = transformed(cascade, np.diag(10 ** rng.uniform(-12, 12, 8)))
        assert (gm.minimal_realization(g).n_states, g.zeros().size) == (8, 0)

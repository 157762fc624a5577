"""Time responses of large sparse models, against their modes in closed form."""

import numpy as np
import pytest
import scipy.fft
import scipy.sparse as sp
from numpy.testing import assert_allclose

import gramian as gm
from support.large import beam, relative_error, second_difference, with_algebraic_states

N = 2047
RATES = -4 * np.sin(np.pi * np.arange(1, N + 1) / (2 * N + 2)) ** 2
MASSES = 1 + RATES / 6
B, C = np.eye(N, 1), np.array([np.eye(1, N)[0], np.linspace(1, 0, N) / 100])


def modal(x):
    return scipy.fft.dst(x, 1, norm="ortho", axis=0)


def rod(form, rng):
    """(the model, its poles, the modal B)."""
    if form == "plain":
        return gm.StateSpace(second_difference(N), B, C), RATES, modal(B)[:, 0]
    if form == "waves":
        return gm.StateSpace((0.01 + 1j) * second_difference(N), B, C), (0.01 + 1j) * RATES, modal(B)[:, 0]
    g = gm.StateSpace(second_difference(N), B, C, E=sp.eye_array(N) + second_difference(N) / 6)
    if form != "mass":
        g = with_algebraic_states(g, 30, rng, mixed=form == "mixed")
    return g, RATES / MASSES, modal(B)[:, 0] / MASSES


@pytest.mark.parametrize("form", ["plain", "waves", "mass", "algebraic", "mixed"])
@pytest.mark.parametrize("t", [np.linspace(0, 200, 41), np.geomspace(1e-3, 1e3, 7)], ids=["even", "uneven"])
def test_step_and_impulse(form, t, rng):
    g, poles, b = rod(form, rng)
    residues = b[:, None] * modal(C.T)
    assert relative_error(gm.impulse_response(g, t).y[..., 0], np.exp(np.outer(t, poles)) @ residues) < 1e-10
    true = np.expm1(np.outer(t, poles)) / poles @ residues
    assert relative_error(gm.step_response(g, t).y[..., 0], true) < 1e-10


def test_default_times_reach_the_steady_state(rng):
    g = rod("plain", rng)[0]
    assert_allclose(gm.step_response(g).y[-1], g.gain(), rtol=2e-3)


@pytest.mark.parametrize("form", ["plain", "mass", "algebraic"])
@pytest.mark.parametrize(("dt", "hold"), [(0.1, "zero"), (300.0, "zero"), (30.0, "linear")])
def test_forced(form, dt, hold, rng):
    g, poles, b = rod(form, rng)
    u, x0 = rng.standard_normal(12), rng.standard_normal(g.n_states)
    z, true, first = modal(x0[:N]), [], np.expm1(poles * dt) / poles
    for k in range(12):
        true.append(C @ modal(z))
        slope = (u[min(k + 1, 11)] - u[k]) / dt * (hold == "linear")
        last, z = z, np.exp(poles * dt) * z + b * (first * u[k] + (first - dt) / poles * slope)
    found = gm.forced_response(g, dt * np.arange(12), u, x0, hold=hold)
    assert relative_error(found.y, np.array(true)) < 1e-9
    assert relative_error(found.final_state[:N], modal(last)) < 1e-9
    assert_allclose(g.C @ found.final_state + g.D[:, 0] * u[-1], found.y[-1], rtol=1e-9)


@pytest.mark.parametrize("form", ["mass", "algebraic"])
def test_discrete_time_with_e(form, rng):
    g, poles, b = rod(form, rng)
    true = np.cumsum(poles ** np.arange(5)[:, None] @ (b[:, None] * modal(C.T)), axis=0)
    assert relative_error(gm.step_coefficients(g.replace(dt=1.0), 5)[..., 0], true) < 1e-10


def test_a_fast_oscillation_is_not_taken_for_a_decay():
    a = sp.block_diag([[[-1e-3, 50], [-50, -1e-3]], -sp.eye_array(N)])
    g = gm.StateSpace(a, np.eye(N + 2, 1), np.eye(1, N + 2))
    assert gm.impulse_response(g, [20.0]).y.item() == pytest.approx(np.exp(-0.02) * np.cos(1000), abs=1e-9)


def test_overflow_is_named():
    g = gm.StateSpace(sp.eye_array(N), B, C)
    with pytest.raises(gm.ResultOverflowError, match="overflows"):
        gm.step_response(g, [800.0])


def test_predictive_control_of_a_tall_column():
    g = gm.plants.distillation_column(1100, sparse=True)
    assert_allclose(gm.structure.dynamic_matrix(g, 30, 5, dt=5000.0).coefficients[-1], g.gain(), atol=1e-4)


def test_a_stiff_beam():
    t = np.linspace(0, 1, 5)
    assert relative_error(gm.step_response(beam(530), t).y, gm.step_response(beam(20), t).y) < 1e-4

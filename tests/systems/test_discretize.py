import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian as gm
from support.systems import random_system, transformed

Z = np.array([2j, 0.6 + 0.8j])


@pytest.mark.parametrize("method", ["zoh", "bilinear"])
@pytest.mark.parametrize("form", [gm.as_state_space, gm.as_transfer_matrix])
def test_agrees_with_python_control(rng, method, form):
    g = random_system(rng, 4, 2, 3)
    sampled, expected = gm.discretize(form(g), 0.3, method), control.c2d(gm.to_control(g), 0.3, method)
    assert (type(sampled), sampled.dt) == (type(form(g)), 0.3)
    assert_allclose(sampled(Z), gm.as_system(expected)(Z), rtol=1e-10)


def test_hold_of_a_double_integrator():
    g = gm.discretize(gm.StateSpace([[0, 1], [0, 0]], [0, 1], [1, 0], states=["x", "v"]), 3)
    assert_allclose(np.hstack([g.A, g.B]), [[1, 3, 4.5], [0, 1, 3]], atol=1e-15)
    assert g.states == ("x", "v")


@pytest.mark.parametrize("dt", [1e-4, 1.0])
def test_sampled_chain_of_integrators_has_the_eulerian_numbers(dt):
    g = gm.discretize(gm.TransferMatrix(24, [1, 0, 0, 0, 0]), dt)
    assert_allclose(g.num[0][0] / dt**4, [1, 11, 11, 1], rtol=1e-9)


def test_hold_does_not_depend_on_units(rng):
    g = random_system(rng, 6, 2, 2)
    scaled = transformed(g * 1e12, np.diag(np.logspace(-9, 9, 6)))
    assert_allclose(gm.discretize(scaled, 0.5)(Z), 1e12 * gm.discretize(g, 0.5)(Z), rtol=1e-11)


@pytest.mark.parametrize("delay", [0.0, 0.07, 0.1, 0.3, 0.1 * 3, 0.75])
def test_hold_is_exact_for_any_delay(delay):
    t = 0.1 * np.arange(20)
    expected = np.where(t > delay - 1e-12, 1 + 2 * np.exp(-(t - delay)), 0)
    sampled = gm.discretize(gm.TransferMatrix([3, 1], [1, 1], delay), 0.1)
    assert_allclose(gm.step_response(sampled, t).y.ravel(), expected, atol=1e-13)


def test_bilinear_map_keeps_the_gramians_and_the_peak(rng, complex_valued):
    g = random_system(rng, 5, 2, 2, complex_valued=complex_valued)
    sampled = gm.discretize(g, 0.7, "bilinear")
    assert_allclose(gm.gramians(sampled), gm.gramians(g), rtol=1e-10)
    assert gm.norm(sampled, "hinf") == pytest.approx(gm.norm(g, "hinf"), rel=1e-9)


@pytest.mark.parametrize("g", [gm.StateSpace(-1, 1, 1), gm.TransferMatrix([1, 2, 3], [1, 0], delay=1)])
def test_prewarped_model_is_exact_at_its_frequency(g):
    sampled = gm.discretize(g, 0.5, "bilinear", prewarp=4)
    assert_allclose(gm.frequency_response(sampled, 4), gm.frequency_response(g, 4), rtol=1e-13)


@pytest.mark.parametrize(
    ("g", "arguments", "error", "message"),
    [
        ((-1, 1, 1, 0, 0.1), (0.1,), gm.NotApplicableError, "discrete already"),
        ((-1, 1, 1), (None,), ValueError, "positive"),
        ((-1, 1, 1), (1, "euler"), ValueError, "'zoh', 'bilinear'"),
        ((2, 1, 1), (1, "bilinear"), gm.SingularError, "pole at 2"),
        ((1000, 1, 1), (1,), gm.ResultOverflowError, "overflows"),
        (gm.TransferMatrix(1, 1, delay=0.5), (1, "bilinear"), gm.NotApplicableError, "multiples of dt"),
    ],
)
def test_bad_requests(g, arguments, error, message):
    with pytest.raises(error, match=message):
        gm.discretize(g, *arguments)

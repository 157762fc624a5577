import control
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import gramian as gm
from gramian._core import core
from support.systems import (
    SLICOT_MODELS,
    ctdsx_model,
    direct_response,
    random_system,
    slicot_model,
    transformed,
)


def largest_gains(g, omega):
    return np.linalg.svdvals(direct_response(g, omega))[:, 0]


def slicot_peak(g):
    return control.linfnorm(gm.to_control(g), tol=1e-12)[0]


def test_h2_is_the_trace_formula(draw):
    g = draw(7, 2, 3, feedthrough=False)
    source = g.B @ g.B.conj().T
    w = (
        scipy.linalg.solve_discrete_lyapunov(g.A, source)
        if g.dt
        else scipy.linalg.solve_lyapunov(g.A, -source)
    )
    energy = np.trace(g.C @ w @ g.C.conj().T).real
    assert gm.norm(g, "h2") ** 2 == pytest.approx(energy, rel=1e-12)
    assert gm.norm(g + 2, "h2") ** 2 == pytest.approx(energy + 24 if g.dt else np.inf, rel=1e-12)


def test_h2_of_fifteen_lags():
    g = gm.StateSpace(-np.diag(np.arange(1, 16)), np.ones(15), np.ones(15))
    assert gm.norm(g, "h2") == pytest.approx(4.2025, abs=5e-5)


@pytest.mark.parametrize("kind", ["h2", "hinf", "hankel"])
def test_tiny_difference_is_resolved(draw, kind):
    g = draw(6, 2, 2, feedthrough=False)
    assert gm.norm(g * (1 + 1e-10) - g, kind) == pytest.approx(1e-10 * gm.norm(g, kind), rel=1e-3, abs=0)
    assert gm.norm(g - g, kind) < 1e-13 * gm.norm(g, kind)


@pytest.mark.parametrize("kind", ["h2", "hinf", "hankel"])
@pytest.mark.parametrize("scale", [0, 1e-200, 1e200])
def test_norm_is_homogeneous(draw, kind, scale):
    g = draw(5, 2, 2, feedthrough=False)
    assert gm.norm(g * scale, kind) == pytest.approx(scale * gm.norm(g, kind), rel=1e-9, abs=0)


def test_delay_changes_no_energy_and_a_common_one_no_gain():
    g = gm.TransferMatrix([[1, 2], [3, -1]], [2, 1])
    assert gm.norm(g.replace(delay=[[1, 0], [0, 0]]), "h2") == pytest.approx(np.sqrt(15 / 4))
    assert gm.norm(g.replace(delay=[[1, 2], [3, 4]]), "hinf") == pytest.approx(np.linalg.norm(g.gain(), 2))
    for kind in "hinf", "hankel":
        with pytest.raises(gm.NotApplicableError, match="delay"):
            gm.norm(g.replace(delay=[[1, 0], [0, 0]]), kind)


def test_peak_is_attained_and_never_exceeded(rng, draw):
    for _ in range(5):
        g = draw(rng.integers(1, 9), *rng.integers(1, 4, 2))
        peak = gm.peak_gain(g)
        assert largest_gains(g, [min(peak.frequency, 1e15)])[0] == pytest.approx(peak.gain, rel=1e-12)
        assert largest_gains(g, np.linspace(-7, 7, 400)).max() <= peak.gain * (1 + 1e-10)


@pytest.mark.parametrize("feedthrough", [0, 1, 100])
def test_peak_agrees_with_slicot(rng, dt, feedthrough):
    for _ in range(8):
        g = random_system(rng, rng.integers(1, 15), *rng.integers(1, 4, 2), dt=dt)
        g = g.replace(D=feedthrough * g.D)
        assert gm.norm(g, "hinf") == pytest.approx(slicot_peak(g), rel=1e-9)


@pytest.mark.parametrize("feedthrough", [0, 1, 100])
def test_level_sets_find_the_peak_without_a_good_start(draw, feedthrough):
    systems = [g.replace(D=feedthrough * g.D) for g in (draw(8, 2, 2) for _ in range(5))]
    expected = [gm.norm(g, "hinf") for g in systems]
    peaks = [core.peak_gain((g.A, g.B, g.C, g.D, g.is_discrete), 1e-10, True, False) for g in systems]
    gains, _, converged = zip(*peaks, strict=True)
    assert all(converged)
    assert_allclose(gains, expected, rtol=1e-9)


@pytest.mark.parametrize("name", SLICOT_MODELS)
def test_benchmark_peak_agrees_with_slicot(data, name):
    g = slicot_model(data, name)
    assert gm.norm(g, "hinf") == pytest.approx(slicot_peak(g), rel=1e-7)


@pytest.mark.parametrize("damping", [0.3, 1e-3, 1e-7])
@pytest.mark.parametrize("natural", [1e-6, 1.0, 1e7])
def test_resonance_of_any_width(damping, natural):
    peak = gm.peak_gain(gm.TransferMatrix(natural**2, [1, 2 * damping * natural, natural**2]))
    assert peak.gain == pytest.approx(1 / (2 * damping * np.sqrt(1 - damping**2)), rel=1e-8)
    assert peak.frequency == pytest.approx(natural * np.sqrt(1 - 2 * damping**2), rel=1e-4)


@pytest.mark.parametrize(
    ("g", "gain", "frequency"),
    [
        (gm.TransferMatrix([3, 1], [1, 1]), 3, np.inf),
        (gm.TransferMatrix([1, -2, 5], [1, 2, 5]), 1, 0),
        (gm.TransferMatrix(1, [1, 0.5], dt=0.1), 2, 10 * np.pi),
        (gm.TransferMatrix([1, 0, -1], [1, 0, 0], dt=1), 2, np.pi / 2),
        (gm.TransferMatrix(1, 1, delay=3, dt=1), 1, 0),
        (gm.StateSpace(-0.5 - 3j, 1, 1), 2, -3),
    ],
    ids=["infinity", "all-pass", "nyquist", "moving-average", "delay", "negative-frequency"],
)
def test_special_peaks(g, gain, frequency):
    peak = gm.peak_gain(g)
    assert (peak.gain, peak.frequency) == (pytest.approx(gain, rel=1e-10), pytest.approx(frequency, rel=1e-4))


def test_peak_does_not_depend_on_the_units_of_the_states(rng, draw):
    g = draw(8, 2, 2)
    scaled = transformed(g, np.diag(10 ** rng.uniform(-10, 10, 8)))
    assert gm.norm(scaled, "hinf") == pytest.approx(gm.norm(g, "hinf"), rel=1e-9)


def test_unstable_system_has_only_an_l_infinity_norm(data):
    g = ctdsx_model(data, "BD01109")
    assert gm.norm(g, "linf") == pytest.approx(slicot_peak(g), rel=1e-8)
    with pytest.raises(gm.UnstableError, match="0.1015"):
        gm.norm(g, "hinf")


def test_bad_requests():
    with pytest.raises(gm.SingularError, match="unbounded"):
        gm.norm(gm.TransferMatrix(1, [1, 0]), "linf")
    with pytest.raises(ValueError, match="'hankel', not 'h3'"):
        gm.norm((-1, 1, 1), "h3")
    with pytest.raises(ValueError, match="tol"):
        gm.norm((-1, 1, 1), "hinf", tol=0)


@pytest.mark.parametrize("a", [[[1e-16, 0.9], [1e-32, 1e-16]], [[1e-16, 1e-32], [0.9, 1e-16]]])
def test_nearly_deadbeat_model_is_not_spoilt_by_scaling(a):
    g = gm.StateSpace(a, [1, 1], [1, 1], dt=1)  # 2 / z + 0.9 / z^2
    expected = [np.hypot(2, 0.9), 2.9, np.linalg.norm([[2, 0.9], [0.9, 0]], 2)]
    assert_allclose([gm.norm(g, kind) for kind in ("h2", "hinf", "hankel")], expected, rtol=1e-10)

import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian as gm
from support.systems import heat_rod


@pytest.mark.parametrize("form", [gm.as_state_space, gm.as_transfer_matrix])
def test_moments_are_the_derivatives_at_the_steady_state(draw, form):
    g, k = draw(4, 2, 3), np.arange(5)
    circle = 0.03 * np.exp(2j * np.pi * np.arange(64) / 64)
    series = np.fft.fft(g(np.exp(circle * g.dt) if g.dt else circle), axis=0)[:5] / 64
    weights = [math.factorial(order) for order in k] / (-0.03) ** k
    assert_allclose(gm.moments(form(g), 5), series * weights[:, None, None], rtol=1e-6)


def test_sparse_moments_are_the_dense_ones(draw_sparse):
    g = draw_sparse(80)
    assert_allclose(gm.moments(g, 4), gm.moments(g.dense(), 4), rtol=1e-11)


def test_mean_transit_time_of_a_long_rod():
    n = 30_000
    assert gm.cumulants(heat_rod(n)[1, 0], 1).item() == pytest.approx(n * (n + 2) / 6, rel=1e-6)


def test_delay_shifts_the_moments(dt):
    g = gm.TransferMatrix(1, [1, -0.5] if dt else [2, 1], dt=dt)
    m0, m1, m2 = gm.moments(g, 3).ravel()
    assert_allclose(gm.moments(g.replace(delay=3), 3).ravel(), [m0, m1 + 3 * m0, m2 + 6 * m1 + 9 * m0])


def test_cumulants_of_lags_add_and_a_long_delay_spoils_none():
    lags = np.array([1, 2, 0.5])
    g = gm.TransferMatrix(-4, np.poly(-1 / lags), delay=1e6)
    expected = [math.factorial(k - 1) * (lags**k).sum() + 1e6 * (k == 1) for k in range(1, 7)]
    assert_allclose(gm.cumulants(g, 6).ravel(), expected, rtol=1e-12)


@pytest.mark.parametrize("form", [gm.as_state_space, gm.as_transfer_matrix])
@pytest.mark.parametrize("h", [[2.0], [1, 2], [1, 2, 3], [9, -0.5, 0.25, 4, 1, -2]])
def test_continued_fraction_round_trip(form, h):
    g, value = gm.from_continued_fraction(h), h[-1]
    for coefficient in h[-2::-1]:
        value = coefficient + 0.7j / value
    assert g(0.7j).item() == pytest.approx(1 / value)
    assert_allclose(gm.continued_fraction(form(g)), h, rtol=1e-9)
    assert_allclose(gm.continued_fraction(form(g), 2), h[:2], rtol=1e-12)


def test_truncated_fraction_of_a_delay_is_its_pade_approximant():
    g = gm.from_continued_fraction(gm.continued_fraction(gm.TransferMatrix(1, 1, delay=1), 6))
    num, den = mpmath.pade([(-1) ** k / mpmath.factorial(k) for k in range(6)], 2, 3)
    assert g(2).item() == pytest.approx(float(mpmath.fdot(num, [1, 2, 4]) / mpmath.fdot(den, [1, 2, 4, 8])))


@pytest.mark.parametrize(
    ("analyse", "g", "count", "error", "message"),
    [
        (gm.moments, gm.StateSpace(0, 1, 1), 2, gm.SingularError, "pole at 0"),
        (gm.moments, gm.TransferMatrix(1, [1, -1.3, 0.3], dt=1), 2, gm.SingularError, "pole at 1"),
        (gm.moments, gm.TransferMatrix(1, [1e9, 1]), 60, gm.ResultOverflowError, "overflow"),
        (gm.moments, gm.StateSpace(-1e-9, 1, 1), 60, gm.ResultOverflowError, "too large"),
        (gm.moments, gm.StateSpace(-1, 1, 1), 0, ValueError, "at least 1"),
        (gm.moments, gm.StateSpace(-1, 1, 1), 2.5, TypeError, "integer"),
        (gm.cumulants, gm.TransferMatrix([1, 0], [1, 1]), 2, gm.NotApplicableError, "is zero"),
        (gm.continued_fraction, gm.TransferMatrix([1, 0], [1, 1]), 2, gm.NotApplicableError, "h_1 is inf"),
        (gm.continued_fraction, gm.TransferMatrix(1, 1, delay=1), None, gm.NotApplicableError, "a count"),
        (gm.continued_fraction, gm.StateSpace(-1, [1, 1], 1), 2, gm.NotApplicableError, "one input"),
    ],
)
def test_bad_requests(analyse, g, count, error, message):
    with pytest.raises(error, match=message):
        analyse(g, count)

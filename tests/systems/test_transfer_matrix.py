import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian as gm

GAINS, LAGS, DELAYS = (
    np.array([[12.8, -18.9], [6.6, -19.4]]),
    np.array([[16.7, 21], [10.9, 14.4]]),
    np.array([[1.0, 3], [7, 3]]),
)
WOOD_BERRY = gm.TransferMatrix(GAINS, np.stack([LAGS, np.ones((2, 2))], axis=-1), DELAYS)
POINTS = np.array([0.3j, 2j, 0.5 + 1j, -3 + 0.1j])


def test_delays_are_exact():
    s = POINTS[:, None, None]
    assert_allclose(WOOD_BERRY(POINTS), GAINS * np.exp(-DELAYS * s) / (LAGS * s + 1), rtol=1e-14)
    assert_allclose(WOOD_BERRY.gain(), GAINS)
    assert_allclose(WOOD_BERRY[1, :](POINTS), WOOD_BERRY(POINTS)[:, 1:])


def test_discrete_delay_is_in_units_of_time_and_becomes_states():
    g = gm.TransferMatrix([1, 0.2], [1, -0.5], delay=0.3, dt=0.1)
    assert gm.as_state_space(g).n_states == 4
    for form in g, gm.as_state_space(g), gm.approximate_delays(g, 1):
        assert_allclose(form(POINTS).ravel(), (POINTS + 0.2) / (POINTS - 0.5) / POINTS**3, rtol=1e-13)


@pytest.mark.parametrize("analyse", [gm.as_state_space, gm.gramians, gm.feedback, gm.to_control, gm.to_scipy])
@pytest.mark.parametrize("g", [WOOD_BERRY, WOOD_BERRY[0, 0]], ids=["matrix", "single"])
def test_continuous_delay_is_never_dropped(analyse, g):
    with pytest.raises(gm.NotApplicableError, match="approximate_delays"):
        analyse(g)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([1], [0, 0]), gm.SingularError, "zero polynomial"),
        (([], [1]), gm.ShapeError, "num must be a list"),
        (([[[1], [np.nan]]], [1]), gm.NonFiniteError, r"num\[0\]\[1\]"),
        (([[1, 2], [3]], [1]), gm.ShapeError, "equally long rows"),
        (([[1, 2]], [[1], [2]]), gm.ShapeError, "entries"),
        ((1, 1, -1.0), ValueError, "not negative"),
        ((1, 1, [1, 2]), gm.ShapeError, "delay must be a number"),
        ((1, 1, 0.25, 0.1), ValueError, "multiple of dt"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        gm.TransferMatrix(*arguments)


def test_improper_function_has_values_but_no_states():
    g = gm.TransferMatrix([0, 1, 2, 3], [0, 0, 1, 1])
    assert g(2).item() == pytest.approx(11 / 3)
    assert not g.is_stable()
    with pytest.raises(gm.NotApplicableError, match="improper .degree 2 over 1"):
        gm.as_state_space(g)


def test_high_powers_do_not_overflow_on_the_way():
    g = gm.TransferMatrix(np.poly([-2] * 40), np.poly([-1] * 41))
    assert g(1e30j).item() == pytest.approx(1 / 1e30j, rel=1e-14, abs=0)


def test_pole_on_the_axis_is_named():
    with pytest.raises(gm.SingularError, match="pole at.*2j"):
        gm.frequency_response(gm.TransferMatrix(1, [1, 0, 4]), [1, 2, 3])
    assert gm.TransferMatrix([2, 0], [1, 1, 0]).gain().item() == 2


@pytest.mark.parametrize("feedthrough", [False, True])
def test_conversion_both_ways_keeps_the_response(draw, feedthrough):
    g = draw(6, 2, 3, feedthrough=feedthrough)
    transfer = gm.as_transfer_matrix(g)
    back = gm.as_state_space(transfer)
    assert (transfer.dt, back.dt, back.B.dtype) == (g.dt, g.dt, g.B.dtype)
    assert_allclose(transfer(POINTS), g(POINTS), rtol=1e-10)
    assert_allclose(back(POINTS), g(POINTS), rtol=1e-10)
    assert_allclose(np.poly(transfer.poles()), np.poly(g.poles()), atol=1e-9)


def test_numerator_has_no_spurious_leading_terms(rng):
    g = gm.as_state_space(gm.TransferMatrix([3, 6], np.poly([-1, -3, -4, -5, -6])))
    q = np.linalg.qr(rng.standard_normal((5, 5))).Q
    a, b, c = np.diag(-np.arange(1.0, 6)) + np.eye(5, k=-1), np.eye(5)[0], np.eye(5)[3]
    assert_allclose(gm.as_transfer_matrix(g).num[0][0], [3, 6])
    assert_allclose(gm.as_transfer_matrix((q @ a @ q.T, q @ b, q @ c)).num[0][0], [1, 5])


def test_uncoupled_channels_have_zero_numerators():
    g = gm.as_transfer_matrix((np.diag([-1, -2]), np.eye(2), np.eye(2)))
    assert [entry.tolist() for row in g.num for entry in row] == [[1, 2], [0], [0], [1, 1]]


def test_overflowing_polynomials_raise():
    with pytest.raises(gm.ResultOverflowError, match="order 40"):
        gm.as_transfer_matrix((-1e10 * np.eye(40), np.ones(40), np.ones(40)))


def test_fourth_order_example_in_controller_form_and_sampled(cases):
    forms, sampled = (case for case in cases("svd-balancing-realization") if "fourth-order" in case["id"])
    g = gm.TransferMatrix(forms["inputs"]["num"], forms["inputs"]["den"])
    realized, discrete = gm.as_state_space(g), gm.discretize(g, sampled["inputs"]["Ts"])
    matrices = {f"controller_form_{name}": getattr(realized, name) for name in "ABC"}
    polynomials = {"num": discrete.num[0][0], "den": discrete.den[0][0]}
    for case, found, poles in (forms, matrices, g.poles()), (sampled, polynomials, discrete.poles()):
        expected, tolerance = case["expected"], case["tolerance"]["abs"]
        for key, value in found.items():
            assert_allclose(value, expected[key], rtol=0, atol=tolerance[key], err_msg=key)
        distances = abs(poles[:, None] - np.dot(expected["poles"], [1, 1j]))
        assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) <= tolerance["poles"]


def test_pade_approximant_is_mpmaths():
    num, den = mpmath.pade(mpmath.taylor(lambda s: mpmath.exp(-2 * s), 0, 8), 4, 4)
    g = gm.approximate_delays(gm.TransferMatrix(1, 1, delay=2), 4)
    assert_allclose([g.num[0][0][::-1], g.den[0][0][::-1]], np.array([num, den], float), rtol=1e-10)


def test_pade_approximant_of_a_matrix_is_good_at_low_frequency():
    g = gm.approximate_delays(WOOD_BERRY, 6)
    assert g.is_stable()
    assert_allclose(g([0.01j, 0.1j]), WOOD_BERRY([0.01j, 0.1j]), rtol=1e-12)


def test_printing():
    g = gm.TransferMatrix([[[-1, 0, 2.5], 0, [2j]]], [[[2, 0], 1, [1, -1]]], [0, 0, 2], dt=1, outputs="top")
    assert repr(g).splitlines() == [
        "TransferMatrix, discrete time, dt = 1",
        "  u1 -> top  (-z^2 + 2.5) / (2 z)",
        "  u2 -> top  0",
        "  u3 -> top  (0+2j) / (z - 1), delay 2",
    ]

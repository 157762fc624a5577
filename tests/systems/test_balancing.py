import control
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian._core import core
from support.systems import SLICOT_MODELS, column_a_model, random_system, slicot_file, transformed

EPS = np.finfo(float).eps


def exact_values(a, b, c):
    """Of a continuous system with an upper triangular A, by substitution in 100 digits."""
    n = len(a)

    def gramian(a, b):
        w = mpmath.zeros(n)
        for i, j in reversed(list(np.ndindex(n, n))):
            known = mpmath.fsum(a[i, k] * w[k, j] + w[i, k] * a[j, k] for k in range(n))
            w[i, j] = -(mpmath.mpf(b[i]) * b[j] + known) / (mpmath.mpf(a[i, i]) + a[j, j])
        return w

    with mpmath.workdps(100):
        reverse = mpmath.matrix(np.eye(n)[::-1].tolist())
        wc, wo = gramian(a, b), reverse * gramian(a.T[::-1, ::-1], c[::-1]) * reverse
        factor = mpmath.cholesky(wc)
        squares = mpmath.eigsy(factor.T * wo * factor, eigvals_only=True)
    return np.sqrt(abs(np.array(squares, float).ravel()))[::-1]


@pytest.mark.parametrize("name", SLICOT_MODELS)
def test_published_values(data, name):
    file = slicot_file(data, name)
    expected = file["hsv"].ravel()
    found = gm.hankel_singular_values((file["A"], file["B"], file["C"], 0))
    assert_allclose(found, expected, rtol=0, atol=1e-7 * expected[0])


@pytest.mark.parametrize("name", ["pde", "heat-cont"])
def test_published_values_from_low_rank_factors(data, name):
    file = slicot_file(data, name)
    found = gm.hankel_singular_values((file["A"], file["B"], file["C"]), solver="low-rank")
    assert_allclose(found[:8], file["hsv"][:8, 0], rtol=0, atol=1e-7 * found[0])


def test_column_a_as_its_author_stored_it(data):
    expected = [0.986354, 9.39505e-3, 6.88506e-3, 3.77318e-3, 1.86783e-3, 1.52914e-3]
    assert_allclose(
        gm.hankel_singular_values(column_a_model(data, "cola_lvu_lin")[:, :2])[:6], expected, 5e-6
    )


def test_values_are_those_of_the_hankel_matrix(rng, complex_valued):
    g = random_system(rng, 5, 2, 3, dt=0.1, complex_valued=complex_valued)
    powers = [np.linalg.matrix_power(g.A, k) for k in range(200)]
    seen, reached = np.vstack([g.C @ power for power in powers]), np.hstack([power @ g.B for power in powers])
    assert_allclose(gm.hankel_singular_values(g), np.linalg.svdvals(seen @ reached)[:5], rtol=1e-11)


def test_values_agree_with_python_control(rng):
    g = random_system(rng, 8, 3, 3)  # few states: the peer loses the values below sqrt(eps)
    assert_allclose(gm.hankel_singular_values(g), control.hsvd(gm.to_control(g)).real, rtol=1e-6)


@pytest.mark.parametrize("n", [10, 15, 20, 30])
def test_fast_decay_is_resolved_far_below_the_root_of_eps(n):
    found = gm.hankel_singular_values((-np.diag(np.arange(1, n + 1)), np.ones(n), np.ones(n)))
    with mpmath.workdps(60):
        cauchy = mpmath.matrix([[1 / mpmath.mpf(i + j + 2) for j in range(n)] for i in range(n)])
        expected = np.array(mpmath.eigsy(cauchy, eigvals_only=True), float).ravel()[::-1]
    assert found.dtype == float
    assert (np.diff(found, append=0) <= 0).all()
    assert_allclose(found, expected, rtol=0, atol=n * EPS * expected[0])


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1), [3, 7, 0, 9, 5, 1, 8, 2, 6, 4]])
def test_non_normal_triangular_matrix_keeps_its_form(order):
    a, ones = 1e3 * np.triu(np.ones((10, 10)), 1) - np.diag(np.linspace(0.5, 2, 10)), np.ones(10)
    expected = exact_values(a, ones, ones)
    found = gm.hankel_singular_values((a[order][:, order], ones, ones))
    assert_allclose(found, expected, rtol=0, atol=1e-13 * expected[0])


@pytest.mark.parametrize("delay", [1e-3, 1.0, 50.0])
def test_pade_delay_of_order_27_is_all_pass(delay):
    g = gm.approximate_delays(gm.TransferMatrix(1, 1, delay), 27)
    assert_allclose(gm.hankel_singular_values(g), np.ones(27), rtol=1e-6)


def test_companion_form_with_coefficients_from_1e_minus_49_to_1e2():
    poles = -np.geomspace(1e-9, 1e2, 14)
    den = np.poly(poles)
    assert den[-1] == pytest.approx(1e-49, rel=1e-12, abs=0)
    expected = exact_values(
        np.diag(poles) - np.diag(poles[:-1], 1), -poles[-1] * np.eye(14)[-1], np.eye(14)[0]
    )
    assert_allclose(gm.hankel_singular_values(gm.TransferMatrix(den[-1], den)), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("scale", [1e-140, 1e140])
def test_values_follow_the_units_of_the_channels_and_not_of_the_states(rng, draw, scale):
    g = draw(8, 2, 2)
    scaled = transformed(g.replace(B=scale * g.B, C=scale * g.C), np.diag(10 ** rng.uniform(-10, 10, 8)))
    assert_allclose(gm.balance(scaled).hsv, scale**2 * gm.hankel_singular_values(g), rtol=1e-9)


@pytest.mark.parametrize(
    ("form", "powers"), [("balanced", (1, 1)), ("input-normal", (0, 2)), ("output-normal", (2, 0))]
)
@pytest.mark.parametrize("horizon", [None, 6])
def test_forms(draw, form, powers, horizon):
    g = draw(5, 2, 3).replace(inputs=["L", "V"])
    r = gm.balance(g, form, horizon=horizon)
    assert (r.system.dt, r.system.inputs) == (g.dt, g.inputs)
    for w, power in zip(gm.gramians(r.system, horizon=horizon), powers, strict=True):
        assert_allclose(w / np.outer(r.hsv, r.hsv) ** (power / 2), np.eye(5), atol=1e-10)
    assert_allclose(r.inverse @ r.transform, np.eye(5), atol=1e-10)
    assert_allclose(r.system.A, r.inverse @ g.A @ r.transform, atol=1e-10)
    assert_allclose(r.system(2j), g(2j), rtol=1e-10)


def test_uncontrollable_state_has_a_zero_value_and_is_dropped():
    g = gm.StateSpace(np.diag([-1, -2]), [1, 0], [1, 1])
    assert_allclose(gm.hankel_singular_values(g), [0.5, 0], atol=1e-16)
    with pytest.warns(gm.GramianWarning, match="1 of 2 states"):
        assert_allclose(gm.balance(g).system.A, [[-1]])


def test_rounding_error_is_not_taken_for_states(draw):
    g = draw(6, 2, 2)
    for nothing in g - g, g.replace(B=0 * g.B):
        with pytest.warns(gm.GramianWarning, match=" 0 of"):
            gm.balance(nothing)


def test_large_model_loses_nothing_to_compression(draw):
    g = draw(300, 1, 2)
    zc, zo = gm.gramian_factors(g)
    expected = np.linalg.svdvals(zo.conj().T @ zc)
    with pytest.warns(gm.GramianWarning, match="not minimal"):
        r = gm.balance(g)
    for found in r.hsv, gm.hankel_singular_values(g):
        assert_allclose(found, expected, rtol=0, atol=30 * EPS * expected[0])
    assert_allclose(r.system([1j, 2]), g([1j, 2]), rtol=0, atol=1e-10 * expected[0])


@pytest.mark.parametrize("scale", [1e-250, 1.0, 1e250])
@pytest.mark.parametrize(
    ("shape", "rank", "is_compressed"),
    [((320, 300), rank, True) for rank in (0, 1, 48, 60)]
    + [((n, n), rank, n >= 144) for n in (143, 144) for rank in (0, 1, 30)],
)
def test_numerical_range_misses_nothing(rng, complex_valued, shape, rank, is_compressed, scale):
    rows, columns = shape
    left = rng.standard_normal((rows, rank)) * np.geomspace(1, 1e-13, rank)
    matrix = left @ (
        rng.standard_normal((rank, columns)) * (np.exp(1j * np.arange(columns)) if complex_valued else 1)
    )
    factors = scale * matrix, np.eye(rows, dtype=matrix.dtype)
    u, values, v = found = core.balance(*factors, True)
    assert (len(values) < columns) == is_compressed

    values, order = np.pad(values / scale, (0, columns - len(values))), u.shape[1]
    expected, rounding = np.linalg.svdvals(matrix), 30 * EPS * np.linalg.norm(matrix)
    assert np.linalg.norm(values - expected) <= rounding
    for basis in u, v:
        assert_allclose(basis.conj().T @ basis, np.eye(order), atol=1e-13)
    # The vectors end at the level of noise in the product of the factors.
    assert expected[order] <= 50 * EPS * np.linalg.norm(matrix, axis=1).sum()
    dropped = np.linalg.norm(expected[order:])
    assert np.linalg.norm(matrix - u * values[:order] @ v.conj().T) <= dropped + rounding
    for again, first in zip(core.balance(*factors, True), found, strict=True):
        assert_array_equal(again, first)


@pytest.mark.parametrize("n", [143, 144, 300])
def test_numerical_range_declines_a_small_but_real_tail(rng, n):
    matrix = np.ones((n, n)) + 1e-13 * rng.standard_normal((n, n))
    values = core.balance(matrix, np.eye(n), False)[1]
    assert_allclose(values, np.linalg.svdvals(matrix), rtol=0, atol=30 * EPS * n)
    assert values[n // 2] > 5e-14 * n**0.5

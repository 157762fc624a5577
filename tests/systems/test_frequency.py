import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose

import gramian as gm
from support.systems import SLICOT_MODELS, direct_response, heat_rod, slicot_file, transformed

OMEGA = np.r_[0, -1.3, np.geomspace(0.01, 50, 19)]


def assert_response(g, omega=OMEGA, reference=None):
    expected = direct_response(reference or g, omega)
    assert_allclose(gm.frequency_response(g, omega), expected, rtol=0, atol=1e-12 * abs(expected).max())


@pytest.mark.parametrize(
    "sizes", [(1, 1, 1), (2, 3, 1), (3, 1, 4), (8, 2, 2), (17, 9, 5), (33, 1, 1), (70, 3, 11), (150, 2, 2)]
)
def test_dense(draw, sizes):
    assert_response(draw(*sizes))


@pytest.mark.parametrize("count", [0, 1, 2, 7, 8, 9, 17, 300])
def test_any_number_of_frequencies(draw, count):
    g, omega = draw(12, 2, 3), np.linspace(0, 3, 300)[:count]
    assert gm.frequency_response(g, omega).shape == (count, 3, 2)
    if count:
        assert_response(g, omega)


@pytest.mark.parametrize("offsets", [(0,), (1,), (-1,), (-2, -1, 1), (-1, 5), (-61, -17, 1, 29, 83)], ids=str)
def test_sparse_and_its_dense_twin(draw_sparse, offsets):
    g = draw_sparse(140, offsets)
    assert_response(g, OMEGA[::3])
    assert_response(g.dense(), OMEGA[::3])


def test_band_is_found_in_any_order_of_the_states(draw_sparse):
    def takes_the_sparse_route(g):
        """No other route would round alike."""
        return np.array_equal(gm.frequency_response(g.dense(), OMEGA), gm.frequency_response(g, OMEGA))

    assert takes_the_sparse_route(draw_sparse(140))
    assert not takes_the_sparse_route(draw_sparse(140, (-61, -17, 1, 29, 83)))


@pytest.mark.parametrize("n", [4, 60])
def test_zero_diagonal_needs_pivoting(n):
    a = np.eye(n, k=1) - np.eye(n, k=-1)
    assert_response(gm.StateSpace(a, np.ones(n), np.arange(n)), [0, 1e-13, 3])


def test_badly_scaled_states_cost_no_accuracy(rng, draw):
    g = draw(20, 2, 2)
    assert_response(transformed(g, np.diag(10 ** rng.uniform(-12, 12, 20))), reference=g)


def test_high_order_and_light_damping(rng):
    natural = np.linspace(1, 30, 50)
    a = scipy.linalg.block_diag(*([[-1e-4, w], [-w, -1e-4]] for w in natural))
    q = np.linalg.qr(rng.standard_normal((100, 100))).Q
    g = transformed(gm.StateSpace(a, np.tile([0, 1], 50), np.tile([1, 0], 50)), q)
    omega = np.r_[natural, natural + 0.1]
    expected = (natural / ((1j * omega[:, None] + 1e-4) ** 2 + natural**2)).sum(axis=1)
    assert_allclose(gm.frequency_response(g, omega).ravel(), expected, rtol=1e-8)


def test_long_rod_has_its_closed_form():
    n, omega = 100_000, [1e-9, 1e-6, 1.0]
    angles = [mpmath.acosh(1 + mpmath.mpc(0, w) / 2) for w in omega]
    expected = [complex(mpmath.sinh(n * angle) / mpmath.sinh((n + 1) * angle)) for angle in angles]
    assert_allclose(gm.frequency_response(heat_rod(n), omega)[:, 0, 0], expected, rtol=1e-9)


@pytest.mark.parametrize("name", SLICOT_MODELS)
@pytest.mark.parametrize("dense", [False, True])
def test_published_magnitudes(data, name, dense):
    file = slicot_file(data, name)
    g = gm.StateSpace(file["A"], file["B"], file["C"])
    response = gm.frequency_response(g.dense() if dense else g, file["w"])
    expected = abs(file["mag"])
    assert_allclose(abs(response).mT.reshape(expected.shape), expected, rtol=0, atol=1e-8 * expected.max())


@pytest.mark.parametrize("n", [2, 50])
def test_exact_pole_is_named(n):
    g = gm.StateSpace(scipy.sparse.diags_array(-np.arange(n * 1.0)), np.ones(n), np.ones(n))
    with pytest.raises(gm.SingularError, match="pole"):
        gm.frequency_response(g, [1, 0])


def test_overflow_raises():
    with pytest.raises(gm.ResultOverflowError):
        gm.frequency_response(gm.StateSpace(-1, 1e200, 1e200), [1])


@pytest.mark.parametrize(
    ("omega", "error"), [([1j], TypeError), ([np.nan], gm.NonFiniteError), (np.eye(2), gm.ShapeError)]
)
def test_bad_frequencies(omega, error):
    with pytest.raises(error, match="omega"):
        gm.frequency_response(gm.StateSpace(-1, 1, 1), omega)


@pytest.mark.parametrize(("diagonal", "link"), [(1e-16, 1e-32), (-1e-7, 1e-16), (0, 1e-100)])
@pytest.mark.parametrize("units", [1, 1e12])
def test_a_nearly_reducible_matrix_whose_balancing_would_spread_b_and_c(diagonal, link, units):
    a, ones = np.array([[diagonal, 0.9, 0], [link, diagonal, 0], [1, 1, 2]]), np.ones((3, 1))
    d = np.array([[1], [units], [1 / units]])
    scaled = gm.StateSpace(a * d.T / d, ones / d, d.T)
    assert_response(scaled, np.array([0.5, 2, 30]), gm.StateSpace(a, ones, ones.T))


def test_inputs_and_outputs_in_extreme_units():
    assert gm.StateSpace(-1e50, 1e-270, 1e270)(1j).item() == pytest.approx(1e-50, rel=1e-15, abs=0)

import control
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linear_sum_assignment

import gramian as gm
from support.systems import CTDSX_MODELS, ctdsx_model, random_system, transformed


def assert_same_set(found, expected, rtol):
    expected = np.asarray(expected, complex)
    assert len(found) == len(expected)
    rows, columns = linear_sum_assignment(abs(found[:, None] - expected))
    assert_allclose(found[rows], expected[columns], rtol=rtol)


@pytest.mark.parametrize(("feedthrough", "count"), [(True, 8), (False, 6)])
def test_response_loses_rank_at_each_zero(draw, feedthrough, count):
    g = draw(8, 2, 2, feedthrough=feedthrough)
    values = np.linalg.svdvals(g(g.zeros()))
    assert len(values) == count
    assert (values[:, 1] < 1e-9 * values[:, 0]).all()


@pytest.mark.parametrize("shape", [(1, 3), (3, 2)])
def test_non_square_system_has_only_the_zeros_that_are_put_in(rng, shape):
    g = random_system(rng, 5, *shape, feedthrough=False)
    assert g.zeros().size == 0
    narrow = min(shape)
    factor = gm.TransferMatrix([1, -2], [1, 3])
    diagonal = gm.TransferMatrix(np.eye(narrow)[:, :, None] * factor.num[0][0], factor.den[0][0])
    assert_same_set((g * diagonal if shape[0] == narrow else diagonal * g).zeros(), [2] * narrow, 1e-9)


def test_zeros_do_not_depend_on_units(rng):
    g = random_system(rng, 6, 2, 2, feedthrough=False)
    scaled = np.diag([1e12, 1e-9]) * transformed(g, np.diag(np.logspace(-9, 9, 6))) * np.diag([1e-14, 1e5])
    assert_same_set(scaled.zeros(), g.zeros(), 1e-10)


@pytest.mark.parametrize("feedthrough", [1e-2, 1e-5, 1e-8, 1e-11])
def test_tiny_feedthrough_spoils_no_zero(rng, feedthrough):
    g = random_system(rng, 6).replace(D=feedthrough)
    with mpmath.workdps(50):
        a, b, c = (mpmath.matrix(matrix.tolist()) for matrix in (g.A, g.B, g.C))
        expected = mpmath.eig(a - b * c / feedthrough, right=False)
    assert_same_set(g.zeros(), expected, 1e-11)


def test_hidden_poles_are_invariant_zeros():
    assert_same_set(gm.StateSpace(np.diag([-1, -2, -3]), [1, 0, 1], [1, 1, 0]).zeros(), [-2, -3], 1e-13)


def test_transmission_zero_belongs_to_no_entry():
    g = gm.TransferMatrix([[1, 2], [1, 1]], [[[1, 1], [1, 3]], [[1, 1], [1, 1]]])
    assert_same_set(g.zeros(), [1], 1e-12)
    assert_same_set(g.poles(), [-1, -1, -3], 1e-7)
    assert_same_set(g.replace(delay=[[1, 2], [3, 4]]).zeros(), [1], 1e-12)
    with pytest.raises(gm.NotApplicableError, match="infinitely many"):
        g.replace(delay=[[1, 0], [0, 0]]).zeros()


@pytest.mark.parametrize("name", [name for name in CTDSX_MODELS if name != "BD01106"])
def test_plant_zeros_agree_with_slicot(data, name):
    g = ctdsx_model(data, name)
    expected = control.zeros(gm.to_control(g))
    assert_same_set(g.zeros(), expected, 1e-6)


def test_jet_engine_has_its_six_unobservable_poles_as_zeros(data):
    g = ctdsx_model(data, "BD01106")
    assert_same_set(g.zeros(), np.linalg.eigvals(g.A[24:, 24:]), 1e-9)
    assert not np.vstack([g.A[:24], g.C])[:, 24:].any()


def test_high_relative_degree_gives_no_spurious_zeros(rng):
    for _ in range(20):
        zero, poles = -(10 ** rng.uniform(-3, 3)), -(10 ** rng.uniform(-3, 3, 9))
        assert_same_set(
            gm.as_state_space(gm.TransferMatrix([1, -zero], np.poly(poles))).zeros(), [zero], 1e-7
        )

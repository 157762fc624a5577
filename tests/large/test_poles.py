"""Stability, leading poles and the unstable part of large sparse models."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import gramian as gm
from support.large import (
    beam,
    chain,
    fin,
    plate,
    plate_poles,
    relative_error,
    response,
    second_difference,
    with_algebraic_states,
)

N = 2100


def model(a, dt=None):
    return gm.StateSpace(a, np.linspace(1, 2, a.shape[0]), np.cos(np.arange(a.shape[0]) / 500), dt=dt)


def hiding(block, rng):
    """A rod with a small block, mixed into it so that no pattern of zeros shows the block."""
    a, n = sp.block_diag([block, second_difference(N) - sp.eye_array(N) / 100]), N + len(block)
    for first in (0, 1, 0, 1):
        turns = [np.linalg.qr(rng.standard_normal((2, 2)))[0] for _ in range(5)]
        q = sp.block_diag([*[[[1.0]]] * first, *turns, sp.eye_array(n - 10 - first)])
        a = q @ a @ q.T
    return a


BLOCKS = {
    "fast": [[300.0]],
    "faint": [[1e-9]],
    "flutter": [[1e-4, 7], [-7, 1e-4]],
    "undamped": [[0, 2.0], [-2, 0]],
    "integrator": [[0.0]],
    "two integrators": [[0.0, 0], [0, 0]],
    "double integrator": [[0.0, 1], [0, 0]],
    "repeated": [[2.0, 0], [0, 2]],
    "several": [[1.0, 1, 0], [0, 0, 1], [0, 0, 30]],
}


@pytest.mark.parametrize("name", BLOCKS)
def test_a_hidden_unstable_block_is_found_and_kept(name, rng):
    g = model(hiding(np.array(BLOCKS[name]), rng))
    assert not g.is_stable()
    stable, unstable = gm.split_unstable(g)
    assert_allclose(unstable.poles(), np.sort_complex(np.linalg.eigvals(BLOCKS[name])), rtol=1e-9, atol=1e-14)
    omega = np.geomspace(0.01, 100, 6)
    true = response(g, omega)
    assert stable.is_sparse
    assert relative_error(gm.frequency_response(stable + unstable, omega), true) < 1e-9
    result = gm.reduce(g, 14)
    assert (result.unstable_order, result.stable) == (len(BLOCKS[name]), False)
    assert abs(response(result.system, omega) - true).max() <= result.error_bound + 1e-10 * abs(true).max()


@pytest.mark.parametrize("block", [[[-1e-9]], [[-1e-4, 7], [-7, -1e-4]]])
def test_a_hidden_block_that_is_just_stable(block, rng):
    assert model(hiding(np.array(block), rng)).is_stable()


@pytest.mark.parametrize(("pole", "stable"), [(0.999, True), (-0.999, True), (1.0, False), (-1.001, False)])
def test_discrete_time(pole, stable, rng):
    a = sp.eye_array(N + 1) + hiding(np.array([[3 * (pole - 1)]]), rng) / 3
    g = model(a, dt=1.0)
    assert g.is_stable() == stable
    assert gm.reduce(g, 10).unstable_order == (not stable)


@pytest.mark.parametrize("growth", [0.0, 19.0, 55.0])
def test_a_plate_with_its_mass_matrix(growth):
    g, true = plate(46, growth), plate_poles(46, growth)
    assert g.is_stable() == (true[0] < 0)
    assert_allclose(g.poles(6), np.sort(true[:6]), rtol=1e-9)


def test_algebraic_states_are_no_poles(rng):
    g = with_algebraic_states(plate(46, 25.0), 40, rng, mixed=True)
    assert_allclose(g.poles(4), np.sort(plate_poles(46, 25.0)[:4]), rtol=1e-9)
    assert gm.split_unstable(gm.split_unstable(g).stable).unstable.n_states == 0


def test_an_insulated_rod_integrates():
    a = second_difference(N).tolil()
    a[0, 0] = a[-1, -1] = -1
    poles = model(a).poles(3)
    assert poles[-1] == 0
    assert_allclose(poles[:2], -4 * np.sin(np.pi * np.array([2, 1]) / (2 * N)) ** 2, rtol=1e-8)


def test_a_tall_column():
    g = gm.plants.distillation_column(20_000, sparse=True)
    assert g.is_stable()
    small = gm.plants.distillation_column(600, sparse=True)
    assert_allclose(small.poles(1), small.dense().poles(1), rtol=1e-8)


def test_light_damping_and_none():
    assert chain(1001, damping=0.02).is_stable()
    assert not chain(1001, damping=0.0).is_stable()
    with pytest.raises(gm.NotApplicableError, match=r"poles\(count\)"):
        chain(1001).poles()


@pytest.mark.parametrize("count", [2, 3])
def test_a_chain_of_integrators(count):
    g, omega = fin(loss=0.01) * gm.TransferMatrix([1], [1] + [0] * count), np.geomspace(0.01, 1, 5)
    stable, unstable = gm.split_unstable(g)
    assert np.array_equal(unstable.poles(), np.zeros(count))
    assert relative_error(gm.frequency_response(stable + unstable, omega), response(g, omega)) < 1e-8
    result = gm.reduce(g, 10)
    assert abs(response(result.system, omega) - response(g, omega)).max() <= result.error_bound


def test_poles_that_crowd_together():
    assert_allclose(
        fin().poles(3) + 1, -4 * np.sin(np.pi * np.array([3, 2, 1]) / (2 * N + 2)) ** 2, rtol=1e-6
    )
    assert_allclose(gm.step_response(fin()).y[-1], fin().gain(), rtol=0.01)


def test_a_stiff_beam():
    g = beam(530)
    assert g.is_stable()
    assert_allclose(np.sort(abs(g.poles(4)))[::2], np.array([1.875104, 4.694091]) ** 2, rtol=1e-4)

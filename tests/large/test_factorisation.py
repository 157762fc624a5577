"""The sparse LU factorisations, through solves on both sides, against dense ones."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import gramian as gm
from gramian._core import core
from gramian.systems import Sampler
from support.large import relative_error, response, second_difference


def grid(rng, sides):
    a = second_difference(sides[0])
    for side in sides[1:]:
        a = sp.kronsum(a, second_difference(side), format="csr")
    a.data *= rng.uniform(0.5, 1.5, a.nnz)
    return a


def scattered(rng, n=400):
    return sp.coo_array((rng.standard_normal(3 * n), rng.integers(0, n, (2, 3 * n))), shape=(n, n))


def with_arrow(rng):
    a = grid(rng, (20, 20)).tolil()
    a[7, :], a[:, 7] = rng.standard_normal((2, 400)) / 20
    return a


def with_weak_diagonal(rng):
    """Each node has two unknowns, whose equations are exchanged."""
    return sp.kron(grid(rng, (7, 7, 8)) - 9 * sp.eye_array(392), [[1e-9, 1], [1, 1e-9]])


MATRICES = {
    "cube": lambda rng: grid(rng, (9, 9, 9)),
    "islands": lambda rng: sp.block_diag([grid(rng, (8, 8, 9)), -sp.eye_array(5), grid(rng, (6, 6))]),
    "one way": lambda rng: sp.tril(grid(rng, (9, 9, 9))),
    "scattered": scattered,
    "strong scattered": lambda rng: scattered(rng) - 9 * sp.eye_array(400),
    "arrow": with_arrow,
    "weak diagonal": with_weak_diagonal,
    "full": lambda rng: sp.csr_array(rng.standard_normal((70, 70))),
}


@pytest.mark.parametrize("factor", [1, 1 + 0.5j], ids=["real", "complex"])
@pytest.mark.parametrize("name", MATRICES)
def test_solves(name, factor, rng):
    a = factor * (sp.csr_array(MATRICES[name](rng)))
    n = a.shape[0]
    g = gm.StateSpace(
        a - sp.eye_array(n) / 7, rng.standard_normal((n, 2)), rng.standard_normal((2, n)), E=sp.eye_array(n)
    )
    plain = g.dense().replace(E=None)
    assert relative_error(g.gain(), plain.C @ np.linalg.solve(-plain.A, plain.B)) < 1e-11
    assert relative_error(g(0.3j), plain.C @ np.linalg.solve(0.3j * np.eye(n) - plain.A, plain.B)) < 1e-11
    # Half of these four moments come from solves with the adjoint.
    reduced = g._with_matrices(core.pade(g._sparse_model, 4))
    assert relative_error(gm.moments(reduced, 4)[3], gm.moments(plain, 4)[3]) < 1e-8


def test_a_singular_mesh_is_named():
    a = sp.kronsum(sp.kronsum(*2 * [second_difference(9)]), second_difference(9)).tolil()
    a[100, :] = 0
    with pytest.raises(gm.SingularError, match="pole at 0"):
        gm.StateSpace(a, np.ones(729), np.ones(729)).gain()


@pytest.mark.parametrize("factor", [1, 1 + 0.5j], ids=["real", "complex"])
@pytest.mark.parametrize(
    "offsets", [[0], [-1, 0], [0, 2], [-1, 0, 1], [-3, -1, 1], [-7, -2, 0, 1, 5]], ids=str
)
def test_bands_that_need_pivoting(offsets, factor, rng):
    n, omega = 120, np.linspace(0.1, 3, 37)
    a, e = (
        sp.diags_array([rng.standard_normal(n - abs(k)) for k in offsets], offsets=offsets, shape=(n, n))
        for _ in "ae"
    )
    g = gm.StateSpace(
        factor * a, rng.standard_normal((n, 2)), rng.standard_normal((3, n)), E=sp.eye_array(n) + e / 4
    )
    true = response(g, omega)
    assert_allclose(gm.frequency_response(g, omega), true, rtol=1e-9)
    sampler = Sampler(g)
    for _ in ("checked", "trusted"):
        assert relative_error(sampler(1j * omega, 1e-10), true) < 1e-10


def test_a_pole_among_the_points_of_a_band():
    g = gm.StateSpace(sp.diags_array(-np.arange(1.0, 51)), np.ones(50), np.ones(50))
    with pytest.raises(gm.SingularError, match="pole at -3"):
        g([1j, 2j, -3, 4j, 5j])

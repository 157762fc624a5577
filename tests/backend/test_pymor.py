import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from pymor.models.iosys import LTIModel
from pymor.reductors.bt import BTReductor

import gramian as gm
from gramian.backend.pymor import matrix_equation_solvers
from support.systems import heat_rod, random_system


@pytest.mark.parametrize("dt", [0, 0.5])
@pytest.mark.parametrize("has_mass", [False, True])
@pytest.mark.parametrize("storage", [np.array, scipy.sparse.csc_matrix])
@pytest.mark.parametrize("side", ["c", "o"])
def test_gramians_solve_pymors_equations(rng, dt, has_mass, storage, side):
    g = random_system(rng, 6, 2, 3, dt=dt or None)
    e = np.eye(6) + has_mass * 0.2 * rng.standard_normal((6, 6))
    a, mass, solvers = e @ g.A, storage(e) if has_mass else None, matrix_equation_solvers()
    model = LTIModel.from_matrices(
        storage(a), g.B, g.C, E=mass, sampling_time=dt, matrix_equation_solvers=solvers
    )
    a, e, b = (a, e, g.B) if side == "c" else (a.T, e.T, g.C.T)
    z = model.gramian(f"{side}_lr").to_numpy()
    for x in (model.gramian(f"{side}_dense"), z @ z.T):
        left = a @ x @ a.T - e @ x @ e.T if dt else a @ x @ e.T + e @ x @ a.T
        assert_allclose(left, -b @ b.T, atol=1e-11 * abs(x).max())


def test_balanced_truncation_on_low_rank_factors():
    g = heat_rod(60)
    solvers = pickle.loads(pickle.dumps(matrix_equation_solvers(method="low-rank")))
    model = LTIModel.from_matrices(scipy.sparse.csc_matrix(g.A), g.B, g.C)
    ours = model.with_(matrix_equation_solvers=solvers)
    assert_allclose(ours.hsv()[:4], model.hsv()[:4], rtol=1e-7)
    assert BTReductor(ours).reduce(4).order == 4


def test_the_solvers_are_really_ours():
    one = np.ones((1, 1))
    with pytest.raises(gm.UnstableError):
        LTIModel.from_matrices(one, one, one, matrix_equation_solvers=matrix_equation_solvers()).hsv()

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import gramian as gm

ONES = np.ones((3, 1))
USES = {
    "svdvals": gm.svdvals,
    "asvd": lambda a: gm.asvd(a, 1),
    "low-rank": lambda a: gm.lyapunov_factor(a, ONES, method="low-rank"),
    "mass": lambda a: gm.lyapunov_factor(-np.eye(3), ONES, e=a, method="low-rank"),
    "A": lambda a: gm.StateSpace(a, ONES, ONES.T),
    "B": lambda a: gm.StateSpace(-np.eye(3), a, ONES.T),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("form", ["csr", "csc", "bsr"])
@pytest.mark.parametrize(
    ("part", "values"),
    [
        ("indptr", [0, 10**9, 0, 0]),
        ("indptr", [0, 2, 1, 3]),
        ("indptr", [0, 1, 2, 9]),
        ("indptr", [-5, 1, 2, 3]),
        ("indptr", [0, 3]),
        ("indices", [0, 1, 3]),
        ("indices", [0, -1, 2]),
        ("indices", [0, 1]),
    ],
)
def test_a_damaged_index_is_refused(use, form, part, values):
    a = scipy.sparse.csr_array(-np.eye(3)).asformat(form)
    setattr(a, part, np.int32(values))
    with pytest.raises(ValueError, match="damaged"):
        USES[use](a)


@pytest.mark.parametrize("use", USES)
def test_a_coordinate_outside_the_matrix_is_refused(use):
    a = scipy.sparse.coo_array(-np.eye(3))
    a.row[1] = 10**9
    with pytest.raises(ValueError, match="damaged"):
        USES[use](a)


@pytest.mark.parametrize("form", ["csr", "csc", "bsr", "coo", "dia", "lil", "dok"])
def test_every_sound_format_is_taken(rng, form):
    a = rng.standard_normal((4, 6))
    assert_allclose(gm.svdvals(scipy.sparse.csr_array(a).asformat(form)), np.linalg.svdvals(a), rtol=1e-13)

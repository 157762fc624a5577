import numpy as np
import pytest
import scipy.linalg

import gramian as gm
from support.matrices import (
    DTYPES,
    adjoint,
    eps,
    gaussian,
    orthogonality_error,
    orthonormal,
    with_singular_values,
)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    ("m", "n", "rank"), [(9, 9, 9), (12, 7, 4), (7, 12, 7), (8, 9, 0), (0, 3, 0), (3, 0, 0)]
)
def test_bases(rng, m, n, rank, dtype):
    a = with_singular_values(rng, m, n, np.linspace(1, 2, rank), dtype)
    spaces = gm.fundamental_subspaces(a)
    tolerance = 20 * max(m, n) * eps(dtype)
    assert spaces.rank == rank
    assert f"rank {rank}" in repr(spaces)
    assert [basis.shape for basis in spaces] == [(m, rank), (m, m - rank), (n, rank), (n, n - rank)]
    for image, kernel in ((gm.orth(a), gm.null_space(a)), (spaces.column_space, spaces.null_space)):
        assert image.dtype == kernel.dtype == dtype
        assert orthogonality_error(np.hstack([image, spaces.left_null_space])) <= tolerance
        assert orthogonality_error(np.hstack([kernel, spaces.row_space])) <= tolerance
        assert (image.shape, kernel.shape) == ((m, rank), (n, n - rank))
        np.testing.assert_allclose(image @ (adjoint(image) @ a), a, atol=tolerance)
        np.testing.assert_allclose(a @ kernel, 0, atol=tolerance)


def test_rcond_sets_the_rank(rng):
    a = with_singular_values(rng, 5, 5, [1, 1e-3, 1e-6, 1e-9])
    assert [gm.orth(a, rcond).shape[1] for rcond in (None, 1e-7, 1e-2)] == [4, 3, 1]
    assert gm.null_space(a, 1e-4, overwrite_a=True, check_finite=False, lapack_driver="gesvd").shape == (5, 3)


def test_null_space_of_a_very_tall_matrix_needs_no_full_u(rng):
    a = gaussian(rng, (200_000, 1)) * [3, 4]
    np.testing.assert_allclose(abs(gm.null_space(a)), [[0.8], [0.6]], rtol=1e-12)


def test_stacks(rng):
    a, b = gaussian(rng, (2, 3, 6, 2)), gaussian(rng, (3, 6, 3))
    assert gm.orth(a).shape == (2, 3, 6, 2)
    np.testing.assert_allclose(a.mT @ gm.null_space(a.mT), np.zeros((2, 3, 2, 4)), atol=1e-14, strict=True)
    np.testing.assert_allclose(gm.subspace_angles(a, b)[1, 2], scipy.linalg.subspace_angles(a[1, 2], b[2]))
    with pytest.raises(gm.ShapeError, match="do not stack"):
        gm.orth([np.eye(2), np.ones((2, 2))])


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_angles_near_zero_and_near_a_right_angle_side_by_side(rng, dtype):
    angles = np.array([np.pi / 2 - 1e-10, 1.0, 0.3, 1e-10])
    q = orthonormal(rng, 12, 9, dtype)
    a, b = q[:, :5], q[:, :4] * np.cos(angles) + q[:, 5:] * np.sin(angles)
    np.testing.assert_allclose(gm.subspace_angles(a, b), angles, rtol=0, atol=1e-14)
    np.testing.assert_allclose(gm.subspace_angles(b, a), angles, rtol=0, atol=1e-14)


@pytest.mark.parametrize("rank", [0, 2, 4, 9])
def test_low_rank_approximation_errs_by_the_next_singular_value(rng, rank):
    values = [5, 4, 2, 1]
    a = np.array([with_singular_values(rng, 6, 4, values, "complex128") for _ in range(2)])
    best = gm.low_rank_approximation(a, rank)
    assert (np.linalg.matrix_rank(best) == min(rank, 4)).all()
    np.testing.assert_allclose(np.linalg.norm(a - best, 2, (1, 2)), max([0, *values[rank:]]), atol=1e-13)


def test_bad_arguments():
    with pytest.raises(gm.ShapeError, match="same number of rows"):
        gm.subspace_angles(np.eye(2), np.eye(3))
    with pytest.raises(gm.NonFiniteError, match=r"B\[1, 0\]"):
        gm.subspace_angles(np.eye(2), [[1], [np.nan]])
    with pytest.raises(gm.ShapeError, match="two-dimensional"):
        gm.orth([1, 2])
    with pytest.raises(ValueError, match="negative"):
        gm.low_rank_approximation(np.eye(2), -1)

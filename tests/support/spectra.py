"""Matrices with chosen singular values, and what truncated SVDs of them must satisfy."""

import numpy as np

EPS = np.finfo(float).eps


def gaussian(rng, shape, dtype=float):
    x = rng.standard_normal(shape)
    return (x + 1j * rng.standard_normal(shape) if np.dtype(dtype).kind == "c" else x).astype(dtype)


def orthonormal(rng, m, k, dtype=float):
    return np.linalg.qr(gaussian(rng, (m, k), dtype))[0]


def with_values(rng, m, n, values, dtype=float):
    left, right = (orthonormal(rng, size, len(values), dtype) for size in (m, n))
    return left * values @ right.conj().T


def loss_of_orthogonality(q):
    return np.abs(q.conj().T @ q - np.eye(q.shape[1])).max(initial=0.0)


def formed_hankel(samples, rows):
    blocks = samples.reshape(samples.shape + (1,) * (3 - samples.ndim))
    grid = blocks[np.add.outer(np.arange(rows), np.arange(len(blocks) - rows + 1))]
    return np.concatenate(np.concatenate(grid, axis=1), axis=1)


def check_triplets(a, result, count, tol=1e-10):
    """``result`` holds the ``count`` leading triplets of the array ``a``, and is honest about residuals."""
    m, n = a.shape
    assert (result.U.shape, result.S.shape, result.Vh.shape) == ((m, count), (count,), (count, n))
    true = np.linalg.svd(a, compute_uv=False)
    unit = true[0] or 1.0
    a, s, u, v = a / unit, result.S / unit, result.U, result.Vh.conj().T
    rounding = 20 * max(m, n) * EPS
    assert np.all(np.diff(s) <= 0)
    assert np.all(s >= 0)
    np.testing.assert_allclose(s, true[:count] / unit, rtol=0, atol=np.sqrt(count) * tol + rounding)
    assert max(loss_of_orthogonality(u), loss_of_orthogonality(v)) <= rounding
    residuals = np.linalg.norm(a @ v - u * s, axis=0), np.linalg.norm(a.conj().T @ u - v * s, axis=0)
    assert np.all(np.maximum(*residuals) <= result.residuals / unit + rounding)
    assert np.all(result.residuals <= tol * result.S[:1])

"""Dense SVDs of Gaussian matrices, and least squares."""

from functools import partial

import numpy as np
import scipy

import gramian as gm
from benchmarks.work import Array, Calls, Work, gaussian, relative_error

NUMPY = "NumPy gesdd"


def dense(n: int, *, aspect: float = 1, dtype: str = "float64", vectors: bool = True) -> Work:
    """The thin SVD of a matrix whose shorter side is ``n``, with ``aspect`` times as many rows as columns."""
    a = gaussian(max(n, round(n * aspect)), max(n, round(n / aspect)), dtype=dtype)
    options = {"full_matrices": False, "compute_uv": vectors}
    peers: Calls = {NUMPY: partial(np.linalg.svd, a, **options)}
    if dtype == "float32":  # NumPy computes in double precision and rounds
        peers["SciPy sgesdd"] = partial(scipy.linalg.svd, a, check_finite=False, **options)
    error = partial(factor_error if vectors else value_error, a)
    flops = nominal_flops(max(a.shape), n, vectors) if dtype == "float64" else None
    return Work(partial(gm.svd, a, **options), peers, error, tolerance(a), flops)


def stack(count: int, *, n: int, dtype: str = "float64") -> Work:
    a = gaussian(count, n, n, dtype=dtype)
    return Work(
        partial(gm.svd, a), {NUMPY: partial(np.linalg.svd, a)}, partial(factor_error, a), tolerance(a)
    )


def golub_reinsch(n: int) -> Work:
    a = gaussian(n, n)
    peers: Calls = {"SciPy gesvd": partial(scipy.linalg.svd, a, check_finite=False, lapack_driver="gesvd")}
    return Work(partial(gm.svd, a, method="golub-reinsch"), peers, partial(factor_error, a), tolerance(a))


def hermitian(n: int) -> Work:
    a = gaussian(n, n)
    a += a.T
    peers: Calls = {"NumPy syevd": partial(np.linalg.svd, a, hermitian=True)}
    return Work(partial(gm.svd, a, hermitian=True), peers, partial(factor_error, a), tolerance(a))


def least_squares(n: int, *, aspect: int = 1) -> Work:
    """One right side, made from a known solution and a residual that is orthogonal to the columns."""
    a, x, noise = gaussian(aspect * n, n), gaussian(n, seed=1), gaussian(aspect * n, seed=2)
    q = np.linalg.qr(a)[0]
    b = a @ x + (noise - q @ (q.T @ noise))
    peers: Calls = {"NumPy gelsd": partial(np.linalg.lstsq, a, b)}
    return Work(partial(gm.lstsq, a, b), peers, lambda found: relative_error(found[0], x), 1e-10)


def tolerance(a: Array) -> float:
    return 20 * max(a.shape[-2:]) * float(np.finfo(a.dtype).eps)


def nominal_flops(m: int, n: int, vectors: bool) -> float:
    """Bidiagonalisation, divide and conquer with no deflation, and the way back; QR first if not square."""
    square = (8 / 3 + (8 / 3 + 4) * vectors) * n**3
    return square if m == n else square + (2 + 4 * vectors) * m * n**2


def factor_error(a: Array, factors: tuple[Array, Array, Array]) -> float:
    """The larger of the relative residual and the loss of orthogonality, over a whole stack."""
    u, s, vh = (factor.astype(np.promote_types(factor.dtype, float), copy=False) for factor in factors)
    residuals = np.linalg.matrix_norm(u * s[..., None, :] @ vh - a) / np.linalg.matrix_norm(a)
    identity = np.eye(s.shape[-1])
    losses = np.abs(u.mT.conj() @ u - identity).max(), np.abs(vh @ vh.mT.conj() - identity).max()
    return float(np.max([residuals.max(), *losses]))


def value_error(a: Array, s: Array) -> float:
    """How far the sums of the second and fourth powers are from the traces of A^H A and its square."""
    gram = a.conj().T @ a
    traces = np.array([np.trace(gram).real, np.sum(np.abs(gram) ** 2)])
    return float(np.abs([np.sum(s**2), np.sum(s**4)] / traces - 1).max())

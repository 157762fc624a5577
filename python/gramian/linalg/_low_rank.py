"""Low-rank factors of the Gramians of a large sparse model.

A factor can take gigabytes, so nothing here copies one, and nothing forms an n x n array.
"""

import math
import operator
from typing import Any, NamedTuple

import numpy as np

from gramian._common import Array, adjoint, as_matrix, compress, core_dtype, in_double, is_sparse, require
from gramian._core import core
from gramian.errors import ShapeError
from gramian.linalg._coefficients import as_columns, order_of, require_shape
from gramian.linalg._svd import svd, two_norm

DEFAULT_TOLERANCE = 1e-12
_FACTOR_BYTES = 2**32  # by default a factor may grow to this size,
_MIN_STEPS = 300  # or for this many steps if that is more
_PROBES, _POWER_STEPS = 8, 8


class Pencil(NamedTuple):
    """The coefficients of A X E^H + E X A^H, or of A X A^H - E X E^H: dense or sparse, and None for I."""

    a: Any
    e: Any
    discrete: bool

    def norm_bound(self) -> float:
        """A bound on the 2-norm of the left side, for an X of norm one."""
        a, e = _norm_bound(self.a), 1.0 if self.e is None else _norm_bound(self.e)
        return a * a + e * e if self.discrete else 2 * a * e

    def multiply(self, z: Array, y: Array) -> Array:
        """The left side for X = Z Z^H, times the few columns Y."""
        operands = np.hstack(
            [_adjoint_product(self.a, y), y if self.e is None else _adjoint_product(self.e, y)]
        )
        xa, xe = np.hsplit(z @ _adjoint_product(z, operands), 2)
        after_a, after_e = (xa, -xe) if self.discrete else (xe, xa)
        return self.a @ after_a + (after_e if self.e is None else self.e @ after_e)


def as_pencil(a: Any, e: Any, discrete: bool) -> Pencil:
    """The checked coefficients, in double precision. Sparse ones stay sparse."""
    a, e = _as_double(a, "a"), None if e is None else _as_double(e, "e")
    n = order_of(a, "a")
    require_shape(e, (n, n), "e")
    return Pencil(a, e, bool(discrete))


def checked_tolerance(tol: float | None) -> float:
    if tol is not None and not 0 < tol < 1:
        raise ValueError(f"tol must lie between 0 and 1, not {tol}")
    return DEFAULT_TOLERANCE if tol is None else float(tol)


def low_rank_pair(
    a: Any,
    b: Any,
    c: Any,
    e: Any = None,
    discrete: bool = False,
    tol: float | None = None,
    *,
    max_columns: int | None = None,
) -> tuple[Array, Array]:
    """ADI factors (Zc, Zo) of both Gramians, from one set of factorisations, and not compressed.

    Each has a relative residual of at most ``tol``. ``c`` may have no rows, or ``b`` no columns.
    """
    tol = checked_tolerance(tol)
    a, e, _ = as_pencil(a, e, discrete)
    n = a.shape[0]
    b, c = as_columns(b, n, "b"), as_matrix(c, "c")
    require_shape(c, (len(c), n), "c")
    dtype = np.result_type(a.dtype, b, c, float if e is None else e.dtype)
    b, c = b.astype(dtype, copy=False), c.astype(dtype, copy=False)
    if max_columns is None:
        affordable = _FACTOR_BYTES // max(n * dtype.itemsize, 1)
        max_columns = max(min(4 * n, affordable), _MIN_STEPS * max(b.shape[1], len(c), 1))
    elif operator.index(max_columns) < 1:
        raise ValueError(f"max_columns must be at least 1, not {max_columns}")
    if discrete:
        a, e = _cayley_pencil(a, e)
        b, c = math.sqrt(2) * b, math.sqrt(2) * c
    mass = None if e is None else compress(e, "e", dtype)
    return core.low_rank_factors(compress(a, "a", dtype), mass, b, c, tol, max_columns)[:2]


def compress_factor(z: Array, negligible: float) -> tuple[Array, float]:
    """Z with orthogonal columns, less those of length up to ``negligible``; and its 2-norm."""
    if not z.size:
        return z[:, :0], 0.0
    # V comes from the streamed triangular factor, since the SVD of Z itself would form a U as large as Z.
    _, s, vh = svd(core.triangular_factor(z) if z.shape[0] > z.shape[1] else z, full_matrices=False)
    return core.product(z, adjoint(vh[s > negligible]), False), float(s[0])


def relative_residual(pencil: Pencil, b: Array, z: Array) -> float:
    """|R| / |B B^H| in the 2-norm, for the residual R of X = Z Z^H, by block power iteration on R."""
    size = two_norm(b)
    if size == 0:
        return math.inf if z.any() else 0.0
    start = np.random.default_rng(0).standard_normal((len(b), _PROBES))
    u, s, _ = svd(start, full_matrices=False)
    for _ in range(_POWER_STEPS):
        y = u / size
        u, s, _ = svd((pencil.multiply(z, y) + b @ _adjoint_product(b, y)) / size, full_matrices=False)
    return float(s[0])


def _cayley_pencil(a: Any, e: Any) -> tuple[Any, Any]:
    """(A - E, A + E), whose continuous Lyapunov operator is twice the discrete one of (A, E)."""
    sparse = require("scipy.sparse", "low-rank ADI in discrete time")
    a = sparse.csr_array(a)
    e = sparse.eye_array(a.shape[0], format="csr") if e is None else sparse.csr_array(e)
    return a - e, a + e


def _as_double(a: Any, name: str) -> Any:
    if not is_sparse(a):
        return in_double(as_matrix(a, name))
    if a.ndim != 2:
        raise ShapeError(f"{name} must be a matrix, but has shape {a.shape}")
    rows = compress(a, name, np.promote_types(core_dtype(a.dtype, name), float))
    sparse = require("scipy.sparse", "a sparse matrix")
    return sparse.csr_array((rows.values, rows.columns, rows.starts), shape=rows.shape)


def _adjoint_product(a: Any, y: Array) -> Array:
    """A^H Y, without a conjugated copy of A."""
    return (a.T @ y.conj()).conj()


def _norm_bound(a: Any) -> float:
    """sqrt(|A|_1 |A|_inf), which is at least the 2-norm."""
    magnitudes = abs(a)
    return math.prod(math.sqrt(magnitudes.sum(axis=axis).max(initial=0)) for axis in (0, 1))

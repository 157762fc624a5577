"""Block Hankel matrices, held as their samples."""

import operator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, DTypeLike

from gramian._common import Array, as_array, as_blocks, as_samples, require_finite
from gramian._core import core
from gramian.errors import ResultOverflowError, ShapeError


class Hankel:
    """The matrix whose block (i, j) is ``samples[i + j]``. It is never formed.

    Parameters
    ----------
    samples : (N,), (N, outputs) or (N, outputs, inputs) array_like
        Real or complex. They are copied.
    rows : int, optional
        The number of block rows, which leaves ``N - rows + 1`` block columns. By default ``(N + 1) // 2``.

    Raises
    ------
    ShapeError
        If there are no samples, or fewer than ``rows``.
    NonFiniteError
        If a sample is infinite or NaN.

    Notes
    -----
    A product is a convolution: by FFT in O(N log N) time a vector, or direct where that is faster. Memory is
    O(N). Its error is of order eps times the norms of the samples and the vector, so entries far smaller
    than the largest have no relative accuracy. SciPy's iterative solvers take a `Hankel` as it is.

    Examples
    --------
    >>> h = gm.Hankel([1, 2, 3, 4, 5], rows=2)
    >>> h.toarray()
    array([[1., 2., 3., 4.],
           [2., 3., 4., 5.]])
    >>> (h @ np.ones(4)).round(12)
    array([10., 14.])
    """

    ndim = 2
    __array_ufunc__ = None  # so that `array @ hankel` comes to __rmatmul__

    def __init__(self, samples: ArrayLike, rows: int | None = None) -> None:
        self._samples = as_samples(samples, "samples").copy()
        self._samples.flags.writeable = False
        count = len(self._samples)
        self._rows = (count + 1) // 2 if rows is None else operator.index(rows)
        if not 1 <= self._rows <= count:
            raise ShapeError(f"rows must be between 1 and the number of samples, {count}, but is {rows}")

    @property
    def samples(self) -> Array:
        """The samples, read-only, in the shape in which they were given."""
        return self._samples

    @property
    def rows(self) -> int:
        """The number of block rows."""
        return self._rows

    @property
    def columns(self) -> int:
        """The number of block columns."""
        return len(self._samples) - self._rows + 1

    @property
    def shape(self) -> tuple[int, int]:
        """The size in entries: ``(rows * outputs, columns * inputs)``."""
        _, outputs, inputs = as_blocks(self._samples).shape
        return self.rows * outputs, self.columns * inputs

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the samples."""
        return self._samples.dtype

    @cached_property
    def T(self) -> "Hankel":
        """The transpose."""
        return Hankel(self._transposed_samples(), self.columns)

    @cached_property
    def H(self) -> "Hankel":
        """The conjugate transpose."""
        return Hankel(self._transposed_samples().conj(), self.columns) if self.dtype.kind == "c" else self.T

    def toarray(self) -> Array:
        """The matrix as a new array. Raises a MemoryError that names its size if it cannot fit."""
        m, n = self.shape
        core.require_memory(float(m * n * self.dtype.itemsize), f"a {m} x {n} Hankel matrix")
        windows = sliding_window_view(as_blocks(self._samples), self.columns, axis=0)
        return windows.swapaxes(2, 3).copy().reshape(m, n)

    def matvec(self, x: ArrayLike) -> Array:
        """The product ``H x`` with a vector, or with the columns of a matrix."""
        return self._multiply(x, adjoint=False)

    def rmatvec(self, x: ArrayLike) -> Array:
        """The product ``H^H x`` with a vector, or with the columns of a matrix."""
        return self._multiply(x, adjoint=True)

    __matmul__ = matmat = matvec
    rmatmat = rmatvec

    def __rmatmul__(self, x: ArrayLike) -> Array:
        return self.rmatvec(as_array(x, "x").conj().T).conj().T

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a Hankel matrix cannot become an array without a copy")
        return np.asarray(self.toarray(), dtype)

    def __reduce__(self) -> tuple[type["Hankel"], tuple[Array, int]]:
        return type(self), (self._samples, self._rows)

    def __repr__(self) -> str:
        return (
            f"<{self.shape[0]} x {self.shape[1]} Hankel matrix of {len(self._samples)} {self.dtype} samples>"
        )

    @cached_property
    def _operator(self) -> "core.HankelOperator":
        return core.HankelOperator(as_array(as_blocks(self._samples), dtype=np.float64), self._rows)

    def _transposed_samples(self) -> Array:
        return self._samples if self._samples.ndim == 1 else as_blocks(self._samples).swapaxes(1, 2)

    def _multiply(self, x: ArrayLike, adjoint: bool) -> Array:
        x = as_array(x, "x")
        m, n = self.shape[::-1] if adjoint else self.shape
        if x.ndim not in (1, 2) or len(x) != n:
            raise ShapeError(f"cannot multiply a {m} x {n} Hankel matrix by an array of shape {x.shape}")
        block = x[:, None] if x.ndim == 1 else x
        if x.dtype.kind == "c" and self.dtype.kind != "c":
            parts = np.ascontiguousarray(block, np.complex128).view(np.float64)
            product = np.ascontiguousarray(self._operator.multiply(parts, adjoint)).view(np.complex128)
        else:
            double = np.promote_types(self.dtype, np.float64)
            product = self._operator.multiply(block.astype(double, copy=False), adjoint)
        with np.errstate(over="ignore"):
            product = product.astype(np.promote_types(self.dtype, x.dtype), copy=False)
        if not np.isfinite(product).all():
            require_finite(x, "x")
            raise ResultOverflowError(f"the product with the Hankel matrix is too large for {product.dtype}")
        return product[:, 0] if x.ndim == 1 else product

"""A truncated SVD that is kept up to date."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_array, require_finite
from gramian._core import core
from gramian.errors import ShapeError
from gramian.linalg._asvd import ASVDResult, asvd, check_selection, round_values

_FORMAT_VERSION = 2


class AdaptiveSVD:
    """The leading singular values and left vectors of a drifting matrix, or of a stream of columns.

    Parameters
    ----------
    k : int, optional
        The number of triplets. With ``noise``, the most to keep.
    noise : float, optional
        Keep only values above this, so that the rank rises and falls with the data. With neither ``k`` nor
        ``noise``, it is ``tol`` times the largest value.
    forgetting : float
        In (0, 1]. Each appended column multiplies all earlier ones by this.
    tol : float
        The residual to which `track` converges, relative to the largest value.

    Notes
    -----
    Memory does not grow with the number of updates. A call that raises leaves the state as it was. An
    instance can be pickled and resumed; it is not to be updated from two threads at once.

    Examples
    --------
    >>> stream = gm.AdaptiveSVD(noise=0.1)
    >>> stream.append([3.0, 0.0, 0.0])
    >>> stream.append([0.0, 4.0, 0.0])
    >>> stream.S.round(12)
    array([4., 3.])
    """

    def __init__(
        self, k: int | None = None, *, noise: float | None = None, forgetting: float = 1.0, tol: float = 1e-10
    ) -> None:
        check_selection(k, noise, tol)
        if not 0 < forgetting <= 1:
            raise ValueError(f"forgetting must be above 0 and at most 1, not {forgetting}")
        self._k, self._noise, self._forgetting, self._tol = k, noise, forgetting, tol
        self._u: Array = np.empty((0, 0))  # in double precision, with the spare directions
        self._s: Array = np.empty(0)
        self._reserve: Array = np.empty((0, 0))  # stands for the directions that were dropped
        self._vh: Array | None = None
        self._rank = 0
        self._dtype: np.dtype[Any] = np.dtype(np.float32)  # the widest seen

    @property
    def rank(self) -> int:
        """The number of triplets at present."""
        return self._rank

    @property
    def U(self) -> Array:
        """The orthonormal left singular vectors, (m, rank)."""
        return self._u[:, : self._rank].astype(self._dtype)

    @property
    def S(self) -> Array:
        """The singular values, largest first."""
        return self._s[: self._rank].astype(np.finfo(self._dtype).dtype)

    @property
    def Vh(self) -> Array | None:
        """The right singular vectors after `track`; None after `append`, where they would grow for ever."""
        return None if self._vh is None else self._vh.copy()

    def track(self, a: Any) -> ASVDResult:
        """Move on to the matrix ``a``, which may be anything that `asvd` takes, from the last one's vectors.

        The answer is that of `asvd`, however far ``a`` has moved; the nearer it is, the less it costs.
        """
        start = None if self._vh is None else self._vh.conj().T
        shape = None if self._vh is None else (len(self._u), self._vh.shape[1])
        if shape is not None and np.shape(a) != shape:
            raise ShapeError(f"a has shape {np.shape(a)}, but the matrix being tracked has shape {shape}")
        result = asvd(a, self._k, noise=self._noise, start=start, tol=self._tol)
        self._u = result.U.astype(np.promote_types(result.U.dtype, np.float64))
        self._s, self._vh = result.S.astype(np.float64), result.Vh.copy(order="K")
        self._rank, self._dtype = len(result.S), result.U.dtype
        self._reserve = self._u[:, :0]
        return result

    def append(self, columns: ArrayLike) -> None:
        """Add a column (m,), or a block of them (m, j), to the right of all that came before.

        The update is exact for data whose rank is at most five above `rank`. Other directions are summed up
        in a small reserve, where one that keeps coming builds up until it counts, however late or weak it is.
        A column costs O(m r^2) at rank r when it comes alone, and much less in a block.
        """
        block = self._as_block(columns)
        dtype = np.promote_types(self._dtype, block.dtype)
        double = np.promote_types(dtype, np.float64)
        kept = (self._u, self._reserve) if len(self._u) else (np.empty((len(block), 0)),) * 2
        u, reserve, block = (part.astype(double, copy=False) for part in (*kept, block))
        by_tolerance = self._k is None and self._noise is None
        u, s, reserve, rank = core.append_columns(
            (u, self._s, reserve),
            block,
            len(block) if self._k is None else self._k,
            -1.0 if self._noise is None else self._noise,
            max(self._tol, float(np.finfo(dtype).eps)) if by_tolerance else -1.0,
            self._forgetting,
        )
        round_values(s, dtype)  # raises if they are too large for it
        self._u, self._s, self._reserve, self._vh = u, s, reserve, None
        self._rank, self._dtype = rank, dtype

    def _as_block(self, columns: ArrayLike) -> Array:
        array = as_array(columns, "columns")
        if array.ndim not in (1, 2) or len(array) == 0:
            raise ShapeError(f"columns must be a vector or a matrix with rows, but has shape {array.shape}")
        if len(self._u) not in (0, len(array)):
            raise ShapeError(f"the new columns have length {len(array)}, the earlier ones {len(self._u)}")
        if self._k is not None and self._k > len(array):
            raise ShapeError(f"k is {self._k}, but columns of length {len(array)} cannot span that many")
        require_finite(array, "columns")
        return array[:, None] if array.ndim == 1 else array

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _FORMAT_VERSION, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("version", None)
        if version not in range(1, _FORMAT_VERSION + 1):
            raise ValueError(
                f"this AdaptiveSVD was saved in format {version}; only 1 to {_FORMAT_VERSION} are known"
            )
        if version == 1:
            state["_reserve"] = state["_u"][:, :0]
        vars(self).update(state)

    def __repr__(self) -> str:
        options = f"k={self._k}, noise={self._noise}, forgetting={self._forgetting}"
        return f"<AdaptiveSVD({options}) of rank {self._rank}>"

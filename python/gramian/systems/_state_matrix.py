"""How a state matrix reaches the core: dense, or compressed where its zeros pay."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gramian._common import EPS, Array, CompressedRows, compress, is_sparse, require_no_overflow
from gramian._core import core
from gramian.errors import NotApplicableError, SingularError

# A sparse A of more states than this is never made dense, unless the user calls `dense()`.
DENSE_LIMIT = 2000

_FEWEST_BANDED_STATES = 32
_MOST_BANDED_ENTRIES_PER_ROW = 16


def is_large_sparse(a: Any) -> bool:
    return is_sparse(a) and a.shape[0] > DENSE_LIMIT


def dense_matrix(a: Any, purpose: str) -> Array:
    """``a`` as an array, for a ``purpose`` that has no sparse method."""
    if is_large_sparse(a):
        raise NotApplicableError(
            f"there is no sparse method for {purpose}, and A is sparse with {a.shape[0]} states; reduce the "
            f"model first, or pass g.dense(), whose A takes {a.shape[0] ** 2 * a.dtype.itemsize / 1e9:.2g} GB"
        )
    return a.toarray() if is_sparse(a) else a


def has_narrow_band(a: Array) -> bool:
    """Whether some order of the states gives ``a`` a bandwidth of about sqrt(n) or less.

    Numbered level by level of a breadth-first search, a state is coupled to adjacent levels only.
    """
    n = len(a)
    if n < _FEWEST_BANDED_STATES or np.count_nonzero(a) > _MOST_BANDED_ENTRIES_PER_ROW * n:
        return False
    coupled = a != 0
    coupled |= coupled.T
    np.fill_diagonal(coupled, False)
    degree = coupled.sum(axis=1)
    unseen = degree > 0
    for start in np.argsort(degree, kind="stable"):
        level = np.array([start] if unseen[start] else [], dtype=int)
        while level.size:
            if level.size**2 > n:
                return False
            unseen[level] = False
            level = np.flatnonzero(coupled[level].any(axis=0) & unseen)
    return True


def core_operand(a: Any) -> Array | CompressedRows:
    """``a`` in the form in which shifted solves and products with it cost least."""
    if is_sparse(a) and not is_large_sparse(a):
        a = a.toarray() if a.shape[0] < _FEWEST_BANDED_STATES or a.nnz > a.shape[0] ** 2 // 20 else a
    return compress(a, "A", a.dtype) if is_sparse(a) or has_narrow_band(a) else a


def resolvent(a: Any, point: float, purpose: str) -> Callable[[Array], Array]:
    """The map B -> (point I - A)^-1 B. It raises if ``point`` is a pole, exactly or to rounding."""
    failure = f"the system has a pole at {point:g}, to working precision, so it has no {purpose}"
    try:
        inverse = None if is_sparse(a) else np.linalg.inv(point * np.eye(len(a)) - a)
    except np.linalg.LinAlgError:
        raise SingularError(failure) from None
    rows = compress(a, "A", a.dtype) if inverse is None else None

    def solve(b: Array) -> Array:
        try:
            return inverse @ b if rows is None else -core.shifted_solve(rows, -point, b)
        except SingularError:
            raise SingularError(failure) from None

    def checked_solve(b: Array) -> Array:
        # Rounding the entries of A moves X by about `drift`, whatever the units of the states.
        with np.errstate(over="ignore", invalid="ignore"):
            x = require_no_overflow(solve(b), f"the solution for the {purpose}")
            unit = abs(x) / (abs(x).max(initial=0) or 1.0)
            signs = np.cos(np.arange(len(x)), dtype=b.dtype)[:, None]
            drift = solve(EPS * (abs(a) @ unit) * signs)
        if not abs(drift).max(initial=0) <= 1e-3:
            raise SingularError(failure)
        return x

    return checked_solve


def equilibrate(a: Array, b: Array, c: Array, *, pull: float = 0.5) -> tuple[Array, Array, Array, Array]:
    """(A, B, C, scale) in states x / scale, in which the rows and columns of [A B; C 0] have like norms.

    B and C count with their entries brought to the level of the balanced A, so that their units do not
    matter: to the quantile ``pull`` of the sizes of its rows. A strong pull distorts the slow part of A.
    """
    n = len(a)
    if n == 0:
        return a, b, c, np.ones(0)
    scale = core.balancing_scale(a)
    joint = np.zeros((n + 1, n + 1))
    joint[:n, :n] = abs(a) / scale[:, None] * scale
    joint[:n, n], joint[n, :n] = abs(b).max(axis=1, initial=0) / scale, abs(c).max(axis=0, initial=0) * scale
    rates = joint[:n, :n].max(axis=1)
    level = np.quantile(rates[rates > 0], pull) if rates.any() else 1.0
    for border in (joint[:n, n], joint[n, :n]):
        border *= level / (border.max() or 1.0)
    np.fill_diagonal(joint, 0)
    scale = scale * core.balancing_scale(joint)[:n]
    return a / scale[:, None] * scale, b / scale[:, None], c * scale, scale

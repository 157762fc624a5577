"""SciPy's SVD, least squares, eigenvalues and matrix equations.

Its svdvals, pinv, orth and the like call this svd, and its eigvals calls this eig.
"""

from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import DTypeLike

from gramian import linalg
from gramian._common import EPS, Array, in_double
from gramian.backend._conventions import host_answer, is_column_major, like, magnitudes, sample
from gramian.backend._operands import plain_array, require_regular
from gramian.backend._routing import NotCoveredError, Rule

_MOST_LAPACK_ENTRIES = 2**31 - 1
# gesvd is asked for because its QR iteration keeps the small values of a graded matrix.
_SVD_METHODS = {"gesdd": "auto", "gesvd": "golub-reinsch"}
# What becomes of booleans, short integers and swapped bytes depends on the release, and some are deprecated.
_SETTLED_DTYPES = frozenset(map(np.dtype, "iIlLqQfdFD"))


def svd(
    a: Any,
    full_matrices: bool = True,
    compute_uv: bool = True,
    overwrite_a: bool = False,
    check_finite: bool = True,
    lapack_driver: str = "gesdd",
) -> Any:
    if (method := _SVD_METHODS.get(lapack_driver)) is None:
        raise NotCoveredError
    array = _operand(a, overwrite_a)
    model = _answer("svd", array.ndim, array.dtype)
    if not compute_uv:
        return like(model[1], linalg.svd(array, compute_uv=False, method=method))
    # SciPy refuses such a factor at once, which is kinder than filling the memory with it.
    if full_matrices and max(array.shape[-2:]) ** 2 > _MOST_LAPACK_ENTRIES:
        raise NotCoveredError
    # The factors of the transpose are by columns without a copy. A square matrix is not turned, since the
    # accuracy of its small values depends on whether its rows or its columns are graded.
    if is_column_major(model[0]) and array.shape[-2] != array.shape[-1]:
        v, s, uh = linalg.svd(array.mT, full_matrices, method=method)
        return like(model, (uh.mT, s, v.mT))
    return like(model, linalg.svd(array, full_matrices, method=method))


def lstsq(
    a: Any,
    b: Any,
    cond: float | None = None,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
    lapack_driver: str | None = None,
) -> Any:
    driver = scipy.linalg.lstsq.default_lapack_driver if lapack_driver is None else lapack_driver
    if driver != "gelsd" or not (cond is None or 0 < cond < 1):
        raise NotCoveredError
    a, b = _operand(a, overwrite_a), _operand(b, overwrite_b)
    _require_double(np.promote_types(a.dtype, b.dtype))
    x, squares, rank, s = linalg.lstsq(a, b, EPS if cond is None else cond)
    rows, columns = a.shape
    model = _lstsq_answer(x.dtype, b.ndim, rows > columns, bool(rank < columns))
    if not squares.size:  # For a tall matrix of deficient rank, SciPy 1.18 has a NaN for each right side.
        squares = np.full(x.size // columns if model[1].size else 0, np.nan)
    return like(model, (x, squares if model[1].ndim else squares[0], rank, s))


def eigh(
    a: Any,
    b: Any = None,
    *,
    lower: bool = True,
    eigvals_only: bool = False,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    type: int = 1,
    check_finite: bool = True,
    subset_by_index: Any = None,
    subset_by_value: Any = None,
    driver: str | None = None,
) -> Any:
    if not (b is subset_by_index is subset_by_value is None) or driver not in (None, "evd"):
        raise NotCoveredError
    array, triangle = _operand(a, overwrite_a), "L" if lower else "U"
    _require_double(array.dtype)
    if check_finite and not np.isfinite(array).all():  # SciPy checks the unused triangle too.
        raise NotCoveredError
    model = _answer("eigh", array.ndim, array.dtype)
    if eigvals_only:
        return like(model[0], linalg.eigvalsh(array, triangle))
    return like(model, linalg.eigh(array, triangle))


def eigvalsh(
    a: Any,
    b: Any = None,
    *,
    lower: bool = True,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    type: int = 1,
    check_finite: bool = True,
    subset_by_index: Any = None,
    subset_by_value: Any = None,
    driver: str | None = None,
) -> Any:
    """Routed by itself, since SciPy 1.13 passes deprecated options on to eigh."""
    if subset_by_index is not None or subset_by_value is not None:
        raise NotCoveredError
    return eigh(
        a,
        b,
        lower=lower,
        eigvals_only=True,
        overwrite_a=overwrite_a,
        check_finite=check_finite,
        driver=driver,
    )


def eig(
    a: Any,
    b: Any = None,
    left: bool = False,
    right: bool = True,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
    homogeneous_eigvals: bool = False,
) -> Any:
    if b is not None or left or homogeneous_eigvals:
        raise NotCoveredError
    array = _operand(a, overwrite_a)
    _require_double(array.dtype)
    if not right:
        return like(_answer("eig", array.ndim, array.dtype)[0], linalg.eigvals(array))
    pairs = linalg.eig(array)
    return like(_answer("eig", array.ndim, pairs.eigenvalues.dtype), pairs)


def solve_continuous_lyapunov(a: Any, q: Any) -> Any:
    a, q = _operand(a), _operand(q)
    model = _answer("solve_continuous_lyapunov", max(a.ndim, q.ndim), a.dtype, q.dtype)
    return like(model, linalg.solve_continuous_lyapunov(a, q))


def solve_discrete_lyapunov(a: Any, q: Any, method: str | None = None) -> Any:
    a, q = _operand(a), _operand(q)
    model = _answer("solve_discrete_lyapunov", max(a.ndim, q.ndim), a.dtype, q.dtype)
    # Both of SciPy's methods work in double precision.
    return like(model, linalg.solve_discrete_lyapunov(in_double(a), in_double(q), method))


def solve_sylvester(a: Any, b: Any, q: Any) -> Any:
    a, b, q = _operand(a), _operand(b), _operand(q)
    model = _answer("solve_sylvester", max(a.ndim, b.ndim, q.ndim), a.dtype, b.dtype, q.dtype)
    return like(model, linalg.solve_sylvester(a, b, q))


def solve_continuous_are(
    a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None, balanced: bool = True
) -> Any:
    a, b, q, r, e, s = _riccati_operands(a, b, q, r, e, s)
    require_regular(r)
    x = linalg.solve_continuous_are(a, b, q, r, e, s)
    return like(_riccati_answer("solve_continuous_are", x.dtype), x)


def solve_discrete_are(
    a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None, balanced: bool = True
) -> Any:
    x = linalg.solve_discrete_are(*_riccati_operands(a, b, q, r, e, s))
    return like(_riccati_answer("solve_discrete_are", x.dtype), x)


def _riccati_operands(*given: Any) -> list[Any]:
    """A, B, Q, R, E and S of one equation. The last two may be None."""
    operands = [None if x is None and i > 3 else np.atleast_2d(_operand(x)) for i, x in enumerate(given)]
    if any(x is not None and x.ndim != 2 for x in operands):
        raise NotCoveredError
    if (e := operands[4]) is not None:
        require_regular(e)
    return operands


def _operand(a: Any, overwrite: bool = False) -> Array:
    """SciPy has a rule of its own for each empty case, and keeps ``numpy.matrix`` here and there."""
    array = plain_array(a)
    if not array.size or array.dtype not in _SETTLED_DTYPES or type(a) is np.matrix:
        raise NotCoveredError
    if overwrite and array.flags.f_contiguous:  # LAPACK can work in place, and the caller wants no copy.
        raise NotCoveredError
    return array


def _require_double(dtype: np.dtype[Any]) -> None:
    """Where our core has no single precision, it would take twice the memory that SciPy does."""
    if dtype.char in "fF":
        raise NotCoveredError


@host_answer
def _answer(function: str, ndim: int, *dtypes: np.dtype[Any]) -> Any:
    return getattr(scipy.linalg, function)(*(sample(dtype=dtype, ndim=ndim) for dtype in dtypes))


@host_answer
def _lstsq_answer(dtype: np.dtype[Any], sides_ndim: int, tall: bool, deficient: bool) -> Any:
    a = sample(4 if tall else 3, 3, dtype) * [1, 1, not deficient]
    sides = sample(len(a), 2, dtype)
    return scipy.linalg.lstsq(a, sides if sides_ndim == 2 else sides[:, 0], lapack_driver="gelsd")


@host_answer
def _riccati_answer(function: str, dtype: np.dtype[Any]) -> Any:
    return getattr(scipy.linalg, function)(*_riccati_equation(dtype))


def _riccati_equation(dtype: DTypeLike) -> tuple[Array, ...]:
    return sample(dtype=dtype) / 16, sample(3, 2, dtype), np.eye(3, dtype=dtype), np.eye(2, dtype=dtype)


def _riccati_equations() -> list[tuple[Any, ...]]:
    """E is diagonal, since SciPy's balancing spoils its solution otherwise."""
    return [
        _riccati_equation(np.float32),
        (*_riccati_equation(complex), np.diag([1.0, 2, 3]), sample(3, 2) / 64),
    ]


def _squares() -> list[tuple[Any, ...]]:
    return [(sample(),), (sample(dtype=complex),), (sample() * [1, -1, 1],)]


def _least_squares_problems() -> list[tuple[Any, ...]]:
    tall, sides = sample(4, 2), sample(4, 4)[:, 2:]
    problems = [
        (tall, sides),
        (tall, sides[:, 0]),
        (tall * [1, 0], sides),
        (sample(2, 3, complex), sides[:2]),
    ]
    return [(a, b, None, False, False, True, "gelsd") for a, b in problems]


def _lyapunov_equations() -> list[tuple[Any, ...]]:
    return [(sample(dtype=dtype) / 16, sample(dtype=dtype)) for dtype in (np.float32, complex)]


RULES = {
    "scipy.linalg.svd": Rule(svd, lambda: [*_squares(), (sample(3, 2, np.float32),)], magnitudes),
    "scipy.linalg.lstsq": Rule(lstsq, _least_squares_problems),
    "scipy.linalg.eigh": Rule(eigh, _squares, magnitudes),
    "scipy.linalg.eigvalsh": Rule(eigvalsh, _squares),
    "scipy.linalg.eig": Rule(eig, lambda: [*_squares(), (sample(), None, False, False)], magnitudes),
    "scipy.linalg.solve_continuous_lyapunov": Rule(solve_continuous_lyapunov, _lyapunov_equations),
    "scipy.linalg.solve_discrete_lyapunov": Rule(solve_discrete_lyapunov, _lyapunov_equations, isolated=True),
    "scipy.linalg.solve_sylvester": Rule(solve_sylvester, lambda: [(sample(), sample(2, 2), sample(3, 2))]),
    "scipy.linalg.solve_continuous_are": Rule(solve_continuous_are, _riccati_equations),
    "scipy.linalg.solve_discrete_are": Rule(solve_discrete_are, _riccati_equations),
}

"""NumPy's SVD, least squares and eigenvalues. Its svdvals, pinv, matrix_rank and norms call this svd."""

from typing import Any

import numpy as np

from gramian import linalg
from gramian._common import EPS, Array, in_double
from gramian.backend._conventions import host_answer, like, magnitudes, sample
from gramian.backend._operands import plain_array
from gramian.backend._routing import NotCoveredError, Rule


def svd(a: Any, full_matrices: bool = True, compute_uv: bool = True, hermitian: bool = False) -> Any:
    if hermitian:  # NumPy builds this one on eigh, which is routed.
        raise NotCoveredError
    array = plain_array(a)
    model = _answer("svd", array.dtype)
    # NumPy computes in double precision and rounds, and the default cut-off of its pinv counts on that.
    if array.dtype.char in "fF":
        array = in_double(array)
    if not compute_uv:
        return like(model.S, linalg.svd(array, compute_uv=False))
    return _result(model, linalg.svd(array, full_matrices), a)


def cond(x: Any, p: Any = None) -> Any:
    if p not in (None, 2, -2):
        raise NotCoveredError
    array = plain_array(x)
    model = _answer("svd", array.dtype).S
    s = linalg.svd(in_double(array) if array.dtype.char in "fF" else array, compute_uv=False)
    if not s.size or np.count_nonzero(s) < s.size:  # NumPy has rules of its own for these.
        raise NotCoveredError
    with np.errstate(all="ignore"):
        s = like(model, s)
        return s[..., -1] / s[..., 0] if p == -2 else s[..., 0] / s[..., -1]


def lstsq(a: Any, b: Any, rcond: float | None = None) -> Any:
    matrix, sides = plain_array(a), plain_array(b)
    x, squares, rank, s = linalg.lstsq(matrix, sides, rcond)
    # NumPy's old default cuts amid the rounding errors, so a deficient rank is whatever LAPACK's make it.
    if rcond is not None and rcond < 0 and (s < len(s) * EPS * s[:1]).any():
        raise NotCoveredError
    model = _lstsq_answer(matrix.dtype, sides.dtype)
    x, squares, rank, s = like(model, (x, squares, rank, s))
    return (
        (x.view(np.matrix), np.asmatrix(squares), rank, s) if type(b) is np.matrix else (x, squares, rank, s)
    )


def eigh(a: Any, UPLO: str = "L") -> Any:
    array = plain_array(a)
    return _result(_answer("eigh", array.dtype), linalg.eigh(array, _triangle(UPLO)), a)


def eigvalsh(a: Any, UPLO: str = "L") -> Any:
    array = plain_array(a)
    return like(_answer("eigvalsh", array.dtype), linalg.eigvalsh(array, _triangle(UPLO)))


def eig(a: Any) -> Any:
    pairs = linalg.eig(plain_array(a))
    # Real eigenvalues come in real arrays before NumPy 2.5, and in complex ones since.
    return _result(_answer("eig", pairs.eigenvalues.dtype), pairs, a)


def eigvals(a: Any) -> Any:
    values = linalg.eigvals(plain_array(a))
    return like(_answer("eigvals", values.dtype), values)


def _triangle(name: Any) -> str:
    if not isinstance(name, str):
        raise NotCoveredError
    return name


def _result(model: Any, parts: tuple[Array, ...], a: Any) -> Any:
    """NumPy's named tuple. For a ``numpy.matrix``, the matrices in it are of that class."""
    result = like(model, parts)
    if type(a) is np.matrix:
        return result._make(array.view(np.matrix) if array.ndim == 2 else array for array in result)
    return result


@host_answer
def _answer(function: str, dtype: np.dtype[Any]) -> Any:
    return getattr(np.linalg, function)(sample(dtype=dtype))


@host_answer
def _lstsq_answer(matrix: np.dtype[Any], sides: np.dtype[Any]) -> Any:
    return np.linalg.lstsq(sample(4, 3, matrix), sample(4, 2, sides))


def _squares() -> list[tuple[Any, ...]]:
    return [(sample(),), (sample(dtype=np.complex64),), (sample(ndim=3) * [1, -1, 1],)]


def _triangles() -> list[tuple[Any, ...]]:
    return [*_squares(), (sample(), "U")]


def _least_squares_problems() -> list[tuple[Any, ...]]:
    tall, sides = sample(4, 2), sample(4, 4)[:, 2:]
    return [(tall, sides), (tall * [1, 0], sides[:, 0]), (sample(2, 3, np.complex64), sides[:2])]


RULES = {
    "numpy.linalg.svd": Rule(svd, lambda: [*_squares(), (sample(3, 2),), (sample(2, 3), 0, 0)], magnitudes),
    "numpy.linalg.cond": Rule(cond, lambda: [*_squares(), (sample(), -2)]),
    "numpy.linalg.lstsq": Rule(lstsq, _least_squares_problems),
    "numpy.linalg.eigh": Rule(eigh, _triangles, magnitudes),
    "numpy.linalg.eigvalsh": Rule(eigvalsh, _triangles),
    "numpy.linalg.eig": Rule(eig, _squares, magnitudes),
    "numpy.linalg.eigvals": Rule(eigvals, _squares, magnitudes),
}

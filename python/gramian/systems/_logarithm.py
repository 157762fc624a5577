"""The logarithm of a triangular matrix, by inverse scaling and squaring (Al-Mohy and Higham 2012)."""

import numpy as np

from gramian._common import Array
from gramian.errors import ConvergenceError
from gramian.linalg import solve_sylvester

# Gauss's rule with this many nodes gives log(I + X) to rounding while the powers of X grow no faster than so.
_NODES, _REACH = 8, 0.3
_MOST_ROOTS = 100
# Up to this order a square root is found diagonal by diagonal, and a triangle is solved as it stands.
_SMALL_ORDER = 32


def triangular_logarithm(t: Array) -> Array:
    """The principal logarithm of a complex upper triangular matrix with no zero on its diagonal."""
    logarithms, identity = np.log(t.diagonal()), np.eye(len(t))
    roots = 0
    while np.abs(t.diagonal() - 1).max() > _REACH or _growth(t - identity) > _REACH:
        if roots == _MOST_ROOTS:
            raise ConvergenceError("the logarithm of A is out of reach: its square roots do not near I")
        t, roots = _square_root(t), roots + 1
    x = t - identity
    np.fill_diagonal(x, np.expm1(logarithms / 2**roots))  # the subtraction has cancelled digits
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    result = np.zeros_like(x)
    for node, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
        result += 2.0**roots * weight * _divide(identity + node * x, x)
    np.fill_diagonal(result, logarithms)
    return result


def _growth(x: Array) -> float:
    """A bound on |X^k|^(1/k) for all high k. Far from normality it is much less than |X|."""
    sizes = np.abs(x)
    cube = sizes.sum(axis=0) @ sizes @ sizes  # its largest entry bounds the 1-norm of X^3
    return float(max(cube.max() ** (1 / 3), (cube @ sizes).max() ** (1 / 4)))


def _divide(a: Array, b: Array) -> Array:
    """A^-1 B for two upper triangular matrices, in blocks that skip their zeros."""
    x = b.copy()
    for start in reversed(range(0, len(a), _SMALL_ORDER)):
        rows, below = slice(start, start + _SMALL_ORDER), slice(start + _SMALL_ORDER, None)
        x[rows, below] -= a[rows, below] @ x[below, below]
        x[rows, start:] = np.linalg.solve(a[rows, rows], x[rows, start:])
    return x


def _square_root(t: Array) -> Array:
    n, root = len(t), np.diag(np.sqrt(t.diagonal()))
    if n > _SMALL_ORDER:
        first, second = slice(n // 2), slice(n // 2, n)
        root[first, first], root[second, second] = (_square_root(t[half, half]) for half in (first, second))
        root[first, second] = solve_sylvester(root[first, first], root[second, second], t[first, second])
        return root
    diagonal = root.diagonal()
    for k in range(1, n):
        known = np.einsum("ij,ji->i", root[:-k], root[:, k:])
        np.fill_diagonal(root[:, k:], (t.diagonal(k) - known) / (diagonal[:-k] + diagonal[k:]))
    return root

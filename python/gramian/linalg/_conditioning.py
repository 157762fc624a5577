"""How far the solution of a dense matrix equation can be trusted."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gramian._table import format_value, table
from gramian._typing import Array
from gramian.errors import GramianWarning, ResultOverflowError, SingularError
from gramian.linalg._schur import SchurForm
from gramian.linalg._svd import two_norm

DOUBTFUL = 0.01  # a possible relative error above this is reported
_POWER_STEPS = 4
_MAX_REFINEMENTS = 5


class Solution(NamedTuple):
    """The solution of a matrix equation op(X) = Q, with measures of its accuracy.

    For a stack of equations every part is stacked.
    """

    X: Array
    residual: Any
    """|op(X) - Q| / (|op| |X| + |Q|). X and Q are measured in the Frobenius norm, and |op| is the bound
    from the 2-norms of the coefficients, such as |A| + |B| for A X + X B."""
    separation: Any
    """An estimate, from above, of the smallest singular value of op."""
    condition: Any
    """|op| / separation. The relative error of X is at most about condition * max(residual, eps)."""

    def __repr__(self) -> str:
        rows = [(name, value) for name, value in self._asdict().items() if name != "X"]
        return table(rows, title=f"Solution X of shape {self.X.shape}")


class MatrixOperator(NamedTuple):
    """The map from X to the sum of ``left @ X @ right`` over ``terms``, with solvers for it and its adjoint."""

    terms: list[tuple[Array, Array]]
    solve: Callable[[Array], Array]
    solve_adjoint: Callable[[Array], Array]

    def defect(self, x: Array, q: Array) -> Array:
        return q - sum(left @ x @ right for left, right in self.terms)

    def refine(self, x: Array, q: Array) -> Array:
        """Iterative refinement, for as long as it halves the residual."""
        defect = self.defect(x, q)
        for _ in range(_MAX_REFINEMENTS):
            better = x + self.solve(defect)
            smaller = self.defect(better, q)
            if not _frobenius(smaller) < _frobenius(defect) / 2:
                break
            x, defect = better, smaller
        return x

    def assess(self, x: Array, q: Array) -> Solution:
        if not x.size:
            return Solution(x, 0.0, np.inf, 1.0)
        norm = sum(two_norm(left) * two_norm(right) for left, right in self.terms)
        size = _frobenius(x) or 1.0  # dividing by it first keeps the products in range
        residual = _frobenius(self.defect(x / size, q / size)) / (norm + _frobenius(q) / size)
        separation = self._separation(x)
        return Solution(x, residual, separation, norm / separation if separation else np.inf)

    def _separation(self, like: Array) -> float:
        """By the power method on the inverse, from a fixed start."""
        y = np.random.default_rng(0).standard_normal(like.shape).astype(like.dtype)
        try:
            for solve in (self.solve, self.solve_adjoint) * _POWER_STEPS:
                y = solve(y / _frobenius(y))
        except ResultOverflowError:
            return 0.0
        return 1 / _frobenius(y)


def report_near_singularity(a: SchurForm, b: SchurForm, discrete: bool, error: float) -> None:
    """Raise or warn for an equation whose solution may have the large relative ``error``.

    Rounding splits an eigenvalue with a Jordan block of order k by eps^(1/k), which hides a singular
    equation from a comparison of eigenvalues. A huge solution together with such a gap gives it away.
    """
    left, right = a.eigenvalues[:, None], b.eigenvalues
    with np.errstate(all="ignore"):
        if discrete:
            gaps = abs(left * right - 1) / (a.slack[:, None] * abs(right) + abs(left) * b.slack)
        else:
            gaps = abs(left + right) / (a.slack[:, None] + b.slack)
    i, j = np.unravel_index(np.argmin(gaps), gaps.shape)
    pair = " and ".join(format_value(z if z.imag else z.real) for z in (left[i, 0], right[j]))
    if error > 10 * DOUBTFUL and gaps[i, j] < np.finfo(a.dtype).eps ** -0.75:
        relation = "have a product of one" if discrete else "sum to zero"
        raise SingularError(f"the equation is singular: eigenvalues {pair} {relation}, to within rounding")
    message = f"the equation is ill conditioned: rounding may have caused a relative error of {error:.0e}"
    warnings.warn(message, GramianWarning, stacklevel=4)


def _frobenius(x: Array) -> float:
    """The Frobenius norm, without overflow or underflow in the squares."""
    magnitudes = abs(x)
    largest = float(magnitudes.max(initial=0))
    return largest * float(np.linalg.norm(magnitudes / largest)) if largest else 0.0

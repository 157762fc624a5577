"""The operator of a dense matrix equation: its residual, refinement and condition."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gramian._common import Array, table
from gramian._core import core
from gramian.errors import ResultOverflowError
from gramian.linalg._schur import SchurForm
from gramian.linalg._svd import two_norm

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
    """X -> the sum of left X right over ``terms``, with solvers for that map and its adjoint.

    A scalar in a term stands for that multiple of the identity.
    """

    terms: list[tuple[Any, Any]]
    solve: Callable[[Array], Array]
    solve_adjoint: Callable[[Array], Array]

    def norm_bound(self, norm: Callable[[Array], float]) -> float:
        return sum(norm(np.atleast_2d(left)) * norm(np.atleast_2d(right)) for left, right in self.terms)

    def defect(self, x: Array, q: Array) -> Array:
        """(Q - op(X)) / |X|. Dividing first keeps the products in range."""
        size = frobenius(x) or 1.0
        return q / size - sum(np.dot(np.dot(left, x / size), right) for left, right in self.terms)

    def refine(self, x: Array, q: Array) -> Array:
        """Iterative refinement, for as long as it halves the residual and that is above rounding."""
        rounding = float(np.finfo(x.dtype).eps) * self.norm_bound(frobenius) / max(len(x), 1) ** 0.5
        defect = self.defect(x, q)
        for _ in range(_MAX_REFINEMENTS):
            if frobenius(defect) <= rounding:
                break
            better = x + frobenius(x) * self.solve(defect)
            smaller = self.defect(better, q)
            if not frobenius(smaller) < frobenius(defect) / 2:
                break
            x, defect = better, smaller
        return x

    def relative_correction(self, x: Array, q: Array) -> float:
        """The size of a step of refinement, which is about that of the error of X."""
        try:
            return frobenius(self.solve(self.defect(x, q)))
        except ResultOverflowError:
            return np.inf

    def assess(self, x: Array, q: Array) -> Solution:
        if not x.size:
            return Solution(x, 0.0, np.inf, 1.0)
        norm, separation = self.norm_bound(two_norm), self._separation(x)
        residual = frobenius(self.defect(x, q)) / (norm + frobenius(q) / (frobenius(x) or 1.0))
        return Solution(x, residual, separation, norm / separation if separation else np.inf)

    def _separation(self, like: Array) -> float:
        """By the power method on the inverse, from a fixed start."""
        y = np.random.default_rng(0).standard_normal(like.shape).astype(like.dtype)
        try:
            for solve in (self.solve, self.solve_adjoint) * _POWER_STEPS:
                y = solve(y / frobenius(y))
        except ResultOverflowError:
            return 0.0
        return 1 / frobenius(y)


def sylvester_operator(a: SchurForm, b: SchurForm, discrete: bool) -> MatrixOperator:
    """X -> A X + X B, or A X B - X."""
    one = a.dtype.type(1)
    return MatrixOperator(
        terms=[(a.A, b.A), (-one, one)] if discrete else [(a.A, one), (one, b.A)],
        solve=lambda q: core.sylvester(a._factors, b._factors, q, discrete)[0],
        solve_adjoint=lambda q: core.sylvester(a.H._factors, b.H._factors, q, discrete)[0],
    )


def frobenius(x: Array) -> float:
    """The Frobenius norm, without overflow or underflow in the squares."""
    magnitudes = abs(x)
    largest = float(magnitudes.max(initial=0))
    return largest * float(np.linalg.norm(magnitudes / largest)) if largest else 0.0

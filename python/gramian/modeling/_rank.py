"""Rank decisions that do not depend on the units of rows and columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gramian._common import EPS, Array
from gramian.linalg import svd

# How weak a pivot may be beside the best. The choice of columns matters to the user, that of rows hardly.
_ROW_PIVOT, _COLUMN_PIVOT, _PREFERRED_PIVOT = 1e-1, 1e-3, 1e-6
_LARGEST_LOG_SCALE = 100.0


@dataclass(frozen=True, eq=False)
class Basis:
    """Independent vectors out of a set, and the coefficients that build every vector from them."""

    chosen: Array
    coefficients: Array

    def dependences(self) -> Array:
        """A row for each of the other vectors: a combination that vanishes, with weight 1 on that vector."""
        others = np.setdiff1d(np.arange(self.coefficients.shape[1]), self.chosen)
        weights = np.eye(self.coefficients.shape[1])[others]
        weights[:, self.chosen] -= self.coefficients[:, others].T
        return weights


class Equilibrated:
    """The SVD of a matrix whose rows and columns are scaled to a largest entry of 1. See `equilibrate`."""

    def __init__(self, matrix: Array, terms: Array, column_units: Array, tol: float) -> None:
        self._rows = _reciprocal((terms * column_units).max(axis=1, initial=0.0))
        self._columns = _reciprocal((self._rows[:, None] * terms).max(axis=0, initial=0.0))
        self._scaled, self._terms = (self._rows[:, None] * part * self._columns for part in (matrix, terms))
        self._u, self.singular_values, self._vh = svd(self._scaled, full_matrices=False)
        self._tol = tol
        self.rank = int(np.sum(self.singular_values > tol))
        self.smallest = float(self.singular_values[: self.rank].min(initial=1.0))

    def bases(self, preferred_columns: Sequence[int] = ()) -> tuple[Basis, Basis]:
        """One of the rows and one of the columns."""
        rows = _select(self._u.T[: self.rank], _ROW_PIVOT, ())
        columns = _select(self._vh[: self.rank], _COLUMN_PIVOT, preferred_columns)
        return (
            _express(self._scaled.T[columns], self._terms.T[columns], rows, self._rows, self._tol),
            _express(self._scaled[rows], self._terms[rows], columns, self._columns, self._tol),
        )

    def solve(
        self, right: Array, rows: Array | slice = slice(None), columns: Array | slice = slice(None)
    ) -> Array:
        """``matrix[rows, columns]^-1 right[rows]``."""
        solution = _refined_solve(self._scaled[rows][:, columns], (self._rows[:, None] * right)[rows])
        return self._columns[columns, None] * solution


def equilibrate(matrix: Array, tol: float, terms: Array | None = None) -> Equilibrated:
    """Factor ``matrix`` in the units that show its rank best.

    Scaling can hide rank but not feign it, since it leaves the relative error of each entry alone. Units
    fitted to the entries suit most matrices, and the given ones suit long chains, where a fit compounds.

    If the entries are sums that may have cancelled, ``terms`` holds the size of what was summed, and sets
    the units instead: a remainder of rounding noise then stays as small as it should be.
    """
    terms = np.abs(matrix) if terms is None else terms
    fitted = Equilibrated(matrix, terms, _fitted_column_units(terms), tol)
    given = Equilibrated(matrix, terms, np.ones(matrix.shape[1]), tol)
    return given if (given.rank, given.smallest) > (fitted.rank, 10 * fitted.smallest) else fitted


def _fitted_column_units(magnitudes: Array) -> Array:
    """The c that, with some r, minimises the sum of log(r_i m_ij c_j)^2 over the nonzero entries."""
    nonzero = magnitudes > 0
    logs = np.log(np.where(nonzero, magnitudes, 1.0))
    row_mean = _reciprocal(nonzero.sum(axis=1))[:, None] * nonzero
    # Each connected group of columns has a free common factor, which the slight ridge settles.
    normal = np.diag(nonzero.sum(axis=0) + 1e-9) - row_mean.T @ nonzero
    units = np.linalg.solve(normal, logs.sum(axis=1) @ row_mean - logs.sum(axis=0))
    return np.exp(units.clip(-_LARGEST_LOG_SCALE, _LARGEST_LOG_SCALE))


def _select(vectors: Array, share: float, preferred: Sequence[int]) -> Array:
    """Gram-Schmidt that takes the preferred columns, then the earliest ones that make a sound pivot."""
    # The rows are orthonormal, so a column of unit length is orthogonal to the rest, and in every basis.
    chosen = np.flatnonzero(np.sum(vectors**2, axis=0) > 1 - 1e-13).tolist()
    remainder = vectors - vectors[:, chosen] @ (vectors[:, chosen].T @ vectors)
    while len(chosen) < len(vectors):
        lengths = np.sqrt(np.sum(remainder**2, axis=0))
        earliest = int(np.argmax(lengths >= share * lengths.max()))
        pivot = next((column for column in preferred if lengths[column] > _PREFERRED_PIVOT), earliest)
        direction = remainder[:, pivot] / lengths[pivot]
        remainder -= np.outer(direction, direction @ remainder)
        chosen.append(pivot)
    return np.sort(np.array(chosen, dtype=np.intp))


def _express(vectors: Array, terms: Array, chosen: Array, scales: Array, tol: float) -> Basis:
    """Every column in terms of the chosen ones. A slight coefficient within its own error bound is zero."""
    basis = vectors[:, chosen]
    coefficients = _refined_solve(basis, vectors)
    sizes, residual = np.abs(coefficients), np.abs(vectors - basis @ coefficients)
    bound = np.abs(np.linalg.inv(basis)) @ (2 * residual + tol / 10 * (terms[:, chosen] @ sizes + terms))
    slight = max(tol, np.sqrt(EPS)) * sizes.max(axis=0, initial=1.0)
    coefficients[sizes <= np.minimum(bound, slight)] = 0.0
    coefficients[:, chosen] = np.eye(chosen.size)
    return Basis(chosen, scales[chosen, None] * coefficients / scales)


def _refined_solve(matrix: Array, right: Array) -> Array:
    """One step of refinement makes elimination stable entry by entry, and so indifferent to units."""
    solution = np.linalg.solve(matrix, right)
    return solution + np.linalg.solve(matrix, right - matrix @ solution)


def _reciprocal(values: Array) -> Array:
    return 1 / np.where(values > 0, values, 1.0)

"""Rank decisions that do not depend on the units of rows and columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gramian._typing import Array
from gramian.linalg import svd

_EPS = float(np.finfo(float).eps)
_SWEEPS = 300
_PIVOT_SHARE = 1e-3
_PREFERRED_PIVOT = 1e-8


@dataclass(frozen=True, eq=False)
class Basis:
    """Independent vectors out of a set, and the coefficients that build every vector from them."""

    chosen: Array
    coefficients: Array

    @property
    def others(self) -> Array:
        return np.setdiff1d(np.arange(self.coefficients.shape[1]), self.chosen)

    def dependences(self) -> Array:
        """A row for each of the other vectors: a combination that vanishes, with weight 1 on that vector."""
        weights = np.eye(self.coefficients.shape[1])[self.others]
        weights[:, self.chosen] -= self.coefficients[:, self.others].T
        return weights


class Equilibrated:
    """The SVD of a matrix in units that make its entries of order one.

    If the entries are sums that may have cancelled, ``terms`` holds the size of what was summed, and sets
    the units instead: a remainder of rounding noise then stays as small as it should be.
    """

    def __init__(self, matrix: Array, tol: float, terms: Array | None = None) -> None:
        self._rows, self._columns = _equilibrate(np.abs(matrix) if terms is None else terms)
        self._scaled = self._rows[:, None] * matrix * self._columns
        self._u, self.singular_values, self._vh = svd(self._scaled, full_matrices=False)
        self.rank = int(np.sum(self.singular_values > tol))
        self.smallest = float(self.singular_values[: self.rank].min(initial=1.0))
        self._noise = min(max(tol / 10, _EPS) / self.smallest, max(tol, 1e-8))

    def row_basis(self) -> Basis:
        return self._basis(self._u.T, self._scaled.any(axis=1), self._rows, ())

    def column_basis(self, preferred: Sequence[int] = ()) -> Basis:
        return self._basis(self._vh, self._scaled.any(axis=0), self._columns, preferred)

    def solve(self, rows: Array, columns: Array, right: Array) -> Array:
        """``matrix[rows, columns]^-1 right``, pivoted in the balanced units."""
        solution = np.linalg.solve(self._scaled[np.ix_(rows, columns)], self._rows[rows, None] * right)
        return self._columns[columns, None] * solution

    def _basis(self, vectors: Array, nonzero: Array, scales: Array, preferred: Sequence[int]) -> Basis:
        vectors = vectors[: self.rank] * nonzero
        chosen = np.flatnonzero(nonzero) if nonzero.sum() == self.rank else _select(vectors, preferred)
        coefficients = np.linalg.solve(vectors[:, chosen], vectors)
        coefficients[np.abs(coefficients) <= self._noise * np.abs(coefficients).max(axis=0, initial=0.0)] = (
            0.0
        )
        coefficients[:, chosen] = np.eye(self.rank)
        return Basis(chosen, scales[chosen, None] * coefficients / scales)


def _select(vectors: Array, preferred: Sequence[int]) -> Array:
    """Gram-Schmidt that takes the preferred columns, then the earliest ones that make a sound pivot."""
    remainder, chosen = vectors.copy(), []
    for _ in range(len(vectors)):
        lengths = np.sqrt(np.sum(remainder**2, axis=0))
        earliest = int(np.argmax(lengths >= _PIVOT_SHARE * lengths.max()))
        pivot = next((column for column in preferred if lengths[column] > _PREFERRED_PIVOT), earliest)
        direction = remainder[:, pivot] / lengths[pivot]
        remainder -= np.outer(direction, direction @ remainder)
        chosen.append(pivot)
    return np.sort(np.array(chosen, dtype=np.intp))


def _equilibrate(magnitudes: Array) -> tuple[Array, Array]:
    """Row and column scales, by Sinkhorn's sweeps. Rows go first, so their units drop out exactly."""
    largest = _reciprocal(magnitudes.max(axis=1, initial=0.0))
    magnitudes = largest[:, None] * magnitudes
    live_rows, live_columns = magnitudes.any(axis=1), magnitudes.any(axis=0)
    column_sum = max(live_rows.sum(), 1) / max(live_columns.sum(), 1)
    rows, columns = np.ones(len(magnitudes)), np.ones(magnitudes.shape[1])
    for _ in range(_SWEEPS):
        columns = column_sum * _reciprocal(rows @ magnitudes)
        previous, rows = rows, _reciprocal(magnitudes @ columns)
        # Some patterns admit no balance, and their scales would drift for ever.
        if np.allclose(rows, previous, rtol=0.02, atol=0.0) or rows.max() > 1e60 * rows.min():
            break
    return largest * rows, columns


def _reciprocal(values: Array) -> Array:
    return 1 / np.where(values > 0, values, 1.0)

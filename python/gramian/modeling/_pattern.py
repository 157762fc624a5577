"""Where a Jacobian may be nonzero, and the Jacobian itself. Neither needs SciPy."""

import functools
import importlib.util
import itertools
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gramian._common import Array, compress, is_sparse, require, require_sound_indices
from gramian.errors import ShapeError

_COLOURED_IN_TURN = 200_000  # entries; beyond, a loop over them costs more than a few more groups do


@dataclass(frozen=True, eq=False)
class Pattern:
    """The distinct positions ``(rows[k], columns[k])`` at which a matrix may be nonzero."""

    shape: tuple[int, int]
    rows: Array
    columns: Array

    @classmethod
    def of(cls, sparsity: Any, shape: tuple[int, int], name: str = "sparsity") -> "Pattern":
        """From a dense or sparse matrix, a tuple of row and column indices, or None for a full matrix."""
        if sparsity is None:
            sparsity = np.ones(shape, dtype=bool)
        if isinstance(sparsity, tuple):
            rows, columns = (np.asarray(index, dtype=np.intp) for index in sparsity)
            if np.any((rows < 0) | (rows >= shape[0])) or np.any((columns < 0) | (columns >= shape[1])):
                raise ShapeError(f"{name} has an index outside a matrix of shape {shape}")
        elif np.shape(sparsity) != shape:
            raise ShapeError(f"{name} must have shape {shape}, but has shape {np.shape(sparsity)}")
        elif is_sparse(sparsity):
            rows, columns = require_sound_indices(sparsity, name).nonzero()
        else:
            rows, columns = np.nonzero(sparsity)
        flat = np.sort(rows.astype(np.intp) * shape[1] + columns)
        return cls(shape, *np.divmod(flat[np.diff(flat, prepend=-1) > 0], max(shape[1], 1)))

    def beside(self, other: "Pattern") -> "Pattern":
        """The pattern of ``[self, other]``."""
        return Pattern(
            (self.shape[0], self.shape[1] + other.shape[1]),
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.columns, other.columns + self.shape[1]]),
        )

    def bordered(self, width: int) -> "Pattern":
        """The pattern with ``width`` full columns added on the right."""
        return self.beside(Pattern.of(None, (self.shape[0], width)))

    @property
    def is_full(self) -> bool:
        return self.rows.size == self.shape[0] * self.shape[1]

    @property
    def is_worth_sparse(self) -> bool:
        """Whether sparse factorisations pay, and SciPy is there to do them."""
        pays = self.shape[0] >= 100 and self.rows.size < 0.2 * self.shape[0] * self.shape[1]
        return pays and importlib.util.find_spec("scipy") is not None

    @functools.cached_property
    def groups(self) -> Array:
        """A group number for each column. Columns of a group share no row, so one probe serves them all."""
        if self.is_full:
            return np.arange(self.shape[1])
        if self.rows.size <= _COLOURED_IN_TURN:
            return self._groups_in_turn()
        priority = np.random.default_rng(0).permutation(self.shape[1])
        groups = np.full(self.shape[1], -1)
        while (waiting := groups < 0).any():
            groups[self._disjoint_columns(waiting, priority)] = groups.max() + 1
        return groups

    def _groups_in_turn(self) -> Array:
        """Each column joins the first group that it can, which for a staged model gives the fewest."""
        rows = self.rows[np.argsort(self.columns, kind="stable")].tolist()
        ends = np.cumsum(np.bincount(self.columns, minlength=self.shape[1])).tolist()
        members, groups = [0] * self.shape[0], []  # for each row, a bit for each group that it has met
        for first, stop in itertools.pairwise([0, *ends]):
            taken = functools.reduce(operator.or_, map(members.__getitem__, rows[first:stop]), 0)
            lowest_free = ~taken & (taken + 1)
            for row in rows[first:stop]:
                members[row] |= lowest_free
            groups.append(lowest_free.bit_length() - 1)
        return np.array(groups, dtype=np.intp)

    def _disjoint_columns(self, candidates: Array, priority: Array) -> Array:
        """A maximal set of candidates that share no row: each round takes those that outrank all rivals."""
        chosen, candidates = np.zeros_like(candidates), candidates.copy()
        rows, columns = self.rows, self.columns
        while candidates.any():
            live = candidates[columns]
            rows, columns = rows[live], columns[live]
            highest = np.full(self.shape[0], -1)
            np.maximum.at(highest, rows, priority[columns])
            winners = candidates.copy()
            winners[columns[priority[columns] < highest[rows]]] = False
            taken = np.zeros(self.shape[0], dtype=bool)
            taken[rows[winners[columns]]] = True
            chosen |= winners
            candidates &= ~winners
            candidates[columns[taken[rows]]] = False
        return chosen


@dataclass(frozen=True, eq=False)
class Jacobian:
    """The values on a pattern, and an estimate of the error of each."""

    pattern: Pattern
    values: Array
    errors: Array | float = 0.0

    @classmethod
    def of(cls, matrix: Any, name: str) -> "Jacobian":
        """From a dense or sparse matrix."""
        shape, starts, columns, values = compress(matrix, name, np.float64)
        return cls(Pattern(shape, np.repeat(np.arange(shape[0]), np.diff(starts)), columns), values)

    def beside(self, other: "Jacobian") -> "Jacobian":
        """``[self, other]``, without error estimates."""
        return Jacobian(self.pattern.beside(other.pattern), np.concatenate([self.values, other.values]))

    def above(self, other: "Jacobian") -> "Jacobian":
        """``[self; other]``, without error estimates."""
        top, bottom = self.pattern, other.pattern
        pattern = Pattern(
            (top.shape[0] + bottom.shape[0], top.shape[1]),
            np.concatenate([top.rows, bottom.rows + top.shape[0]]),
            np.concatenate([top.columns, bottom.columns]),
        )
        return Jacobian(pattern, np.concatenate([self.values, other.values]))

    def take_rows(self, rows: Array) -> "Jacobian":
        """The given rows, which may repeat, without error estimates."""
        order = np.argsort(self.pattern.rows, kind="stable")
        first, stop = (np.searchsorted(self.pattern.rows[order], row) for row in (rows, rows + 1))
        new_rows = np.repeat(np.arange(rows.size), stop - first)
        entries = order[np.arange(new_rows.size) + (stop - np.cumsum(stop - first))[new_rows]]
        pattern = Pattern((rows.size, self.pattern.shape[1]), new_rows, self.pattern.columns[entries])
        return Jacobian(pattern, self.values[entries])

    def finite(self) -> "Jacobian":
        """With zeros for derivatives that do not exist, which is good enough to steer an iteration."""
        exists = np.isfinite(self.values)
        return Jacobian(self.pattern, np.where(exists, self.values, 0.0), np.where(exists, self.errors, 0.0))

    def __matmul__(self, vector: Array) -> Array:
        return self._row_sums(self.values * vector[self.pattern.columns])

    def term_sizes(self, sizes: Array) -> Array:
        """``|J| sizes``: how large the terms of each equation are, for variables of these sizes."""
        return self._row_sums(np.abs(self.values * sizes[self.pattern.columns]))

    def take_columns(self, columns: Array | slice) -> "Jacobian":
        """The given columns, without their zeros and without error estimates."""
        chosen = np.arange(self.pattern.shape[1])[columns]
        position = np.full(self.pattern.shape[1], -1)
        position[chosen] = np.arange(chosen.size)
        kept = (position[self.pattern.columns] >= 0) & (self.values != 0)
        shape = (self.pattern.shape[0], chosen.size)
        return Jacobian(
            Pattern(shape, self.pattern.rows[kept], position[self.pattern.columns[kept]]), self.values[kept]
        )

    def block(self, columns: Array | slice, *, sparse: bool = False) -> Any:
        """The chosen columns, as an array or a SciPy CSR array."""
        return self.take_columns(columns).matrix(sparse=sparse)

    def matrix(self, *, sparse: bool = False) -> Any:
        """An array or a SciPy CSR array."""
        index = self.pattern.rows, self.pattern.columns
        if sparse:
            return require("scipy.sparse", "A sparse model").csr_array(
                (self.values, index), self.pattern.shape
            )
        matrix = np.zeros(self.pattern.shape)
        matrix[index] = self.values
        return matrix

    def plus(self, other: "Jacobian", weight: float, *, sparse: bool) -> Any:
        """``self + weight other``, as an array or a SciPy CSC array, which is ready to be factored."""
        if not sparse:
            return self.matrix() + weight * other.matrix()
        a, b = self.pattern, other.pattern
        index = np.append(a.rows, b.rows), np.append(a.columns, b.columns)
        values = np.append(self.values, weight * other.values)
        return require("scipy.sparse", "A sparse model").csc_array((values, index), a.shape)

    def _row_sums(self, entries: Array) -> Array:
        return np.bincount(self.pattern.rows, entries, self.pattern.shape[0]).astype(float)

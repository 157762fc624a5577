"""Roots of nonlinear equations in any units: damped Newton, with two sturdier methods behind it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gramian._common import Array, require
from gramian.linalg import svd
from gramian.modeling._derivatives import Function, evaluate_or_nan, typical_sizes
from gramian.modeling._pattern import Jacobian

_ITERATIONS = 100
_RELAXATION_STEPS = 300
_DAMPING = 0.5 ** np.arange(20)
_ROUNDING = 4 * float(np.finfo(float).eps)
_SINGULAR = 1e-13


@dataclass(frozen=True, eq=False)
class Root:
    """The best point found. ``residuals`` are relative to the size of each equation's terms."""

    point: Array
    residuals: Array
    rank: int
    undetermined: Array

    @property
    def residual(self) -> float:
        return float(np.abs(self.residuals).max(initial=0.0))


@dataclass(frozen=True, eq=False)
class Problem:
    """Solve ``function(z) = 0`` for the entries ``free`` of z; ``jacobian`` covers every entry."""

    function: Function
    jacobian: Callable[[Array], Jacobian]
    start: Array
    free: Array

    def solve(self, tol: float, *, is_rate: bool = False) -> Root:
        """Try each method until one reaches ``tol``. ``is_rate``: the function is dz[free]/dt."""
        best = self.newton(self.start)
        for approach in [self._relax, self._minimise] if is_rate else [self._minimise]:
            if best.residual > tol:
                best = min(best, self.newton(approach()), key=lambda root: root.residual)
        return best

    def newton(self, point: Array) -> Root:
        """Iterate until rounding stops progress: in a long column a small residual hides a large error."""
        local = _LocalModel(self, point)
        for _ in range(_ITERATIONS):
            following = local.damped_step()
            if following is None:
                break
            local = _LocalModel(self, following)
        return Root(local.point, local.residuals, local.inverse.rank, self.free[local.inverse.undetermined])

    def _relax(self) -> Array:
        """Follow the dynamics by implicit Euler steps that grow as the motion dies down."""
        local, interval = _LocalModel(self, self.start), 1.0
        time_scale = np.min(local.sizes / local.terms)
        for _ in range(_RELAXATION_STEPS):
            inertia = local.sizes / local.terms / (interval * time_scale)
            step = -_invert(local.matrix - _diagonal(inertia, local.matrix)).apply(local.residuals)
            change = np.abs(step).max()
            if change > 0.3 or not np.isfinite(local.residuals_after(step)).all():
                interval /= 4
            elif interval > 1 / _ROUNDING:
                break
            else:
                local = _LocalModel(self, local.moved(step))
                interval *= 3 if change < 0.1 else 1
        return local.point

    def _minimise(self) -> Array:
        """Levenberg and Marquardt's method, which gets past points where the Jacobian is singular."""
        local, penalty = _LocalModel(self, self.start), 1e-2
        for _ in range(_ITERATIONS):
            normal = local.matrix.T @ local.matrix + _diagonal(np.full(self.free.size, penalty), local.matrix)
            step = -_invert(normal).apply(local.matrix.T @ local.residuals)
            if np.abs(step).max(initial=0.0) < 1e-10:
                break
            if _length(local.residuals_after(step)) < _length(local.residuals):
                local, penalty = _LocalModel(self, local.moved(step)), max(penalty / 5, 1e-12)
            else:
                penalty *= 5
        return local.point


class _LocalModel:
    """The equations linearised at one point, with variables and equations scaled to order one."""

    def __init__(self, problem: Problem, point: Array) -> None:
        self.problem, self.point = problem, point
        found, values = problem.jacobian(point).finite(), problem.function(point)
        pattern, slopes = found.pattern, found.values
        sizes = np.abs(point)
        sizes[problem.free] = np.maximum(sizes, typical_sizes(problem.start).clip(max=1.0))[problem.free]
        terms = found.term_sizes(sizes) + np.abs(values)
        self.sizes, self.terms = sizes[problem.free], np.where(terms > 0, terms, 1.0)
        self.residuals = values / self.terms
        scaled = Jacobian(pattern, slopes * sizes[pattern.columns] / self.terms[pattern.rows])
        self.matrix = scaled.block(problem.free, sparse=pattern.is_worth_sparse)

    @cached_property
    def inverse(self) -> "_Inverse":
        return _invert(self.matrix)

    def moved(self, step: Array) -> Array:
        point = self.point.copy()
        point[self.problem.free] += self.sizes * step
        return point

    def residuals_after(self, step: Array) -> Array:
        values = evaluate_or_nan(self.problem.function, self.moved(step), self.terms.size)
        return np.where(np.isfinite(values), values, np.nan) / self.terms

    def damped_step(self) -> Array | None:
        """The next point, or None if there is no better one.

        A step counts as progress if the Newton correction after it is shorter. Unlike the norm of the
        residual, that does not depend on how the equations are weighted.
        """
        step = -self.inverse.apply(self.residuals)
        if np.all(np.abs(self.sizes * step) <= _ROUNDING * np.abs(self.point[self.problem.free])):
            return None
        for damping in _DAMPING[:1] if _length(step) < 1e-12 else _DAMPING:
            remaining = self.inverse.apply(self.residuals_after(damping * step))
            if _length(remaining) < (1 - damping / 2) * _length(step):
                return self.moved(damping * step)
            if np.abs(self.residuals).max() <= _ROUNDING:
                break
        return None


@dataclass(frozen=True, eq=False)
class _Inverse:
    """A matrix's pseudoinverse, its rank, and a mask of the unknowns that its null space moves."""

    apply: Function
    rank: int
    undetermined: Array


def _invert(matrix: Any) -> _Inverse:
    if not isinstance(matrix, np.ndarray):
        return _invert_sparse(matrix) or _invert(matrix.toarray())
    # Unit columns keep a poor guess of a variable's size from passing for a loss of rank.
    lengths = np.sqrt(np.sum(matrix**2, axis=0))
    lengths[lengths < _ROUNDING] = 1.0
    u, s, vh = svd(matrix / lengths, full_matrices=False)
    rank = int(np.sum(s > _SINGULAR))
    u, s, vh = u[:, :rank], s[:rank], vh[:rank]
    return _Inverse(lambda b: (b @ u / s) @ vh / lengths, rank, np.sum(vh**2, axis=0) < 1 - 1e-6)


def _invert_sparse(matrix: Any) -> _Inverse | None:
    """By sparse LU, or None if the columns are dependent."""
    sparse, graph, solvers = (
        require(f"scipy.sparse{part}", "A sparse model") for part in ("", ".csgraph", ".linalg")
    )
    rows, size = matrix.shape
    if size == 0 or graph.structural_rank(matrix.tocsr()) < size:
        return None
    if rows > size:
        # Least squares as a square system. The small weight keeps the pivots in the matrix itself.
        matrix = sparse.block_array([[1e-8 * sparse.eye_array(rows), matrix], [matrix.T, None]])
    try:
        factors = solvers.splu(matrix.tocsc())
    except RuntimeError:
        return None
    if np.abs(factors.U.diagonal()).min() <= _SINGULAR:
        return None
    padding = (0, matrix.shape[0] - rows)
    return _Inverse(lambda b: factors.solve(np.pad(b, padding))[-size:], size, np.zeros(size, dtype=bool))


def _diagonal(entries: Array, like: Any) -> Any:
    if isinstance(like, np.ndarray):
        return np.diag(entries)
    return require("scipy.sparse", "A sparse model").diags_array(entries)


def _length(vector: Array) -> float:
    return float(np.hypot.reduce(vector, initial=0.0))

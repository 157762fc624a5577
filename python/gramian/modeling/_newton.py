"""Roots of nonlinear equations in any units, within bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gramian._common import EPS, Array
from gramian.modeling._derivatives import Function, evaluate_or_nan, typical_sizes
from gramian.modeling._inverse import Inverse, diagonal, invert, probe
from gramian.modeling._pattern import Jacobian

_ITERATIONS = 100
_DAMPING = 0.5 ** np.arange(20)
_ROUNDING = 4 * EPS
_LOCATED = 1e-6  # a Newton correction this small shows that there is a root
_TRUSTED_GROWTH = 100.0


@dataclass(frozen=True, eq=False)
class Root:
    """The best point found. ``residuals`` are relative to the size of each equation's terms."""

    point: Array
    residuals: Array
    rank: int
    undetermined: Array

    @property
    def residual(self) -> float:
        return largest(self.residuals)


@dataclass(frozen=True, eq=False)
class Problem:
    """Solve ``function(z) = 0`` for the entries ``free`` of z; the other fields cover every entry.

    A variable counts as small below its ``scale``, which by default is its size at the start. ``targets``
    are the values that the function has subtracted, in the equations that are specifications.
    """

    function: Function
    jacobian: Callable[[Array], Jacobian]
    start: Array
    free: Array
    bounds: Array | tuple[Array | float, Array | float] = (-np.inf, np.inf)
    scale: Array | None = None
    targets: Array | float = 0.0

    @cached_property
    def floor(self) -> Array:
        return typical_sizes(self.start).clip(max=1.0) if self.scale is None else self.scale

    @cached_property
    def first(self) -> "LocalModel":
        return LocalModel(self, self.start)

    def newton(self, point: "Array | LocalModel", *, damped: bool = True) -> Root:
        """Iterate until rounding stops progress: in a long column a small residual hides a large error."""
        local = point if isinstance(point, LocalModel) else LocalModel(self, point)
        for _ in range(_ITERATIONS):
            following = local.damped_step(_DAMPING if damped else _DAMPING[:1])
            if following is None:
                break
            local = LocalModel(self, following)
        return self.assess(local)

    def assess(self, local: "LocalModel") -> Root:
        undetermined = self.free[local.inverse.undetermined]
        return Root(local.point, self._judge(local), local.inverse.rank, undetermined)

    def minimise(self) -> Array:
        """Levenberg and Marquardt's method, which gets past points where the Jacobian is singular."""
        local, penalty = self.first, 1e-2
        for _ in range(_ITERATIONS):
            normal = local.matrix.T @ local.matrix + diagonal(np.full(self.free.size, penalty), local.matrix)
            step = -invert(normal).apply(local.matrix.T @ local.residuals)
            if largest(step) < 1e-10:
                break
            if _length(local.residuals_after(step)) < _length(local.residuals):
                local, penalty = LocalModel(self, local.moved(step)), max(penalty / 5, 1e-12)
            else:
                penalty *= 5
        return local.point

    def _judge(self, local: "LocalModel") -> Array:
        """The residuals, on scales that a runaway iterate cannot inflate.

        Terms far larger than those at the start count only if Newton's method has located a root there.
        """
        if np.all(local.sizes <= _TRUSTED_GROWTH * self.first.sizes):
            return local.residuals
        uncertainty = local.inverse.apply(local.residuals + EPS * probe(local.residuals.size))
        if local.inverse.rank == self.free.size and largest(uncertainty) <= _LOCATED:
            return local.residuals
        inflation = np.maximum(local.terms / (_TRUSTED_GROWTH * self.first.terms), 1.0)
        return (np.abs(local.residuals) + EPS) * inflation


class LocalModel:
    """The equations linearised at one point, with variables and equations scaled to order one."""

    def __init__(self, problem: Problem, point: Array, floor: Array | None = None) -> None:
        self.problem, self.point = problem, point
        self.found, self.values = problem.jacobian(point).finite(), problem.function(point)
        sizes = np.abs(point)
        sizes[problem.free] = np.maximum(sizes, problem.floor if floor is None else floor)[problem.free]
        terms = self.found.term_sizes(sizes) + np.abs(self.values)
        self.sizes, self.terms = sizes[problem.free], np.where(terms > 0, terms, 1.0)
        self.residuals = self.values / self.terms

    @cached_property
    def matrix(self) -> Any:
        return self.scaled(self.problem.free, self.sizes).matrix(sparse=self.found.pattern.is_worth_sparse)

    @cached_property
    def inverse(self) -> Inverse:
        return invert(self.matrix)

    def scaled(self, places: Array, sizes: Array) -> Jacobian:
        """The scaled derivatives with respect to the variables at ``places``, of the given sizes."""
        found = self.found.take_columns(places)
        pattern = found.pattern
        return Jacobian(pattern, found.values * sizes[pattern.columns] / self.terms[pattern.rows])

    def moved(self, step: Array, *, bounded: bool = True) -> Array:
        point, free = self.point.copy(), self.problem.free
        point[free] += self.sizes * step
        if bounded:
            point[free] = point.clip(*self.problem.bounds)[free]
        return point

    def residuals_after(self, step: Array, *, bounded: bool = True) -> Array:
        values = evaluate_or_nan(self.problem.function, self.moved(step, bounded=bounded), self.terms.size)
        return np.where(np.isfinite(values), values, np.nan) / self.terms

    def damped_step(self, dampings: Array) -> Array | None:
        """The next point, or None if there is no better one.

        A step counts as progress if the Newton correction after it is shorter. Unlike the norm of the
        residual, that does not depend on how the equations are weighted.
        """
        step = -self.inverse.apply(self.residuals)
        if np.all(np.abs(self.sizes * step) <= _ROUNDING * np.abs(self.point[self.problem.free])):
            return None
        at_rounding = largest(self.residuals) <= _ROUNDING
        if at_rounding and largest(step) < 1e-13:
            return None
        for damping in dampings[:1] if at_rounding or _length(step) < 1e-12 else dampings:
            remaining = self.inverse.apply(self.residuals_after(damping * step))
            if _length(remaining) < (1 - damping / 2) * _length(step):
                return self.moved(damping * step)
        return None


def largest(vector: Array) -> float:
    return float(np.abs(vector).max(initial=0.0))


def _length(vector: Array) -> float:
    return float(np.hypot.reduce(vector, initial=0.0))

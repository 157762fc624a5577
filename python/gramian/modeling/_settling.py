"""Where a model's dynamics lead: a stiff integration, just accurate enough to end in the right place.

The method is Rodas3, a Rosenbrock method of order 3 that is L-stable and takes algebraic equations. Its
steps grow as the motion dies down, until they are Newton's.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gramian._common import Array
from gramian.modeling._inverse import diagonal, factor
from gramian.modeling._newton import LocalModel, Problem, largest
from gramian.modeling._pattern import Jacobian, Pattern

_STEPS = 1000
_TOLERANCE = 1e-2
_SHARE_OF_MOTION = 0.2  # an error bound that keeps a small but growing motion from being damped out
_MOST_GROWTH = 8.0
_AT_REST = 1e-11
_TIME_SCALES = 1e30  # how far the step may stray from the first before the state counts as running away


class Course(NamedTuple):
    """The last point, or None if the state ran away or left the domain, and whether it has come to rest."""

    end: Array | None
    at_rest: bool


def settle(problem: Problem, rates: Array | None = None) -> Course:
    """Follow ``z[free]' = function(z)``, or ``function(z) = 0`` where ``z[rates]`` are those derivatives."""
    local, overshoot = problem.first, np.zeros(problem.free.size)
    inertia = np.ravel(abs(_mass(local, rates)).sum(axis=1))
    if not inertia.any():
        return Course(None, False)
    interval = first = float(inertia[inertia > 0].min())
    if rates is not None:
        local = LocalModel(problem, _consistent(problem, rates, 1e-6 * first))

    for _ in range(_STEPS):
        if largest(local.residuals) <= _AT_REST and largest(overshoot / local.sizes) <= _AT_REST:
            return Course(local.point, True)
        step, error = _step(local, _mass(local, rates) / interval, overshoot / local.sizes)
        interval *= min(0.9 / max(error, 1e-9) ** (1 / 3), _MOST_GROWTH) if error < 100 else 0.2
        if not 1e-12 < interval / first < _TIME_SCALES or largest(local.sizes / problem.first.sizes) > 1e30:
            return Course(None, False)
        if error <= 1:
            # What a bound cuts off is made up in the next step, so that conserved amounts stay as they are.
            point = local.moved(step)
            overshoot = (local.moved(step, bounded=False) - point)[problem.free]
            local = LocalModel(problem, point)
    return Course(local.point, False)


def _step(local: LocalModel, inertia: Any, owed: Array) -> tuple[Array, float]:
    """A scaled step, and its error relative to what is allowed. ``inertia`` is the mass over the interval."""
    solve = factor(2 * inertia - local.matrix)
    if solve is None:
        return owed, np.inf

    def rate(step: Array) -> Array:
        """Beyond a bound, where the equations need not be defined, they are continued by their tangent."""
        beyond = (local.moved(step, bounded=False) - local.moved(step))[local.problem.free] / local.sizes
        return local.residuals_after(step) + local.matrix @ beyond

    with np.errstate(all="ignore"):
        k1 = solve(local.residuals + inertia @ owed)
        k2 = solve(local.residuals + inertia @ (owed + 4 * k1))
        k3 = solve(rate(2 * k1) + inertia @ (owed + k1 - k2))
        k4 = solve(rate(2 * k1 + k3) + inertia @ (owed + k1 - k2 - 8 / 3 * k3))
        step = 2 * k1 + k3 + k4
        error = largest(k4) / min(_TOLERANCE, _SHARE_OF_MOTION * largest(step) + _AT_REST)
    is_defined = error <= 1 and np.isfinite(local.residuals_after(step)).all()
    return step, error if is_defined or error > 1 else np.inf


def _mass(local: LocalModel, rates: Array | None) -> Any:
    """The scaled matrix that multiplies the derivatives."""
    if rates is None:
        return diagonal(local.sizes / local.terms, local.matrix)
    return -local.columns(rates, local.sizes, sparse=not isinstance(local.matrix, np.ndarray))


def _consistent(problem: Problem, rates: Array, instant: float) -> Array:
    """The start with its algebraic equations solved, by an implicit Euler step of next to no length."""
    start, free = problem.start, problem.free

    def moving(z: Array) -> Array:
        z = z.copy()
        z[rates] = (z - start)[free] / instant
        return z

    def jacobian(z: Array) -> Jacobian:
        found = problem.jacobian(moving(z))
        target, weight = np.arange(z.size), np.ones(z.size)
        target[rates], weight[rates] = free, 1 / instant
        shape, rows, columns = found.pattern.shape, found.pattern.rows, found.pattern.columns
        flat, entry = np.unique(rows * shape[1] + target[columns], return_inverse=True)
        return Jacobian(
            Pattern(shape, *np.divmod(flat, shape[1])), np.bincount(entry, found.values * weight[columns])
        )

    return (
        replace(problem, function=lambda z: problem.function(moving(z)), jacobian=jacobian)
        .newton(start)
        .point
    )

"""Where a model's dynamics lead: a stiff integration, just accurate enough to end in the right place.

The method is Rodas3, a Rosenbrock method of order 3 that is L-stable and takes algebraic equations. Its
steps grow as the motion dies down, until they are Newton's.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gramian._common import Array
from gramian.modeling._inverse import factor
from gramian.modeling._newton import LocalModel, Problem, largest
from gramian.modeling._pattern import Jacobian, Pattern

_STEPS = 1000
_MEAN_ERROR, _WORST_ERROR = 1e-2, 0.1
_SHARE_OF_MOTION = 0.2  # an error bound that keeps a small but growing motion from being damped out
_MOST_GROWTH = 8.0
_AT_REST, _NEAR_REST = 1e-13, 1e-11  # the second will do if the function's noise allows no better
_RUNAWAY = 1e30  # the growth of the step or of the state at which there is no rest to wait for
_PATIENCE, _STALLED = 15, 1e-6  # so many rejected steps within so short a way are chatter


class Course(NamedTuple):
    """The last point, or None if the state ran away or left the domain, and whether it has come to rest."""

    end: Array | None
    at_rest: bool


def settle(problem: Problem, rates: Array | None = None, strictness: float = 1.0) -> Course:
    """Follow ``z[free]' = function(z)``, or ``function(z) = 0`` where ``z[rates]`` are those derivatives.

    The error allowed in a step is divided by ``strictness``.
    """
    local, overshoot = problem.first, np.zeros(problem.free.size)
    time_scales = _mass(local, rates).term_sizes(np.ones(problem.free.size))
    if not time_scales.any():
        return Course(None, False)
    interval = first = float(time_scales[time_scales > 0].min())
    if rates is not None:
        local = LocalModel(problem, _consistent(problem, rates, 1e-6 * first))

    motion, mark, rejected = np.inf, local.point, 0
    for _ in range(round(_STEPS * strictness ** (1 / 3))):
        motion, earlier = max(largest(local.residuals), largest(overshoot / local.sizes)), motion
        if motion <= _AT_REST or earlier < motion <= _NEAR_REST:
            return Course(local.point, True)
        if largest((local.point - mark)[problem.free] / local.sizes) > _STALLED:
            mark, rejected = local.point, 0
        if rejected >= _PATIENCE and motion <= _STALLED:  # as about the square root of a vanishing head
            return Course(local.point, True)
        step, error = _step(local, _mass(local, rates), interval, overshoot / local.sizes, strictness)
        rejected += error > 1
        interval *= min(0.9 / max(error, 1e-9) ** (1 / 3), _MOST_GROWTH) if error < 100 else 0.2
        if not 1e-12 < interval / first < _RUNAWAY or largest(local.sizes / problem.first.sizes) > _RUNAWAY:
            return Course(None, False)
        if error <= 1:
            # What a bound cuts off is made up in the next step, so that conserved amounts stay as they are.
            point = local.moved(step)
            overshoot = (local.moved(step, bounded=False) - point)[problem.free]
            local = LocalModel(problem, point)
    return Course(local.point, False)


def _step(
    local: LocalModel, mass: Jacobian, interval: float, owed: Array, strictness: float
) -> tuple[Array, float]:
    """A scaled step, and its error relative to what is allowed."""
    slopes, sparse = local.scaled(local.problem.free, local.sizes), local.found.pattern.is_worth_sparse
    solve = factor(slopes.plus(mass, -2 / interval, sparse=sparse))
    if solve is None:
        return owed, np.inf

    def stage(residuals: Array, earlier: Array | float) -> Array:
        return -solve(residuals + mass @ ((owed + earlier) / interval))

    def residuals_after(step: Array) -> Array:
        """Beyond a bound, where the equations need not be defined, they are continued by their tangent."""
        beyond = (local.moved(step, bounded=False) - local.moved(step))[local.problem.free] / local.sizes
        return local.residuals_after(step) + (slopes @ beyond if beyond.any() else 0.0)

    with np.errstate(all="ignore"):
        k1 = stage(local.residuals, 0.0)
        k2 = stage(local.residuals, 4 * k1)
        k3 = stage(residuals_after(2 * k1), k1 - k2)
        k4 = stage(residuals_after(2 * k1 + k3), k1 - k2 - 8 / 3 * k3)
        step = 2 * k1 + k3 + k4
        worst = largest(k4) / min(_WORST_ERROR / strictness, _SHARE_OF_MOTION * largest(step) + _NEAR_REST)
        error = max(worst, strictness * float(np.sqrt(np.mean(k4**2))) / _MEAN_ERROR)
    return step, error if error > 1 or np.isfinite(error + local.residuals_after(step)).all() else np.inf


def _mass(local: LocalModel, rates: Array | None) -> Jacobian:
    """The scaled matrix that multiplies the derivatives."""
    if rates is None:
        index = np.arange(local.sizes.size)
        return Jacobian(Pattern((index.size, index.size), index, index), local.sizes / local.terms)
    return local.scaled(rates, -local.sizes)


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

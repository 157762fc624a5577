"""Where a model's dynamics lead: a stiff integration, just accurate enough to end in the right place.

The method is Rodas3, a Rosenbrock method of order 3 that is L-stable and takes algebraic equations. Its
steps grow as the motion dies down, until they are Newton's.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gramian._common import Array
from gramian.modeling._derivatives import Function, evaluate_or_nan
from gramian.modeling._inverse import factor
from gramian.modeling._newton import LocalModel, Problem, largest
from gramian.modeling._pattern import Jacobian, Pattern

_STEPS = 1000
_MEAN_ERROR, _WORST_ERROR = 1e-2, 0.1
_SHARE_OF_MOTION = 0.2  # an error bound that keeps a small but growing motion from being damped out
_MOST_GROWTH = 8.0
_CROSSINGS = 4  # how many changes of sign are examined in a step
_RESTART = 4
_ALMOST_ZERO = 1e-50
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
        step, error = _step(local, rates, interval, overshoot / local.sizes, strictness)
        rejected += error > 1
        if rates is not None and error > 1 and rejected % _RESTART == 0:
            # No shorter step undoes what an earlier one left unbalanced in the algebraic equations.
            local = LocalModel(
                problem, _consistent(_keeping_signs(problem, local.point), rates, 1e-6 * first)
            )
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
    local: LocalModel, rates: Array | None, interval: float, owed: Array, strictness: float
) -> tuple[Array, float]:
    """A scaled step, and its error relative to what is allowed."""
    slopes, sparse = local.scaled(local.problem.free, local.sizes), local.found.pattern.is_worth_sparse
    mass = _mass(local, rates)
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
        if error > 1:
            return step, error
        after = local.residuals_after(step)
        if not np.isfinite(error + after).all():
            return step, np.inf
        implicit = None if rates is None else (mass, solve)
        return step, np.inf if _jumps_a_barrier(local, step, after, implicit) else error


def _jumps_a_barrier(
    local: LocalModel, step: Array, after: Array, implicit: tuple[Jacobian, Function] | None
) -> bool:
    """Whether a variable has passed zero and stays beyond it, although at zero it would be turned back.

    A rate such as s / (K + s) looks the same on both sides of its pole, so the error estimate misses that.
    ``after`` are the residuals after the step. An ``implicit`` model gives its mass and the step's solver.
    """
    free, end = local.problem.free, local.moved(step)
    old, new = local.point[free] / local.sizes, end[free] / local.sizes
    crossed = np.flatnonzero((old * new < 0) & (np.abs(new) > _AT_REST))
    if not crossed.size:
        return False

    def outward(residuals: Array) -> Array:
        return np.sign(new) * (residuals if implicit is None else _drift(*implicit, residuals))

    leaving = outward(after)
    if implicit is not None:  # an algebraic variable need not move on to be on the wrong branch
        leaving = np.where(_is_algebraic(implicit[0]), np.abs(new), leaving)
    for index in crossed[np.argsort(-leaving[crossed])[:_CROSSINGS]]:
        if leaving[index] <= _AT_REST:
            break
        point = end.copy()
        point[free[index]] = _ALMOST_ZERO**2 * local.point[free[index]]  # zero itself may be a pole
        at_zero = evaluate_or_nan(local.problem.function, point, new.size) / local.terms
        if outward(at_zero)[index] <= _ALMOST_ZERO:
            return True
    return False


def _drift(mass: Jacobian, solve: Function, residuals: Array) -> Array:
    """Where the residuals move each variable; an algebraic one answers only to the algebraic equations."""
    is_static = mass.term_sizes(np.ones(residuals.size)) == 0
    return -np.where(_is_algebraic(mass), solve(is_static * residuals), solve(residuals))


def _is_algebraic(mass: Jacobian) -> Array:
    return np.asarray(np.bincount(mass.pattern.columns, np.abs(mass.values), mass.pattern.shape[1]) == 0)


def _mass(local: LocalModel, rates: Array | None) -> Jacobian:
    """The scaled matrix that multiplies the derivatives."""
    if rates is None:
        index = np.arange(local.sizes.size)
        return Jacobian(Pattern((index.size, index.size), index, index), local.sizes / local.terms)
    return local.scaled(rates, -local.sizes)


def _keeping_signs(problem: Problem, start: Array) -> Problem:
    """The problem from another start, with bounds that keep each variable on its side of zero."""
    (low, high), edge = problem.bounds, 1e-9 * start
    bounds = (
        np.maximum(low, np.where(start > 0, edge, low)),
        np.minimum(high, np.where(start < 0, edge, high)),
    )
    return replace(problem, start=start, bounds=bounds)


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

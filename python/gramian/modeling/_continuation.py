"""From a known solution to a wanted one, along the curve of solutions between them.

One more variable, the progress, runs from 0 to 1. Each step holds whichever variable is changing fastest,
so the curve is followed round a turning point, and along a stretch where a purity is 1 to rounding.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gramian._common import Array
from gramian.modeling._derivatives import evaluate_or_nan
from gramian.modeling._newton import LocalModel, Problem, largest
from gramian.modeling._pattern import Jacobian, Pattern

_STEPS = 400
_CORRECTIONS = 8
_ON_CURVE = 1e-7
_FIRST_STRIDE, _LONGEST_STRIDE, _SHORTEST_STRIDE = 0.2, 1.0, 1e-4
_RUNAWAY = 1e6
_STEEP = 1e3
_FLAT = 1e-10


def follow(problem: Problem, origin: Array, levers: Array) -> Iterator[tuple[Array, bool]]:
    """Points near a root of ``problem`` on the curve through ``origin``, and whether each lies ahead.

    The curve is followed backwards too, since the progress may have to fall before it can rise.
    ``levers`` are the unknowns to hold for the first step, if the progress itself will not do.
    """
    curve = _homotopy(problem, origin)
    for pivot in (curve.start.size - 1, *levers):
        local = _holding(curve, pivot, curve.start)
        if local.inverse.rank == problem.free.size or not levers.size:
            break
    else:
        return
    tangent = _tangent(curve, local, pivot)
    # Where the progress hardly responds, its sign is noise, and smaller inputs are the better bet.
    lead = tangent[-1] if abs(tangent[-1]) > _FLAT else -tangent[levers] @ np.sign(origin[levers])
    ahead = tangent if lead >= 0 else -tangent
    for direction in (ahead, -ahead):
        if (end := _trace(curve, direction)) is not None:
            point = problem.start.copy()
            point[problem.free] = end.clip(*curve.bounds)[problem.free]
            yield point, direction is ahead


def _homotopy(problem: Problem, origin: Array) -> Problem:
    """Equations in (z, progress) whose given values move from the origin's, and whose residual fades."""
    remoteness, leftover = origin - problem.start, problem.function(origin)
    remoteness[problem.free] = 0.0
    rows = np.arange(leftover.size)
    column = Pattern((rows.size, 1), rows, np.zeros_like(rows))

    def shifted(w: Array) -> Array:
        return w[:-1] + _fading(remoteness, problem.start, 1 - w[-1])[0]

    def function(w: Array) -> Array:
        return problem.function(shifted(w)) - _fading(leftover, problem.targets, 1 - w[-1])[0]

    def jacobian(w: Array) -> Jacobian:
        found = problem.jacobian(shifted(w)).finite()
        moving = _fading(remoteness, problem.start, 1 - w[-1])[1]
        return found.beside(
            Jacobian(column, _fading(leftover, problem.targets, 1 - w[-1])[1] - found @ moving)
        )

    low, high = (np.broadcast_to(bound, origin.size) for bound in problem.bounds)
    bounds = np.append(low, -np.inf), np.append(high, np.inf)
    start, free = np.append(origin - remoteness, 0.0), np.append(problem.free, origin.size)
    return Problem(function, jacobian, start, free, bounds, np.append(problem.floor, 1.0))


def _fading(excess: Array, target: Array | float, share: float) -> tuple[Array, Array]:
    """What is left of the ``excess`` over a target with this ``share`` of the way to go, and its derivative.

    A value that must fall by orders of magnitude does so geometrically.
    """
    with np.errstate(all="ignore"):
        ratio = excess / target
        is_steep, rate = np.isfinite(ratio) & (ratio > _STEEP), np.log1p(ratio)
        left = np.where(is_steep, target * np.expm1(share * rate), share * excess)
        return left, np.where(is_steep, rate * (left + target), excess)


def _trace(curve: Problem, tangent: Array) -> Array | None:
    """The point at which the progress is 1, or None if the curve is lost, leaves the bounds or runs away."""
    point, stride, is_exact = curve.start, _FIRST_STRIDE, True
    for _ in range(_STEPS):
        sizes, fastest = _sizes(curve, point), int(np.argmax(np.abs(tangent)))
        last = point[-1] + stride * tangent[-1] >= 1
        length = (1 - point[-1]) / tangent[-1] if last else stride
        pivot = point.size - 1 if last else fastest
        corrected = _correct(curve, pivot, point + length * tangent * sizes, abs(length))
        if corrected is None:
            if (stride := min(stride, abs(length)) / 2) < _SHORTEST_STRIDE:
                return None
            if not is_exact:  # at a sharp bend, the tangent of the predicted point will not do
                point, tangent, is_exact = *_regain(curve, fastest, point, tangent), True
            continue
        local, point, effort = corrected
        if last:
            return point
        outside = largest(((point - point.clip(*curve.bounds)) / sizes)[curve.free])
        if outside > 1e-3 or largest(sizes / _sizes(curve, curve.start)) > _RUNAWAY:
            return None
        tangent, is_exact = np.sign(tangent[pivot]) * _tangent(curve, local, pivot), False
        stride = min(stride * (2.0 if effort <= 3 else 1.3 if effort <= 5 else 0.9), _LONGEST_STRIDE)
    return None


def _regain(curve: Problem, pivot: int, point: Array, tangent: Array) -> tuple[Array, Array]:
    """The point after one more Newton step, and its own tangent."""
    local = _holding(curve, pivot, point)
    moved = local.moved(-local.inverse.apply(local.residuals), bounded=False)
    return moved, np.sign(tangent[pivot]) * _tangent(curve, local, pivot)


def _correct(
    curve: Problem, pivot: int, predicted: Array, length: float
) -> tuple[LocalModel, Array, int] | None:
    """Chord steps back to the curve: their model, their end and their number. None if they converge badly."""
    if not np.isfinite(evaluate_or_nan(curve.function, predicted, 1)).all():
        return None
    local = _holding(curve, pivot, predicted)
    residuals, total, allowed = local.residuals, np.zeros(local.sizes.size), length / 2 + _ON_CURVE
    for count in range(1, _CORRECTIONS + 1):
        step = -local.inverse.apply(residuals)
        if not largest(step) <= allowed:
            break
        total, allowed = total + step, largest(step) / 2
        if largest(step) <= max(_ON_CURVE, 1e-4 * length):
            return local, local.moved(total, bounded=False), count
        residuals = local.residuals_after(total, bounded=False)
    return None


def _holding(curve: Problem, pivot: int, point: Array) -> LocalModel:
    return LocalModel(replace(curve, free=curve.free[curve.free != pivot]), point)


def _tangent(curve: Problem, local: LocalModel, pivot: int) -> Array:
    """The scaled direction in which the held variable grows, with a largest entry of 1."""
    held, tangent = np.array([pivot]), np.zeros(local.point.size)
    tangent[local.problem.free] = -local.inverse.apply(
        local.scaled(held, _sizes(curve, local.point)[held]) @ np.ones(1)
    )
    tangent[pivot] = 1.0
    return tangent / largest(tangent)


def _sizes(curve: Problem, point: Array) -> Array:
    return np.maximum(np.abs(point), curve.floor)

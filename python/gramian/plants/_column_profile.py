"""The steady state of a column, in a time that hardly depends on its height.

With constant molar flows, going from one stage to the next multiplies the composition, up to a factor,
by a positive matrix that is the same throughout a section. Given how each component splits between the
products, both sections follow from matrix powers, free of cancellation however small a trace is. What
remains is one equation for each component: the two sections must meet on the feed stage.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gramian._common import Array
from gramian.errors import ConvergenceError
from gramian.modeling import Function, Pattern, Problem, Root, complex_step
from gramian.plants._column_equations import FEED_RATE, HOLDUP, Column

_CONTINUATION_STEPS = 200


def steady_state(column: Column) -> Array:
    """The state at the column's nominal flows."""
    splits = _splits(column)
    below, above = _sections(column, splits, column.reflux, _every_power)
    fractions = np.hstack([below, above[:, 1:]])
    return np.concatenate([fractions[:-1].ravel(), np.full(column.stages, HOLDUP)])


def reflux_for_purity(column: Column, purity: float) -> float:
    """The reflux at which a binary column with an equimolar feed gives two products of this purity."""
    splits = np.log(purity / (1 - purity)) * np.array([1.0, -1.0])
    alpha = column.volatility[0] / column.volatility[1]
    minimum = (purity - alpha * (1 - purity)) / (alpha - 1)  # Underwood's, for infinitely many stages
    root = _solve(lambda excess: _mismatch(column, splits, minimum * np.exp(excess[0])), np.array([0.3]))
    if root.residual > _tolerance(column):
        raise ConvergenceError(f"no reflux was found that gives a purity of {purity}")
    return float(minimum * np.exp(root.point[0]))


def _splits(column: Column) -> Array:
    """The logarithm of each component's flow in the distillate over its flow in the bottoms.

    Where Newton's method cannot get there at once, the volatilities are raised to a power that grows
    from 0, where nothing separates, to 1.
    """
    splits = np.full(column.components, np.log(column.distillate / column.bottoms))
    reached, stride = 0.0, 1.0
    for _ in range(_CONTINUATION_STEPS):
        power = min(reached + stride, 1.0)
        root = _meet_on_feed_stage(replace(column, volatility=column.volatility**power), splits)
        if root.residual > _tolerance(column):
            stride /= 4
        elif power == 1.0:
            return root.point
        else:
            splits, reached, stride = root.point, power, 2 * stride
    raise ConvergenceError(
        "the column's steady state was not found: its separation is too sharp for double precision; "
        "take fewer stages or closer volatilities"
    )


def _tolerance(column: Column) -> float:
    """A matrix power multiplies the rounding error of the matrix by its exponent."""
    return 1e-12 + 1e-15 * column.stages


def _meet_on_feed_stage(column: Column, start: Array) -> Root:
    def equations(splits: Array) -> Array:
        top, bottom = _products(column, splits)
        imbalance = np.log(top.sum() / bottom.sum() * column.bottoms / column.distillate)
        return np.append(_mismatch(column, splits, column.reflux), imbalance)

    return _solve(equations, start)


def _solve(equations: Function, start: Array) -> Root:
    pattern = Pattern.of(None, (start.size, start.size))
    problem = Problem(equations, lambda z: complex_step(equations, z, pattern), start, np.arange(start.size))
    with np.errstate(all="ignore"):
        return problem.newton(start)


def _mismatch(column: Column, splits: Array, reflux: float) -> Array:
    below, above = _sections(column, splits, reflux, _last_power)
    return np.diff(np.log(below[:, -1] / above[:, 0]))


def _products(column: Column, splits: Array) -> tuple[Array, Array]:
    fed = FEED_RATE * column.feed
    return fed / (1 + np.exp(-splits)), fed / (1 + np.exp(splits))


def _sections(
    column: Column, splits: Array, reflux: float, powers: Callable[[Array, Array, int], Array]
) -> tuple[Array, Array]:
    """The liquid from the reboiler up to the feed stage, and from there up to the condenser."""
    top, bottom = _products(column, splits)
    alpha, identity = column.volatility, np.eye(column.components)
    upwards = ((reflux + column.distillate) * identity + bottom[:, None]) * alpha
    downwards = (reflux * identity + top[:, None]) / alpha[:, None]
    below = powers(upwards, bottom, column.feed_stage - 1)
    above = powers(downwards, top, column.stages - column.feed_stage)
    return below, above[:, ::-1]


def _every_power(matrix: Array, start: Array, count: int) -> Array:
    """The columns ``matrix^k start`` for k = 0 ... count, each scaled to a unit sum."""
    columns = _fractions(start[:, None])
    while columns.shape[1] <= count:
        columns = np.hstack([columns, _fractions(matrix @ columns)])
        matrix = _scaled_square(matrix)
    return columns[:, : count + 1]


def _last_power(matrix: Array, start: Array, count: int) -> Array:
    """The last column of `_every_power`, from the same products."""
    column = _fractions(start[:, None])
    for bit in reversed(f"{count:b}"):
        if bit == "1":
            column = _fractions(matrix @ column)
        matrix = _scaled_square(matrix)
    return column


def _scaled_square(matrix: Array) -> Array:
    square = matrix @ matrix
    return square / square.real.max()


def _fractions(amounts: Array) -> Array:
    return amounts / amounts.sum(axis=0)

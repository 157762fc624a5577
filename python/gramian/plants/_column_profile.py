"""The steady state of a column, in a time that hardly depends on its height.

With constant molar flows, going from one stage to the next multiplies the composition, up to a factor,
by a positive matrix that is the same throughout a section. Given how each component splits between the
products, both sections follow from matrix powers, free of cancellation however small a trace is. What
remains is one equation for each component: the two sections must meet on the feed stage.

All amounts are held as logarithms, since the traces of a tall column underflow.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gramian._common import EPS, Array
from gramian.errors import ConvergenceError
from gramian.modeling import Function, Pattern, Problem, complex_step
from gramian.plants._column_equations import Column
from gramian.plants._nonlinear_column import nonlinear_model

_CONTINUATION_STEPS = 200
_NOTHING = -1e300  # the logarithm of zero, but safe to subtract


def steady_state(column: Column) -> Array:
    """The state at the column's nominal flows."""
    # Between two feeds the matrix is not positive, so such a column is left to its dynamics.
    splits = _splits(column) if len(column.feeds) == 1 else None
    if splits is None:
        return nonlinear_model(column, "LV").steady_state().x
    below, above = _sections(column, splits, column.reflux, _every_power)
    return column.state(np.exp(np.hstack([below, above[:, 1:]])))


def reflux_for_purity(column: Column, purity: float) -> float:
    """The reflux at which a binary column with an equimolar feed gives two products of this purity."""
    splits = np.log(purity / (1 - purity)) * np.array([1.0, -1.0])
    alpha = column.volatility[0] / column.volatility[1]
    minimum = (purity - alpha * (1 - purity)) / (alpha - 1)  # Underwood's, for infinitely many stages
    excess = _solve(column, lambda z: _mismatch(column, splits, minimum * np.exp(z[0])), np.array([0.3]))
    if excess is None:
        raise ConvergenceError(f"no reflux was found that gives a purity of {purity}")
    return float(minimum * np.exp(excess[0]))


def _splits(column: Column) -> Array | None:
    """The logarithm of each component's flow in the distillate over its flow in the bottoms.

    Where Newton's method cannot get there at once, the volatilities are raised to a power that grows
    from 0, where nothing separates, to 1.
    """
    splits = np.full(column.components, np.log(column.distillate / column.bottoms))
    reached, stride, trend = 0.0, 1.0, np.zeros_like(splits)
    for _ in range(_CONTINUATION_STEPS):
        power = min(reached + stride, 1.0)
        milder = replace(column, volatility=column.volatility**power)
        found = _meet_on_feed_stage(milder, splits + (power - reached) * trend)
        if found is None:
            stride = (power - reached) / 4
        elif power == 1.0:
            return found
        else:
            splits, trend, reached, stride = found, (found - splits) / (power - reached), power, 2 * stride
    return None


def _meet_on_feed_stage(column: Column, start: Array) -> Array | None:
    """The splits at which the sections meet and the products have their flows.

    The second condition is written for what each product holds of the other's components, since in a sum
    with the main components those traces would be lost.
    """
    lights = column.lights()
    shortfall = column.fed[lights].sum() - column.distillate
    if abs(shortfall) <= column.components * EPS * column.distillate:  # a clean cut, but for rounding
        shortfall = 0.0
    short, over = (np.log(flow) if flow > 0 else _NOTHING for flow in (shortfall, -shortfall))

    def equations(splits: Array) -> Array:
        top, bottom = _products(column, splits)
        imbalance = _sum(np.append(top[~lights], short)) - _sum(np.append(bottom[lights], over))
        return np.append(_mismatch(column, splits, column.reflux), imbalance)

    return _solve(column, equations, start)


def _solve(column: Column, equations: Function, start: Array) -> Array | None:
    pattern = Pattern.of(None, (start.size, start.size))
    problem = Problem(equations, lambda z: complex_step(equations, z, pattern), start, np.arange(start.size))
    with np.errstate(all="ignore"):
        root = problem.newton(start).point
        # A matrix power multiplies the rounding error of the matrix by its exponent.
        return root if np.abs(equations(root)).max() <= 1e-12 + 1e-14 * column.stages else None


def _mismatch(column: Column, splits: Array, reflux: float) -> Array:
    below, above = _sections(column, splits, reflux, _last_power)
    return np.diff(below[:, -1] - above[:, 0])


def _products(column: Column, splits: Array) -> tuple[Array, Array]:
    fed, zero = np.log(column.fed), np.zeros_like(splits)
    return fed - _sum(np.array([zero, -splits])), fed - _sum(np.array([zero, splits]))


def _sections(
    column: Column, splits: Array, reflux: float, powers: Callable[[Array, Array, int], Array]
) -> tuple[Array, Array]:
    """The liquid from the reboiler up to the feed stage, and from there up to the condenser."""
    (top, bottom), (feed,) = _products(column, splits), column.feeds
    alpha, boilup = np.log(column.volatility), column.boilup - column.reflux + reflux
    below = powers(_operating_line(bottom - np.log(boilup)) + alpha, bottom, feed.stage - 1)
    above = powers(_operating_line(top - np.log(reflux)) - alpha[:, None], top, column.stages - feed.stage)
    return below, above[:, ::-1]


def _operating_line(product: Array) -> Array:
    """The identity, with the ``product`` added to each column."""
    matrix = np.repeat(product[:, None], product.size, axis=1)
    np.fill_diagonal(matrix, np.log1p(np.exp(product)))
    return matrix


def _every_power(matrix: Array, start: Array, count: int) -> Array:
    """The columns ``matrix^k start`` for k = 0 ... count, each scaled to a unit sum."""
    columns = _fractions(start[:, None])
    while (known := columns.shape[1]) <= count:
        columns = np.hstack([columns, _fractions(_product(matrix, columns[:, : count + 1 - known]))])
        matrix = _scaled_square(matrix)
    return columns


def _last_power(matrix: Array, start: Array, count: int) -> Array:
    """The last column of `_every_power`, but for a factor."""
    column = start[:, None]
    for bit in reversed(f"{count:b}"):
        if bit == "1":
            column = _product(matrix, column)
        matrix = _scaled_square(matrix)
    return column


def _scaled_square(matrix: Array) -> Array:
    square = _product(matrix, matrix)
    return square - square.real.max()


def _fractions(amounts: Array) -> Array:
    return amounts - _sum(amounts)


def _product(left: Array, right: Array) -> Array:
    return _sum(left.T[:, :, None] + right[:, None, :])


def _sum(logarithms: Array) -> Array:
    """The logarithm of the sum along the first axis. Unlike ``logaddexp``, it takes a complex step."""
    largest = logarithms.real.max(axis=0)
    return largest + np.log(np.exp(logarithms - largest).sum(axis=0))

"""Scalings that look at the numbers alone. Each matrix of a stack gets its own divisors."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_count, require_choice
from gramian.errors import SingularError
from gramian.linalg import svdvals
from gramian.structure._gains import Names, as_gains
from gramian.structure._least_condition import least_condition_factors
from gramian.structure._named import first_place
from gramian.structure._scaling import Scaling, scaling_of
from gramian.structure._stacks import largest_magnitude, rank_of, unit_free

First = Literal["rows", "columns"]

MOST_PASSES = 100
SETTLED = 0.1  # geometric passes end when one changes the spread of the entries by less than this


def equilibrate(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    first: First = "rows",
    outputs: Names = None,
    inputs: Names = None,
) -> Scaling:
    """Divide each row, and then each column, by its largest magnitude.

    Parameters
    ----------
    g, omega, outputs, inputs
        A gain matrix, a stack of them, or a system; see `gramian.structure`.
    first
        Whether rows or columns go first, which changes the result.

    Examples
    --------
    >>> gm.structure.equilibrate([[100, 1], [4, 2]]).scaled[:]
    array([[1.  , 0.02],
           [1.  , 1.  ]])
    """
    gains = as_gains(g, omega, outputs, inputs)
    divisors, scaled = {}, gains.values
    for axis in _axes(first):
        divisors[axis] = largest_magnitude(scaled, axis)
        scaled = scaled / divisors[axis]
    return scaling_of(gains, divisors[-1][..., 0], divisors[-2][..., 0, :])


def scale_geometrically(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    first: First = "rows",
    passes: int | None = None,
    negligible: float = 1e-12,
    outputs: Names = None,
    inputs: Names = None,
) -> Scaling:
    """Divide each row, and then each column, by ``sqrt(min * max)`` of its nonzero magnitudes, and repeat.

    Parameters
    ----------
    g, omega, first, outputs, inputs
        As for `equilibrate`.
    passes
        By default, until a pass changes the largest ratio within a column by less than 10 %.
    negligible
        An entry counts as zero if it is below this share of the largest in its row and of the largest in its
        column, so that rounding errors in structural zeros do not steer the result.

    Examples
    --------
    >>> print(gm.structure.scale_geometrically(gm.plants.langman_column()).condition_number.round(3))
    2.902
    """
    if not 0 <= negligible < 1:
        raise ValueError(f"negligible must be at least 0 and below 1, not {negligible}")
    gains = as_gains(g, omega, outputs, inputs)
    size = np.abs(gains.values)
    counted = size > negligible * np.minimum(largest_magnitude(size, -1), largest_magnitude(size, -2))
    logs = np.log(np.where(counted, size, 1.0))

    def extremes(axis: int) -> tuple[Array, Array]:
        low = logs.min(axis=axis, keepdims=True, where=counted, initial=np.inf)
        high = logs.max(axis=axis, keepdims=True, where=counted, initial=-np.inf)
        return np.where(low <= high, low, 0.0), np.where(low <= high, high, 0.0)

    def spread() -> Array:
        low, high = extremes(-2)
        return (high - low).max(axis=-1, keepdims=True)

    divisors = {-1: np.zeros_like(logs[..., :1]), -2: np.zeros_like(logs[..., :1, :])}
    active = np.ones_like(logs[..., :1, :1], dtype=bool)
    for _ in range(MOST_PASSES if passes is None else as_count(passes, "passes", least=1)):
        before = spread()
        for axis in _axes(first):
            middle = active * sum(extremes(axis)) / 2
            logs -= middle
            divisors[axis] += middle
        if passes is None:
            change = spread() - before
            active &= (change <= np.log1p(-SETTLED)) | (change >= np.log1p(SETTLED))
        if not active.any():
            break
    return scaling_of(gains, np.exp(divisors[-1][..., 0]), np.exp(divisors[-2][..., 0, :]))


def minimize_condition(
    g: Any, omega: ArrayLike | None = None, *, outputs: Names = None, inputs: Names = None
) -> Scaling:
    """The diagonal scaling that gives the least condition number, to about six digits.

    That number does not depend on units: if it is large, the plant itself is hard to control. For a 2x2 gain
    it is ``m + sqrt(m^2 - 1)``, with m the largest column sum of ``|RGA|``. The divisors have no physical
    meaning. Where the least value is only approached, as for a triangular gain or for a row or column that is
    best left out, some of them are extreme.

    The method is Newton's, on a smoothed condition number whose smoothing is taken away in stages.

    Parameters
    ----------
    g, omega, outputs, inputs
        A gain matrix of any shape, a stack of them, or a system; see `gramian.structure`.

    Raises
    ------
    SingularError
        If the gain does not have full rank.

    Examples
    --------
    >>> print(gm.structure.minimize_condition([[2000, 1], [1000, 1]]).condition_number.round(3))
    5.828
    """
    gains = as_gains(g, omega, outputs, inputs)
    start, rows, columns = unit_free(gains.values)
    if np.any(singular := rank_of(svdvals(start), start.shape) < min(start.shape[-2:])):
        raise SingularError(
            f"the gain{first_place(gains.labels, singular)} is singular, "
            "so its condition number is infinite in every scaling"
        )
    row_factors, column_factors = least_condition_factors(start)
    return scaling_of(gains, rows[..., 0] / row_factors, columns[..., 0, :] / column_factors)


def _axes(first: First) -> tuple[int, int]:
    """The axes to reduce over, in turn."""
    require_choice(first, ("rows", "columns"), "first")
    return (-1, -2) if first == "rows" else (-2, -1)

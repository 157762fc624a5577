"""Rational approximation of delays."""

from typing import Any

import numpy as np

from gramian._common import Array, as_count
from gramian.errors import ResultOverflowError
from gramian.systems._convert import as_system
from gramian.systems._factored import Factored
from gramian.systems._ratio import Ratio
from gramian.systems._state_space import StateSpace
from gramian.systems._transfer_matrix import TransferMatrix


def _pade_denominator(delay: float, order: int) -> Array:
    """The p of exp(-delay s) ~ p(-s) / p(s), with p(0) = 1."""
    if delay == 0:
        return np.ones(1)
    k = np.arange(1, order + 1)
    with np.errstate(over="ignore"):
        rising = np.cumprod([1.0, *(delay * (order + 1 - k) / (k * (2 * order + 1 - k)))])
    if not ((rising > 1e-300) & (rising < 1e300)).all():
        raise ResultOverflowError(
            f"the Padé coefficients for a delay of {delay:g} are out of range; use an order below {order}"
        )
    return rising[::-1]


def _pade(delay: float, order: int) -> Ratio:
    lag = _pade_denominator(delay, order)
    return Ratio(Factored.of(lag * (-1.0) ** np.arange(len(lag))[::-1]), Factored.of(lag), False)


def approximate_delays(g: Any, order: int) -> StateSpace | TransferMatrix:
    """``g`` with each continuous delay replaced by its Padé approximant of degrees (order, order).

    The approximant is stable and all-pass, so every entry keeps its magnitude, and it matches 2 * order
    derivatives at s = 0. Discrete delays become poles at z = 0, which is exact.

    Examples
    --------
    >>> gm.approximate_delays(gm.TransferMatrix(1, 1, delay=2.0), 1)
    TransferMatrix, continuous time
      u1 -> y1  (-s + 1) / (s + 1)
    """
    system, order = as_system(g), as_count(order, "order")
    if isinstance(system, StateSpace):
        return system
    if system.is_discrete:
        return system._rational("a rational model")
    ratios = [entry * _pade(system.delay[index], order) for index, entry in system._ratios.items()]
    return system._with_ratios(ratios, delay=0.0)

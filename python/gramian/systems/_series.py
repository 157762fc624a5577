"""Power series of transfer functions about the steady state, with the constant term first."""

from itertools import zip_longest

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.errors import SingularError
from gramian.systems._ratio import Ratio


def divide_series(num: Array, den: Array, count: int) -> Array:
    dtype = np.result_type(num, den)
    return core.divide_series(num.astype(dtype), den.astype(dtype), count)


def _exponential_series(rate: float, count: int) -> Array:
    return np.cumprod([1.0, *(rate / np.arange(1, count))])


def _series_of_polynomial(polynomial: list[complex], dt: float | None, count: int) -> Array:
    """In s, of p(s) or of p(exp(s dt))."""
    rising = np.array(polynomial[::-1])
    if dt is None:
        return rising
    return rising @ [_exponential_series(power * dt, count) for power in range(len(rising))]


def _has_integrator(g: Ratio) -> bool:
    return bool((g.poles() == float(g.discrete)).any())


def series_of_ratio(g: Ratio, delay: float, dt: float | None, count: int, name: str) -> Array:
    """Of g(s), or g(exp(s dt)), times exp(-delay s)."""
    finite = g.cancelled
    if _has_integrator(finite):
        finite = finite.by_roots().cancelled
    if _has_integrator(finite):
        raise SingularError(
            f"{name} has a pole at {int(g.discrete)}, so it has no finite steady-state gain or moments"
        )
    series = _exponential_series(-delay, count)
    one: list[complex] = [1.0]
    # Taking the factors in turns keeps the terms in range.
    for above, below in zip_longest(finite.num.factors, finite.den.factors, fillvalue=one):
        series = np.convolve(_series_of_polynomial(above, dt, count), series)
        series = divide_series(series, _series_of_polynomial(below, dt, count), count)
    return series.real if g.is_real else series

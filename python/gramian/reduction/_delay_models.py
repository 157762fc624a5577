"""Simple process models with a delay, matched to the cumulants of a model.

With ln G(s) = ln K + sum C_i (-s)^i / i!, a lag 1 / (1 + T s) adds (i - 1)! T^i to C_i, a lead subtracts as
much, and a delay adds to C_1 alone. So the higher cumulants fix the shape, and the delay makes up C_1.
"""

from collections.abc import Callable
from functools import partial
from math import factorial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from gramian._common import Array
from gramian.errors import NotApplicableError
from gramian.reduction._conditions import is_large, require_real, require_stable
from gramian.reduction._result import Reduction
from gramian.systems import StateSpace, TransferMatrix, cumulants, minimal_realization, moments

# Cumulants are differences of moments: relative to the time scale, less than this is rounding.
_SLACK = 1e-9
_CUMULANTS = 5
# More equal lags than this differ little from a delay, and their polynomial no longer holds its roots.
_MOST_LAGS = 20


class _Shape(NamedTuple):
    """A rational function of unit gain, highest power first, with the parameters that describe it."""

    numerator: Array
    denominator: Array
    parameters: dict[str, float]

    @property
    def mean(self) -> float:
        """Its first cumulant."""
        return float(self.denominator[-2] - (self.numerator[-2] if len(self.numerator) > 1 else 0))


_STATIC = _Shape(np.ones(1), np.ones(1), {})


class _NoMatchError(Exception):
    """Says why the cumulants of one input-output pair fit no model of the form."""


def lag_delay(g: StateSpace | TransferMatrix, order: int | None) -> Reduction[TransferMatrix]:
    """K exp(-L s) / (1 + T s)^N with N = `order`, by default 1, from C_1 and C_2."""
    return _match(g, "lag-delay", partial(_given_lags, count=1 if order is None else order))


def equal_lags(g: StateSpace | TransferMatrix, order: int | None) -> Reduction[TransferMatrix]:
    """K exp(-L s) / (1 + T s)^N from C_1 and C_2, with the whole number N that comes nearest to C_3."""
    if order is not None:
        raise NotApplicableError("the method 'equal-lags' finds the order itself; 'lag-delay' takes one")
    return _match(g, "equal-lags", _fitted_lags)


def second_order_delay(g: StateSpace | TransferMatrix, order: int | None) -> Reduction[TransferMatrix]:
    """K exp(-L s) / (1 + a1 s + a2 s^2) from C_1 to C_3."""
    _require_order_two(order, "second-order-delay")
    return _match(g, "second-order-delay", _second_order)


def lead_lag_delay(g: StateSpace | TransferMatrix, order: int | None) -> Reduction[TransferMatrix]:
    """K exp(-L s) (1 + b1 s) / (1 + a1 s + a2 s^2) from C_1 to C_4."""
    _require_order_two(order, "lead-lag-delay")
    return _match(g, "lead-lag-delay", _lead_lag)


def _require_order_two(order: int | None, method: str) -> None:
    if order not in (None, 2):
        raise NotApplicableError(f"the method {method!r} gives a model of order 2, not {order}")


def _match(
    g: StateSpace | TransferMatrix, method: str, fit: Callable[[Array], _Shape]
) -> Reduction[TransferMatrix]:
    """Fit each input-output pair on its own."""
    require_real(g, method)
    if g.is_discrete:
        raise NotApplicableError(f"the method {method!r} needs a continuous-time model")
    require_stable(g, f"a model for the method {method!r}", "split_unstable(g) gives its stable part")
    gain, delay = np.array(g.gain()), np.zeros(g.shape)
    num, den = np.empty((2, *g.shape), object)
    details: dict[str, Array] = {"gain": gain, "delay": delay}
    for i, j in np.ndindex(g.shape):
        try:
            if abs(gain[i, j]) <= _SLACK * abs(gain).max() and _is_zero(g[i, j]):
                gain[i, j], shape = 0.0, _STATIC
            else:
                shape, delay[i, j] = _match_entry(g[i, j], float(gain[i, j]), fit)
        except _NoMatchError as reason:
            raise NotApplicableError(
                f"no {method!r} model matches the response of {g.outputs[i]} to {g.inputs[j]}: {reason}"
            ) from None
        num[i, j], den[i, j] = gain[i, j] * shape.numerator, shape.denominator
        for name, value in shape.parameters.items():
            details.setdefault(name, np.zeros(g.shape))[i, j] = value
    system = TransferMatrix(num.tolist(), den.tolist(), delay, inputs=g.inputs, outputs=g.outputs)
    return Reduction(system, method, keeps_gain=True, details=details)


def _is_zero(g: StateSpace | TransferMatrix) -> bool:
    """Whether the input does not reach the output. In state space, rounding can disguise that."""
    if isinstance(g, StateSpace) and not is_large(g):
        g = minimal_realization(g)
    return not moments(g, _CUMULANTS).any()


def _match_entry(
    g: StateSpace | TransferMatrix, gain: float, fit: Callable[[Array], _Shape]
) -> tuple[_Shape, float]:
    """The shape and the delay. `fit` is given the cumulants up to C_5, each at its own index."""
    if gain == 0:
        raise _NoMatchError("its gain is zero, so it has no cumulants")
    c = np.append(0.0, cumulants(g, _CUMULANTS))
    if not c[2:].any():
        return _STATIC, c[1]
    shape = fit(c)
    delay = c[1] - shape.mean
    if delay < -_SLACK * _time_scale(c):
        raise _NoMatchError(f"the delay would be negative ({delay:.6g}); try another form, or 'pade'")
    return shape, delay if delay > _SLACK * _time_scale(c) else 0.0


def _time_scale(c: Array) -> float:
    return max(abs(c[i] / factorial(i - 1)) ** (1 / i) for i in range(2, len(c)))


def _given_lags(c: Array, count: int) -> _Shape:
    if c[2] <= 0:
        raise _NoMatchError(
            f"its variance C_2 = {c[2]:.6g} is not positive, which points to oscillation or a lead"
        )
    lag = np.sqrt(c[2] / count)
    denominator = (Polynomial([1, lag]) ** count).coef[::-1]
    return _Shape(np.ones(1), denominator, {"time_constant": lag, "lags": count})


def _fitted_lags(c: Array) -> _Shape:
    if c[2] <= 0 or c[3] <= 0:
        raise _NoMatchError(
            f"C_2 = {c[2]:.6g} and C_3 = {c[3]:.6g} are not both positive, as those of lags are"
        )
    lag = c[3] / (2 * c[2])  # with a fractional number of lags, which matches C_3 but is not rational
    count = c[2] / lag**2
    most_that_leave_a_delay = np.floor(c[1] ** 2 / c[2] * (1 + _SLACK))
    shape = _given_lags(c, int(max(1, min(np.round(count), most_that_leave_a_delay, _MOST_LAGS))))
    fractional = {
        "fractional_lags": count,
        "fractional_time_constant": lag,
        "fractional_delay": c[1] - count * lag,
    }
    return shape._replace(parameters=shape.parameters | fractional)


def _second_order(c: Array) -> _Shape:
    is_single_lag = c[2] > 0 and abs(c[3] / (2 * c[2] ** 1.5) - 1) <= _SLACK
    if is_single_lag:  # the cubic then has a double root
        return _Shape(np.ones(1), np.array([np.sqrt(c[2]), 1]), {"a1": np.sqrt(c[2]), "a2": 0.0})
    for a1 in _real_roots(Polynomial([c[3], -3 * c[2], 0, 1])):
        a2 = (a1**2 - c[2]) / 2
        if a1 > 0 and a2 > 0:  # the cubic is monotonic where this holds, so there is one such root at most
            return _Shape(np.ones(1), np.array([a2, a1, 1]), {"a1": a1, "a2": a2})
    raise _NoMatchError(f"no stable second-order lag has C_2 = {c[2]:.6g} and C_3 = {c[3]:.6g}")


def _lead_lag(c: Array) -> _Shape:
    """Of the stable matches with a delay that is not negative, the one that comes nearest to C_5."""
    unit = _time_scale(c)
    c = c / unit ** np.arange(len(c))
    series = _series_by_mean(c)
    t0, t1, t2, t3, t4, _ = series
    # A series belongs to a function of degrees (1, 2) up to s^4 where this Toeplitz determinant vanishes.
    determinant = t2 * (t2 * t2 - t1 * t3) - t1 * (t3 * t2 - t1 * t4) + t0 * (t3 * t3 - t2 * t4)
    candidates = []
    for mean in _real_roots(determinant):
        t = [term(mean) for term in series]
        pivot = t[2] ** 2 - t[1] * t[3]
        if mean > c[1] + _SLACK or abs(pivot) <= _SLACK:
            continue
        a1, a2 = (t[1] * t[4] - t[2] * t[3]) / pivot, (t[3] ** 2 - t[2] * t[4]) / pivot
        if a1 > 0 and a2 > 0:
            mismatch = abs(t[5] + a1 * t[4] + a2 * t[3])
            b1, a1, a2 = (a1 - mean) * unit, a1 * unit, a2 * unit**2
            shape = _Shape(np.array([b1, 1]), np.array([a2, a1, 1]), {"b1": b1, "a1": a1, "a2": a2})
            candidates.append((mismatch, shape))
    if not candidates:
        raise _NoMatchError(
            "no stable model of this form, with a delay that is not negative, has its C_1 to C_4"
        )
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _series_by_mean(c: Array) -> list[Polynomial]:
    """The Taylor series of the model without gain and delay; each term is a polynomial in its mean."""
    logarithm = [Polynomial([0]), Polynomial([0, -1])]
    logarithm += [Polynomial([(-1) ** i * c[i] / factorial(i)]) for i in range(2, len(c))]
    series = [Polynomial([1])]
    for k in range(1, len(c)):
        series.append(sum((j * logarithm[j] * series[k - j] for j in range(1, k + 1)), Polynomial([0])) / k)
    return series


def _real_roots(polynomial: Polynomial) -> Array:
    roots = polynomial.roots()
    return roots[np.isreal(roots)].real

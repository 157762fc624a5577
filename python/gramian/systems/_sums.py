"""Sums and closed loops of single transfer functions, which both come down to adding two polynomials."""

from collections.abc import Callable

import numpy as np

from gramian._common import warn
from gramian._core import core
from gramian.errors import SingularError
from gramian.systems._factored import Factored
from gramian.systems._polynomials import settled_poles
from gramian.systems._ratio import DOUBTFUL, FAITHFUL, Ratio, misfit
from gramian.systems._realize import realize_ratio


def _sum_by_roots(p: Factored, q: Factored, discrete: bool) -> Factored:
    """p + q = q (1 + p / q), whose roots are the poles of a loop around p / q."""
    # With a feedthrough above 1, closing the loop would cancel most of A.
    p, q = sorted((p, q), key=lambda polynomial: (polynomial.degree, abs(polynomial.leading)))
    above, below = (Factored.from_roots(part.roots(discrete), part.leading) for part in (p, q))
    quotient = Ratio(above, below, discrete)
    model, poles = realize_ratio(quotient), quotient.poles()
    # Roots that crowd about z = 1 or z = -1 are told apart by their distances from it.
    rest = np.copysign(1.0, poles.real.sum()) if discrete else 0.0
    a, b, c, d = model.A - rest * np.eye(model.n_states), model.B, model.C, model.D
    if abs(gain := 1 + d.item()) > 1e-8:
        roots = settled_poles(a - b @ c / gain, False)
    else:
        ((roots, gain),) = core.numerators((a, b, c, d + 1, False), (poles - rest).tolist())
    return Factored.from_roots(roots + rest, (gain.real if quotient.is_real else gain) * q.leading)


def _sum(p: Factored, q: Factored, discrete: bool, error_of: Callable[[Factored], float]) -> Factored:
    """By coefficients if ``error_of`` finds that they hold the model, and otherwise by roots."""
    if p.is_zero or q.is_zero:
        return q if p.is_zero else p
    with np.errstate(over="ignore", invalid="ignore"):
        total = Factored.of(np.polyadd(p.coefficients, q.coefficients))
    error = error_of(total) if np.isfinite(total.coefficients).all() else np.inf
    if error > FAITHFUL:
        by_roots = _sum_by_roots(p, q, discrete)
        if (other_error := error_of(by_roots)) <= error:
            total, error = by_roots, other_error
    if error > DOUBTFUL:
        warn(
            f"the connected transfer function has a relative error of {error:.1g}; "
            "connect the models in state space (see as_state_space)"
        )
    return total


def add(g: Ratio, h: Ratio) -> Ratio:
    """g + h, over the product of the denominators unless they are the same."""
    if np.array_equal(g.den.coefficients, h.den.coefficients) and np.isfinite(g.den.coefficients).all():
        p, q, den = g.num, h.num, g.den
    else:
        p, q, den = g.num * h.den, h.num * g.den, g.den * h.den
    points = np.append(g.probes(), h.probes())
    first, second = g(points), h(points)

    def error_of(num: Factored) -> float:
        return misfit(Ratio(num, den, g.discrete)(points), first + second, abs(first) + abs(second))

    return Ratio(_sum(p, q, g.discrete, error_of), den, g.discrete)


def close_loop(g: Ratio, h: Ratio, sign: int) -> Ratio:
    """g / (1 - sign g h)."""
    loop, num = g * h, g.num * h.den
    # The loop may be far slower than any of its parts.
    points = np.append(loop.probes(), np.exp(1e-9j * np.array([1, 1e3, 1e6])) if g.discrete else [])
    with np.errstate(all="ignore"):
        right = g(points) / (1 - sign * loop(points))
    points, right = points[np.isfinite(right)], right[np.isfinite(right)]

    def error_of(den: Factored) -> float:
        if den.is_zero or not points.size:
            raise SingularError("the loop is ill-posed: its gain is exactly 1 at every frequency")
        return misfit(Ratio(num, den, g.discrete)(points), right)

    return Ratio(num, _sum(loop.den, loop.num / -sign, g.discrete, error_of), g.discrete)

"""Problems for the exponential, the Riccati equations and the polynomials, in double precision."""

import numpy as np

from gramian._core import core
from support import matrices, riccati_equations
from support.matrices import adjoint, eps, frobenius
from support.trials.draw import Trial, distance, unless


def exponential(draw):
    """Against Taylor's series for an eighth of the time, since SciPy's expm can lose hundreds of eps."""
    draw.dtype, n, time = draw.double, draw.size(), draw.one_of((1e-3, 0.3, 1.0, -3.0, 8.0))
    a, scale = matrices.stabilised(draw.square(n), discrete=True), draw.scale()
    series = np.eye(n)
    for k in range(20, 0, -1):
        series = np.eye(n) + time / (8 * k) * a @ series
    expected = np.linalg.matrix_power(series, 8)
    size, units = frobenius(expected), 20 * n * (1 + abs(time))
    return Trial(core.exponential, (a * scale, time / scale), lambda x: distance(x, expected, size, units))


def riccati(draw):
    """A is a stable matrix under a feedback, so it may be unstable and is always stabilisable."""
    n, m, discrete = draw.size(1), draw.one_of((0, 1, 2, 5)), draw.flag()
    b, weight = draw.contraction(n, m), draw.gaussian(n + m, n + m)
    weight = np.eye(n + m) + weight @ adjoint(weight) / (n + m)
    weight = (weight + adjoint(weight)) / 2
    e = np.eye(n) + draw.contraction(n, n) / 2 if draw.flag() else None
    a = draw.contraction(n, n) - (not discrete) * np.eye(n)
    a = (a if e is None else e @ a) + 6 * b @ draw.contraction(m, n)
    equation = a, b, weight[:n, :n], weight[n:, n:], e, weight[:n, n:] if draw.flag() else None

    def error(x):
        residual, margin = riccati_equations.residual_and_margin(x, *equation, discrete=discrete)
        return residual / (100 * n * eps(float)) + unless(margin > 0 and np.array_equal(x, adjoint(x)))

    return Trial(core.riccati, (*equation, discrete), error)


def expand_roots(draw):
    roots = draw.gaussian(draw.size())
    expected, terms = (np.atleast_1d(np.poly(x)) for x in (roots, -abs(roots)))
    return Trial(
        core.expand_roots,
        (roots.tolist(),),
        lambda found: distance(found / terms, expected / terms, 1, 4 * len(terms)),
    )


def ratio_values(draw):
    """The roots lie in the unit disc and the points well outside. Both products may be out of range."""
    points = 4 * np.exp(2j * np.pi * draw.rng.random(draw.size()))
    count, scale = draw.one_of((0, 1, 3)), draw.scale()
    top, bottom = (
        [np.r_[1, draw.contraction(1, draw.size())[0] / 2] for _ in range(count)] for _ in range(2)
    )
    expected = np.ones_like(points)
    for num, den in zip(top, bottom, strict=True):
        expected *= np.polyval(num, points) / np.polyval(den, points)
    units = 10 * sum(map(len, top + bottom))

    def error(values):
        return distance(values / expected, np.ones_like(points), len(points) ** 0.5, units)

    factors = ([(scale * factor).tolist() for factor in side] for side in (top, bottom))
    return Trial(core.ratio_values, (*factors, points), error)


def divide_series(draw):
    num, den, count = draw.gaussian(draw.size(1)), draw.gaussian(draw.size(1)), draw.size(1)
    den[0] += 2 * np.sign(den[0])

    def error(quotient):
        terms = np.convolve(abs(quotient), abs(den))[:count] + np.finfo(float).tiny
        product, expected = np.convolve(quotient, den)[:count], np.pad(num, (0, count))[:count]
        return distance((product - expected) / terms, np.zeros(len(quotient)), 1, 4 * count)

    return Trial(core.divide_series, (num, den, count), error)


def routh_quotients(draw):
    """Small whole quotients make every step exact, so the end of the expansion is beyond doubt."""
    quotients = draw.rng.choice([-3, -2, -1, 1, 2, 3], min(draw.size(1), 12)).astype(draw.double)
    if draw.double.kind == "c":
        quotients *= draw.rng.choice([1, 1j], len(quotients))
    num, den = np.zeros(1, draw.double), np.ones(1, draw.double)
    for h in quotients[::-1]:
        num, den = den, np.r_[h * den, 0] + np.pad(num, (1, len(den) - len(num)))
    count = draw.size(1)
    return Trial(
        core.routh_quotients,
        (num, den, count),
        lambda found: unless(np.array_equal(found, quotients[:count])),
    )

"""Lyapunov and Sylvester equations, on the square families, shifted or shrunk to be stable.

The solvers get a right side that is made in long double from a chosen X. The truth for a factor is SciPy's
solution in double precision, refined with residuals in long double.
"""

from functools import partial

import numpy as np
import scipy.linalg

import gramian as gm
from difference.dense import cases
from difference.dense.cases import Case, each, largest, seed_of
from difference.dense.families import SQUARE, Draw, adjoint
from difference.dense.truth import double, extended
from difference.verdict import Entry

norm = np.linalg.matrix_norm
# How far inside the stable region the eigenvalues are put, relative to the largest.
MARGINS = (1, 2.0**-5)
STACK = 5


def stable(case, margin, discrete):
    """The matrices of ``case`` with their eigenvalues moved into the left half-plane or the unit disc."""
    (values,) = case.true
    radius = np.where(values.any(axis=1), largest(values), 1)[:, None, None]
    if discrete:
        return (case.scaled / (radius * (1 + margin))).astype(case.a.dtype)
    shift = values.real.max(axis=1)[:, None, None] + margin * radius
    return ((case.scaled - shift * np.eye(case.n)) * case.scale).astype(case.a.dtype)


def stable_cases(family, rng, thorough, discrete):
    """Yields (case, margin). A quick round has a large case in one family alone."""
    for whole in cases.square(family, seed_of(rng), thorough):
        if whole.n <= 40 or (whole.n == 101 and (thorough or family == "integer")):
            margin = rng.choice(MARGINS)
            yield Case(stable(whole.members(slice(STACK)), margin, discrete), whole.lone), margin


def right_side(a, b, x, discrete):
    """The Q of A X + X B = Q, or of A X B - X + Q = 0, in long double."""
    a, b, x = map(extended, (a, b, x))
    return x - a @ x @ b if discrete else a @ x + x @ b


def discrete_by_scipy(a, b, q):
    """A X B - X + Q = 0 by the bilinear transform, as SciPy solves Lyapunov's, but in the given precision."""
    left, right = (scipy.linalg.inv(c + np.eye(len(c), dtype=c.dtype)) for c in (a, b))
    a, b = (np.eye(len(c), dtype=c.dtype) - 2 * c for c in (left, right))
    return scipy.linalg.solve_sylvester(a, b, -2 * left @ q @ right)


def lyapunov_by_scipy(a, q, discrete):
    if not discrete:
        return scipy.linalg.solve_continuous_lyapunov(a, q)
    if a.real.dtype == np.float32:  # SciPy would compute in double precision.
        return discrete_by_scipy(a, adjoint(a), q)
    return scipy.linalg.solve_discrete_lyapunov(a, q)


def solution_errors(case, true, answer):
    size = largest(true)[:, None, None]
    return {"solution": np.minimum(norm((case.stacked(answer) - true) / size) / norm(true / size), 1)}


def trial(case, margin, ours, peer, true, *operands):
    operands = [operand[0] if case.lone else operand for operand in operands]
    calls = (lambda a, solve=solve: solve(a, *operands) for solve in (ours, each(peer)))
    return case.trial(*calls, partial(solution_errors, case, true), condition=2 / margin)


def lyapunov(family, rng, thorough, discrete):
    ours = gm.solve_discrete_lyapunov if discrete else gm.solve_continuous_lyapunov
    for case, margin in stable_cases(family, rng, thorough, discrete):
        x = Draw(rng, case.a.dtype, case.count).integers(9, case.n, case.n) + 20 * np.eye(case.n)
        x = x + adjoint(x) if rng.random() < 0.5 else x
        q = right_side(case.a, adjoint(case.a), x, discrete).astype(case.a.dtype)
        yield trial(case, margin, ours, partial(lyapunov_by_scipy, discrete=discrete), x, q)


def sylvester(family, rng, thorough, discrete):
    ours = gm.solve_discrete_sylvester if discrete else gm.solve_sylvester
    peer = discrete_by_scipy if discrete else scipy.linalg.solve_sylvester
    for case, margin in stable_cases(family, rng, thorough, discrete):
        draw = Draw(rng, case.a.dtype, case.count)
        b, values = SQUARE[family](draw, rng.integers(2, case.n + 4))
        other = Case(b.astype(case.a.dtype), case.lone)
        other.true = (values / other.scale[..., 0],)
        b, x = stable(other, margin, discrete), draw.integers(9, case.n, other.n) + 0.5
        yield trial(case, margin, ours, peer, x, b, right_side(case.a, b, x, discrete).astype(b.dtype))


def refined_gramian(a, b, discrete):
    """X for one equation, or None if refinement does not bring it to the rounding of its type."""
    wanted, a, b = np.finfo(a.dtype).eps, double(a), extended(b)
    scale = 1 if discrete else 2.0 ** np.frexp(abs(a).max())[1]
    a, q, x = a / scale, b @ adjoint(b) * (1 if discrete else -1) / scale, np.zeros(a.shape, b.dtype)
    for _ in range(5):
        defect = double(q - right_side(a, adjoint(a), x, discrete))
        if not np.isfinite(defect).all():
            break
        step = lyapunov_by_scipy(a, defect, discrete)
        x = x + step
        if abs(step).max() <= wanted * abs(x).max():
            return double(x)
    return None


def factor(family, rng, thorough, discrete):
    def ours(a, b):
        z = double(gm.lyapunov_factor(a, b, discrete=discrete))
        return z @ adjoint(z)

    def peer(a, b):
        return lyapunov_by_scipy(a, b @ adjoint(b) * (1 if discrete else -1), discrete)

    for case, margin in stable_cases(family, rng, thorough, discrete):
        if case.lone:
            b = Draw(rng, case.a.dtype, 1).normal(case.n, rng.integers(1, 4))
            b = (b if discrete else b * np.sqrt(case.scale)).astype(case.a.dtype)
            true = refined_gramian(case.a[0], b[0], discrete)
            if true is not None:
                yield trial(case, margin, ours, peer, true[None], b)


# Shrinking takes the scale out of a discrete equation.
UNSCALED = [name for name in SQUARE if not name.startswith("extreme")]
ENTRIES = [
    Entry("solve_continuous_lyapunov", SQUARE, partial(lyapunov, discrete=False)),
    Entry("solve_discrete_lyapunov", UNSCALED, partial(lyapunov, discrete=True)),
    Entry("solve_sylvester", SQUARE, partial(sylvester, discrete=False)),
    Entry("solve_discrete_sylvester", UNSCALED, partial(sylvester, discrete=True)),
    Entry("lyapunov_factor", SQUARE, partial(factor, discrete=False)),
    Entry("lyapunov_factor-discrete", UNSCALED, partial(factor, discrete=True)),
]

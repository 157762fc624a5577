"""Dense matrix equations with random coefficients. The error is the residual relative to its terms."""

from functools import partial

import numpy as np
import scipy
from numpy.linalg import norm

import gramian as gm
from benchmarks.work import Array, Calls, Work, gaussian, in_unit_disc, relative_error

TOLERANCE = 1e-14
# Multiples of n^3: the real Schur form with its vectors, and a change of basis there and back.
SCHUR_FLOPS, TRANSFORM_FLOPS = 25, 8


def lyapunov(n: int) -> Work:
    import slycot

    a, q = _stable(n), _symmetric(n)
    peers: Calls = {
        "Slycot sb03md": lambda: slycot.sb03md57(a, C=q, dico="C", trana="T")[2],
        "SciPy": partial(scipy.linalg.solve_continuous_lyapunov, a, q),
    }
    ours, flops = partial(gm.solve_continuous_lyapunov, a, q), (SCHUR_FLOPS + TRANSFORM_FLOPS + 1) * n**3
    return Work(ours, peers, partial(_sylvester_error, a, a.T, q), TOLERANCE, flops)


def stein(n: int) -> Work:
    import slycot

    a, q = 0.8 * in_unit_disc(n), _symmetric(n)
    peers: Calls = {
        "Slycot sb03md": lambda: slycot.sb03md57(a, C=-q, dico="D", trana="T")[2],
        "SciPy": partial(scipy.linalg.solve_discrete_lyapunov, a, q),
    }

    def error(x: Array) -> float:
        return float(norm(a @ x @ a.T - x + q) / ((norm(a) ** 2 + 1) * norm(x) + norm(q)))

    return Work(partial(gm.solve_discrete_lyapunov, a, q), peers, error, TOLERANCE)


def sylvester(n: int) -> Work:
    import slycot

    a, b, q = _stable(n), _stable(n, seed=1), gaussian(n, n, seed=2)
    peers: Calls = {
        "Slycot sb04md": partial(slycot.sb04md, n, n, a, b, q),
        "SciPy": partial(scipy.linalg.solve_sylvester, a, b, q),
    }
    ours, flops = partial(gm.solve_sylvester, a, b, q), (2 * SCHUR_FLOPS + TRANSFORM_FLOPS + 2) * n**3
    return Work(ours, peers, partial(_sylvester_error, a, b, q), TOLERANCE, flops)


def schur(n: int) -> Work:
    a = in_unit_disc(n)

    def error(form: tuple[Array, Array]) -> float:
        t, z = form
        return max(relative_error(z @ np.triu(t, -1) @ z.T, a), relative_error(z.T @ z, np.eye(n)))

    peers: Calls = {"SciPy gees": partial(scipy.linalg.schur, a, check_finite=False)}
    return Work(partial(gm.schur, a), peers, error, 20 * n * float(np.finfo(float).eps), SCHUR_FLOPS * n**3)


def _stable(n: int, seed: int = 0) -> Array:
    return in_unit_disc(n, seed) - 1.5 * np.eye(n)


def _symmetric(n: int) -> Array:
    q = gaussian(n, n, seed=2)
    return q + q.T


def _sylvester_error(a: Array, b: Array, q: Array, x: Array) -> float:
    return float(norm(a @ x + x @ b - q) / ((norm(a) + norm(b)) * norm(x) + norm(q)))

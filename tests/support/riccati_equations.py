"""The algebraic Riccati equations, evaluated as they are written."""

import numpy as np

from support.matrices import adjoint, frobenius


def residual_and_margin(x, a, b, q, r, e=None, s=None, *, discrete):
    """The residual relative to its terms, and how far the closed loop is inside the stability boundary."""
    e, s = np.eye(len(a)) if e is None else e, np.zeros_like(b) if s is None else s
    if discrete:
        terms = [adjoint(a) @ x @ a, -adjoint(e) @ x @ e]
        coupling, weight = adjoint(a) @ x @ b + s, r + adjoint(b) @ x @ b
    else:
        terms = [adjoint(a) @ x @ e, adjoint(e) @ x @ a]
        coupling, weight = adjoint(e) @ x @ b + s, r
    gain = np.linalg.solve(weight, adjoint(coupling))
    terms += [-coupling @ gain, q]
    poles = np.linalg.eigvals(np.linalg.solve(e, a - b @ gain))
    margin = 1 - abs(poles).max() if discrete else -poles.real.max()
    return frobenius(sum(terms)) / sum(map(frobenius, terms)), margin

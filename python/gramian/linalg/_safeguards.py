"""A second look at the two kinds of dense solution that can be wrong: the balanced and the huge."""

import numpy as np

from gramian._common import Array, warn
from gramian._core import core
from gramian.linalg._conditioning import MatrixOperator, frobenius, sylvester_operator
from gramian.linalg._schur import SchurForm, decompose

DOUBTFUL = 0.01  # a possible relative error above this is looked into


def is_scaled(scale: Array) -> bool:
    """Whether balancing changed the matrix. For a short vector this is quicker than any NumPy call."""
    return len(set(scale.tolist())) > 1


def balancing_backfired(operator: MatrixOperator, x: Array, q: Array) -> bool:
    """Whether the residual of X proves it worse than the solution without balancing is likely to be.

    Balancing suits A, but can spread the entries of Q so far that the small ones are lost.
    """
    norm, residual = operator.norm_bound(frobenius), frobenius(operator.defect(x, q))
    image = max(frobenius(q) / (frobenius(x) or 1.0), residual)
    return residual > 0 and residual / norm > float(np.finfo(x.dtype).eps) * max(10, norm / image)


def safeguarded(a: SchurForm, b: SchurForm, x: Array, q: Array, discrete: bool, bound: float) -> Array:
    """X of A X + X B = Q, or of A X B - X = Q, given the core's answer and its ``bound`` on the error.

    The bound rests on norms, which also cast doubt on the exact solutions of stiff triangular equations.
    So an error is measured before it is reported.
    """
    operator = sylvester_operator(a, b, discrete)
    if is_scaled(a.scale) or is_scaled(b.scale):
        x = operator.refine(x, q)
        if balancing_backfired(operator, x, q):
            a, b = decompose(a.A, False), decompose(b.A, False)
            x, bound = core.sylvester(a._factors, b._factors, q, discrete)
            return safeguarded(a, b, x, q, discrete, bound)
    if bound > DOUBTFUL:
        error = operator.relative_correction(x, q)
        if error > np.sqrt(np.finfo(x.dtype).eps):
            warn(f"the equation is ill conditioned: rounding may have caused a relative error of {error:.0e}")
    return x

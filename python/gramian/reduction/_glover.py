"""Glover's optimal Hankel-norm approximation of a stable, balanced model.

K. Glover, All optimal Hankel-norm approximations of linear multivariable systems and their L-infinity
error bounds, International Journal of Control 39 (1984).
"""

from typing import NamedTuple

import numpy as np

from gramian._common import Array
from gramian.errors import ConvergenceError
from gramian.linalg import svd
from gramian.reduction._order import equal_to
from gramian.systems import StateSpace, balancing, split_unstable, to_continuous, to_discrete


class _Step(NamedTuple):
    """The removal of the states that share one Hankel singular value, as far as it concerns B and C."""

    others: Array  # marks the states that stay
    isometry: Array  # U of B2 + C2^H U = 0, where 2 stands for the states removed
    left: Array  # the rows of the new A and B are scaled by this,
    right: Array  # and the columns of the new A and C by this; for a unitary U the new model is then balanced
    b: Array
    c: Array


def hankel_approximant(g: StateSpace, hsv: Array, order: int) -> StateSpace:
    """The optimal model of `order` states, with a D that keeps the peak error within sum(hsv[order:])."""
    if order == g.n_states:
        return g
    if g.dt is not None:  # the bilinear map keeps both Gramians and both norms
        return to_discrete(hankel_approximant(to_continuous(g), hsv, order), g.dt)
    stable, antistable = split_unstable(_central_neighbour(g, hsv, hsv[order]))
    if stable.n_states != order:
        raise ConvergenceError(
            f"rounding errors left the Hankel-norm approximant with {stable.n_states} stable poles in place "
            f"of {order}: the Hankel singular value {hsv[order]:.3g} is too near rounding level; "
            "ask for a lower order"
        )
    mirrored = antistable.replace(A=-antistable.A, C=-antistable.C)
    return stable.replace(D=stable.D + _nearest_constant(mirrored))


def _central_neighbour(g: StateSpace, hsv: Array, level: float) -> StateSpace:
    """A model within L-infinity distance `level` of g, with a stable pole for each of `hsv` above that."""
    step = _remove(g.B, g.C, hsv, level, unitary=False)
    a, ratio = g.A[np.ix_(step.others, step.others)], hsv[step.others] / level
    coupling = g.C[:, step.others].conj().T @ step.isometry @ g.B[step.others].conj().T
    a = np.outer(step.left, step.right) * (a.conj().T + np.outer(ratio, ratio) * a - coupling / level)
    return g.replace(A=a, B=step.b, C=step.c, D=g.D - level * step.isometry)


def _nearest_constant(g: StateSpace) -> Array:
    """A matrix whose H-infinity distance from the stable g is at most the sum of its Hankel singular values.

    Removing the smallest value costs just that value and leaves a balanced model with the others, so the
    states go one by one. What happens to D does not depend on A, which is never updated.
    """
    data = balancing(g)
    hsv = data.hsv[: data.minimal_order]
    b, c = _square(data.truncate(len(hsv)))
    constant = g.D
    while hsv.size:
        step = _remove(b, c, hsv, hsv[-1], unitary=True)
        constant = constant - hsv[-1] * step.isometry[: g.n_outputs, : g.n_inputs]
        b, c, hsv = step.b, step.c, hsv[step.others]
    return constant


def _square(g: StateSpace) -> tuple[Array, Array]:
    """B and C with zero inputs or outputs added, since only a square model has a unitary U."""
    size = max(g.n_inputs, g.n_outputs)
    return np.pad(g.B, [(0, 0), (0, size - g.n_inputs)]), np.pad(g.C, [(0, size - g.n_outputs), (0, 0)])


def _remove(b: Array, c: Array, hsv: Array, level: float, *, unitary: bool) -> _Step:
    others = ~equal_to(level, hsv)
    isometry = _isometry(b[~others], c[:, ~others], unitary)
    b, c, ratio = b[others], c[:, others], hsv[others] / level  # ratios, since squares could overflow
    right = 1 / np.sqrt(np.abs(ratio - 1) * (ratio + 1))
    left = np.sign(ratio - 1) * right
    new_b = left[:, None] * (ratio[:, None] * b + c.conj().T @ isometry)
    new_c = (c * ratio + isometry @ b.conj().T) * right
    return _Step(others, isometry, left, right, new_b, new_c)


def _isometry(b: Array, c: Array, unitary: bool) -> Array:
    """U of B + C^H U = 0: a Procrustes problem, with an exact solution since B B^H = C^H C.

    That fixes U in one direction for each state. In the others it is zero or, if it must be `unitary`, as
    near to the identity as it can be; left to the SVD, it would change with every rounding error.
    """
    u, _, vh = svd(-c @ b, full_matrices=False)
    fixed = len(b)
    isometry = u[:, :fixed] @ vh[:fixed]
    if unitary and fixed < len(u):
        p, _, qh = svd((vh[fixed:] @ u[:, fixed:]).conj().T)
        isometry += u[:, fixed:] @ p @ qh @ vh[fixed:]
    return isometry

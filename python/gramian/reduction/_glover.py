"""Glover's optimal Hankel-norm approximation of a stable, balanced model.

K. Glover, All optimal Hankel-norm approximations of linear multivariable systems and their L-infinity
error bounds, International Journal of Control 39 (1984).
"""

from typing import NamedTuple

import numpy as np

from gramian._typing import Array
from gramian.errors import ConvergenceError
from gramian.linalg import svd
from gramian.reduction._order import equal_to
from gramian.systems import StateSpace, split_unstable
from gramian.systems._balancing import balancing
from gramian.systems._discretize import to_continuous, to_discrete


class _Step(NamedTuple):
    """The removal of the states that share one Hankel singular value, as far as it concerns B and C."""

    others: Array  # marks the states that stay
    unitary: Array  # U of B2 + C2^H U = 0, where 2 stands for the states removed
    left: Array  # the rows of the new A and B are scaled by this,
    right: Array  # and the columns of the new A and C by this, which balances the new model
    b: Array
    c: Array


def hankel_approximant(g: StateSpace, hsv: Array, order: int) -> StateSpace:
    """The optimal model of `order` states, with the D that brings its H-infinity error below sum(hsv[order:])."""
    if order == g.n_states:
        return g
    if g.dt is not None:  # the bilinear map keeps both Gramians and both norms
        return to_discrete(hankel_approximant(to_continuous(g), hsv, order), g.dt)
    stable, antistable = split_unstable(_all_pass_neighbour(g, hsv, hsv[order]))
    if stable.n_states != order:
        raise ConvergenceError(
            f"rounding errors left the Hankel-norm approximant with {stable.n_states} stable poles in place of "
            f"{order}: Hankel singular value {hsv[order]:.3g} is too near rounding level; ask for a lower order"
        )
    mirrored = antistable.replace(A=-antistable.A, C=-antistable.C)
    return stable.replace(D=stable.D + _nearest_constant(mirrored))


def _all_pass_neighbour(g: StateSpace, hsv: Array, level: float) -> StateSpace:
    """A model at L-infinity distance `level` from g, with a stable pole for each value of `hsv` above that."""
    b, c = _square(g)
    step = _remove(b, c, hsv, level)
    a, sigma = g.A[np.ix_(step.others, step.others)], hsv[step.others]
    coupling = c[:, step.others].conj().T @ step.unitary @ b[step.others].conj().T
    a = level**2 * a.conj().T + np.outer(sigma, sigma) * a - level * coupling
    outputs, inputs = slice(g.n_outputs), slice(g.n_inputs)
    d = g.D - level * step.unitary[outputs, inputs]
    return g.replace(A=np.outer(step.left, step.right) * a, B=step.b[:, inputs], C=step.c[outputs], D=d)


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
        step = _remove(b, c, hsv, hsv[-1])
        constant = constant - hsv[-1] * step.unitary[: g.n_outputs, : g.n_inputs]
        b, c, hsv = step.b, step.c, hsv[step.others]
    return constant


def _square(g: StateSpace) -> tuple[Array, Array]:
    """B and C with zero inputs or outputs added, since only a square model has a unitary U."""
    size = max(g.n_inputs, g.n_outputs)
    return np.pad(g.B, [(0, 0), (0, size - g.n_inputs)]), np.pad(g.C, [(0, size - g.n_outputs), (0, 0)])


def _remove(b: Array, c: Array, hsv: Array, level: float) -> _Step:
    removed = equal_to(level, hsv)
    others = ~removed
    # B2 B2^H = C2^H C2 in a balanced model, so the Procrustes problem for U has an exact solution.
    u, _, vh = svd(-c[:, removed] @ b[removed])
    unitary = u @ vh
    b, c, sigma = b[others], c[:, others], hsv[others]
    right = 1 / np.sqrt(np.abs(sigma - level) * (sigma + level))
    left = np.sign(sigma - level) * right
    new_b = left[:, None] * (sigma[:, None] * b + level * c.conj().T @ unitary)
    new_c = (c * sigma + level * unitary @ b.conj().T) * right
    return _Step(others, unitary, left, right, new_b, new_c)

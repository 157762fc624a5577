"""Problems for the sparse, Hankel, adaptive and system routines, which work in double precision."""

import numpy as np

from gramian._common import compress
from gramian._core import core
from support import matrices
from support.matrices import (
    FACTORISATION_BOUND,
    adjoint,
    eps,
    frobenius,
    orthogonality_error,
)
from support.trials.draw import Trial, distance, unless


def low_rank_factors(draw):
    n, tol = draw.size(1), 1e-10
    a, mass = draw.sparse(n) - np.eye(n), draw.flag()
    e = np.eye(n) + draw.sparse(n) / 20 * mass
    b, c = draw.gaussian(n, draw.one_of((0, 1, 3))), draw.gaussian(draw.one_of((0, 1, 2)), n)

    def residual(a, e, b, z):
        half = (a @ z) @ adjoint(e @ z)
        return frobenius(half + adjoint(half) + b @ adjoint(b)) / max(2 * tol * frobenius(b) ** 2, 1e-300)

    def error(result):
        zc, zo, *reported = result
        worst = np.max([residual(a, e, b, zc), residual(adjoint(a), adjoint(e), adjoint(c), zo)])
        return worst + unless(max(reported) <= tol)

    coefficients = compress(a, "a", a.dtype), compress(e, "e", a.dtype) if mass else None
    return Trial(core.low_rank_factors, (*coefficients, b, c, tol, 900), error)


def _hankel(draw):
    """Samples, the number of block rows, and the matrix."""
    rows, columns, outputs, inputs = (
        draw.size(1),
        draw.size(1),
        draw.one_of((1, 1, 2)),
        draw.one_of((1, 1, 3)),
    )
    samples = draw.gaussian(rows + columns - 1, outputs, inputs)
    blocks = samples[np.add.outer(np.arange(rows), np.arange(columns))]
    return samples, rows, blocks.swapaxes(1, 2).reshape(rows * outputs, columns * inputs)


def hankel_product(draw):
    (samples, rows, h), transposed = _hankel(draw), draw.flag()
    h = adjoint(h) if transposed else h
    x = draw.gaussian(h.shape[1], draw.one_of((0, 1, 2, 9)))

    def multiply(samples, x):
        return core.HankelOperator(samples, rows).multiply(x, transposed)

    return Trial(
        multiply, (samples, x), lambda y: distance(y, h @ x, np.linalg.norm(samples) * frobenius(x), 50)
    )


def average_antidiagonals(draw):
    rows, columns, outputs, inputs = draw.size(1), draw.size(1), draw.one_of((1, 2)), draw.one_of((1, 3))
    rank = draw.one_of((0, 1, 2, 9))
    left, right = draw.gaussian(rows * outputs, rank), draw.gaussian(columns * inputs, rank)
    index = np.add.outer(np.arange(rows), np.arange(columns))
    sums = np.zeros((rows + columns - 1, outputs, inputs), draw.double)
    np.add.at(sums, index, (left @ right.T).reshape(rows, outputs, columns, inputs).swapaxes(1, 2))
    expected, size = sums / np.bincount(index.ravel())[:, None, None], frobenius(left) * frobenius(right)
    arguments = left, right, outputs, inputs
    return Trial(core.average_antidiagonals, arguments, lambda samples: distance(samples, expected, size, 50))


def leading_triplets(draw):
    m, n, tol = draw.size(1), draw.size(1), 1e-10
    a = matrices.with_singular_values(draw.rng, m, n, 0.7 ** np.arange(min(m, n)), draw.double)
    callbacks = a.shape, a.__matmul__, adjoint(a).__matmul__
    operand, method = (
        draw.one_of([a, compress(a, "a", a.dtype), callbacks]),
        draw.one_of(("lanczos", "recursive")),
    )
    if method == "lanczos" and draw.flag():
        samples, rows, a = _hankel(draw)
        operand = core.HankelOperator(samples, rows)
    count = min(draw.one_of((1, 2, 5)), *a.shape)
    start = draw.gaussian(a.shape[1], count) if draw.flag() else None
    expected = np.linalg.svd(a, compute_uv=False)[:count]

    def error(result):
        u, s, v, _, _, converged = result
        residuals = np.vstack([a @ v - u * s, adjoint(a) @ u - v * s, s - expected]) / expected[0]
        errors = [np.linalg.norm(residuals, axis=0).max(), orthogonality_error(u), orthogonality_error(v)]
        return np.max(errors) / (2 * tol) + unless(converged)

    arguments = operand, a.dtype.kind == "c", method, count, -1.0, start, tol, 100_000, 1
    return Trial(core.leading_triplets, arguments, error)


def append_columns(draw):
    draw.dtype, m, forgetting = draw.double, draw.size(1), draw.one_of((1.0, 0.9))
    u = matrices.orthonormal(draw.rng, m, min(draw.one_of((0, 1, 6)), m), draw.double)
    s, columns = 0.5 ** np.arange(u.shape[1]), draw.matrix(m, draw.one_of((1, 2, 11)))
    weights = forgetting ** np.arange(columns.shape[1], -1, -1)
    seen = np.hstack([u * s * weights[0], columns * weights[1:]])

    def error(result):
        u, s, reserve, rank = result
        units = FACTORISATION_BOUND * max(seen.shape)
        gap = distance((u * s**2) @ adjoint(u), seen @ adjoint(seen), frobenius(seen) ** 2, units)
        gap += unless(rank == len(s) and not reserve.size)
        return gap + orthogonality_error(u) / (units * eps(float)) + unless(matrices.is_descending(s))

    return Trial(
        core.append_columns, ((u, s, u[:, :0]), columns, min(seen.shape), -1.0, -1.0, forgetting), error
    )


def _system(draw):
    """(A, B, C) with |A| <= 0.9."""
    n = draw.size(1)
    return draw.sparse(n), draw.gaussian(n, draw.one_of((1, 2, 5))), draw.gaussian(draw.one_of((1, 3)), n)


def transfer_values(draw):
    a, b, c = _system(draw)
    points = 2 * np.exp(2j * np.pi * draw.rng.random(min(draw.size(), 19)))
    expected = c @ np.linalg.solve(points[:, None, None] * np.eye(len(a)) - a, b[None])
    size = frobenius(b) * frobenius(c) * len(points) ** 0.5
    arguments = (draw.dense_or_compressed(a), b, c, draw.gaussian(len(c), b.shape[1]), draw.flag()), points
    return Trial(core.transfer_values, arguments, lambda g: distance(g, expected, size, 20 * len(a)))


def shifted_solve(draw):
    a, b, _ = _system(draw)
    shift = draw.gaussian(1).item() * draw.one_of((0.01, 1))  # a small one calls for pivoting
    shifted = a + shift * np.eye(len(a))

    def error(x):
        return distance(shifted @ x, b, (frobenius(a) + abs(shift)) * frobenius(x), 20 * len(a))

    return Trial(core.shifted_solve, (compress(a, "a", a.dtype), shift, b), error)


def simulate(draw):
    a, b, c = _system(draw)
    u, x0 = draw.gaussian(draw.size(), b.shape[1]), draw.gaussian(len(a))
    states = [x0]
    for push in u @ b.T:
        states.append(a @ states[-1] + push)
    states = np.array(states)

    def error(result):
        size, units = frobenius(states), 20 * len(a)
        outputs = distance(result[0], states[:-1] @ c.T, size * frobenius(c), units)
        return outputs + distance(result[1], states[-1], size, units)

    return Trial(core.simulate, (draw.dense_or_compressed(a), b, c, u, x0), error)

"""Decompositions in long double, for whole stacks at once. test_truth.py holds them to mpmath.

Long double has 11 more bits than double on x86, and mpmath would be a thousand times slower.
"""

import numpy as np

from difference.dense.families import adjoint

EPS = float(np.finfo(np.longdouble).eps)
MOST_SWEEPS = 60


def extended(a):
    return a.astype(np.result_type(a, np.longdouble))


def double(a):
    return a.astype(complex if np.iscomplexobj(a) else float, copy=False)


def svd(a):
    """The thin (U, S, Vh) of a stack, by one-sided Jacobi, which gets the small values of graded ones right.

    Values that are lost in its own rounding are returned as zero, with vectors of no meaning.
    """
    m, n = a.shape[-2:]
    if m < n:
        u, s, vh = svd(adjoint(a))
        return adjoint(vh), s, adjoint(u)
    # Each row holds a column of A V, and then that column of V.
    rows = np.concatenate([extended(a).mT, np.broadcast_to(np.eye(n), (len(a), n, n))], axis=-1)
    lengths = np.linalg.norm(rows[..., :m], axis=-1)
    active = np.arange(len(a))
    for _ in range(MOST_SWEEPS):
        part = rows[active]
        noise = _noise(part, lengths[active])
        moved = [_rotate(part, p, q, m, noise) for p, q in _tournament(n)]
        rows[active] = part
        active = active[np.any(moved, axis=0)] if moved else active[:0]
        if not len(active):
            break
    else:
        raise ArithmeticError("the reference SVD did not converge")
    s = np.linalg.norm(rows[..., :m], axis=-1)
    s[s <= _noise(rows, lengths)] = 0
    order = np.argsort(-s)
    s, rows = np.take_along_axis(s, order, -1), np.take_along_axis(rows, order[..., None], -2)
    return (rows[..., :m] / np.where(s, s, 1)[..., None]).mT, s, rows[..., m:].conj()


def eigh(a):
    """(values, vectors) of a Hermitian stack, from the SVD of a shifted one that is positive definite."""
    a = extended(a)
    shift = 2 * abs(a).sum(axis=-1).max(axis=-1, keepdims=True)
    _, s, vh = svd(a + shift[..., None] * np.eye(a.shape[-1]))
    vectors = adjoint(vh)[..., ::-1]
    values = (vectors.conj() * (a @ vectors)).sum(axis=-2).real / (abs(vectors) ** 2).sum(axis=-2)
    return np.where(abs(values) > 4 * EPS * s[:, :1], values, 0), vectors


def _noise(rows, lengths):
    """For each column of A V, the rounding error of the sum that it is."""
    return 16 * EPS * (abs(rows[..., -lengths.shape[-1] :]) @ lengths[..., None])[..., 0]


def _tournament(n):
    """Rounds of disjoint pairs, in which all of n columns meet."""
    seats = np.arange(n + n % 2)
    for _ in range(len(seats) - 1 if n > 1 else 0):
        p, q = seats[: len(seats) // 2], seats[: len(seats) // 2 - 1 : -1]
        present = np.maximum(p, q) < n
        yield p[present], q[present]
        seats = np.concatenate([seats[:1], seats[2:], seats[1:2]])


def _rotate(rows, p, q, m, noise):
    """Make columns p and q orthogonal. Returns which members had a pair that was not."""
    x, y = rows[:, p], rows[:, q]
    left, right = x[..., :m], y[..., :m]
    xx, yy, xy = np.vecdot(left, left).real, np.vecdot(right, right).real, np.vecdot(left, right)
    size = abs(xy)
    due = (size > 8 * EPS * np.sqrt(xx * yy)) & (xx > noise[:, p] ** 2) & (yy > noise[:, q] ** 2)
    if due.any():
        size = np.where(due, size, 1)
        cotangent = (yy - xx) / (2 * size)
        tangent = due * np.copysign(1, cotangent) / (abs(cotangent) + np.sqrt(1 + cotangent**2))
        cosine = 1 / np.sqrt(1 + tangent**2)
        cosine, sine = cosine[..., None], (cosine * tangent * xy / size)[..., None]
        rows[:, p], rows[:, q] = cosine * x - sine.conj() * y, sine * x + cosine * y
    return due.any(axis=-1)

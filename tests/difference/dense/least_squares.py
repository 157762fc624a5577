"""What rests on a decision about rank. Only matrices whose rank is clear are used.

In single precision the peer is SciPy, and both sides are given its cut-off of max(m, n) eps.
"""

import functools
from functools import partial

import numpy as np
import scipy.linalg

import gramian as gm
from difference.dense import cases
from difference.dense.cases import departure, each, seed_of
from difference.dense.families import RECTANGULAR, adjoint
from difference.verdict import UNMEASURED, Entry

norm = np.linalg.matrix_norm
FAMILIES = [name for name in RECTANGULAR if name != "steep-columns"]


def cutoff(case):
    return max(case.m, case.n) * case.eps


@functools.lru_cache(len(FAMILIES))
def clear_cases(family, seed, thorough):
    """The members whose singular values are each zero or well above the cut-off, with rank and condition."""
    found = []
    for whole in cases.rectangular(family, seed, thorough) + cases.deficient(family, seed):
        s = whole.true[1]
        clear = (s[:, 0] > 0) & ((s == 0) | (s > 10 * cutoff(whole) * s[:, :1])).all(axis=1)
        if clear.any():
            case = whole.members(clear)
            found.append((case, (s[clear] > 0).sum(axis=1), condition_of(case)))
    return found


def condition_of(case):
    """That of the nonzero part; or, if less, of the matrix with its shorter side equilibrated."""
    s = case.true[1]
    lengths = np.linalg.norm(case.scaled, axis=1 if case.m >= case.n else 2, keepdims=True)
    equilibrated = np.linalg.cond(case.scaled / np.where(lengths, lengths, 1))
    return np.fmin(s[:, 0] / np.where(s, s, np.inf).min(axis=1), equilibrated)


def true_inverse(case):
    u, s, vh = case.true
    return adjoint(vh) / np.where(s, s, np.inf)[:, None] @ adjoint(u)


def unless_wrong(wrong, **errors):
    """A wrong rank counts as a decision, and not as an error too."""
    return {
        "rank": wrong,
        **{measure: np.where(wrong, UNMEASURED, error) for measure, error in errors.items()},
    }


def inverse_errors(case, true, answer):
    error = norm(case.stacked(answer) * case.scale - true) / norm(true)
    return unless_wrong(~(error < 0.1), inverse=error)


def pinv(family, rng, thorough):
    for case, _, condition in clear_cases(family, seed_of(rng), thorough):
        errors = partial(inverse_errors, case, true_inverse(case))
        ours = partial(gm.pinv, rtol=None) if case.is_single else gm.pinv
        yield case.trial(ours, case.peer(np.linalg.pinv, scipy.linalg.pinv), errors, condition)
        if case.is_single:  # NumPy's default of 1e-15 works in single precision too, and so must ours.
            yield case.trial(gm.pinv, np.linalg.pinv, errors, condition, note=", default cut-off")


def lone_members(family, rng, thorough):
    """For the functions that take no stacks: the lone cases, and the first members of each stack, alone."""
    for case, ranks, conditions in clear_cases(family, seed_of(rng), thorough):
        for k in range(min(case.count, 19)):
            true = tuple(part[k : k + 1] for part in case.true)
            note = "" if case.lone else f", members of {case.a.shape}"
            yield cases.Case(case.a[k : k + 1], True, true), ranks[k], conditions[k], note


def solution_errors(case, rank, b, answer):
    x, _, found_rank, s = answer
    inverse = true_inverse(case)[0]
    error = np.linalg.norm(x * case.scale[0, 0, 0] - inverse @ b) / (norm(inverse) * np.linalg.norm(b))
    values = abs(case.values(s) - case.true[1]).max() / case.true[1].max()
    return unless_wrong(found_rank != rank, solution=error, values=values)


def lstsq(family, rng, thorough, at_eps):
    """With ``at_eps`` the cut-off is SciPy's default, so that a zero value must come out below eps."""
    for case, rank, condition, note in lone_members(family, rng, thorough):
        noise = rng.standard_normal((case.m, rng.integers(1, 4)))
        b = (case.scaled[0].sum(axis=1, keepdims=True) + noise).astype(case.a.dtype)
        b = b[:, 0] if b.shape[1] == 1 else b
        rcond = case.eps if at_eps else cutoff(case) if case.is_single else None
        by_scipy = partial(scipy.linalg.lstsq, b=b, cond=rcond)
        peer = by_scipy if at_eps or case.is_single else partial(np.linalg.lstsq, b=b)
        errors = partial(solution_errors, case, rank, b)
        yield case.trial(partial(gm.lstsq, b=b, rcond=rcond), peer, errors, condition, note)


def rank_by_scipy(a):
    s = scipy.linalg.svdvals(a)
    return (s > s[0] * (max(a.shape) * np.finfo(a.dtype).eps)).sum()


def matrix_rank(family, rng, thorough):
    for case, ranks, _ in clear_cases(family, seed_of(rng), thorough):
        peer = case.peer(np.linalg.matrix_rank, rank_by_scipy)
        yield case.trial(gm.matrix_rank, peer, lambda found, ranks=ranks: {"rank": found != ranks})


def reciprocal_errors(case, answer):
    """The error of 1 / cond, which has a meaning for singular matrices too."""
    s = case.true[1]
    return {"reciprocal": abs(1 / case.stacked(answer) - s[:, -1] / s[:, 0])}


def cond(family, rng, thorough):
    by_scipy = each(lambda a: np.divide(*scipy.linalg.svdvals(a)[[0, -1]]))
    for case, _, _ in clear_cases(family, seed_of(rng), thorough):
        yield case.trial(
            gm.cond, by_scipy if case.is_single else np.linalg.cond, partial(reciprocal_errors, case)
        )


def range_errors(case, true, answer):
    basis = case.stacked(answer)
    outside = norm(basis - true @ (adjoint(true) @ basis))
    return unless_wrong(basis.shape != true.shape, subspace=outside, orthogonality=departure(basis))


def null_errors(case, true_rows, answer):
    basis = case.stacked(answer)
    wrong = basis.shape[-1] != case.n - true_rows.shape[1]
    return unless_wrong(wrong, subspace=norm(true_rows @ basis), orthogonality=departure(basis))


def orth(family, rng, thorough):
    for case, rank, condition, note in lone_members(family, rng, thorough):
        errors = partial(range_errors, case, case.true[0][..., :rank])
        yield case.trial(gm.orth, scipy.linalg.orth, errors, condition, note)


def null_space(family, rng, thorough):
    for case, rank, condition, note in lone_members(family, rng, thorough):
        if case.m > 1000:
            continue  # SciPy would form the whole of U.
        errors = partial(null_errors, case, case.true[2][:, :rank])
        yield case.trial(gm.null_space, scipy.linalg.null_space, errors, condition, note)


ENTRIES = [
    Entry("pinv", FAMILIES, pinv),
    Entry("lstsq", FAMILIES, partial(lstsq, at_eps=False)),
    Entry("lstsq-at-eps", FAMILIES, partial(lstsq, at_eps=True)),
    Entry("matrix_rank", FAMILIES, matrix_rank),
    Entry("cond", FAMILIES, cond),
    Entry("orth", FAMILIES, orth),
    Entry("null_space", FAMILIES, null_space),
]

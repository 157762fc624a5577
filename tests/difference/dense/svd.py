"""Singular values and vectors."""

from functools import partial

import numpy as np
import scipy.linalg

import gramian as gm
from difference.dense import cases
from difference.dense.cases import departure, each, largest, misalignment, seed_of
from difference.dense.families import GRADED, HERMITIAN, RECTANGULAR, adjoint
from difference.verdict import Entry

METHODS = ("auto", "golub-reinsch", "divide-conquer", "jacobi")


def value_errors(case, true, s, graded=False):
    error = abs(case.values(s) - true)
    errors = {"values": largest(error) / np.maximum(true[:, 0], 0.5)}
    if graded:
        errors["small values"] = np.minimum(largest(error / np.where(true, true, np.inf)), 1)
    return errors


def factor_errors(case, true, answer, graded=False):
    true_u, true_s, true_vh = true
    u, s, vh, k = case.stacked(answer[0]), case.values(answer[1]), case.stacked(answer[2]), true_s.shape[-1]
    known = true_s[:, None] > 0  # The true vectors of a zero value are not kept.
    left = misalignment(true_u * known, true_s, u[..., :k], true_s)
    right = misalignment(adjoint(true_vh) * known, true_s, adjoint(vh[:, :k]), true_s)
    return value_errors(case, true_s, answer[1], graded) | {
        "vectors": np.maximum(left, right) / np.maximum(true_s[:, 0], 0.5),
        "residual": np.linalg.matrix_norm(u[..., :k] * s[:, None] @ vh[:, :k] - case.scaled) / case.norm,
        "orthogonality": np.maximum(departure(u), departure(adjoint(vh))),
    }


def factors(family, rng, thorough, **options):
    full = {"full_matrices": options["full_matrices"]}
    for case in cases.rectangular(family, seed_of(rng), thorough):
        peer = case.peer(partial(np.linalg.svd, **full), partial(scipy.linalg.svd, **full))
        errors = partial(factor_errors, case, case.true, graded=family in GRADED)
        yield case.trial(partial(gm.svd, **options), peer, errors)


def values(family, rng, thorough, method):
    seed = seed_of(rng)
    large = cases.banded(family, seed) if method == "auto" and (thorough or family == "low-rank") else []
    for case in cases.rectangular(family, seed, thorough) + large:
        errors = partial(value_errors, case, case.true[1], graded=family in GRADED)
        peer = case.peer(np.linalg.svdvals, scipy.linalg.svdvals)
        yield case.trial(partial(gm.svdvals, method=method), peer, errors)


def hermitian(family, rng, thorough):
    for case in cases.hermitian(family, seed_of(rng), thorough):
        order = np.argsort(-abs(case.true[0]))
        w, v = (
            np.take_along_axis(case.true[0], order, -1),
            np.take_along_axis(case.true[1], order[:, None], -1),
        )
        true = v * np.sign(w)[:, None], abs(w), adjoint(v)
        peer = case.peer(partial(np.linalg.svd, hermitian=True), scipy.linalg.svd)
        yield case.trial(
            lambda a: gm.svd(np.tril(a), hermitian=True), peer, partial(factor_errors, case, true)
        )


def by_two_routes(svd, a):
    """A lone matrix thin and full; or the members of a stack together and alone."""
    return svd(a, False), svd(a, True) if a.ndim == 2 else each(lambda member: tuple(svd(member, False)))(a)


def sign_errors(case, answers):
    """How far the vectors of the two routes are apart, times the gap that makes them unique."""
    s = case.true[1]
    gaps = -np.diff(s, prepend=np.inf, append=0)
    gaps, k = np.minimum(gaps[:, :-1], gaps[:, 1:]) / np.maximum(s[:, :1], 0.5), s.shape[-1]
    left, right = ([case.stacked(answer[part]) for answer in answers] for part in (0, 2))
    apart = abs(left[0][..., :k] - left[1][..., :k]).max(axis=1) + abs(right[0][:, :k] - right[1][:, :k]).max(
        2
    )
    return {"thin and full" if case.lone else "alone and stacked": largest(apart * gaps)}


def signs(family, rng, thorough):
    for whole in cases.rectangular(family, seed_of(rng), thorough):
        case = whole.members(slice(13))
        routes = (partial(by_two_routes, svd) for svd in (gm.svd, np.linalg.svd))
        # Two routes need agree only to the accuracy of a vector.
        yield case.trial(*routes, partial(sign_errors, case), condition=max(case.m, case.n))


ENTRIES = [
    *(Entry(f"svd-{m}", RECTANGULAR, partial(factors, full_matrices=False, method=m)) for m in METHODS),
    Entry("svd-full", RECTANGULAR, partial(factors, full_matrices=True)),
    Entry("svd-hermitian", HERMITIAN, hermitian),
    Entry("svd-signs", [name for name in RECTANGULAR if name != "orthogonal"], signs),
    *(Entry(f"svdvals-{m}", RECTANGULAR, partial(values, method=m)) for m in METHODS),
]

"""Eigenvalues, eigenvectors and Schur forms."""

from functools import partial

import numpy as np
import scipy.linalg

import gramian as gm
from difference.dense import cases
from difference.dense.cases import departure, each, largest, misalignment, seed_of
from difference.dense.families import HERMITIAN, LONGEST_CHAIN, SQUARE, adjoint
from difference.verdict import Entry

norm = np.linalg.matrix_norm
SCHUR_STACK = 75  # SciPy loops over a stack in Python


def hermitian_value_errors(case, answer):
    return {"values": largest(case.values(answer) - case.true[0]) / np.maximum(largest(case.true[0]), 0.5)}


def hermitian_errors(case, answer):
    (true_w, true_v), w, v = case.true, case.values(answer[0]), case.stacked(answer[1])
    return hermitian_value_errors(case, answer[0]) | {
        "vectors": misalignment(true_v, true_w, v, true_w) / np.maximum(largest(true_w), 0.5),
        "residual": norm(case.scaled @ v - v * w[:, None]) / case.norm,
        "orthogonality": departure(v),
    }


def from_triangle(function, side, a):
    return function((np.tril if side == "L" else np.triu)(a), side)


def hermitian(family, rng, thorough, name, errors):
    """Each side is given one triangle, with zeros in the other."""
    in_scipy = getattr(scipy.linalg, name)
    for case in cases.hermitian(family, seed_of(rng), thorough):
        side = str(rng.choice(["L", "U"]))
        by_scipy = partial(in_scipy, lower=side == "L", driver="evd" if case.n > 1 else "ev")
        peer = case.peer(partial(from_triangle, getattr(np.linalg, name), side), by_scipy)
        yield case.trial(partial(from_triangle, getattr(gm, name), side), peer, partial(errors, case))


def spectrum_error(case, values):
    """The distance between the two sets, and between their means, which sees a wrong multiplicity.

    Rounding moves the eigenvalue of a Jordan block by a root of eps, so that root is undone for nilpotents.
    """
    (true,) = case.true
    apart = abs(values[..., None] - true[:, None])
    distance = np.maximum(largest(apart.min(axis=1)), largest(apart.min(axis=2)))
    nilpotent = ~true.any(axis=1)
    size = np.where(nilpotent, case.norm, largest(true))
    power = np.where(nilpotent, min(case.n, LONGEST_CHAIN), 1)
    return np.maximum((distance / size) ** power, abs((values - true).mean(axis=1)) / size)


def value_errors(case, answer):
    return {"values": spectrum_error(case, case.values(answer))}


def vector_errors(case, answer):
    w, v = case.values(answer[0]), case.stacked(answer[1])
    return value_errors(case, answer[0]) | {
        "residual": norm(case.scaled @ v - v * w[:, None]) / case.norm,
        "length": largest(np.linalg.norm(v, axis=1) - 1),
    }


def with_no_excuse(trial):
    """Some eigenvalues here are too sensitive for the peer to get many digits. That excuses no refusal."""
    return trial._replace(right=0.5)


def general(family, rng, thorough, name, errors):
    for case in cases.square(family, seed_of(rng), thorough):
        peer = case.peer(getattr(np.linalg, name), partial(scaled_for_scipy, getattr(scipy.linalg, name)))
        yield with_no_excuse(case.trial(getattr(gm, name), peer, partial(errors, case)))


def scaled_for_scipy(function, a):
    """SciPy's eig on a matrix scaled to be near one, so that the peer is at its best at extreme scales."""
    scale = np.ldexp(a.real.dtype.type(1), np.frexp(abs(a).max())[1])
    answer = function(a / scale)
    return (answer[0] * scale, answer[1]) if isinstance(answer, tuple) else answer * scale


def diagonal_values(t):
    """The eigenvalues of Schur forms, whose 2 x 2 blocks have equal diagonal entries."""
    values = np.diagonal(t, 0, 1, 2).astype(complex)
    imaginary = 1j * np.sqrt(abs(np.diagonal(t, 1, 1, 2) * np.diagonal(t, -1, 1, 2)))
    values[:, :-1] += imaginary
    values[:, 1:] -= imaginary
    return values


def schur_errors(case, answer):
    t, z = case.stacked(answer[0]) / case.scale, case.stacked(answer[1])
    below = abs(np.diagonal(t, -1, 1, 2))
    stray = below if np.iscomplexobj(t) else np.minimum(below[:, 1:], below[:, :-1])
    return {
        "values": spectrum_error(case, diagonal_values(t)),
        "residual": norm(z @ t @ adjoint(z) - case.scaled) / case.norm,
        "orthogonality": departure(z),
        "form": 1.0 * (np.maximum(largest(np.tril(t, -2)), largest(stray)) > 0),
    }


def sorted_errors(case, answer):
    """Also how far on the wrong side of the axis an eigenvalue lies, for its place."""
    real = np.diagonal(case.stacked(answer[0]), 0, 1, 2).real / case.scale[..., 0]
    first = np.arange(case.n) < case.stacked(answer[2])[:, None]
    wrong_side = largest(np.maximum(np.where(first, real, -real), 0)) / case.norm
    return schur_errors(case, answer) | {"order": wrong_side}


def schur(family, rng, thorough, errors, **options):
    for whole in cases.square(family, seed_of(rng), thorough):
        case = whole.members(slice(SCHUR_STACK))
        if "output" in options and np.iscomplexobj(case.a):
            continue  # The option changes nothing.
        ours, peer = partial(gm.schur, **options), each(partial(scipy.linalg.schur, **options))
        yield with_no_excuse(case.trial(ours, peer, partial(errors, case)))


ENTRIES = [
    Entry("eigh", HERMITIAN, partial(hermitian, name="eigh", errors=hermitian_errors)),
    Entry("eigvalsh", HERMITIAN, partial(hermitian, name="eigvalsh", errors=hermitian_value_errors)),
    Entry("eig", SQUARE, partial(general, name="eig", errors=vector_errors)),
    Entry("eigvals", SQUARE, partial(general, name="eigvals", errors=value_errors)),
    Entry("schur", SQUARE, partial(schur, errors=schur_errors)),
    Entry("schur-complex", SQUARE, partial(schur, errors=schur_errors, output="complex")),
    Entry("schur-sorted", SQUARE, partial(schur, errors=sorted_errors, sort="lhp")),
]

"""Steps that several methods share, each taken on a whole stack of matrices at once."""

import numpy as np

from gramian._common import EPS, Array, warn
from gramian.errors import SingularError
from gramian.linalg import svd, svdvals
from gramian.structure._named import Labels, first_place

TIE = 1e-10  # entries of unit vectors that are closer than this count as equal
DOUBTFUL_CONDITION = 1e12  # beyond it an inverse has fewer than four right digits


def adjoint(a: Array) -> Array:
    return a.conj().mT


def directions(a: Array) -> tuple[Array, Array, Array]:
    """The thin (U, S, V), with the singular vectors in the columns of both U and V."""
    u, s, vh = svd(a, full_matrices=False)
    return u, s, adjoint(vh)


def ratio(numerator: Array, denominator: Array, otherwise: float) -> Array:
    """The quotient, and ``otherwise`` where the denominator is zero."""
    zero = denominator == 0
    with np.errstate(over="ignore"):
        return np.where(zero, otherwise, numerator / np.where(zero, 1, denominator))[()]


def condition_of(singular_values: Array) -> Array:
    return ratio(singular_values[..., 0], singular_values[..., -1], np.inf)


def rank_of(singular_values: Array, shape: tuple[int, ...]) -> Array:
    """The number of singular values that stand above the rounding error of matrices of this ``shape``."""
    return np.count_nonzero(singular_values > max(shape[-2:]) * EPS * singular_values[..., :1], axis=-1)


def largest_magnitude(a: Array, axis: int) -> Array:
    """The largest magnitude in each row or column, shaped to divide it; 1 for a line of zeros."""
    largest = np.abs(a).max(axis=axis, keepdims=True)
    return np.where(largest > 0, largest, 1.0)


def unit_free(a: Array) -> tuple[Array, Array, Array]:
    """(B, r, c) with A = r * B * c exactly, and an entry of magnitude near 1 leading each line of B."""
    rows = np.exp2(np.floor(np.log2(largest_magnitude(a, -1))))
    columns = np.exp2(np.floor(np.log2(largest_magnitude(a / rows, -2))))
    return a / rows / columns, rows, columns


def is_singular(a: Array) -> Array:
    """Which square matrices are singular to rounding, whatever the units of their rows and columns."""
    return rank_of(svdvals(unit_free(a)[0]), a.shape) < a.shape[-1]


def inverse(a: Array, labels: Labels, name: str, consequence: str) -> Array:
    """Inverses, or pseudo-inverses of full rank. An error or a warning names the first not worth having."""
    height, width = a.shape[-2:]
    if height < width:
        return inverse(a.mT, labels, name, consequence).mT
    if height == width:
        balanced, rows, columns = unit_free(a)
        _require_full_rank(svdvals(balanced), a.shape, labels, name, consequence)
        return np.linalg.inv(balanced) / columns.mT / rows.mT
    # The units of the rows weigh the least squares, so only those of the columns can be taken out.
    columns = largest_magnitude(a, -2)
    u, s, v = directions(a / columns)
    _require_full_rank(s, a.shape, labels, name, consequence)
    return (v / s[..., None, :]) @ adjoint(u) / columns.mT


def _require_full_rank(
    values: Array, shape: tuple[int, ...], labels: Labels, name: str, consequence: str
) -> None:
    rank, doubtful = rank_of(values, shape), condition_of(values) > DOUBTFUL_CONDITION
    if np.any(singular := rank < shape[-1]):
        raise SingularError(
            f"{name}{first_place(labels, singular)} is singular (rank {np.extract(singular, rank)[0]} of "
            f"{shape[-1]}), so {consequence}"
        )
    if np.any(doubtful):
        warn(f"{name}{first_place(labels, doubtful)} is nearly singular; few digits of the result are right")


def choose_in_turn(scores: Array) -> Array:
    """For each column in turn, the row of its highest score among the rows not yet taken.

    Ties go to the first row, so that rounding does not decide them.
    """
    scores = scores.copy()
    chosen = np.empty((*scores.shape[:-2], scores.shape[-1]), dtype=np.intp)
    for column in range(scores.shape[-1]):
        score = scores[..., column]
        chosen[..., column] = np.argmax(score >= score.max(axis=-1, keepdims=True) - TIE, axis=-1)
        np.put_along_axis(scores, chosen[..., column, None, None], -np.inf, axis=-2)
    return chosen


def pick(a: Array, rows: Array) -> Array:
    """The entry of each column that ``rows`` points to."""
    return np.take_along_axis(a, rows[..., None, :], axis=-2)[..., 0, :]


def split(magnitudes: Array, rows: Array) -> tuple[Array, Array]:
    """What `pick` takes, and the matrices with zeros in its place."""
    others = magnitudes.copy()
    np.put_along_axis(others, rows[..., None, :], 0.0, axis=-2)
    return pick(magnitudes, rows), others


def cosine_and_sine(vectors: Array, rows: Array) -> tuple[Array, Array]:
    """Of the angle between each unit column and the axis that ``rows`` names; both stay accurate near 0."""
    along, across = split(np.abs(vectors), rows)
    return along, np.hypot.reduce(across, axis=-2)


def degrees(cosine: Array, sine: Array) -> Array:
    return np.degrees(np.arctan2(sine, cosine))

"""The least order of a system that matches a finite sequence exactly."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import as_samples
from gramian.linalg import Hankel, svdvals
from gramian.realization._triplets import decompose

# The rank that a long sequence is first tried for, without forming its matrix.
_LOW_RANK = 32


def minimal_partial_order(markov: ArrayLike, *, noise: float | None = None) -> int:
    """The fewest states with which ``C A^(k-1) B = h_k`` for all the given Markov parameters (Tether, 1970).

    With H(i, j) the Hankel matrix of i x j blocks, that is the sum of rank H(i, N + 1 - i) over i = 1..N,
    less the sum of rank H(i, N - i) over i = 1..N - 1.

    Parameters
    ----------
    markov : (N,), (N, outputs) or (N, outputs, inputs) array_like
        h_1, ..., h_N.
    noise : float, optional
        Singular values up to this count as zero. By default, those within rounding error.

    Notes
    -----
    If the rank has stopped growing by the middle of the sequence, it is the answer and three SVDs show it.
    Otherwise the sums take 2N - 1 dense SVDs, O(N^4) in all.

    Examples
    --------
    >>> gm.minimal_partial_order([1, 1, 2, 3, 5, 8]), gm.minimal_partial_order([0, 0, 0, 0, 0, 1])
    (2, 6)
    """
    samples = as_samples(markov, "markov")
    if noise is not None and not 0 <= noise < math.inf:
        raise ValueError(f"noise must be finite and not negative, but is {noise}")
    count, middle = len(samples), max(len(samples) // 2, 1)
    # One threshold serves every matrix, or ranks that should cancel would not.
    level = decompose(Hankel(samples, middle), 1).floor if noise is None else noise

    def rank(length: int, rows: int) -> int:
        h = Hankel(samples[:length], rows)
        s = decompose(h, min(_LOW_RANK, *h.shape)).S
        if len(s) < min(h.shape) and s[-1] > level:
            s = svdvals(h.toarray())
        return int(np.count_nonzero(s > level))

    if count > 1 and (settled := rank(count - 1, middle)) == rank(count, middle) == rank(count, middle + 1):
        return settled
    whole = sum(rank(count, rows) for rows in range(1, count + 1))
    return whole - sum(rank(count - 1, rows) for rows in range(1, count))

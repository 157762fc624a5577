"""Removing noise from a sequence by lowering the rank of its Hankel matrix."""

import operator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, require_choice
from gramian.errors import ConvergenceError
from gramian.linalg import Hankel
from gramian.realization._triplets import Triplets, decompose, find_signal, nearest_samples


def hankel_denoise(
    samples: ArrayLike,
    rank: int | None = None,
    *,
    noise: float | None = None,
    rows: int | None = None,
    method: Literal["truncate", "cadzow"] = "truncate",
    tol: float = 1e-8,
    max_iterations: int = 2000,
) -> Array:
    """Cut the Hankel matrix of ``samples`` to a low rank, and average its anti-diagonals.

    Parameters
    ----------
    samples : (N,), (N, outputs) or (N, outputs, inputs) array_like
    rank : int, optional
        One for each exponential in the signal, so two for a real oscillation. By default it is found as
        `realize` finds an order.
    noise : float, optional
        Keep only singular values above this.
    rows : int, optional
        Block rows, as in `Hankel`.
    method : {"truncate", "cadzow"}
        One pass, or passes until the result itself has that rank (Cadzow, 1988).
    tol, max_iterations
        "cadzow" stops when a pass moves no sample by more than ``tol`` times the largest.

    Returns
    -------
    ndarray
        The filtered samples, in the shape and precision given.

    Raises
    ------
    ShapeError
        If the Hankel matrix is too small for ``rank``.
    ConvergenceError
        If "cadzow" reaches ``max_iterations``. Its ``result`` holds the last samples.

    Notes
    -----
    A large matrix is never formed: a pass takes O(rank N log N) time a step of `asvd`, and O(rank N) memory.

    Examples
    --------
    >>> clean = np.sin(0.2 * np.arange(200))
    >>> noisy = clean + 0.1 * np.random.default_rng(0).standard_normal(200)
    >>> bool(np.std(gm.hankel_denoise(noisy, 2) - clean) < 0.03)
    True
    """
    require_choice(method, ("truncate", "cadzow"), "method")
    h = Hankel(samples, rows)
    triplets, rank = find_signal(h, rank, noise, name="rank")
    if method == "cadzow":
        return cadzow(h, triplets.leading(rank), tol, max_iterations)
    return _average(triplets.leading(rank), h).astype(h.dtype, copy=False)


def cadzow(h: Hankel, signal: Triplets, tol: float, max_iterations: int) -> Array:
    """From ``signal``, the leading part of ``h``, restore the Hankel form and the rank in turn."""
    if not 0 < tol < 1:
        raise ValueError(f"tol must be between 0 and 1, not {tol}")
    if operator.index(max_iterations) < 1:
        raise ValueError(f"max_iterations must be at least 1, not {max_iterations}")
    samples, rank = h.samples, len(signal.S)
    for _ in range(max_iterations):
        previous, samples = samples, _average(signal, h)
        change, largest = np.abs(samples - previous).max(), np.abs(samples).max()
        if change <= tol * largest or rank == 0:
            return samples.astype(h.dtype, copy=False)
        signal = decompose(Hankel(samples, h.rows), rank, start=signal).leading(rank)
    raise ConvergenceError(
        f"Cadzow's iteration did not converge in {max_iterations} passes: the last moved a sample by "
        f"{change:.3g}, against a largest sample of {largest:.3g}; raise max_iterations or tol",
        samples.astype(h.dtype, copy=False),
    )


def _average(signal: Triplets, h: Hankel) -> Array:
    return nearest_samples(signal.U * signal.S, signal.Vh, h.samples.shape)

"""Singular-spectrum analysis: a series as a sum of the components of its Hankel matrix."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, table
from gramian.linalg import Hankel
from gramian.realization._triplets import find_signal, nearest_samples, relative_energy


@dataclass(frozen=True, eq=False, repr=False)
class SingularSpectrum:
    """The leading components of a series."""

    singular_values: Array
    """Of the Hankel matrix, largest first. An oscillation gives a nearly equal pair."""
    shares: Array
    """The part of the Hankel matrix's squared Frobenius norm that each component holds."""
    U: Array
    """The left singular vectors: each component's pattern within a window."""
    Vh: Array
    """The right singular vectors: how strong that pattern is along the series."""
    shape: tuple[int, ...]
    """The shape of the samples."""

    def reconstruct(self, components: ArrayLike | slice | None = None) -> Array:
        """The series that the chosen components add up to: an index, several, a slice, or by default all."""
        chosen = np.arange(len(self.singular_values))
        if isinstance(components, slice):
            chosen = chosen[components]
        elif components is not None:
            chosen = np.unique(chosen[np.ravel(components)]) if np.size(components) else chosen[:0]
        double = np.promote_types(self.U.dtype, np.float64)
        left = self.U[:, chosen].astype(double, copy=False) * self.singular_values[chosen]
        samples = nearest_samples(left, self.Vh[chosen].astype(double, copy=False), self.shape)
        return samples.astype(self.U.dtype, copy=False)

    def __repr__(self) -> str:
        rows = zip(range(len(self.shares)), self.singular_values, self.shares, strict=True)
        title = f"Singular spectrum of {self.shape[0]} samples"
        return table(rows, ("component", "singular value", "share"), title=title)


def singular_spectrum(
    samples: ArrayLike, k: int | None = None, *, noise: float | None = None, rows: int | None = None
) -> SingularSpectrum:
    """Split a series into the ``k`` leading components of its Hankel matrix.

    Parameters
    ----------
    samples : (N,), (N, outputs) or (N, outputs, inputs) array_like
        No mean is removed: a level or trend is a component like any other.
    k : int, optional
        The number of components. By default it is found as `realize` finds an order.
    noise : float, optional
        Keep only singular values above this.
    rows : int, optional
        The window length, as in `Hankel`.

    Returns
    -------
    SingularSpectrum
        Its ``reconstruct`` gives the series of any group of components.

    Notes
    -----
    A large matrix is never formed. Memory is O(k N), and anti-diagonals are averaged by FFT.

    Examples
    --------
    >>> t = np.arange(119)
    >>> spectrum = gm.singular_spectrum(5 + np.sin(2 * np.pi * t / 12), 3)
    >>> spectrum.reconstruct(0)[:3].round(9)
    array([5., 5., 5.])
    """
    h = Hankel(samples, rows)
    triplets, count = find_signal(h, k, noise, name="k")
    u, s, vh, _ = triplets.leading(k if k is not None and noise is None else count)
    shares = np.square(s / s[0]) / relative_energy(h, s[0]) if s.any() else np.zeros_like(s)
    real = np.finfo(h.dtype).dtype
    u, vh = u.astype(h.dtype, copy=False), vh.astype(h.dtype, copy=False)
    return SingularSpectrum(s.astype(real), shares.astype(real), u, vh, h.samples.shape)

"""The H-infinity norm by level sets (Boyd and Balakrishnan 1990; Bruinsma and Steinbuch 1990)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gramian import linalg
from gramian._common import table
from gramian._core import core
from gramian.errors import ConvergenceError
from gramian.systems._convert import as_system
from gramian.systems._frequency import frequency_response
from gramian.systems._state_matrix import is_large_sparse
from gramian.systems._state_space import StateSpace
from gramian.systems._surrogate import stand_in


@dataclass(frozen=True, repr=False)
class PeakGain:
    """The largest singular value of the frequency response, and a frequency at which it is reached.

    ``frequency`` is infinite if the peak is only approached, as the gain of D. If it
    ``is_estimate``, the gain is reached there, but a higher one has not been ruled out.
    """

    gain: float
    frequency: float
    is_estimate: bool = False

    def __repr__(self) -> str:
        title = "Peak gain, estimated from samples" if self.is_estimate else "Peak gain"
        return table([("gain", self.gain), ("frequency", self.frequency)], title=title)


def peak_gain(g: Any, *, tol: float = 1e-10, stable: bool = True) -> PeakGain:
    """The H-infinity norm of ``g``, with the frequency at which it is reached.

    The gain is climbed to a local peak on frequency responses. The imaginary eigenvalues of a Hamiltonian
    matrix of order 2 n then either show that no frequency lies higher by the factor 1 + ``tol``, or tell
    where to go on. One such O(n^3) step is usually enough, and no peak is missed for being narrow.

    With ``stable=False`` unstable poles are allowed, and the result is the L-infinity norm. Delays that
    belong to whole inputs and outputs do not affect the gain and are allowed too.

    For a large sparse model the peak is sought on a fit to samples of the response, and ``is_estimate``.

    Raises
    ------
    UnstableError
        Naming the unstable poles.
    SingularError
        With ``stable=False``, for poles on the stability boundary.

    Examples
    --------
    >>> gm.peak_gain(gm.TransferMatrix([1, 0], [1, 0.02, 4]))
    Peak gain
      gain       50
      frequency  2
    """
    if not 1e-15 <= tol < 1:
        raise ValueError(f"tol must lie between 1e-15 and 1, not {tol!r}")
    system = as_system(g)
    if isinstance(system, StateSpace) and is_large_sparse(system.A):
        return _estimate(system, tol, stable)
    model = system._without_outer_delays()._any_realization()._dense_model("the H-infinity norm")
    gain, frequency, converged = core.peak_gain(model, tol, bool(stable), True)
    peak = PeakGain(gain, frequency / (system.dt or 1.0))
    if not converged:
        raise ConvergenceError("the peak gain was still rising when the search reached its cap", peak)
    return peak


def _estimate(g: StateSpace, tol: float, stable: bool) -> PeakGain:
    fit = stand_in(g, "the H-infinity norm", stable=stable, announce=False)
    frequency = peak_gain(fit, tol=tol, stable=stable).frequency
    value = g._differential.D if np.isinf(frequency) else frequency_response(g, [frequency])[0]
    return PeakGain(float(linalg.svdvals(value).max(initial=0)), frequency, is_estimate=True)

"""Signals filtered by s^j / D(s), exactly: the regressors of both stages of time-domain identification."""

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.systems import companion, split_delay


class FilterBank:
    """The filters s^n / D, ..., s / D, 1 / D for a monic D of degree n, on samples ``dt`` apart.

    Responses have a column per filter, so that a product with the coefficients of N, highest power first,
    is the response of N / D. They come from a balanced companion form, which needs no residues, and so
    treats close, repeated and complex poles like any others.
    """

    def __init__(self, denominator: Array, dt: float) -> None:
        a = companion(denominator)
        scale = core.balancing_scale(a)
        scale = scale / scale[0]
        self._a = a * scale / scale[:, None]
        self._outputs = np.vstack([self._a[0], np.diag(scale)])
        self._dt = dt
        self._step = self._advance(dt)

    def free(self, count: int) -> Array:
        """The impulse responses for t > 0; the last n span every free response."""
        n = len(self._a)
        return core.simulate(
            self._step[:, :n], np.zeros((n, 1)), self._outputs, np.zeros((count, 1)), np.eye(n)[0]
        )[0]

    def forced(self, u: Array, hold: str, delay: float = 0.0) -> Array:
        """The responses from rest to u(t - delay), where u is zero before its first sample."""
        n = len(self._a)
        rises = np.diff(u, append=u[-1]) if hold == "linear" else np.zeros_like(u)
        drive = np.column_stack([u, rises])
        states = core.simulate(self._step[:, :n], self._step[:, n:], np.eye(n), drive, np.zeros(n))[0]

        # A delay is a whole number of samples back, and then part of a step forward.
        back, forward = split_delay(delay, self._dt)
        if forward:
            states = np.hstack([states, drive]) @ self._advance(forward).T
        responses = states @ self._outputs.T
        responses[:, 0] += u + rises * (forward / self._dt)
        return np.vstack([np.zeros((min(back, len(u)), n + 1)), responses])[: len(u)]

    def _advance(self, time: float) -> Array:
        """The map from (state, input, the input's rise over a sample) to the state ``time`` later."""
        n = len(self._a)
        generator = np.zeros((n + 2, n + 2))
        generator[:n, :n], generator[0, n], generator[n, n + 1] = self._a, 1.0, 1.0 / self._dt
        return core.exponential(generator, time)[:n]


def denominator_derivatives(twice_filtered: Array, numerator: Array) -> Array:
    """The derivatives of the response of N / D by the n free coefficients of D, highest power first.

    That by the coefficient of s^k is the response of -s^k N / D^2, so the filter bank of D^2 gives them all.
    """
    n = twice_filtered.shape[1] // 2
    products = np.array([np.convolve(power, numerator) for power in np.eye(n)])
    return -twice_filtered[:, -products.shape[1] :] @ products.T

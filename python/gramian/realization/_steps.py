"""The matrix from which a step response is realized."""

import numpy as np

from gramian._common import Array, as_array
from gramian.linalg import Hankel


class StepMatrix:
    """The running sums of a Hankel matrix's block columns: block (i, j) is ``s_(i+j+1) - s_i``.

    It has the Hankel matrix's column space, first block column and shift property, so it yields a model by
    the same formulas. Its entries are rises of the step response, so truncating it fits that response and
    its gain; truncating the Hankel matrix would fit the differences, which are mostly noise.
    """

    def __init__(self, h: Hankel) -> None:
        self._h = Hankel(as_array(h.samples, dtype=np.float64), h.rows)
        self.shape, self.dtype = self._h.shape, self._h.dtype

    def toarray(self) -> Array:
        return self._running_sums(self._h.toarray().T).T

    def matmat(self, x: Array) -> Array:
        return self._h.matmat(self._running_sums(x, direction=-1))

    def rmatmat(self, y: Array) -> Array:
        return self._running_sums(self._h.rmatmat(y))

    matvec, rmatvec = matmat, rmatmat

    def _running_sums(self, x: Array, direction: int = 1) -> Array:
        blocks = x.reshape(self._h.columns, -1)
        return blocks[::direction].cumsum(axis=0)[::direction].reshape(x.shape)

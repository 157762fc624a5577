"""The smallest problem that each route serves. Below it the host is called, before any conversion.

Each size is where our core is ahead, with a margin, for every dtype and shape that was timed on one thread.
``python -m benchmarks --only '^backend/small/'`` checks both sides of it. A small call of a host takes a few
microseconds, so a measure has about a tenth of one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy import ndarray

_SEQUENCES = (list, tuple)
_NESTED = (list, tuple, ndarray)


class Threshold(NamedTuple):
    """A call is served if ``measure`` of its ``argument``, counted from 0, is at least ``size``."""

    size: int
    measure: Callable[[Any], int]
    argument: int = 0

    @property
    def fewest_entries(self) -> int:
        """An array with fewer is too small, and need not be measured."""
        return self.size**2 if self.measure in (order, order_in_double) else self.size


def entries(a: Any) -> int:
    """Of a matrix or a whole stack. Nested lists are not converted, which takes as long as a small call."""
    if isinstance(a, ndarray):
        return a.size
    return len(a) * entries(a[0]) if isinstance(a, _SEQUENCES) and a else 1


def order(a: Any) -> int:
    """Of a square matrix, or of each one in a stack."""
    if isinstance(a, ndarray):
        return a.shape[-1] if a.ndim else 1
    if isinstance(a, _SEQUENCES) and a:
        return order(a[0]) if isinstance(a[0], _NESTED) else len(a)
    return 1


def order_in_double(a: Any) -> int:
    """Single precision counts as nothing, where it would only be declined at greater cost."""
    return 0 if type(a) is ndarray and a.dtype.char in "fF" else order(a)


def entries_in_double(a: Any) -> int:
    return 0 if type(a) is ndarray and a.dtype.char in "fF" else entries(a)


def entries_unless_slender(a: Any) -> int:
    """A few long columns or rows count as nothing, until they are enough for our SVD to start with QR."""
    if type(a) is not ndarray:
        return entries(a)
    size = a.size
    if 192 < size <= 4096 and a.ndim == 2:
        rows = len(a)
        return size if 3 < rows < size // 3 else 0
    return size


def states(system: Any) -> int:
    """Of a python-control system. For a transfer function, the sum of the degrees of its denominators."""
    if (count := getattr(system, "nstates", None)) is not None:
        return count
    return sum(len(denominator) - 1 for row in getattr(system, "den_list", ()) for denominator in row)


SMALLEST = {
    "numpy.linalg.svd": Threshold(1, entries_unless_slender),
    "numpy.linalg.cond": Threshold(1, entries_unless_slender),
    "numpy.linalg.lstsq": Threshold(600, entries),
    "numpy.linalg.eigh": Threshold(24, order),
    "numpy.linalg.eigvalsh": Threshold(36, order),
    "numpy.linalg.eig": Threshold(5, order),
    "numpy.linalg.eigvals": Threshold(5, order),
    "scipy.linalg.svd": Threshold(1, entries_unless_slender),
    "scipy.linalg.lstsq": Threshold(64, entries_in_double),
    "scipy.linalg.eigh": Threshold(1, order_in_double),
    "scipy.linalg.eigvalsh": Threshold(1, order_in_double),
    "scipy.linalg.eig": Threshold(1, order_in_double),
    "scipy.linalg.solve_continuous_lyapunov": Threshold(0, order),
    "scipy.linalg.solve_discrete_lyapunov": Threshold(0, order),
    "scipy.linalg.solve_sylvester": Threshold(0, order),
    "scipy.linalg.solve_continuous_are": Threshold(0, order),
    "scipy.linalg.solve_discrete_are": Threshold(0, order),
    "control.lyap": Threshold(30, order),
    "control.dlyap": Threshold(30, order),
    "control.care": Threshold(40, order),
    "control.dare": Threshold(30, order),
    "control.gram": Threshold(30, states),
    "control.hankel_singular_values": Threshold(0, states),
    "control.balanced_reduction": Threshold(36, states),
    "control.system_norm": Threshold(80, states),
    "control.linfnorm": Threshold(140, states),
    "control.StateSpace.minreal": Threshold(100, states),
    "control.StateSpace.zeros": Threshold(12, states),
    "control.StateSpace.slycot_laub": Threshold(8, entries, argument=1),
    "control.eigensys_realization": Threshold(80, lambda data: entries(getattr(data, "outputs", data))),
}

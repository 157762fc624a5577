"""The smallest problem that each route serves. Below it the host is called, before any conversion."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy import ndarray


class Threshold(NamedTuple):
    """A call is served if ``measure`` of its first argument is at least ``size``."""

    size: int
    measure: Callable[[Any], int]


def entries(a: Any) -> int:
    """Of a matrix or a whole stack. Nested lists are not converted, which takes as long as a small call."""
    if isinstance(a, ndarray):
        return a.size
    return len(a) * entries(a[0]) if isinstance(a, list | tuple) and a else 1


def states(system: Any) -> int:
    """Of a python-control system. For a transfer function, the sum of the degrees of its denominators."""
    if (count := getattr(system, "nstates", None)) is not None:
        return count
    return sum(len(denominator) - 1 for row in getattr(system, "den_list", ()) for denominator in row)


SMALLEST = {
    "numpy.linalg.svd": Threshold(0, entries),
    "numpy.linalg.cond": Threshold(0, entries),
    "numpy.linalg.lstsq": Threshold(0, entries),
    "numpy.linalg.eigh": Threshold(0, entries),
    "numpy.linalg.eigvalsh": Threshold(0, entries),
    "numpy.linalg.eig": Threshold(0, entries),
    "numpy.linalg.eigvals": Threshold(0, entries),
    "scipy.linalg.svd": Threshold(0, entries),
    "scipy.linalg.lstsq": Threshold(0, entries),
    "scipy.linalg.eigh": Threshold(0, entries),
    "scipy.linalg.eigvalsh": Threshold(0, entries),
    "scipy.linalg.eig": Threshold(0, entries),
    "scipy.linalg.solve_continuous_lyapunov": Threshold(0, entries),
    "scipy.linalg.solve_discrete_lyapunov": Threshold(0, entries),
    "scipy.linalg.solve_sylvester": Threshold(0, entries),
    "scipy.linalg.solve_continuous_are": Threshold(0, entries),
    "scipy.linalg.solve_discrete_are": Threshold(0, entries),
    "control.care": Threshold(0, entries),
    "control.dare": Threshold(0, entries),
    "control.StateSpace.zeros": Threshold(0, states),
    "control.StateSpace.horner": Threshold(0, states),
    "control.lyap": Threshold(0, entries),
    "control.dlyap": Threshold(0, entries),
    "control.gram": Threshold(0, states),
    "control.hankel_singular_values": Threshold(0, states),
    "control.balanced_reduction": Threshold(0, states),
    "control.system_norm": Threshold(0, states),
    "control.linfnorm": Threshold(0, states),
    "control.StateSpace.minreal": Threshold(0, states),
    "control.eigensys_realization": Threshold(0, lambda data: entries(getattr(data, "outputs", data))),
}

"""The frequency response."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_real_vector
from gramian.systems._convert import as_system
from gramian.systems._sampler import Sampler, spread


def frequency_response(g: Any, omega: ArrayLike, *, executor: Any = None) -> Array:
    """G(i omega), or G(exp(i omega dt)) in discrete time, shaped (len(omega), outputs, inputs).

    ``omega`` is in radians per unit of time. For other points of the complex plane, call ``g(s)``.

    A dense A is scaled and reduced to Hessenberg form once, and each frequency then costs O(n^2).
    A sparse A, or a dense one that some order of the states makes narrowly banded, is solved as such:
    O(n) a frequency for a staged model. A state-space model never goes through polynomials. With an
    E of any index, each frequency takes a factorisation, unless a dense E is well conditioned.

    An ``executor``, a Dask client or one of ``concurrent.futures``, shares the frequencies among its workers.

    Raises
    ------
    SingularError
        If a frequency falls exactly on a pole.

    Examples
    --------
    >>> gm.frequency_response(gm.TransferMatrix([2], [1, 1]), [0.0, 1.0])[:, 0, 0]
    array([2.+0.j, 1.-1.j])
    """
    system = as_system(g)
    points = 1j * as_real_vector(omega, "omega")
    points = points if system.dt is None else np.exp(points * system.dt)
    if executor is None:
        return system(points)
    with spread(Sampler(system), executor) as respond:
        return respond(points, 0.0)

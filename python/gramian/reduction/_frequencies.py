"""The frequencies at which a model is fitted or judged."""

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_real_vector
from gramian._core import core
from gramian.reduction._conditions import is_large
from gramian.systems import StateSpace, TransferMatrix, continuous_modes

_GRID_POINTS = 60


def frequency_grid(
    g: StateSpace | TransferMatrix, omega: ArrayLike | None, modes: int | None = None
) -> Array:
    """`omega` or, by default, a logarithmic grid from a tenth of the slowest pole to the fastest.

    A fit that overweights high frequencies asks for a grid that ends at the last of the slowest `modes`.
    """
    if omega is not None:
        return as_frequencies(omega)
    if isinstance(g, StateSpace) and is_large(g):
        speeds = abs(continuous_modes(g.poles(modes or 2), g.dt))
        if modes is None:
            speeds = np.append(speeds, np.pi / g.dt if g.dt else core.fastest_rate(g._model))
    else:
        speeds = np.sort(abs(continuous_modes(g.poles(), g.dt)))[:modes]
    slowest, fastest = (speeds.min(), speeds.max()) if speeds.size else (1.0, 1.0)
    highest = fastest if g.dt is None else min(fastest, np.pi / g.dt)
    return np.geomspace(min(slowest, highest) / 10, highest, _GRID_POINTS)


def as_frequencies(omega: ArrayLike) -> Array:
    frequencies = as_real_vector(omega, "omega")
    if frequencies.size == 0 or (frequencies < 0).any() or not frequencies.any():
        raise ValueError("omega must hold frequencies that are not negative, and not all zero")
    return frequencies


def boundary_points(omega: Array, dt: float | None) -> Array:
    """The values of s, or of z in discrete time, at the frequencies `omega`."""
    return 1j * omega if dt is None else np.exp(1j * omega * dt)

"""Frequencies that show a system's dynamics, for when the caller gives none."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_real_vector
from gramian._core import core
from gramian.errors import NotApplicableError, ShapeError
from gramian.systems import StateSpace, TransferMatrix, continuous_modes, frequency_response

Model = StateSpace | TransferMatrix

POINTS = 400
MOST_STATES_FOR_POLES = 600


def frequencies(omega: ArrayLike | None, systems: Sequence[Model]) -> Array:
    """``omega`` in rising order; by default from a decade below the slowest mode to one above the fastest."""
    if omega is not None:
        given = np.sort(as_real_vector(omega, "omega"))
        if len(given) < 2:
            raise ShapeError("a curve needs at least two frequencies in omega")
        return given
    modes = _modes(systems)
    low, high = np.abs(modes).min() / 10, np.abs(modes).max() * 10
    high = min([high, *(np.pi / g.dt for g in systems if g.dt)])
    low = min(low, high / 100)
    # A narrow resonance would fall between the points of the grid.
    peaks = modes.imag[(modes.imag > 5 * np.abs(modes.real)) & (np.abs(modes.real) > 1e-9 * modes.imag)]
    # The grid stops a little short, to step over the round numbers where undamped poles tend to be.
    return np.union1d(np.geomspace(low, high / np.sqrt(1.01), POINTS), peaks[peaks < high])


def _modes(systems: Sequence[Model]) -> Array:
    """The poles in continuous time, without integrators; -1 if there are no others."""
    modes = continuous_modes(np.concatenate([_poles(g) for g in systems]), None, negligible=1e-10)
    return modes if modes.size else np.array([-1.0 + 0j])


def _poles(g: Model) -> Array:
    if isinstance(g, TransferMatrix):
        poles = g._entry_poles("choosing the frequencies")
    elif g.n_states > MOST_STATES_FOR_POLES:
        return _corners(g)
    else:
        try:
            poles = g.poles()
        except NotApplicableError:  # an index above 1
            return _corners(g)
    if g.dt is None:
        return poles.astype(complex)
    moving = poles[(np.abs(poles) > 1e-3) & (np.abs(poles - 1) > 1e-12)]
    return np.r_[continuous_modes(moving, g.dt), -5 / max(len(poles), 10) / g.dt]


def _corners(g: StateSpace) -> Array:
    """Stand-ins for the poles of a large model: the ends of the band in which its response changes."""
    fastest = np.pi / g.dt if g.dt else core.fastest_rate(g._sparse_model)
    omega = fastest * np.geomspace(1e-11, 1, 45)
    change = np.abs(np.diff(frequency_response(g, omega), axis=0)).max(axis=(1, 2))
    slowest = omega[np.argmax(change >= 0.9 * change.max())]
    return -np.array([slowest, omega[1:][change >= 1e-4 * change.max()][-1]], dtype=complex)

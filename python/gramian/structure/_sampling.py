"""Long step responses of systems, without stepping a large model through every sample."""

from typing import Any

import numpy as np

from gramian._common import Array
from gramian.systems import StateSpace, is_large_sparse, step_response

_KNOT_RATIO = 1 + 1 / 64
_STENCIL = 8
_SMOOTH = 1e-7  # the error allowed with half of the knots; all of them do about 256 times better
_FEWEST_TO_INTERPOLATE = 512


def sampled_steps(system: Any, dt: float, count: int) -> Array:
    """The step responses (count + 1, outputs, inputs) at 0, dt, 2 dt, ...

    Late in a response only slow modes are left. So a large model is evaluated ever more rarely and is
    interpolated between, provided that half of those knots predict the other half.
    """
    samples = np.arange(count + 1)
    is_large = isinstance(system, StateSpace) and is_large_sparse(system.A)
    if is_large and not system.is_discrete and count >= _FEWEST_TO_INTERPOLATE:
        growing = np.geomspace(1, count, int(np.log(count) / np.log(_KNOT_RATIO)))
        knots = np.union1d([0], growing.round()).astype(int)
        values = step_response(system, dt * knots).y
        if _is_smooth(knots, values):
            return _interpolate(knots, values, samples)
    return step_response(system, dt * samples).y


def _is_smooth(knots: Array, values: Array) -> bool:
    """Where the knots are neighbouring samples, nothing is interpolated and the response may be rough."""
    spaced = np.argmax(np.diff(knots) > 1)
    misfit = _interpolate(knots[::2], values[::2], knots[spaced:-1]) - values[spaced:-1]
    size = np.abs(values).max(axis=0)
    return bool(np.all(np.abs(misfit) <= _SMOOTH * (size + 1e-3 * size.max(axis=0))))


def _interpolate(knots: Array, values: Array, points: Array) -> Array:
    """Lagrange's polynomial through the nearest knots on both sides of each point."""
    first = np.clip(np.searchsorted(knots, points) - _STENCIL // 2, 0, len(knots) - _STENCIL)
    result = np.zeros((len(points), *values.shape[1:]), values.dtype)
    for own in range(_STENCIL):
        others = knots[first[:, None] + np.delete(np.arange(_STENCIL), own)]
        weights = np.prod((points[:, None] - others) / (knots[first + own, None] - others), axis=1)
        result += weights[:, None, None] * values[first + own]
    return result

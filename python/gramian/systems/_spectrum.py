"""Poles, and what they say of stability."""

from typing import Any, NamedTuple

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.systems._state_matrix import dense_matrix

_STABLE, _INTEGRATOR = 0, 3  # the core's verdicts


class Spectrum(NamedTuple):
    """The eigenvalues of a state matrix, judged by the one rule for stability. Integrators are exact."""

    poles: Array
    stable: Array
    integrators: Array
    slack: Array
    """The rounding error to expect in each pole, if it is well conditioned."""


def spectrum(a: Any, discrete: bool, purpose: str = "the poles") -> Spectrum:
    poles, verdicts, slack = core.poles(dense_matrix(a, purpose), discrete)
    integrators = verdicts == _INTEGRATOR
    poles[integrators] = float(discrete)
    return Spectrum(poles, verdicts == _STABLE, integrators, slack)


def list_poles(poles: Array, most: int = 6) -> str:
    shown = ", ".join(f"{pole if pole.imag else pole.real:.6g}" for pole in poles[:most])
    return shown if len(poles) <= most else f"{shown} and {len(poles) - most} more"


def continuous_modes(poles: Array, dt: float | None, negligible: float = 0.0) -> Array:
    """The poles in continuous time, which set default times and frequencies.

    Whole-sample delays and integrators are left out, and so are modes ``negligible`` beside the fastest.
    """
    modes = poles if dt is None else np.log(poles[poles != 0].astype(complex)) / dt
    return modes[abs(modes) > negligible * abs(modes).max(initial=0.0)]

"""Poles and stability, read from a Schur form that the Gramians can use again."""

from typing import Any

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.errors import UnstableError
from gramian.linalg import SchurForm
from gramian.systems._state_matrix import dense_matrix

# An integrator that passed for a stable pole would drown every Hankel singular value in its own.
_ASSUMED_CONDITION = 32


class Spectrum(SchurForm):
    """The Schur form of a state matrix, with what it says of stability."""

    @property
    def poles(self) -> Array:
        return self.eigenvalues

    @property
    def uncertainty(self) -> Array:
        """How far rounding may have moved each pole, if it is moderately ill-conditioned."""
        return _ASSUMED_CONDITION * self.slack

    def growth(self, discrete: bool) -> Array:
        """How far each pole lies beyond the stability boundary: negative for a stable one."""
        return abs(self.poles) - 1 if discrete else self.poles.real

    def stable(self, discrete: bool) -> Array:
        """Which poles are stable by more than their rounding error."""
        return self.growth(discrete) < -self.uncertainty

    def require_stable(self, discrete: bool, purpose: str) -> None:
        unstable = ~self.stable(discrete)
        if unstable.any():
            worst_first = self.poles[unstable][np.argsort(-self.growth(discrete)[unstable], kind="stable")]
            region = "on or outside the unit circle" if discrete else "on or right of the imaginary axis"
            raise UnstableError(
                f"a stable system is needed for {purpose}, but this one has unstable poles, {region}: "
                f"{list_poles(worst_first)}; split_unstable(g) separates them"
            )


def spectrum(a: Any, purpose: str = "the poles") -> Spectrum:
    a = dense_matrix(a, purpose)
    return Spectrum(*core.schur(a, True))


def list_poles(poles: Array, most: int = 6) -> str:
    shown = ", ".join(f"{pole if pole.imag else pole.real:.6g}" for pole in poles[:most])
    return shown if len(poles) <= most else f"{shown} and {len(poles) - most} more"


def continuous_modes(poles: Array, dt: float | None, negligible: float = 1e-12) -> Array:
    """The poles in continuous time, which set default frequencies.

    Whole-sample delays are left out, and so are integrators: modes ``negligible`` beside the fastest.
    """
    modes = poles if dt is None else np.log(poles[poles != 0].astype(complex)) / dt
    return modes[abs(modes) > negligible * abs(modes).max(initial=0.0)]

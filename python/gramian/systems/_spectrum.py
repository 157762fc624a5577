"""Poles, and what they say of stability."""

from typing import Any, NamedTuple

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.errors import UnstableError
from gramian.systems._state_matrix import dense_matrix

_STABLE, _INTEGRATOR = 0, 3  # the core's verdicts
MOST_UNSTABLE_POLES = 100  # that are sought in a sparse model
_SHIFTS_IN_A_GLANCE, _WORK_IN_A_SEARCH = 60, 2e8  # the latter in states times shifts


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


def is_stable_matrix(a: Any, discrete: bool) -> bool:
    return all(verdict == _STABLE for verdict in core.poles(a, discrete)[1].tolist())


class Survey(NamedTuple):
    """Some poles of a sparse model, with their verdicts. If it ``is_complete``, all the others are stable."""

    poles: Array
    verdicts: Array
    is_complete: bool

    @property
    def stable(self) -> Array:
        return self.verdicts == _STABLE


def survey(model: Any, *, thorough: bool, slow: int = 0, most_unstable: int = MOST_UNSTABLE_POLES) -> Survey:
    """The unstable poles of a model as the core takes it, and the ``slow`` ones nearest to rest."""
    states = len(model[1])
    shifts = min(20 * states, max(_WORK_IN_A_SEARCH / states, 1000)) if thorough else _SHIFTS_IN_A_GLANCE
    found = Survey(*core.sparse_poles(model, slow, int(shifts), most_unstable))
    if not np.iscomplexobj(model[1]):  # the search is in complex numbers
        found.poles.imag[abs(found.poles.imag) <= 1e-9 * abs(found.poles - model[4])] = 0
    return found


def leading(poles: Array, stable: Array, discrete: bool) -> Array:
    """The order that puts the unstable poles first, by their growth, and then the slowest."""
    growth = abs(poles) - 1 if discrete else poles.real
    return np.lexsort((np.where(stable, abs(poles - discrete), -growth), stable))


def unstable_error(poles: Array, purpose: str) -> UnstableError:
    return UnstableError(
        f"a stable system is needed for {purpose}, but this one has the unstable poles {list_poles(poles)}; "
        "split_unstable(g) separates them"
    )


def list_poles(poles: Array, most: int = 6) -> str:
    shown = ", ".join(f"{pole if pole.imag else pole.real:.6g}" for pole in poles[:most])
    return shown if len(poles) <= most else f"{shown} and {len(poles) - most} more"


def continuous_modes(poles: Array, dt: float | None, negligible: float = 0.0) -> Array:
    """The poles in continuous time, which set default times and frequencies.

    Whole-sample delays and integrators are left out, and so are modes ``negligible`` beside the fastest.
    """
    modes = poles if dt is None else np.log(poles[poles != 0].astype(complex)) / dt
    return modes[abs(modes) > negligible * abs(modes).max(initial=0.0)]

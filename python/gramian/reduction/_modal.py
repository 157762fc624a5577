"""Modal reduction: the slow modes, written in chosen physical states.

The three methods share Ar and differ in what becomes of the fast modes. Davison sets them to zero, Marshall
holds them at their steady state, and Chidambara adds that steady state to the outputs alone.
"""

from typing import Literal, NamedTuple

import numpy as np

from gramian import linalg
from gramian._common import EPS, Array, warn
from gramian._core import core
from gramian.errors import NotApplicableError, SingularError
from gramian.reduction._kept_states import Keep, in_kept_states, propose_states, requested_states, state_names
from gramian.reduction._result import Reduction
from gramian.systems import Spectrum, StateSpace, dense_matrix, list_poles, separate, spectrum

_DOUBTFUL_CONDITION = EPS**-0.5
_HOPELESS_CONDITION = 1e-3 / EPS


class _SlowModes(NamedTuple):
    """z' = a z + b u, with x = basis z + fast_gain u once the fast modes have settled."""

    a: Array
    b: Array
    basis: Array
    fast_gain: Array


def modal(
    method: Literal["modal", "davison", "chidambara"], g: StateSpace, order: int | None, *, keep: Keep = None
) -> Reduction[StateSpace]:
    order, chosen = requested_states(g, order, keep)
    dense = dense_matrix(g.A, "modal reduction")
    slow = _slow_modes(StateSpace(dense, g.B, np.eye(g.n_states), dt=g.dt), order)
    directions = np.linalg.qr(slow.basis / _balancing_units(dense)[:, None]).Q
    kept = propose_states(directions) if chosen is None else chosen
    condition = _checked_condition(g, directions, kept)

    state_map = np.linalg.solve(slow.basis[kept].T, slow.basis.T).T
    state_map[kept] = np.eye(order)
    a = np.linalg.solve(slow.basis[kept].T, (slow.basis[kept] @ slow.a).T).T
    b = slow.basis[kept] @ slow.b
    input_map = np.zeros_like(slow.fast_gain) if method == "davison" else slow.fast_gain
    if method == "modal":  # the states are the kept ones themselves, not just their slow parts
        b = b - (a - g.is_discrete * np.eye(order)) @ input_map[kept]
        input_map = input_map - state_map @ input_map[kept]
    keeps_gain = method != "davison" or order == g.n_states
    details = {"condition": condition}
    return in_kept_states(g, method, kept, a, b, state_map, input_map, keeps_gain=keeps_gain, details=details)


def _balancing_units(a: Array) -> Array:
    """The units that balance A, if they differ widely from the given ones."""
    scale = core.balancing_scale(a)
    return scale if scale.max() >= 32 * scale.min() else np.ones(len(a))


def _slow_modes(to_states: StateSpace, order: int) -> _SlowModes:
    """By an ordered Schur form and a Sylvester equation, so that no eigenvectors are needed."""
    modes = spectrum(to_states.A, to_states.is_discrete)
    try:
        slow, fast, coupling = separate(to_states, modes.poles, _slowest(modes, order, to_states))
    except SingularError:
        coupling = np.inf
    if coupling > _HOPELESS_CONDITION:
        raise NotApplicableError(
            f"the {order} slowest modes cannot be separated from the others; try another order"
        )
    if coupling > _DOUBTFUL_CONDITION:
        warn(
            f"the slow and fast modes are hard to separate: about {np.log10(coupling):.0f} digits may be lost"
        )
    return _SlowModes(slow.A, slow.B, slow.C, fast.gain())


def _slowest(modes: Spectrum, order: int, g: StateSpace) -> Array:
    """Marks `order` poles: all that are not stable, and then those nearest to s = 0."""
    poles, stable = modes.poles, modes.stable
    if np.count_nonzero(~stable) > order:
        raise NotApplicableError(
            f"{order} states cannot hold the unstable poles {list_poles(poles[~stable])}"
        )
    with np.errstate(divide="ignore"):
        speed = np.abs(np.log(poles) if g.is_discrete else poles)
    ranking = np.lexsort((poles.real, speed, stable))
    slow, fast = ranking[:order], ranking[order:]
    mirrored = poles[slow].conj() if np.isrealobj(g.B) else poles[slow]
    divided = np.abs(mirrored[:, None] - poles[fast]) <= modes.slack[slow, None] + modes.slack[fast]
    if divided.any():
        raise NotApplicableError(
            f"keeping {order} modes would divide the complex pair or repeated pole at "
            f"{list_poles(poles[slow][divided.any(axis=1)], 1)}; keep more states, or fewer"
        )
    return np.isin(np.arange(len(poles)), slow)


def _checked_condition(g: StateSpace, basis: Array, kept: list[int]) -> float:
    """How much larger a slow motion can be than its trace in the kept states; `basis` is orthonormal."""
    smallest = float(linalg.svdvals(basis[kept])[-1])
    if smallest * _HOPELESS_CONDITION <= 1:
        raise NotApplicableError(
            f"the states {state_names(g, kept)} cannot be kept: they do not tell the {len(kept)} slowest "
            "modes apart; choose less alike ones, or give only the order to have them chosen"
        )
    if smallest * _DOUBTFUL_CONDITION <= 1:
        warn(f"the kept states barely tell the slow modes apart: the condition number is {1 / smallest:.3g}")
    return 1 / smallest

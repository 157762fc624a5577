"""Choosing the physical states to keep, and writing a reduced model in them."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from gramian._common import Array
from gramian.errors import NotApplicableError
from gramian.reduction._result import Reduction
from gramian.systems import StateSpace

Keep: TypeAlias = Iterable[int | str] | None

_TIE = 1e-8


def requested_states(g: StateSpace, order: int | None, keep: Keep) -> tuple[int, list[int] | None]:
    """How many states to keep, and their indices if the caller chose them."""
    indices = (
        None if keep is None else [_index(g, state) for state in ([keep] if isinstance(keep, str) else keep)]
    )
    if indices is not None:
        if len(set(indices)) < len(indices):
            raise ValueError(f"keep lists a state twice: {indices}")
        if order not in (None, len(indices)):
            raise ValueError(f"order is {order}, but keep lists {len(indices)} states")
        order = len(indices)
    if order is None:
        raise ValueError("give the states to keep, or an order to have them chosen")
    if not 1 <= order <= g.n_states:
        raise NotApplicableError(f"cannot keep {order} of {g.n_states} states")
    return order, indices


def _index(g: StateSpace, state: int | str) -> int:
    if isinstance(state, str):
        if state not in g.states:
            raise ValueError(f"keep lists {state!r}, but no state has that name")
        return g.states.index(state)
    if isinstance(state, bool) or not -g.n_states <= operator.index(state) < g.n_states:
        raise ValueError(f"keep lists {state}, which is no index of the {g.n_states} states")
    return operator.index(state) % g.n_states


def propose_states(basis: Array) -> list[int]:
    """A state for each orthonormal column of `basis`: in turn, the row farthest from those chosen so far."""
    chosen = []
    for _ in range(basis.shape[1]):
        lengths = np.linalg.norm(basis, axis=1)
        # Near-ties go to the first state, so that rounding does not decide between symmetric ones.
        chosen.append(int(np.argmax(lengths >= (1 - _TIE) * lengths.max())))
        direction = basis[chosen[-1]] / lengths[chosen[-1]]
        basis = basis - np.outer(basis @ direction.conj(), direction)
    return sorted(chosen)


def state_names(g: StateSpace, indices: Iterable[int]) -> list[str]:
    return [g.states[index] for index in indices]


def in_kept_states(
    g: StateSpace,
    method: str,
    keep: list[int],
    a: Array,
    b: Array,
    state_map: Array,
    input_map: Array,
    **facts: Any,
) -> Reduction[StateSpace]:
    """The model (a, b), whose outputs are those of g at the estimate x = state_map xr + input_map u."""
    system = g.replace(A=a, B=b, C=g.C @ state_map, D=g.D + g.C @ input_map, states=state_names(g, keep))
    return Reduction(
        system, method, kept_states=tuple(keep), state_map=state_map, input_map=input_map, **facts
    )


def on_explicit_form(
    run: Callable[..., Reduction[StateSpace]], g: StateSpace, order: int | None, **options: Any
) -> Reduction[StateSpace]:
    """A method that keeps states, on a model with E. Indices and maps still refer to all states of ``g``."""
    form = g._explicit("a method that keeps physical states, with an E")
    own = form.kept_states()
    if own is None:
        raise NotApplicableError("E mixes algebraic with differential states, so none can be kept on its own")
    if options.get("keep") is not None:
        wanted = requested_states(g, order, options["keep"])[1] or []
        if algebraic := [g.states[k] for k in wanted if k not in own]:
            raise NotApplicableError(f"algebraic states cannot be kept: {', '.join(algebraic)}")
        options["keep"] = np.searchsorted(own, wanted).tolist()
    result = run(form.system, order, **options)
    if form.states is None or result.kept_states is None:
        return result
    return replace(
        result,
        kept_states=tuple(int(own[k]) for k in result.kept_states),
        state_map=form.states @ result.state_map,
        input_map=form.states @ result.input_map + form.direct,
    )

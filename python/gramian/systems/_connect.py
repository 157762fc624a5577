"""Series, parallel and feedback connections."""

from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from gramian import linalg
from gramian._common import EPS, Array, as_array, require_choice, require_finite
from gramian._core import core
from gramian.errors import NotApplicableError, ShapeError, SingularError
from gramian.systems._convert import as_state_space, by_entries, recognize
from gramian.systems._descriptor import block_diagonal, coupled
from gramian.systems._factored import Factored
from gramian.systems._ratio import Ratio
from gramian.systems._state_space import StateSpace
from gramian.systems._sums import add, close_loop
from gramian.systems._transfer_matrix import TransferMatrix

Model: TypeAlias = StateSpace | TransferMatrix
Entry: TypeAlias = tuple[Ratio, float]  # with its delay


def _constant(value: Any, like: Model, number: Array, **names: Any) -> Model:
    """A matrix, or a multiple of ``number``, as a system of the same kind as ``like``."""
    gain = require_finite(as_array(value, "a constant operand", np.float64), "the constant operand")
    if gain.ndim not in (0, 2):
        raise ShapeError(f"a constant operand must be a number or a matrix, but has shape {gain.shape}")
    if gain.ndim == 0:
        gain = gain * number
    elif gain.shape != number.shape:
        names = {}
    if isinstance(like, TransferMatrix):
        return TransferMatrix(gain[:, :, None], 1.0, dt=like.dt, **names)
    return StateSpace([], [], [], gain, like.dt, **names)


def _systems(g: Any, h: Any) -> tuple[Model | None, Model | None, Model]:
    """Each operand as a system, or None for a constant; and one that is a system."""
    first, second = recognize(g), recognize(h)
    either = first or second
    if either is None:
        raise TypeError(
            f"one operand must be a system, but they are {type(g).__name__} and {type(h).__name__}"
        )
    if first and second and not np.isclose(first.dt or 0, second.dt or 0, rtol=1e-12, atol=0):
        raise NotApplicableError(
            f"systems with different time bases (dt = {first.dt} and {second.dt}) cannot be connected; "
            "see discretize"
        )
    return first, second, either


def _stay_transfer_matrices(*operands: Model) -> bool:
    """Whether a connection is of transfer matrices: if all are, or if one has no state-space form."""
    transfer = [g for g in operands if isinstance(g, TransferMatrix)]
    return len(transfer) == len(operands) or any(
        (g.has_delay and not g.is_discrete) or not g._is_proper for g in transfer
    )


def _joined(g: StateSpace, h: StateSpace, left: Array, right: Array, b: Array, c: Array) -> dict[str, Any]:
    """The matrices and the states' names of a model whose A is diag(A_g, A_h) + left @ right."""
    parts = coupled([g, h], left, right, b, c)
    return parts | {"states": _state_names(g, h) if len(parts["B"]) == len(b) else None}


def _state_names(g: StateSpace, h: StateSpace) -> tuple[str, ...] | None:
    """The names of both systems' states, if they were given and do not clash."""
    names = (g._states or ()) + (h._states or ())
    return names if len(set(names)) == g.n_states + h.n_states else None


def _entry(g: TransferMatrix, i: int, j: int) -> Entry:
    return g._ratios[i, j], float(g.delay[i, j])


def _sum_of_entries(terms: list[Entry], dt: float | None) -> Entry:
    terms = [(g, lag) for g, lag in terms if not g.num.is_zero]
    if not terms:
        return Ratio(Factored.of(np.zeros(1)), Factored.of(np.ones(1)), dt is not None), 0.0
    delay = min(lag for _, lag in terms)
    if dt is None and any(abs(lag - delay) > 1e-12 * delay for _, lag in terms):
        raise NotApplicableError(
            "a sum of terms with different delays is no TransferMatrix; connect the frequency responses, "
            "or use approximate_delays or discretize first"
        )
    return reduce(add, [g.delayed(round((lag - delay) / dt) if dt else 0) for g, lag in terms]), delay


def _from_sums(terms: list[list[list[Entry]]], source: Model, sink: Model) -> TransferMatrix:
    ratios, delays = zip(*(_sum_of_entries(entry, source.dt) for row in terms for entry in row), strict=True)
    delay = np.reshape(delays, (sink.n_outputs, source.n_inputs))
    return TransferMatrix._from_ratios(ratios, source.inputs, delay=delay, dt=source.dt, outputs=sink.outputs)


def _product_of_entries(first: Entry, second: Entry) -> Entry:
    return first[0] * second[0], first[1] + second[1]


def series(first: Any, second: Any) -> Model:
    """The system in which the outputs of ``first`` drive ``second``: the product ``second * first``.

    Either may be a constant matrix, or a number, which scales every channel. Two transfer matrices give a
    `TransferMatrix`, and so does any pair with a continuous delay; otherwise the result is a `StateSpace`,
    sparse if an operand is. Nothing is cancelled. A signal that would fill a large sparse A becomes an
    algebraic state at the end.
    """
    g, h, either = _systems(first, second)
    g = g or _constant(first, either, np.eye(either.n_inputs), inputs=either.inputs)
    h = h or _constant(second, either, np.eye(either.n_outputs), outputs=either.outputs)
    if g.n_outputs != h.n_inputs:
        raise ShapeError(f"{g.n_outputs} outputs cannot drive {h.n_inputs} inputs in series")
    if _stay_transfer_matrices(g, h):
        g, h = by_entries(g), by_entries(h)
        between = range(g.n_outputs)
        terms = [
            [
                [_product_of_entries(_entry(h, i, k), _entry(g, k, j)) for k in between]
                for j in range(g.n_inputs)
            ]
            for i in range(h.n_outputs)
        ]
        return _from_sums(terms, g, h)
    g, h = as_state_space(g), as_state_space(h)
    drive, readout = np.pad(h.B, ((g.n_states, 0), (0, 0))), np.pad(g.C, ((0, 0), (0, h.n_states)))
    b, c = np.vstack([g.B, h.B @ g.D]), np.hstack([h.D @ g.C, h.C])
    return StateSpace(
        **_joined(g, h, drive, readout, b, c), D=h.D @ g.D, dt=g.dt, inputs=g.inputs, outputs=h.outputs
    )


def parallel(first: Any, second: Any, *, sign: int = 1) -> Model:
    """The sum ``first + second`` or, with ``sign=-1``, the difference.

    Either may be a constant matrix, or a number, which is added to every entry. The names are those of the
    first system, and the kind of result is as for `series`. Continuous delays must agree entry by entry.
    """
    require_choice(sign, (1, -1), "sign")
    g, h, either = _systems(first, second)
    g = g or _constant(first, either, np.ones(either.shape), inputs=either.inputs, outputs=either.outputs)
    h = h or _constant(second, either, np.ones(either.shape))
    if g.shape != h.shape:
        raise ShapeError(f"systems with (outputs, inputs) = {g.shape} and {h.shape} cannot be added")
    if _stay_transfer_matrices(g, h):
        g, h = by_entries(g), by_entries(h)
        h = h._divided(np.full(h.n_outputs, sign), np.ones(h.n_inputs))
        terms = [[[_entry(g, i, j), _entry(h, i, j)] for j in range(g.n_inputs)] for i in range(g.n_outputs)]
        return _from_sums(terms, g, g)
    g, h = as_state_space(g), as_state_space(h)
    b, c = np.vstack([g.B, h.B]), np.hstack([g.C, sign * h.C])
    return g.replace(**_joined(g, h, b[:, :0], c[:0], b, c), D=g.D + sign * h.D)


def _close_single_loop(g: TransferMatrix, h: TransferMatrix, sign: int) -> TransferMatrix:
    forward, backward = (part._rational("a closed loop")._ratios[0, 0] for part in (g, h))
    return g._with_ratios([close_loop(forward, backward, sign)], delay=0.0)


def feedback(forward: Any, backward: Any = 1.0, *, sign: int = -1) -> Model:
    """The closed loop y = G (r + sign H y), from r to y: negative unit feedback by default.

    ``backward`` (H) may be a constant matrix, or a number for that multiple of the identity. Two single
    transfer functions give a `TransferMatrix`, and anything else a `StateSpace`.

    Raises
    ------
    SingularError
        If the loop is ill-posed: I - sign D_H D_G is singular.
    NotApplicableError
        For a continuous delay in the loop.

    Examples
    --------
    >>> gm.feedback(gm.TransferMatrix([4], [1, 1, 0]))
    TransferMatrix, continuous time
      u1 -> y1  4 / (s^2 + s + 4)
    """
    require_choice(sign, (1, -1), "sign")
    g, h, either = _systems(forward, backward)
    g = g or _constant(forward, either, np.eye(either.n_inputs))
    h = h or _constant(backward, either, np.eye(either.n_outputs))
    if h.shape != g.shape[::-1]:
        raise ShapeError(f"the feedback path must have (outputs, inputs) = {g.shape[::-1]}, not {h.shape}")
    if g.shape == (1, 1) and _stay_transfer_matrices(g, h):
        return _close_single_loop(by_entries(g), by_entries(h), sign)
    g, h = as_state_space(g), as_state_space(h)
    direct = sign * h.D @ g.D
    scale = core.balancing_scale(direct)
    direct = direct / scale[:, None] * scale
    if linalg.svdvals(np.eye(g.n_inputs) - direct).min(initial=1) <= 4 * EPS * (1 + np.linalg.norm(direct)):
        raise SingularError("the loop is ill-posed: I - sign D_H D_G is singular")
    # The input of G and its output, each as a map from (states of G, states of H, r).
    fed_back = np.hstack([sign * h.D @ g.C, sign * h.C, np.eye(g.n_inputs)])
    u = np.linalg.solve(np.eye(g.n_inputs) - sign * h.D @ g.D, fed_back)
    y = np.pad(g.C, ((0, 0), (0, h.n_states + g.n_inputs))) + g.D @ u
    n, drive, signals = g.n_states + h.n_states, block_diagonal(g.B, h.B), np.vstack([u, y])
    return g.replace(**_joined(g, h, drive, signals[:, :n], drive @ signals[:, n:], y[:, :n]), D=y[:, n:])

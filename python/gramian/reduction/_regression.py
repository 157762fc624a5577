"""Models in chosen physical states, fitted by least squares to motions of the full model.

Let d be the distance of the state from its steady state, and r = A d its rate of change (in discrete time,
its increment, with A - I for A). The methods differ in the pairs (d, r) that they collect: moments, frequency
responses or step responses. Then Ar solves Ar d[keep] = r[keep] by least squares, and Br restores the
steady state. Each method yields r and solves for d, which avoids subtracting nearly equal responses.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian import linalg
from gramian._common import EPS, Array, as_count, compress
from gramian._core import core
from gramian.errors import NotApplicableError
from gramian.reduction._conditions import require_real
from gramian.reduction._frequencies import boundary_points, frequency_grid
from gramian.reduction._kept_states import Keep, in_kept_states, propose_states, requested_states, state_names
from gramian.reduction._result import Reduction
from gramian.systems import StateSpace, dense_matrix, gramian_factors, steady_states, step_response

# A rate this far below the largest of its kind is a zero: a state that the input does not reach.
_NEGLIGIBLE = 1e-12


def moment_matching(
    g: StateSpace, order: int | None, *, keep: Keep = None, highest_moment: int | None = None
) -> Reduction[StateSpace]:
    """Bosley's fit to the moments M_i of the states' impulse responses, for which A M_i = -i M_(i-1)."""
    order, kept = requested_states(g, order, keep)
    fewest = -(-order // g.n_inputs)
    highest = max(4, fewest) if highest_moment is None else as_count(highest_moment, "highest_moment", fewest)
    moments = [g.B]
    for _ in range(highest):
        moments.append(
            _unit_columns(steady_states(g, moments[-1], "moments"))
        )  # each equation may be scaled freely
    return _regress(g, "moments", order, kept, np.hstack(moments[1:]), relative=True)


def frequency_matching(
    g: StateSpace, order: int | None, *, keep: Keep = None, omega: ArrayLike | None = None
) -> Reduction[StateSpace]:
    """Bosley's fit to the real part of s X(s) = A X(s) + B, at the frequencies `omega`."""
    order, kept = requested_states(g, order, keep)
    require_real(g, "frequency")
    points = boundary_points(frequency_grid(g, omega, order), g.dt)
    responses = _frequency_responses(g, points)
    rates = ((points - g.is_discrete)[:, None, None] * responses).real
    return _regress(g, "frequency", order, kept, np.hstack(list(rates)), relative=True)


def step_matching(
    g: StateSpace, order: int | None, *, keep: Keep = None, t: ArrayLike | None = None, keep_gain: bool = True
) -> Reduction[StateSpace]:
    """Anderson's fit to the responses of the states to a step in each input, sampled at the times `t`.

    Their rates are the impulse responses. Over all time, which is the default, the sum of squares is
    that over the columns of the controllability Gramian's factor, and nothing need be simulated.
    """
    order, kept = requested_states(g, order, keep)
    if t is None:
        if not keep_gain:
            raise ValueError(
                "keep_gain=False needs the times t: over all time, the steady state outweighs the rest"
            )
        return _regress(g, "least-squares", order, kept, gramian_factors(g).controllability)
    steps = step_response(_all_states(g), t).y
    states, inputs = np.hstack(list(steps)), np.tile(np.eye(g.n_inputs), len(steps))
    rates = g.A @ states - g.is_discrete * states + g.B @ inputs
    if keep_gain:
        return _regress(g, "least-squares", order, kept, rates)
    return _regress_freely(g, order, kept, states, inputs)


def _all_states(g: StateSpace) -> StateSpace:
    """The model whose outputs are the states of g."""
    a = dense_matrix(g.A, "the responses of all states")
    return StateSpace(a, g.B, np.eye(g.n_states), dt=g.dt)


def _frequency_responses(g: StateSpace, points: Array) -> Array:
    """(s I - A)^-1 B at each of the `points`."""
    if not g.is_sparse:
        return _all_states(g)(points)
    rows = compress(g.A, "A", complex)
    return np.array([core.shifted_solve(rows, -point, -g.B.astype(complex)) for point in points])


def _regress(
    g: StateSpace, method: str, order: int, kept: list[int] | None, rates: Array, *, relative: bool = False
) -> Reduction[StateSpace]:
    """With `relative`, each equation is divided by its rate, to put moments and units on one footing."""
    solved = steady_states(g, np.hstack([g.B, -rates]), "steady state")
    steady, distances = np.hsplit(solved, [g.n_inputs])
    comparable = _unit_columns(distances) if relative else distances
    kept = _informative_states(comparable, order) if kept is None else kept
    state_map, condition = _state_map(g, kept, comparable[kept], comparable)

    weights = _relative_weights(rates)[kept] if relative else np.ones(rates[kept].shape)
    targets = rates[kept] * weights
    slopes = np.vstack(
        [_fit(distances[kept] * w, target[None])[0] for w, target in zip(weights, targets, strict=True)]
    )
    misfit = _row_norms(slopes @ distances[kept] * weights - targets) / _row_norms(targets)

    a, b = slopes + g.is_discrete * np.eye(order), -slopes @ steady[kept]
    input_map = steady - state_map @ steady[kept]
    details = {"condition": condition, "residuals": misfit}
    return in_kept_states(g, method, kept, a, b, state_map, input_map, keeps_gain=True, details=details)


def _regress_freely(
    g: StateSpace, order: int, kept: list[int] | None, states: Array, inputs: Array
) -> Reduction[StateSpace]:
    """Ar and Br together, with no regard to the steady state. The rates are linear in the fitted states."""
    kept = _informative_states(states, order) if kept is None else kept
    maps, condition = _state_map(g, kept, np.vstack([states[kept], inputs]), states)
    state_map, input_map = np.hsplit(maps, [order])
    a, b = (g.A @ state_map)[kept], (g.A @ input_map + g.B)[kept]
    details: dict[str, Any] = {"condition": condition}
    return in_kept_states(
        g, "least-squares", kept, a, b, state_map, input_map, keeps_gain=False, details=details
    )


def _state_map(g: StateSpace, kept: list[int], regressors: Array, states: Array) -> tuple[Array, float]:
    """The fit of all states to `regressors`, which start with the kept ones, and its condition number."""
    coefficients, condition = _fit(regressors, states)
    if condition * EPS * max(regressors.shape) >= 1:
        raise NotApplicableError(
            f"the states {state_names(g, kept)} cannot be kept: their responses are linearly dependent; "
            "keep fewer or less alike states, or fit more moments, frequencies or times"
        )
    coefficients[kept] = np.eye(len(kept), len(regressors))
    return coefficients, condition


def _fit(regressors: Array, targets: Array) -> tuple[Array, float]:
    """The least-squares M of M regressors = targets, and a condition number that is free of units."""
    scale = _column_sizes(regressors.T)
    solution, _, _, values = linalg.lstsq(regressors.T / scale, targets.T, rcond=EPS)
    independent = len(values) == len(regressors) and values[-1] > 0
    return solution.T / scale, float(values[0] / values[-1]) if independent else np.inf


def _informative_states(motions: Array, order: int) -> list[int]:
    if motions.shape[1] < order:
        raise NotApplicableError(f"{motions.shape[1]} equations cannot determine a model of {order} states")
    return propose_states(linalg.svd(motions, full_matrices=False)[0][:, :order])


def _relative_weights(rates: Array) -> Array:
    """1 / |rate|, but for a negligible rate that of the size to expect from its state and its equation."""
    expected = np.outer(_column_sizes(_unit_columns(rates).T), _column_sizes(rates))
    return 1 / np.where(np.abs(rates) > _NEGLIGIBLE * expected, np.abs(rates), expected)


def _row_norms(matrix: Array) -> Array:
    return np.hypot.reduce(np.abs(matrix), axis=1)


def _column_sizes(matrix: Array) -> Array:
    largest = np.abs(matrix).max(axis=0, initial=0)
    return np.where(largest > 0, largest, 1.0)


def _unit_columns(matrix: Array) -> Array:
    return matrix / _column_sizes(matrix)

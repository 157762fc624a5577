"""PBSID, the predictor-based subspace method, which is also right for records taken in closed loop."""

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.errors import NotApplicableError
from gramian.identify._input_matrices import WindowModel
from gramian.identify._least_squares import solve_scaled
from gramian.identify._order import Candidate, choose_order, largest_by_chance
from gramian.identify._windows import ROUNDING, Windows, side_by_side
from gramian.linalg import lstsq, svd

# The share of an input's surprises that the outputs do not explain, where it has none or few of its own.
_NO_EXCITATION, _WEAK_EXCITATION = 1e-6, 0.02


def pbsid(windows: Windows, order: int | None) -> Candidate:
    """The model, with D = 0, whose states are the leading directions of a long ARX predictor."""
    (_, length, inputs), outputs = windows.u.shape, windows.y.shape[2]
    channels = inputs + outputs
    # Newest first, so that the predictor of each length is a leading block of one factor.
    signals = np.concatenate([windows.u, windows.y], axis=2)[:, ::-1] / np.sqrt(windows.count)
    present = signals[:, 0, inputs:]
    factor = core.triangular_factor(side_by_side(signals[:, 1:], present))
    lags = _predictor_length(factor, windows, least=-(-(order or 1) // outputs) + 1)
    doubts = _doubts_of_excitation(signals[:, : lags + 1], inputs)

    known = lags * channels
    past, next_past = side_by_side(signals[:, 1 : lags + 1]), side_by_side(signals[:, :lags])
    predictor = lstsq(factor[:known, :known], factor[:known, -outputs:], rcond=windows.rounding)[0]
    errors = np.vstack([present - past @ predictor, windows.rounding * np.eye(outputs)])
    whitener = np.linalg.inv(core.triangular_factor(errors))

    # What the past alone adds to the prediction of each later output is a linear map of the state.
    ahead = min(lags, length // 2)
    padded = np.vstack([predictor @ whitener, np.zeros((known, outputs))])
    reach = np.hstack([padded[step * channels :][:known] for step in range(ahead)])
    _, sizes, directions = svd(past @ reach, full_matrices=False)
    chance = largest_by_chance(known, ahead * outputs, windows.count - known)
    values = sizes / chance
    resolved = int(np.count_nonzero((values > 1) | (sizes > ROUNDING * np.abs(whitener).max())))
    states, order_doubts = choose_order(order, values, resolved, most=(length // 2 - 1) * outputs)

    # The noise needs its own states, or it would bias the plant's. They are removed afterwards.
    to_state = reach @ directions[: max(states, np.count_nonzero(values > 1))].T
    state, next_state = past @ to_state, next_past @ to_state
    c = solve_scaled(state, present).T
    innovations = present - state @ c.T
    regressors = np.hstack([state, signals[:, 0, :inputs], innovations])
    a, b, k = np.split(solve_scaled(regressors, next_state).T, [len(c.T), len(c.T) + inputs], axis=1)
    observed, reached = _spans(a - k @ c, whitener.T @ c, a, b, signals[:, 1:, :inputs])
    a, b, c = _driven_part(a, b, c, observed, reached, states if order else None, chance)

    model = WindowModel(
        a, b, c, np.zeros((outputs, inputs)), _equilibrium(predictor, windows), float(np.linalg.norm(errors))
    )
    return Candidate(model, windows, values, doubts + order_doubts)


def _predictor_length(factor: Array, windows: Windows, least: int) -> int:
    """Twice the lags that Akaike's criterion picks, since cutting a predictor short biases the gain."""
    (_, length, inputs), outputs = windows.u.shape, windows.y.shape[2]
    channels = inputs + outputs
    lags = np.arange(1, length)
    tails = np.cumsum(factor[::-1, -outputs:] ** 2, axis=0)[::-1]
    misfits = np.log(tails[lags * channels] + windows.rounding**2).sum(axis=1)
    penalties = 2 * outputs * lags * channels / np.maximum(windows.count - lags * channels - outputs - 1, 1)
    most = min(length - 1, (windows.count - length // 2 * outputs) // (2 * channels))
    return int(max(min(2 * lags[np.argmin(misfits + penalties)], most), least))


def _doubts_of_excitation(signals: Array, inputs: int) -> list[str]:
    """Raise or warn if an input only follows the outputs: then the record holds the controller alone."""
    u, y = signals[:, :, :inputs], signals[:, :, inputs:]
    factor = core.triangular_factor(side_by_side(u[:, 1:], y, u[:, 0]))[:, -inputs:]
    own, surprise = (np.linalg.norm(factor[start:], axis=0) for start in (-inputs, u[0, 1:].size))
    weakest = np.argmin(own / surprise)
    advice = "move the set point, or add a test signal to the input"
    if own[weakest] < _NO_EXCITATION * surprise[weakest]:
        raise NotApplicableError(
            f"u[:, {weakest}] follows from the outputs exactly, so the plant cannot be told from its "
            f"controller; {advice}"
        )
    if own[weakest] < _WEAK_EXCITATION * surprise[weakest]:
        return [f"u[:, {weakest}] does little but follow the outputs, so the model is uncertain; {advice}"]
    return []


def _spans(predictor: Array, readout: Array, a: Array, b: Array, u: Array) -> tuple[Array, Array]:
    """The prediction errors that an error in each state causes, and the states that the past inputs reach."""
    seen, driven = [readout], [b]
    for _ in range(u.shape[1] - 1):
        seen.append(seen[-1] @ predictor)
        driven.append(a @ driven[-1])
    return np.vstack(seen), np.hstack(driven) @ side_by_side(u).T


def _driven_part(
    a: Array, b: Array, c: Array, observed: Array, reached: Array, order: int | None, chance: float
) -> tuple[Array, Array, Array]:
    """Balanced truncation over a finite span, which also suits an unstable model."""
    left, values, right = svd(observed @ reached, full_matrices=False)
    order = order or max(int(np.count_nonzero(values[: len(a)] > chance)), 1)
    if order == len(a):
        return a, b, c
    root = np.sqrt(values[:order])
    onto, back = (left[:, :order] / root).T @ observed, reached @ right[:order].T / root
    return onto @ a @ back, onto @ b, c @ back


def _equilibrium(predictor: Array, windows: Windows) -> Array:
    """The constant (u, y), nearest to the centre, that leaves the error that the mean window leaves."""
    inputs, outputs = windows.u.shape[2], windows.y.shape[2]
    gains = np.vstack([np.eye(inputs + outputs)[:, inputs:], -predictor]).reshape(
        -1, inputs + outputs, outputs
    )
    means = np.hstack([windows.u_mean, windows.y_mean])[::-1][: len(gains)]
    return lstsq(gains.sum(axis=0).T, np.tensordot(means, gains, 2))[0]

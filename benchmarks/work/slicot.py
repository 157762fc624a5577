"""Models with two inputs and two outputs, beside python-control with Slycot.

python-control gets a model that is built beforehand. Ours gets plain matrices, and so keeps nothing between
calls.
"""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
import scipy

import gramian as gm
from benchmarks.work import Array, Calls, Work, gaussian, in_unit_disc, relative_error, systems
from benchmarks.work.systems import RANDOM_BAND, Model, matrices, random_model, reduction_error

PEER = "python-control with Slycot"


def peak_gain(states: int) -> Work:
    control, g = _control(), systems.peaked_model(states)
    system, true = control.ss(*g), systems.peak_by_search(g)
    peers: Calls = {PEER: lambda: control.linfnorm(system)[0]}
    return Work(partial(gm.norm, g, "hinf"), peers, lambda found: abs(found / true - 1), 1e-8)


def truncation(states: int) -> Work:
    """The error is the distance from the response of a truncation by SciPy's Gramians."""
    control, g, order = _control(), random_model(states), min(states // 2, systems.ORDER)
    system, error = control.ss(*g), reduction_error(_truncated(g, order), RANDOM_BAND)
    peers: Calls = {PEER: partial(control.balred, system, order)}
    return Work(lambda: gm.reduce(g, order).system, peers, lambda found: error(matrices(found)), 1e-7)


def minimal(states: int) -> Work:
    """The inputs do not reach a quarter of the states, which lie among the others."""
    control, (a, b, c, d), kept = _control(), random_model(states), states - states // 4
    a[kept:, :kept], b[kept:] = 0, 0
    order = np.random.default_rng(3).permutation(states)
    g = a[np.ix_(order, order)], b[order], c[:, order], d
    response_error = reduction_error(g, RANDOM_BAND)

    def error(found: Any) -> float:
        return abs(len(found.A) - kept) + response_error(matrices(found))

    peers: Calls = {PEER: control.ss(*g).minreal}
    return Work(partial(gm.minimal_realization, g), peers, error, 1e-10)


def dense_zeros(states: int) -> Work:
    """With C B regular, the zeros are the eigenvalues of the motion that keeps the outputs at zero."""
    g = a, b, c, _ = random_model(states)
    kernel = scipy.linalg.null_space(c)
    return _zeros(g, np.linalg.eigvals(kernel.T @ (a - b @ np.linalg.solve(c @ b, c @ a)) @ kernel))


def tank_zeros(states: int) -> Work:
    """Equal tanks, fed at the first and measured at the last, have no zeros; with one input and output."""
    a = np.eye(states, k=-1) - np.eye(states)
    return _zeros((a, np.eye(states, 1), np.eye(1, states, states - 1), np.zeros((1, 1))), np.empty(0))


def riccati(states: int, *, discrete: bool = False) -> Work:
    """The error is the residual relative to X, and infinite unless X is the solution that stabilises."""
    control, b, q, r = _control(), gaussian(states, 2, seed=1), np.eye(states), np.eye(2)
    a = 0.95 * in_unit_disc(states) if discrete else in_unit_disc(states) - np.eye(states)

    def error(x: Array) -> float:
        if discrete:
            closed = a - b @ np.linalg.solve(r + b.T @ x @ b, b.T @ x @ a)
            stable, residual = np.abs(np.linalg.eigvals(closed)).max() < 1, a.T @ x @ closed - x + q
        else:
            closed = a - b @ b.T @ x
            stable, residual = np.linalg.eigvals(closed).real.max() < 0, a.T @ x + x @ closed + q
        return relative_error(x + residual, x) if stable else np.inf

    ours: Callable[..., Array] = gm.solve_discrete_are if discrete else gm.solve_continuous_are
    peer = control.dare if discrete else control.care
    return Work(partial(ours, a, b, q, r), {PEER: lambda: peer(a, b, q, r, method="slycot")[0]}, error, 1e-9)


def _control() -> ModuleType:
    import control
    import slycot  # noqa: F401  Without it python-control would take a slower route in silence.

    return control


def _zeros(g: Model, true: Array) -> Work:
    def error(found: Array) -> float:
        if len(found) != len(true):
            return np.inf
        return max((float(np.abs(found - zero).min() / max(abs(zero), 1)) for zero in true), default=0.0)

    return Work(lambda: gm.StateSpace(*g).zeros(), {PEER: _control().ss(*g).zeros}, error, 1e-8)


def _truncated(g: Model, order: int) -> Model:
    """Balanced truncation by the square-root method."""

    def gramian_root(a: Array, b: Array) -> Array:
        values, vectors = np.linalg.eigh(scipy.linalg.solve_continuous_lyapunov(a, -b @ b.T))
        return vectors * np.sqrt(values.clip(0))

    a, b, c, d = g
    reach, seen = gramian_root(a, b), gramian_root(a.T, c.T)
    u, s, vh = np.linalg.svd(seen.T @ reach)
    left, right = (seen @ u[:, :order] / np.sqrt(s[:order])).T, reach @ vh[:order].T / np.sqrt(s[:order])
    return left @ a @ right, left @ b, c @ right, d

"""Exact propagation of linear models over a grid of times."""

import numpy as np

from gramian._common import EPS, Array, CompressedRows
from gramian._core import core
from gramian.errors import ResultOverflowError
from gramian.systems._discretize import exponential
from gramian.systems._state_space import StateSpace


def even_step(t: Array, tol: float) -> float | None:
    """The spacing of ``t``, if no time is further than ``tol`` from an even grid."""
    if len(t) < 2:
        return None
    even = abs(t - np.linspace(t[0], t[-1], len(t))).max() <= tol
    return float(t[-1] - t[0]) / (len(t) - 1) if even else None


def simulate(g: StateSpace, u: Array, x0: Array) -> tuple[Array, Array]:
    """(y, the state at the last sample) of a discrete system."""
    dtype = np.result_type(g.B, u, x0)
    if 0 in (g.n_states, len(u)):
        return u @ g.D.T, x0
    a = g._operand
    a = a._replace(values=a.values.astype(dtype)) if isinstance(a, CompressedRows) else np.asarray(a, dtype)
    b, c, u, x0 = (np.asarray(array, dtype) for array in (g.B, g.C, u, x0))
    y, x = core.simulate(a, b, c, u[:-1], x0) if len(u) > 1 else (c.T[:0], x0)
    return np.vstack([y, c @ x]) + u @ g.D.T, x


def power_sequence(g: StateSpace, count: int) -> Array:
    """C A^k B for k = 0 .. count - 1, shaped (count, outputs, inputs)."""
    sequence = np.zeros((count, *g.shape), g.B.dtype)
    idle = np.zeros((count, g.n_inputs))
    for j, start in enumerate(g.B.T):
        sequence[:, :, j] = simulate(g, idle, start)[0]
    return sequence


def _at_uneven_times(a: Array, start: Array, readout: Array, t: Array) -> Array:
    """Each time is a sum of steps h, 2 h, 4 h, ..., so some forty exponentials serve any number of times."""
    scale = core.balancing_scale(a)
    a, start, readout = a / scale[:, None] * scale, start / scale[:, None], readout * scale
    step = 2.0 ** np.floor(np.log2(np.sqrt(EPS) / (np.linalg.norm(a, 1) or 1.0)))
    multiples, rest = np.divmod(np.repeat(t, start.shape[1]), step)
    x = np.tile(start, len(t)) + rest * np.tile(a @ start, len(t))
    change = step * a + (step * a) @ (step * a) / 2  # exp(A h) - I, which doubles without cancellation
    with np.errstate(over="ignore", invalid="ignore"):
        while multiples.any():
            multiples, digit = np.divmod(multiples, 2)
            x[:, digit > 0] += change @ x[:, digit > 0]
            change = 2 * change + change @ change
        y = (readout @ x).reshape(len(readout), len(t), -1).swapaxes(0, 1)
    finite = np.isfinite(y).all(axis=(1, 2))
    if not finite.all():
        raise ResultOverflowError(f"the response overflows by t = {t[finite.argmin()]:g}")
    return y


def free_response(a: Array, start: Array, readout: Array, t: Array) -> Array:
    """readout @ exp(A t) @ start for increasing times t >= 0, with time as the first axis."""
    if 0 in (start.size, readout.size, t.size):
        return np.zeros((len(t), len(readout), start.shape[1]), a.dtype)
    step = even_step(t, 8 * EPS * t[-1])
    if step is None:
        return _at_uneven_times(a, start, readout, t)
    return power_sequence(StateSpace(exponential(a, step), exponential(a, t[0]) @ start, readout), len(t))

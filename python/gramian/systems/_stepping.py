"""Exact propagation of linear models over a grid of times."""

import numpy as np

from gramian._common import Array, CompressedRows, compress
from gramian._core import core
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
    a = _for_products(g)
    a = a._replace(values=a.values.astype(dtype)) if isinstance(a, CompressedRows) else np.asarray(a, dtype)
    b, c, u, x0 = (np.asarray(array, dtype) for array in (g.B, g.C, u, x0))
    y, x = core.simulate(a, b, c, u[:-1], x0) if len(u) > 1 else (c.T[:0], x0)
    return np.vstack([y, c @ x]) + u @ g.D.T, x


def power_sequence(g: StateSpace, count: int) -> Array:
    """C A^k B for k = 0 .. count - 1, shaped (count, outputs, inputs)."""
    return _by_time(core.power_sequence((_for_products(g), *g._model[1:]), count), count, g)


def continuous_response(g: StateSpace, t: Array, step: bool) -> Array:
    """The step or impulse response at increasing times t >= 0, shaped (times, outputs, inputs)."""
    return _by_time(
        core.continuous_response(g._dense_model("a continuous-time response"), t, step), len(t), g
    )


def _by_time(side_by_side: Array, count: int, g: StateSpace) -> Array:
    return np.ascontiguousarray(side_by_side.reshape(g.n_outputs, count, g.n_inputs).swapaxes(0, 1))


def _for_products(g: StateSpace) -> Array | CompressedRows:
    """A, compressed if most of it is zero."""
    a = g._model[0]
    is_mostly_zero = isinstance(a, np.ndarray) and len(a) >= 32 and np.count_nonzero(a) <= a.size // 10
    return compress(a, "A", g.B.dtype) if is_mostly_zero else a

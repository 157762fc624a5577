"""Exact propagation of linear models over a grid of times."""

from contextlib import suppress

import numpy as np

from gramian._common import Array, CompressedRows, compress
from gramian._core import core
from gramian.errors import ConvergenceError
from gramian.systems._discretize import hold_equivalent
from gramian.systems._state_matrix import is_large_sparse, suits_sparse_methods
from gramian.systems._state_space import StateSpace

_MOST_STEPS, _STEPS_WORTH_AN_EXPONENTIAL = 1_000_000, 2000


def even_step(t: Array, tol: float) -> float | None:
    """The spacing of ``t``, if no time is further than ``tol`` from an even grid."""
    if len(t) < 2:
        return None
    even = abs(t - np.linspace(t[0], t[-1], len(t))).max() <= tol
    return float(t[-1] - t[0]) / (len(t) - 1) if even else None


def simulate(g: StateSpace, u: Array, x0: Array) -> tuple[Array, Array]:
    """(y, the state at the last sample) of a discrete system without E."""
    dtype = np.result_type(g.B, u, x0)
    if 0 in (g.n_states, len(u)):
        return u @ g.D.T, x0
    a = _for_products(g)
    a = a._replace(values=a.values.astype(dtype)) if isinstance(a, CompressedRows) else np.asarray(a, dtype)
    b, c, u, x0 = (np.asarray(array, dtype) for array in (g.B, g.C, u, x0))
    y, x = core.simulate(a, b, c, u[:-1], x0) if len(u) > 1 else (c.T[:0], x0)
    return np.vstack([y, c @ x]) + u @ g.D.T, x


def force(g: StateSpace, dt: float, terms: list[Array], x0: Array) -> tuple[Array, Array]:
    """(y, the state at the last sample), from the samples of u and perhaps of its slope."""
    if g.is_discrete and g.E is None:
        return simulate(g, terms[0], x0)
    if is_large_sparse(g.A):
        return _force_by_steps(g, dt, terms, x0, _MOST_STEPS)
    if suits_sparse_methods(g.A):
        with suppress(ConvergenceError):
            return _force_by_steps(g, dt, terms, x0, _STEPS_WORTH_AN_EXPONENTIAL)
    model, states, direct, coordinates = g._explicit("a forced response")
    sampled = model if g.is_discrete else hold_equivalent(model, dt, len(terms))
    y, z = simulate(sampled, np.hstack(terms), x0 if coordinates is None else coordinates @ x0)
    return y, z if states is None or direct is None else states @ z + direct @ terms[0][-1]


def _force_by_steps(
    g: StateSpace, dt: float, terms: list[Array], x0: Array, most: int
) -> tuple[Array, Array]:
    if g._is_real and np.result_type(x0, *terms).kind == "c":
        g = g.replace(B=g.B.astype(complex))
    slopes = terms[1] if len(terms) > 1 else terms[0][:0]
    y, x = core.stepped_simulation(g._sparse_model, dt, terms[0].T, slopes.T, x0, most)
    return np.ascontiguousarray(y.T), x.ravel()


def power_sequence(g: StateSpace, count: int) -> Array:
    """C A^k B for k = 0 .. count - 1, shaped (count, outputs, inputs). With E, of E^-1 A and E^-1 B."""
    if g.E is None:
        return _by_time(core.power_sequence((_for_products(g), g.B, g.C, g.D, True), count), count, g)
    sampled, sequence = g.replace(dt=1.0), np.empty((count, *g.shape), g.B.dtype)
    for j, pulse in enumerate(np.eye(g.n_inputs)):
        sequence[..., j] = force(sampled, 1.0, [np.eye(count + 1, 1) * pulse], np.zeros(g.n_states))[0][1:]
    return sequence


def continuous_response(g: StateSpace, t: Array, step: bool) -> Array:
    """The step or impulse response at increasing times t >= 0, shaped (times, outputs, inputs)."""
    if is_large_sparse(g.A):
        return _by_time(core.stepped_response(g._model, t, step, _MOST_STEPS), len(t), g)
    if suits_sparse_methods(g.A):
        with suppress(ConvergenceError):
            y = core.stepped_response(g._sparse_model, t, step, _STEPS_WORTH_AN_EXPONENTIAL)
            return _by_time(y, len(t), g)
    return _by_time(core.continuous_response(g._dense_model("a response"), t, step), len(t), g)


def _by_time(side_by_side: Array, count: int, g: StateSpace) -> Array:
    return np.ascontiguousarray(side_by_side.reshape(g.n_outputs, count, g.n_inputs).swapaxes(0, 1))


def _for_products(g: StateSpace) -> Array | CompressedRows:
    """A, compressed if most of it is zero."""
    a = g._model[0]
    is_mostly_zero = isinstance(a, np.ndarray) and len(a) >= 32 and np.count_nonzero(a) <= a.size // 10
    return compress(a, "A", g.B.dtype) if is_mostly_zero else a

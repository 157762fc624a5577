"""How well a model simulates a record."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, table
from gramian._core import core
from gramian.errors import NotApplicableError, ShapeError
from gramian.identify._signals import as_record
from gramian.linalg import lstsq
from gramian.systems import StateSpace, as_dense, as_state_space, forced_response, is_large_sparse

# The initial state is fitted to the first fifth of the record. Fitted to all of it, it would cancel unstable
# modes and absorb drift, and so flatter the model. This cap keeps the cost from growing with the record.
_MOST_FITTED_SAMPLES = 2000


@dataclass(frozen=True, eq=False)
class RecordFit:
    """A discrete model of deviations from an operating point: y - y_offset = system (u - u_offset)."""

    system: StateSpace
    u_offset: Array
    y_offset: Array


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """A simulation beside its record.

    ``errors`` holds ``|y - simulated| / |y - mean(y)|`` for each output: 0 is perfect, and 1 is no better
    than a constant. ``simulated`` is shaped (samples, outputs).
    """

    errors: Array
    simulated: Array

    @property
    def error(self) -> float:
        """The root mean square of `errors`, which gives every output the same weight whatever its units."""
        return float(np.sqrt(np.mean(self.errors**2)))

    def __repr__(self) -> str:
        rows = [(f"y{index + 1}", f"{100 * error:.3g} %") for index, error in enumerate(self.errors)]
        title = f"Simulation of {len(self.simulated)} samples: relative error {100 * self.error:.3g} %"
        return table(rows, title=title)


def validate(model: Any, u: ArrayLike, y: ArrayLike, *, initial_state: bool = True) -> Validation:
    """Simulate a model from the input alone, and compare with the recorded output.

    Parameters
    ----------
    model : result of `subspace`, `arx` or `impulse_response`, or a discrete system
        A result brings its operating point along; a bare system takes ``u`` and ``y`` as deviations.
    u, y : (samples, inputs) and (samples, outputs) array_like
        A record at the model's sampling interval, best one that the model was not fitted to.
    initial_state : bool
        Fit the initial state to the first fifth of the record, up to 2000 samples. Otherwise start at rest
        at the operating point.

    Examples
    --------
    >>> g = gm.StateSpace([[0.5]], [[1.0]], [[1.0]], dt=1.0)
    >>> round(gm.identify.validate(g, [1, 0, 0, 0], [0, 1, 0.5, 0.25]).error, 12)
    0.0
    """
    u, y = as_record(u, y)
    g = model.system if isinstance(model, RecordFit) else as_state_space(model)
    if not is_large_sparse(g.A) or (initial_state and g.E is not None):
        g = as_dense(g, "fitting the initial state of a model with E")
    if not g.is_discrete:
        raise NotApplicableError("the model is continuous: discretize it at the record's sampling interval")
    if (u.shape[1], y.shape[1]) != (g.n_inputs, g.n_outputs):
        raise ShapeError(
            f"the model has {g.n_inputs} inputs and {g.n_outputs} outputs, "
            f"but the record has {u.shape[1]} and {y.shape[1]}"
        )
    swing = np.ptp(y, axis=0)
    if not swing.all():
        raise NotApplicableError(f"y[:, {np.argmin(swing)}] is constant, so its relative error is undefined")

    u_offset, y_offset = (model.u_offset, model.y_offset) if isinstance(model, RecordFit) else (0.0, 0.0)
    u, y = u - u_offset, y - y_offset
    x0 = np.zeros(g.n_states)
    if initial_state and g.n_states:
        fitted = max(min(len(u) // 5, _MOST_FITTED_SAMPLES), 2 * g.n_states)
        x0 = _initial_state(g, u[:fitted], y[:fitted], swing)
    simulated = _simulate(g, u, x0)
    misfit, variation = (np.hypot.reduce(part, axis=0) for part in (y - simulated, y - y.mean(axis=0)))
    return Validation(misfit / variation, simulated + y_offset)


def _simulate(g: StateSpace, u: Array, x0: Array) -> Array:
    return forced_response(g, np.arange(len(u)) * (g.dt or 1.0), u, x0).y


def _initial_state(g: StateSpace, u: Array, y: Array, swing: Array) -> Array:
    """The state whose free response best explains what the input does not."""
    n = g.n_states
    unexplained = (y - _simulate(g, u, np.zeros(n))) / swing
    # The rows c A^k of the observability matrix are the states of the dual system, released from c.
    if g.is_sparse:  # for the core, the states would have to be the outputs of a dense identity
        blocks = accumulate(range(len(u) - 1), lambda block, _: block @ g.A, initial=g.C / swing[:, None])
        return lstsq(np.vstack(list(blocks)), unexplained.ravel())[0]
    no_input = np.zeros((len(u), 1))
    rows = [core.simulate(g.A.T, np.zeros((n, 1)), np.eye(n), no_input, c)[0] for c in g.C / swing[:, None]]
    return lstsq(np.vstack(rows), unexplained.T.ravel())[0]

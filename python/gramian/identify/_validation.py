"""How well a model simulates a record."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import EPS, Array, require_choice, table
from gramian._core import core
from gramian.errors import NotApplicableError, ShapeError
from gramian.identify._labels import in_order_of
from gramian.identify._record import read_record, runs
from gramian.linalg import eigvals, lstsq, solve_discrete_are
from gramian.systems import StateSpace, as_dense, as_state_space, forced_response, is_large_sparse

# The initial state is fitted to the first fifth of the record. Fitted to all of it, it would cancel unstable
# modes and absorb drift, and so flatter the model. This cap keeps the cost from growing with the record.
_MOST_FITTED_SAMPLES = 2000
# The simulation starts afresh after a gap in the input, unless the gap and the stretch after it are both
# short. Then the input is interpolated, since many fitted states would flatter the model too.
_SHORT_GAP, _SHORT_STRETCH = 5, 200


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
    than a constant. ``simulated`` is shaped (samples, outputs), and is NaN where a gap left no input.
    ``outputs`` are the names of the outputs, if they are known.
    """

    errors: Array
    simulated: Array
    outputs: tuple[str, ...] | None = None

    @property
    def error(self) -> float:
        """The root mean square of `errors`, which gives every output the same weight whatever its units."""
        return float(np.sqrt(np.mean(self.errors**2)))

    def __repr__(self) -> str:
        names = self.outputs or [f"y{index + 1}" for index in range(len(self.errors))]
        rows = [(name, f"{100 * error:.3g} %") for name, error in zip(names, self.errors, strict=True)]
        title = f"Simulation of {len(self.simulated)} samples: relative error {100 * self.error:.3g} %"
        return table(rows, title=title)


def validate(
    model: Any,
    u: ArrayLike,
    y: ArrayLike,
    *,
    initial_state: bool = True,
    missing: Literal["raise", "skip"] = "raise",
) -> Validation:
    """Simulate a model from the input alone, and compare with the recorded output.

    Parameters
    ----------
    model : result of `subspace`, `arx` or `impulse_response`, or a discrete system
        A result brings its operating point along; a bare system takes ``u`` and ``y`` as deviations.
    u, y : (samples, inputs) and (samples, outputs) array_like
        A record at the model's sampling interval, best one that the model was not fitted to. The
        columns of a DataFrame are matched by name if they have the model's names.
    initial_state : bool
        Fit the initial state to the first fifth of the record, up to 2000 samples. Otherwise start at rest
        at the operating point.
    missing : "raise" or "skip"
        "skip" scores the outputs that are known. After a gap in the input the simulation starts afresh; up
        to 5 missing inputs are interpolated instead if another gap follows within 200 samples.

    Notes
    -----
    An unstable plant has no simulation that stays near its record. So an unstable result of
    ``subspace(feedback=True)`` is corrected by the recorded outputs, with the least gain that stabilises it.

    Examples
    --------
    >>> g = gm.StateSpace([[0.5]], [[1.0]], [[1.0]], dt=1.0)
    >>> round(gm.identify.validate(g, [1, 0, 0, 0], [0, 1, 0.5, 0.25]).error, 12)
    0.0
    """
    require_choice(missing, ("raise", "skip"), "missing")
    g = model.system if isinstance(model, RecordFit) else as_state_space(model)
    if not is_large_sparse(g.A) or (initial_state and g.E is not None):
        g = as_dense(g, "fitting the initial state of a model with E")
    if not g.is_discrete:
        raise NotApplicableError("the model is continuous: discretize it at the record's sampling interval")
    record = read_record(in_order_of(u, g.inputs), in_order_of(y, g.outputs), g.dt, None, missing == "skip")
    u, y = record.u, record.y
    if (u.shape[1], y.shape[1]) != (g.n_inputs, g.n_outputs):
        raise ShapeError(
            f"the model has {g.n_inputs} inputs and {g.n_outputs} outputs, "
            f"but the record has {u.shape[1]} and {y.shape[1]}"
        )
    swing = np.nan_to_num(np.fmax.reduce(y) - np.fmin.reduce(y))
    if not swing.all():
        raise NotApplicableError(f"y[:, {np.argmin(swing)}] is constant, so its relative error is undefined")

    u_offset, y_offset = (model.u_offset, model.y_offset) if isinstance(model, RecordFit) else (0.0, 0.0)
    u, y = u - u_offset, y - y_offset
    is_from_loop = isinstance(model, RecordFit) and getattr(model, "feedback", False)
    if is_from_loop and np.abs(eigvals(g.A)).max() > 2 ** (1 / len(u)):
        g, u = _stabilised(g, swing), np.hstack([u, y])
    u, stretches = _between_gaps(u, g.n_states)
    simulated = np.full(y.shape, np.nan)
    for part in stretches:
        x0 = np.zeros(g.n_states)
        if g.n_states and (initial_state or part.start):
            fitted = max(min(len(u[part]) // 5, _MOST_FITTED_SAMPLES), 2 * g.n_states)
            x0 = _initial_state(g, u[part][:fitted], y[part][:fitted], swing)
        simulated[part] = _simulate(g, u[part], x0)
    errors = np.array([_relative_error(*pair) for pair in zip(y.T, simulated.T, strict=True)])
    return Validation(errors, (simulated + y_offset)[record.given], record.outputs or g.outputs)


def _relative_error(y: Array, simulated: Array) -> float:
    known = ~np.isnan(y - simulated)
    y, simulated = y[known], simulated[known]
    if not known.any() or y.min() == y.max():
        raise NotApplicableError("the gaps leave no stretch that is long enough to validate the model on")
    return float(np.hypot.reduce(y - simulated) / np.hypot.reduce(y - y.mean()))


def _between_gaps(u: Array, states: int) -> tuple[Array, list[slice]]:
    """``u`` with its short gaps filled, and the stretches to simulate."""
    whole = runs(~np.isnan(u.sum(axis=1)))
    if whole.tolist() == [[0, len(u)]]:
        return u, [slice(0, len(u))]
    if not len(whole):
        return u, []
    starts, stops = whole.T
    restarts = (starts[1:] - stops[:-1] > _SHORT_GAP) | (
        (stops - starts)[1:] >= max(_SHORT_STRETCH, 10 * states)
    )
    bounds = zip(starts[np.r_[True, restarts]], stops[np.r_[restarts, True]], strict=True)
    filled = [np.interp(np.arange(len(u)), np.flatnonzero(~np.isnan(x)), x[~np.isnan(x)]) for x in u.T]
    return np.column_stack(filled), [
        slice(start, stop) for start, stop in bounds if stop - start >= 4 * states
    ]


def _stabilised(g: StateSpace, swing: Array) -> StateSpace:
    """The observer from (u, y) to y that mirrors the unstable poles and leaves the others."""
    c = g.C / swing[:, None]
    nudge = EPS / np.sum(c**2) * np.eye(g.n_states)  # for a pole on the unit circle
    p = solve_discrete_are(g.A.T, c.T, nudge, np.eye(len(c)))
    gain = np.linalg.solve(c @ p @ c.T + np.eye(len(c)), c @ p @ g.A.T).T / swing
    b, d = np.hstack([g.B - gain @ g.D, gain]), np.pad(g.D, ((0, 0), (0, len(c))))
    return StateSpace(g.A - gain @ g.C, b, g.C, d, g.dt, outputs=g.outputs)


def _simulate(g: StateSpace, u: Array, x0: Array) -> Array:
    return forced_response(g, np.arange(len(u)) * (g.dt or 1.0), u, x0).y


def _initial_state(g: StateSpace, u: Array, y: Array, swing: Array) -> Array:
    """The state whose free response best explains what the input does not."""
    n = g.n_states
    unexplained = (y - _simulate(g, u, np.zeros(n))) / swing
    # The rows c A^k of the observability matrix are the states of the dual system, released from c.
    if g.is_sparse:  # for the core, the states would have to be the outputs of a dense identity
        blocks = accumulate(range(len(u) - 1), lambda block, _: block @ g.A, initial=g.C / swing[:, None])
        return _fit_known(np.vstack(list(blocks)), unexplained.ravel())
    no_input = np.zeros((len(u), 1))
    rows = [core.simulate(g.A.T, np.zeros((n, 1)), np.eye(n), no_input, c)[0] for c in g.C / swing[:, None]]
    return _fit_known(np.vstack(rows), unexplained.T.ravel())


def _fit_known(a: Array, b: Array) -> Array:
    known = ~np.isnan(b)
    return lstsq(a[known], b[known])[0]

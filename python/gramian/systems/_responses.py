"""Step, impulse and forced responses, and their samples as model coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import (
    EPS,
    Array,
    as_array,
    as_count,
    as_real_vector,
    as_sampling_time,
    require_choice,
    require_finite,
    table,
)
from gramian.errors import NotApplicableError, ShapeError
from gramian.systems._connect import Model
from gramian.systems._convert import as_system
from gramian.systems._discretize import hold_equivalent, split_delay
from gramian.systems._spectrum import continuous_modes
from gramian.systems._state_space import StateSpace
from gramian.systems._stepping import continuous_response, even_step, force, power_sequence, simulate
from gramian.systems._transfer_matrix import TransferMatrix

_DEFAULT_POINTS = 501
_MOST_DEFAULT_POINTS = 10_001


@dataclass(frozen=True, eq=False, repr=False)
class TimeResponse:
    """The outputs ``y`` at the times ``t``.

    ``y`` is (time, outputs, inputs) for a step or an impulse, with one experiment per input, and
    (time, outputs) for a forced response. ``final_state`` is x(t[-1]) of a forced state-space model.
    """

    t: Array
    y: Array
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    final_state: Array | None = None

    def __repr__(self) -> str:
        names = (
            self.outputs if self.y.ndim == 2 else [f"{u} -> {y}" for y in self.outputs for u in self.inputs]
        )
        signals = self.y.reshape(len(self.t), -1).T
        rows = [(name, y[0], y[abs(y).argmax()], y[-1]) for name, y in zip(names, signals, strict=True)]
        title = f"Response at {len(self.t)} times from {self.t[0]:g} to {self.t[-1]:g}"
        return table(rows, ["", "first", "peak", "last"], title=title)


def _as_times(t: ArrayLike) -> Array:
    times = as_real_vector(t, "t").copy()
    if times.size == 0 or (np.diff(times) <= 0).any():
        raise ValueError("t must hold one or more times, in increasing order")
    return times


def _time_scales(g: Model) -> tuple[float, float]:
    """(the time in which the response settles, or shows its growth; the fastest lasting oscillation)."""
    poles, delay = g._entry_poles("choosing the times t"), g._delays.max(initial=0)
    delay, poles = delay + len(poles) * (g.dt or 0), continuous_modes(poles, g.dt)
    if poles.size == 0:
        return 2 * delay or 10 * (g.dt or 1.0), 0.0
    rates = np.maximum(abs(poles.real), 0.02 * abs(poles))
    growing = poles.real > 1e-6 * abs(poles)
    duration = 3 / rates[growing].max() if growing.any() else 7 / rates.min()
    return float(delay + duration), float(abs(poles.imag)[rates * duration < 100].max(initial=0))


def _time_grid(g: Model, t: ArrayLike | None) -> Array:
    if t is None:
        end, frequency = _time_scales(g)
        points = int(np.clip(3 * frequency * end, _DEFAULT_POINTS, _MOST_DEFAULT_POINTS))
        if g.dt is not None:  # every sample is computed, so a slow pole must not ask for billions
            end = min(end, g.dt * 100 * _MOST_DEFAULT_POINTS)
    elif np.ndim(t) == 0:
        end, points = _as_times(t)[0], _DEFAULT_POINTS
        if end <= 0:
            raise ValueError(f"the final time must be positive, not {end:g}")
    else:
        return _as_times(t)
    return np.linspace(0, end, points) if g.dt is None else g.dt * np.arange(int(end / g.dt + 1e-9) + 1)


def _state_space_response(g: StateSpace, t: Array, step: bool) -> Array:
    """The step or impulse response at the times t >= 0."""
    if g.dt is not None:
        g, samples = g._any_realization(), np.rint(t / g.dt).astype(int)
        pulse = np.concatenate([g.D[None], power_sequence(g, samples.max(initial=0))])
        return (pulse.cumsum(axis=0) if step else pulse)[samples]
    return continuous_response(g, t, step)


def _delayed_response(g: StateSpace, delay: float, t: Array, step: bool) -> Array:
    # A time that misses the delay by rounding has reached it.
    started = t - delay >= (-g.dt / 2 if g.dt else -4 * EPS * delay)
    response = _state_space_response(g, np.maximum(t[started] - delay, 0), step)
    return np.pad(response, ((len(t) - len(response), 0), (0, 0), (0, 0)))


def _test_response(g: Any, t: ArrayLike | None, step: bool) -> TimeResponse:
    system = as_system(g)
    times = _time_grid(system, t)
    if system.dt is not None and not np.allclose(times / system.dt, np.rint(times / system.dt), 1e-12, 1e-6):
        raise ValueError(f"the times t of a discrete system must be multiples of dt = {system.dt:g}")
    if isinstance(system, StateSpace):
        y = _delayed_response(system, 0.0, times, step)
    else:
        entries = [_delayed_response(*system._entry_model(index), times, step) for index in system._ratios]
        y = np.hstack(entries).reshape(len(times), *system.shape)
    return TimeResponse(times, y, system.inputs, system.outputs)


def step_response(g: Any, t: ArrayLike | None = None) -> TimeResponse:
    """The response, from rest, to a unit step at time 0 in each input; ``y`` is (time, outputs, inputs).

    ``t`` is a vector of increasing times, or a final time, or None for a span chosen from the poles.
    In discrete time they must be multiples of ``dt``. The values are exact to rounding at any spacing, for
    singular and defective A and for any delay. Even times cost one matrix exponential and O(n^2) a step.
    A sparse model of more than 1000 states is stepped instead, to about 1e-10 of its largest state.

    Examples
    --------
    >>> gm.step_response(gm.TransferMatrix([2], [1, 1], delay=0.5), [0, 1, 2]).y[:, 0, 0].round(4)
    array([0.    , 0.7869, 1.5537])
    """
    return _test_response(g, t, step=True)


def impulse_response(g: Any, t: ArrayLike | None = None) -> TimeResponse:
    """C exp(A t) B, without the impulse that D passes on; in discrete time D, C B, C A B, ...

    The times and the result are as for `step_response`.
    """
    return _test_response(g, t, step=False)


def _as_input(u: ArrayLike | Mapping[str, ArrayLike], samples: int, names: tuple[str, ...]) -> Array:
    if isinstance(u, Mapping):
        if unknown := [name for name in u if name not in names]:
            raise ValueError(f"u names {unknown[0]!r}, but the inputs are {', '.join(names)}")
        given = (u.get(name, 0.0) for name in names)
        columns = [np.full(samples, x) if np.ndim(x) == 0 else x for x in given]
        return np.hstack([_as_input(x, samples, ("u",)) for x in columns])
    inputs = len(names)
    signal = require_finite(as_array(u, "u", np.float64), "u")
    if signal.shape != (samples, inputs) and (inputs != 1 or signal.shape != (samples,)):
        raise ShapeError(
            f"u must have shape (times, inputs) = {samples, inputs}, but has shape {signal.shape}"
        )
    return signal.reshape(samples, inputs)


def _as_initial_state(x0: ArrayLike | None, states: int) -> Array:
    state = np.zeros(states) if x0 is None else require_finite(as_array(x0, "x0", np.float64), "x0").ravel()
    if len(state) != states:
        raise ShapeError(f"x0 must have {states} entries, one per state, but has {len(state)}")
    return state


def _force_entries(g: TransferMatrix, terms: list[Array], dt: float) -> Array:
    """The forced response, entry by entry, of a transfer matrix at rest."""
    count = len(terms[0])
    responses = []
    for i, j in g._ratios:
        entry, delay = g._entry_model((i, j))
        if g.dt is None:
            samples, offset = split_delay(delay, dt)
            entry = hold_equivalent(entry, dt, len(terms), offset)
        else:
            samples = round(delay / g.dt)
        u = np.column_stack([term[: max(count - samples, 0), j] for term in terms])
        responses.append(np.pad(simulate(entry, u, np.zeros(entry.n_states))[0][:, 0], (count - len(u), 0)))
    return np.reshape(responses, (*g.shape, count)).sum(axis=1).T


def forced_response(
    g: Any,
    t: ArrayLike,
    u: ArrayLike | Mapping[str, ArrayLike],
    x0: ArrayLike | None = None,
    *,
    hold: Literal["zero", "linear"] = "zero",
) -> TimeResponse:
    """The response to the input samples ``u``, from the state ``x0`` at t[0]; ``y`` is (time, outputs).

    Parameters
    ----------
    t : vector
        Evenly spaced times; for a discrete system, spaced by its ``dt``.
    u : (time, inputs) array
        A vector will do for one input. Before t[0] the input is zero. A dict gives samples or a constant by
        name, and leaves the other inputs at zero.
    x0 : vector, optional
        Zero by default. A transfer matrix has no states, and starts at rest. Of a model with a singular
        E, only E x0 counts.
    hold : "zero" or "linear"
        Whether a continuous system's input is constant or linear between samples. For such an input the
        response is exact to rounding, with any delay.

    Examples
    --------
    >>> integrator = gm.StateSpace(0, 1, 1)
    >>> gm.forced_response(integrator, [0, 1, 2], [0, 1, 2], hold="linear").y[:, 0]
    array([0. , 0.5, 2. ])
    """
    require_choice(hold, ("zero", "linear"), "hold")
    system, times = as_system(g), _as_times(t)
    terms = [_as_input(u, len(times), system.inputs)]
    tol = 1e-6 * np.ptp(times) / len(times) + 4 * EPS * abs(times).max()
    dt = even_step(times, tol) if len(times) > 1 else system.dt or 1.0
    if dt is None or (system.dt is not None and abs(dt - system.dt) * (len(times) - 1) > 2 * tol):
        raise ValueError(
            "the times t must be evenly spaced" + (f", by dt = {system.dt:g}" if system.dt else "")
        )
    if hold == "linear" and not system.is_discrete:
        terms.append(np.diff(terms[0], axis=0, append=terms[0][-1:]) / dt)
    if isinstance(system, TransferMatrix):
        if x0 is not None:
            raise NotApplicableError("a transfer matrix has no states to start from; see as_state_space")
        return TimeResponse(times, _force_entries(system, terms, dt), system.inputs, system.outputs)
    y, state = force(system, dt, terms, _as_initial_state(x0, system.n_states))
    return TimeResponse(times, y, system.inputs, system.outputs, state)


def _sampled_step(g: Model, count: int, dt: float | None) -> Array:
    period = as_sampling_time(dt) or g.dt
    if period is None:
        raise ValueError("the system is continuous, so give the sampling time dt")
    return step_response(g, period * np.arange(count + 1)).y


def markov_parameters(g: Any, count: int, *, dt: float | None = None) -> Array:
    """h_k = C A^(k-1) B for k = 1 .. count, shaped (count, outputs, inputs); h_0 = D is left out.

    With ``dt`` they are those of the zero-order-hold equivalent of ``g``, delays included.

    Examples
    --------
    >>> gm.markov_parameters(gm.StateSpace(0.5, 1, 1, dt=1), 3)[:, 0, 0]
    array([1.  , 0.5 , 0.25])
    """
    system, count = as_system(g), as_count(count, "count")
    if dt is None or dt == system.dt:
        if system.dt is not None and system._delays.any():  # which need not become states
            return impulse_response(system, system.dt * np.arange(count + 1)).y[1:]
        return power_sequence(system._any_realization(), count)
    return np.diff(_sampled_step(system, count, dt), axis=0)


def step_coefficients(g: Any, count: int, *, dt: float | None = None) -> Array:
    """The step response at samples 1 .. count, s_k = D + h_1 + ... + h_k, shaped (count, outputs, inputs).

    A continuous system needs the sampling time ``dt``; its delays are exact.
    """
    return _sampled_step(as_system(g), as_count(count, "count"), dt)[1:]

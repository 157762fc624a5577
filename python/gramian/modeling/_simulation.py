"""Stiff simulation of explicit models, and of implicit ones of index 1."""

import itertools
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_array, require, require_finite
from gramian.errors import ConvergenceError, GramianError, ShapeError
from gramian.modeling._derivatives import evaluate_or_nan, typical_sizes
from gramian.modeling._dynamics import Dynamics
from gramian.modeling._equations import Equations
from gramian.modeling._results import Trajectory

Signal: TypeAlias = ArrayLike | Callable[[float], float]

_EVALUATIONS_PER_SAMPLE = 200_000


class Schedule:
    """All inputs over time: sampled ones hold their value until the next sample, functions are followed."""

    def __init__(
        self, equations: Equations, t: ArrayLike, signals: Mapping[str, Signal], start: Array
    ) -> None:
        self.t = require_finite(as_array(t, "t", np.float64), "t").copy()
        if self.t.ndim != 1 or self.t.size < 2 or np.any(np.diff(self.t) <= 0):
            raise ValueError("t must hold at least two times, in increasing order")
        if not isinstance(signals, Mapping):
            raise TypeError(f"inputs must be a dict from names to signals, not {type(signals).__name__}")
        columns = equations.input_places(signals, "inputs") - equations.input_slice.start
        self.samples = np.tile(start[equations.input_slice], (self.t.size, 1))
        self.functions: dict[int, Callable[[float], float]] = {}
        for column, (name, signal) in zip(columns, signals.items(), strict=True):
            if callable(signal):
                self.functions[column] = signal
                signal = [*map(signal, self.t)]
            values = require_finite(as_array(signal, name, np.float64), name)
            if values.shape not in ((), self.t.shape) or np.iscomplexobj(values):
                raise ShapeError(
                    f"{name} must be a real number, one for each of {self.t.size} times, or a function"
                )
            self.samples[:, column] = values

    def at(self, time: float, held: int) -> Array:
        values = self.samples[held].copy()
        for column, function in self.functions.items():
            values[column] = function(time)
        return values

    def jumps(self) -> list[int]:
        """The first sample, the last, and those between at which a held input changes."""
        held = np.delete(self.samples, [*self.functions], axis=1)
        return sorted({0, *(np.flatnonzero(np.diff(held, axis=0).any(axis=1)) + 1), self.t.size - 1})


def simulate(equations: Equations, dynamics: Dynamics, schedule: Schedule, tol: float) -> Trajectory:
    """Integrate from jump to jump, since a step across one would lose the method's order."""
    if not 1e-13 <= tol < 1:
        raise ValueError(f"tol must lie between 1e-13 and 1, not {tol}")
    state = dynamics.start
    rows: list[Array] = []
    for first, last in itertools.pairwise(schedule.jumps()):
        *states, state = _integrate(dynamics, schedule, state, first, last, tol)
        rows += map(dynamics.variables, states, schedule.samples[first:last])
    rows.append(dynamics.variables(state, schedule.samples[-1]))
    return Trajectory(**equations.describe(np.array(rows)), t=schedule.t)


def _integrate(
    dynamics: Dynamics, schedule: Schedule, state: Array, first: int, last: int, tol: float
) -> Array:
    """The states at the samples ``first`` to ``last``, by the Radau IIA method."""
    integrate = require("scipy.integrate", "Nonlinear simulation")
    t, evaluations, reached = schedule.t[first : last + 1], itertools.count(), schedule.t[first]
    if state.size == 0:
        return np.empty((t.size, 0))

    def rates(time: float, x: Array) -> Array:
        nonlocal reached
        reached = time
        if next(evaluations) > _EVALUATIONS_PER_SAMPLE * t.size:
            raise _stalled(
                time, "it takes too many steps; smooth any switch in the model, or give more times"
            )
        inputs = schedule.at(time, first)
        return evaluate_or_nan(lambda x: dynamics.rates(x, inputs), x, x.size)

    try:
        with np.errstate(all="ignore"):
            solution = integrate.solve_ivp(
                rates,
                t[[0, -1]],
                state,
                method="Radau",
                t_eval=t,
                jac=lambda time, x: dynamics.jacobian(x, schedule.at(time, first)),
                rtol=tol,
                atol=1e-2 * tol * typical_sizes(dynamics.start),
                # From rest, the solver would stride over a pulse that it cannot know of.
                max_step=np.diff(t).max() if schedule.functions else np.inf,
            )
    except GramianError:
        raise
    except ValueError as error:  # SciPy's refusal of a NaN
        raise _stalled(reached, "the state has left the domain of the equations") from error
    if not solution.success:
        raise _stalled(reached, "the state grows without bound or leaves the domain of the equations")
    return solution.y.T


def _stalled(time: float, reason: str) -> ConvergenceError:
    return ConvergenceError(f"the simulation stopped near t = {time:.6g}: {reason}")

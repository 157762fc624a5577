"""The plants that a controller can be run against, each seen through the controller's own signals."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, is_system
from gramian.errors import ShapeError
from gramian.modeling import ImplicitModel, Model, OperatingPoint, Trajectory
from gramian.structure._dynamic_matrix import DynamicMatrix
from gramian.structure._gains import PerSignal, as_signal, as_vector, by_name
from gramian.structure._named import listing
from gramian.structure._scaling import Scaling
from gramian.structure._step_model import StepModel, sample_time, step_model
from gramian.systems import as_system

Loads = Mapping[str, Array]

_INSTANT = 1e-9  # of a sample: a simulation this short only evaluates the outputs


class Plant(Protocol):
    def outputs(self, sample: int, held: Array) -> Array:
        """The outputs at samples 0, 1, ... in turn, given the inputs ``held`` since the sample before."""


def split_disturbance(disturbance: PerSignal, design: DynamicMatrix, samples: int) -> tuple[Array, Loads]:
    """What adds to the outputs, and the loads: the course of each other signal that is named."""
    loads = {}
    if isinstance(disturbance := by_name(disturbance, design.outputs + design.disturbances), Mapping):
        loads = {
            key: disturbance[key] for key in disturbance if isinstance(key, str) and key not in design.outputs
        }
        disturbance = {key: value for key, value in disturbance.items() if key not in loads}
    courses = as_signal(loads, samples, tuple(loads), "disturbance")
    return as_signal(disturbance, samples, design.outputs, "disturbance"), dict(
        zip(loads, courses.T, strict=True)
    )


def as_plant(
    plant: Any,
    design: DynamicMatrix,
    samples: int,
    loads: Loads,
    point: Any,
    scaling: Scaling | None,
    tol: float,
) -> Plant:
    """See `simulate_dmc`."""
    if not isinstance(scaling, Scaling | None):
        raise TypeError(f"scaling must be a Scaling, not a {type(scaling).__name__}")
    if isinstance(plant, Model | ImplicitModel):
        return NonlinearPlant(plant, point, design, samples, loads, scaling, tol)
    if point is not None:
        raise TypeError("point is the operating point of a nonlinear Model, but the plant is none")
    if plant is None:
        if scaling is not None:
            raise TypeError(
                "scaling is for a plant in other units than the controller's, but no plant is given"
            )
        if design.system is None:
            return LinearPlant(design._steps, design, samples, loads, None)
        plant = design.system.replace(inputs=design._steps.labels.inputs, outputs=design.outputs)
    if callable(plant) and not hasattr(plant, "dt"):  # systems are callable too
        return FunctionPlant(plant, design, loads, scaling)
    return LinearPlant(_matched_steps(plant, design, samples, loads), design, samples, loads, scaling)


class LinearPlant:
    """Adds up step responses. ``unforced`` is what the loads alone do to the outputs."""

    def __init__(
        self, steps: StepModel, design: DynamicMatrix, samples: int, loads: Loads, scaling: Scaling | None
    ) -> None:
        _require_inputs(loads, steps.labels.inputs, design)
        names = (*design.inputs, *loads)
        output_units, input_units = _units(scaling, design.outputs, names)
        responses = steps.of_inputs(names).first(samples + 1) * input_units / output_units[:, None]
        self.coefficients = responses[1:, :, : len(design.inputs)]
        self.unforced = np.zeros((samples, len(design.outputs)))
        for column, course in enumerate(loads.values(), len(design.inputs)):
            changes = np.diff(course, prepend=0.0)
            for k in np.flatnonzero(changes):
                self.unforced[k:] += changes[k] * responses[: samples - k, :, column]
        self._outputs, self._held = self.unforced.copy(), np.zeros(len(design.inputs))

    def outputs(self, sample: int, held: Array) -> Array:
        remaining = self._outputs[sample:]
        remaining += np.tensordot(self.coefficients[: len(remaining)], held - self._held, axes=1)
        self._held = held
        return remaining[0]


class FunctionPlant:
    """The caller's function, which must itself apply any disturbance that the controller is told of."""

    def __init__(
        self,
        advance: Callable[[Array], ArrayLike],
        design: DynamicMatrix,
        loads: Loads,
        scaling: Scaling | None,
    ) -> None:
        _require_inputs(loads, design.disturbances, design)
        self._advance, self._names = advance, design.outputs
        self._output_units, self._input_units = _units(scaling, design.outputs, design.inputs)

    def outputs(self, sample: int, held: Array) -> Array:
        if sample == 0:
            return np.zeros(len(self._names))
        reached = self._advance(held * self._input_units)
        return as_vector(reached, self._names, f"the plant's output at sample {sample}") / self._output_units


class NonlinearPlant:
    """Integrates a model from sample to sample, in its own units, and keeps its course."""

    def __init__(
        self,
        model: Model | ImplicitModel,
        point: OperatingPoint | Mapping[str, float] | None,
        design: DynamicMatrix,
        samples: int,
        loads: Loads,
        scaling: Scaling | None,
        tol: float,
    ) -> None:
        offered = model.inputs + model.disturbances
        _require_named(design.inputs, offered, "input")
        _require_named(design.outputs, model.outputs + model.states, "output")
        _require_inputs(loads, offered, design)
        self._model, self._design, self._tol = model, design, tol
        self._driven = (*design.inputs, *loads)
        self._output_units, self._input_units = _units(scaling, design.outputs, self._driven)
        self._loads = np.reshape([*loads.values()], (len(loads), samples)).T

        self._start: Any = model.steady_state() if point is None else point
        rest = model.simulate([0, _INSTANT * design.dt], start=self._start, tol=tol)
        self._rest_inputs = np.array([rest[name][0] for name in self._driven])
        self._rest_outputs = np.array([rest[name][0] for name in design.outputs])
        self._names = rest.names
        self._rows: list[list[Array]] = []

    def outputs(self, sample: int, held: Array) -> Array:
        """The loads of this sample count already, though only where they reach an output directly."""
        if sample == 0:
            times, loads, now = [0, _INSTANT], self._loads[[0, 0]], 0
        else:
            times, loads, now = [sample - 1, sample], self._loads[[sample - 1, sample]], -1
        values = self._rest_inputs + np.hstack([[held, held], loads]) * self._input_units
        inputs = dict(zip(self._driven, values.T, strict=True))
        run = self._model.simulate(
            self._design.dt * np.array(times), inputs, start=self._start, tol=self._tol
        )
        if sample:
            self._start = run
        self._rows.append([part[now].copy() for part in (run.x, run.u, run.d, run.y)])
        reached = np.array([run[name][now] for name in self._design.outputs])
        return (reached - self._rest_outputs) / self._output_units

    def trajectory(self, applied: Array) -> Trajectory:
        """The course so far, with the inputs ``applied`` at each sample instead of those held until then."""
        x, u, d, y = map(np.array, zip(*self._rows, strict=True))
        inputs, offered = np.hstack([u, d]), self._model.inputs + self._model.disturbances
        for j, name in enumerate(self._design.inputs):
            inputs[:, offered.index(name)] = self._rest_inputs[j] + applied[:, j] * self._input_units[j]
        u, d = np.hsplit(inputs, [u.shape[1]])
        return Trajectory(x, u, d, y, self._names, self._design.dt * np.arange(len(x)))


def _matched_steps(plant: Any, design: DynamicMatrix, samples: int, loads: Loads) -> StepModel:
    """The plant's step responses under the design's names, found by those names or else by position."""
    dt, expected = sample_time(plant, design.dt), design._steps.labels
    if is_system(plant):
        plant = as_system(plant)
        if _has(plant.outputs, design.outputs) and _has(plant.inputs, design.inputs):
            _require_inputs(loads, plant.inputs, design)
            return step_model(plant[list(design.outputs), [*design.inputs, *loads]], dt, samples)
    steps = step_model(plant, dt, samples)
    shape, wanted = steps.slopes.shape, design._steps.slopes.shape
    if shape != wanted:
        raise ShapeError(
            f"the plant has (outputs, inputs) {shape}, but the model {wanted}, and their names do not match"
        )
    return replace(steps, labels=expected)


def _has(offered: tuple[str, ...], names: tuple[str, ...]) -> bool:
    return all(offered.count(name) == 1 for name in names)


def _require_named(names: tuple[str, ...], offered: tuple[str, ...], kind: str) -> None:
    if missing := [name for name in names if name not in offered]:
        raise ValueError(
            f"the plant lacks the controller's {kind} {listing(missing)}; it has {listing(offered)}"
        )


def _require_inputs(loads: Loads, offered: tuple[str, ...], design: DynamicMatrix) -> None:
    others = [name for name in offered if name not in design.inputs]
    if unknown := [name for name in loads if name not in others]:
        raise ValueError(
            f"disturbance: {listing(unknown)} is neither an output nor an input that the controller leaves "
            f"alone; those are {listing([*design.outputs, *others])}"
        )


def _units(scaling: Scaling | None, outputs: tuple[str, ...], inputs: tuple[str, ...]) -> tuple[Array, Array]:
    """The plant's units in one of the controller's. A signal that the scaling does not name keeps its own."""
    if scaling is None:
        return np.ones(len(outputs)), np.ones(len(inputs))
    if scaling.row_divisors.ndim > 1:
        raise ShapeError(
            "the divisors of this scaling vary with frequency; find them at one frequency instead"
        )
    if missing := [name for name in outputs if name not in scaling.outputs]:
        raise ValueError(f"the scaling has no output {listing(missing)}; it has {listing(scaling.outputs)}")
    rows = dict(zip(scaling.outputs, scaling.row_divisors, strict=True))
    columns = dict(zip(scaling.inputs, scaling.column_divisors, strict=True))
    return np.array([rows[name] for name in outputs]), 1 / np.array(
        [columns.get(name, 1.0) for name in inputs]
    )

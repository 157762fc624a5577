"""Step coefficients, the model of dynamic matrix control."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gramian._common import Array, as_array, as_sampling_time, is_system
from gramian.errors import NotApplicableError, ResultOverflowError, ShapeError, UnstableError
from gramian.structure._gains import Names, as_gains
from gramian.structure._named import Labels
from gramian.structure._sampling import sampled_steps
from gramian.systems import as_system

SETTLED = 1e-6  # of the largest value of each step response
LONGEST_MODEL = 1 << 16


@dataclass(frozen=True, eq=False)
class StepModel:
    """Step responses (samples, outputs, inputs) at 0, dt, 2 dt, ..., which then go on at their ``slopes``.

    ``unsettled`` marks the outputs that integrate, or are too slow to settle within the longest model.
    """

    responses: Array
    slopes: Array
    unsettled: Array
    labels: Labels
    system: Any = None

    def first(self, count: int) -> Array:
        """The responses at the first ``count`` samples, from time 0."""
        return continued(self.responses, self.slopes, count)

    def of_inputs(self, names: Sequence[str]) -> "StepModel":
        if tuple(names) == self.labels.inputs:
            return self
        columns = [self.labels.inputs.index(name) for name in names]
        return replace(
            self,
            responses=self.responses.take(columns, axis=2),
            slopes=self.slopes[:, columns],
            labels=replace(self.labels, inputs=tuple(names)),
            system=None if self.system is None or not columns else self.system[:, columns],
        )

    def with_integrators(self, rows: Sequence[int]) -> "StepModel":
        """The model in which these outputs keep the slopes that they end with."""
        marked = np.isin(np.arange(len(self.slopes)), rows)
        slopes = np.where(marked[:, None], self.responses[-1] - self.responses[-2], self.slopes)
        return replace(self, slopes=slopes, unsettled=self.unsettled | marked)


def sample_time(model: Any, dt: float | None) -> float:
    """``dt`` checked against the model's own; 1 for bare coefficients without one."""
    dt = as_sampling_time(dt)
    own = as_system(model).dt if is_system(model) else dt or 1.0
    if own is None:
        if dt is None:
            raise ValueError("a continuous-time model needs the controller's sample time: give dt")
        return dt
    if dt is not None and not np.isclose(own, dt, rtol=1e-9, atol=0):
        raise ValueError(f"the model is sampled every {own:g}, but the controller every {dt:g}")
    return own


def step_model(
    model: Any, dt: float, count: int | None, outputs: Names = None, inputs: Names = None
) -> StepModel:
    """The responses up to ``count`` samples after the step, or until they settle on a level or a ramp."""
    system = as_system(model) if is_system(model) else None
    slopes, unsettled = np.zeros(()), np.zeros((), dtype=bool)
    if system is None:
        responses = _from_coefficients(model, count)
    elif count is not None:
        responses = _sample(system, dt, count)
    elif system.is_stable():
        responses, unsettled = _until_level(system, dt)
    else:
        responses, slopes, unsettled = _until_straight(system, dt)
    if system is not None:
        outputs = system.outputs if outputs is None else outputs
        inputs = system.inputs if inputs is None else inputs
    labels, shape = as_gains(responses[1:], None, outputs, inputs).labels, responses.shape[1:]
    return StepModel(responses, np.full(shape, slopes), np.full(shape[0], unsettled), labels, system)


def held(samples: Array, count: int) -> Array:
    """The first ``count`` samples; if there are fewer, the last is held."""
    return samples[np.minimum(np.arange(count), len(samples) - 1)]


def continued(samples: Array, slope: Array, count: int) -> Array:
    """The first ``count`` samples; if there are fewer, the last goes on by ``slope`` each sample."""
    if count <= len(samples):
        return samples[:count]
    beyond = np.multiply.outer(np.arange(1, count - len(samples) + 1), slope)
    return np.concatenate([samples, samples[-1] + beyond])


def require_response(model: StepModel, horizon: int, dt: float) -> None:
    """Raise unless every element that responds at all has begun to within ``horizon`` samples."""
    responds = model.responses[1:] != 0
    delays = np.maximum(responds.argmax(axis=0) * dt, 0 if model.system is None else model.system._delays)
    late = ~responds[:horizon].any(axis=0) & (delays > 0)
    if late.any():
        i, j = np.unravel_index(np.argmax(delays * late), late.shape)
        raise NotApplicableError(
            f"the prediction horizon, {horizon} samples of {dt:g}, ends before the delay of "
            f"{delays[i, j]:g} from {model.labels.inputs[j]} to {model.labels.outputs[i]} is over; "
            f"it needs at least {int(delays[i, j] / dt + 1e-9) + 1} samples"
        )
    if not responds.any():
        raise NotApplicableError("no output of the model responds to any input")


def _from_coefficients(model: Any, count: int | None) -> Array:
    values = _require_real(as_array(model, "model", np.float64))
    values = values[:, None, None] if values.ndim == 1 else values
    if values.ndim != 3 or not values.size:
        raise ShapeError(f"step coefficients must have shape (samples, outputs, inputs), not {values.shape}")
    return np.concatenate([np.zeros_like(values[:1]), held(values, count or len(values))])


def _sample(system: Any, dt: float, count: int) -> Array:
    return _require_real(sampled_steps(system, dt, count))


def _require_real(values: Array) -> Array:
    if np.iscomplexobj(values):
        raise NotApplicableError("dynamic matrix control needs a real model, but this one is complex")
    return values


def _lengths(system: Any, dt: float) -> list[int]:
    """The numbers of samples to try. Before its delay is over, any response would look settled."""
    lengths = [int(min(256 + 2 * system._delays.max() / dt, LONGEST_MODEL))]
    while lengths[-1] < LONGEST_MODEL:
        lengths.append(min(4 * lengths[-1], LONGEST_MODEL))
    return lengths


def _tolerances(responses: Array) -> Array:
    """An element that is zero but for rounding has settled too."""
    size = np.abs(responses).max(axis=0)
    return SETTLED * (size + SETTLED * size.max(axis=1, keepdims=True))


def _until_level(system: Any, dt: float) -> tuple[Array, Array]:
    """The responses of a stable system, and which outputs are still on their way at the end."""
    gain = system.gain()
    for count in _lengths(system, dt):
        responses = _sample(system, dt, count)
        moving = (np.abs(responses[1:] - gain) > _tolerances(responses[1:])).any(axis=2)
        length = np.flatnonzero(np.r_[True, moving.any(axis=1)])[-1] + 1
        if length <= count // 2:
            return responses[: length + 1], moving[-1]
    return responses, moving[-1]


def _until_straight(system: Any, dt: float) -> tuple[Array, Array, Array]:
    """The responses of a system with integrators, their final slopes, and which outputs ramp."""
    poles = system._entry_poles("dynamic matrix control")
    growth = np.abs(poles) - 1 if system.is_discrete else poles.real * dt
    if np.any(growth > SETTLED):
        raise _unsteady(f"the model has the unstable pole {np.real_if_close(poles[growth.argmax()]):.6g}")
    try:
        for count in _lengths(system, dt):
            responses = _sample(system, dt, count)
            rises, tolerances = np.diff(responses, axis=0), _tolerances(responses)
            # How far the third and the fourth quarter would stray from a straight line.
            earlier, later = (np.ptp(part, axis=0) * len(part) for part in np.array_split(rises, 4)[2:])
            if np.all(earlier + later <= tolerances):
                break
    except ResultOverflowError:
        raise _unsteady("the model is unstable") from None
    noticeable = tolerances.max(axis=1, keepdims=True)
    if np.any(bending := (later > noticeable) & (later > 0.999 * earlier)):
        i, j = np.argwhere(bending)[0]
        raise _unsteady(
            f"the path from {system.inputs[j]} to {system.outputs[i]} is undamped or integrates twice"
        )
    slopes = np.where(count * np.abs(rises[-1]) > tolerances, rises[-1], 0.0)
    return responses, slopes, (count * np.abs(slopes) > noticeable).any(axis=1)


def _unsteady(reason: str) -> UnstableError:
    return UnstableError(
        f"dynamic matrix control needs step responses that settle on a level or a ramp, but {reason}; "
        "close a loop around that part, or give model_horizon to cut the responses short"
    )

"""Step coefficients, the model of dynamic matrix control."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from gramian._common import Array, as_array, as_sampling_time, is_system
from gramian.errors import GramianWarning, NotApplicableError, ShapeError, UnstableError
from gramian.structure._gains import Gains, Names, as_gains
from gramian.systems import TransferMatrix, as_system, step_coefficients

SETTLED = 1e-6  # of the largest value of each step response
LONGEST_MODEL = 1 << 16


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
) -> Gains:
    """Step responses (samples, outputs, inputs) at dt, 2 dt, ...: ``count`` samples, or until they settle."""
    system = as_system(model) if is_system(model) else None
    if system is not None:
        values = _until_settled(system, dt) if count is None else _sample(system, dt, count)
        outputs = system.outputs if outputs is None else outputs
        inputs = system.inputs if inputs is None else inputs
    else:
        values = as_array(model, "model", np.float64)
        values = values[:, None, None] if values.ndim == 1 else values
        if values.ndim != 3 or not values.size:
            raise ShapeError(
                f"step coefficients must have shape (samples, outputs, inputs), not {values.shape}"
            )
        values = held(values, count or len(values))
    if np.iscomplexobj(values):
        raise NotApplicableError("dynamic matrix control needs a real model, but this one is complex")
    return replace(as_gains(values, None, outputs, inputs), system=system)


def held(samples: Array, count: int) -> Array:
    """The first ``count`` samples; if there are fewer, the last is held."""
    return samples[np.minimum(np.arange(count), len(samples) - 1)]


def require_response(model: Gains, horizon: int, dt: float) -> None:
    """Raise unless every element that responds at all has begun to within ``horizon`` samples."""
    responds = model.values != 0
    delays = np.maximum(responds.argmax(axis=0) * dt, _stated_delays(model.system))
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


def _stated_delays(system: Any) -> Array:
    """The delays of a transfer matrix, but for those of its zero elements."""
    if not isinstance(system, TransferMatrix):
        return np.zeros(())
    return system._delays


def _sample(system: Any, dt: float, count: int) -> Array:
    return step_coefficients(system, count, dt=None if system.is_discrete else dt)


def _until_settled(system: Any, dt: float) -> Array:
    if not system.is_stable():
        raise UnstableError(
            "dynamic matrix control needs step responses that settle, but the model is unstable or "
            "integrates; close a loop around that part, or give model_horizon to cut the responses short"
        )
    # Before its delay is over, a response without steady-state gain would look settled.
    gain, count = system.gain(), int(min(256 + 2 * _stated_delays(system).max() / dt, LONGEST_MODEL))
    while True:
        values = _sample(system, dt, count)
        # An element that is zero but for rounding has settled too.
        size = np.abs(values).max(axis=0)
        tolerance = SETTLED * (size + SETTLED * size.max(axis=1, keepdims=True))
        moving = (np.abs(values - gain) > tolerance).any(axis=(1, 2))
        length = np.flatnonzero(np.r_[True, moving])[-1] + 1
        if length <= count // 2:
            return values[:length]
        if count >= LONGEST_MODEL:
            if moving[-1]:
                message = f"the step responses have not settled after {count} samples; consider a longer dt"
                warnings.warn(message, GramianWarning, stacklevel=4)
            return values
        count = min(4 * count, LONGEST_MODEL)

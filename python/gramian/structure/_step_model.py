"""Step coefficients, the model of dynamic matrix control."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from gramian._typing import Array
from gramian._validate import as_array
from gramian.errors import GramianWarning, NotApplicableError, ShapeError, UnstableError
from gramian.structure._gains import Gains, Names, as_gains, is_system
from gramian.systems import TransferMatrix, as_system, step_coefficients

SETTLED = 1e-6  # of the largest value of each step response
LONGEST_MODEL = 1 << 16


def sample_time(model: Any, dt: float | None) -> float:
    """``dt`` checked against the model's own; 1 for bare coefficients without one."""
    if dt is not None and not 0 < dt < np.inf:
        raise ValueError(f"dt must be positive and finite, not {dt}")
    if not is_system(model):
        return 1.0 if dt is None else float(dt)
    own = as_system(model).dt
    if own is None and dt is None:
        raise ValueError("a continuous-time model needs the controller's sample time: give dt")
    if own is not None and dt is not None and not np.isclose(own, dt, rtol=1e-9, atol=0):
        raise ValueError(f"the model is sampled every {own:g}, but the controller every {dt:g}")
    return float(own or dt)


def step_model(
    model: Any, dt: float, count: int | None, outputs: Names = None, inputs: Names = None
) -> Gains:
    """The step responses (samples, outputs, inputs) at dt, 2 dt, ...: ``count`` of them, or until they settle."""
    system = as_system(model) if is_system(model) else None
    if system is not None:
        values = _until_settled(system, dt) if count is None else _sample(system, dt, count)
        outputs, inputs = (
            system.outputs if outputs is None else outputs,
            system.inputs if inputs is None else inputs,
        )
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
    delays = responds.argmax(axis=0) * dt
    if isinstance(model.system, TransferMatrix) and not model.system.is_discrete:
        present = [[np.any(numerator) for numerator in row] for row in model.system.num]
        delays = np.where(present, model.system.delay, 0.0)
    late = ~responds[:horizon].any(axis=0) & (delays > 0)
    if late.any():
        i, j = np.unravel_index(np.argmax(delays * late), late.shape)
        raise NotApplicableError(
            f"the prediction horizon, {horizon} samples of {dt:g}, ends before the delay of {delays[i, j]:g} from "
            f"{model.labels.inputs[j]} to {model.labels.outputs[i]} is over; "
            f"it needs at least {int(delays[i, j] / dt + 1e-9) + 1} samples"
        )
    if not responds.any():
        raise NotApplicableError("no output of the model responds to any input")


def _sample(system: Any, dt: float, count: int) -> Array:
    return step_coefficients(system, count, dt=None if system.is_discrete else dt)


def _until_settled(system: Any, dt: float) -> Array:
    if not system.is_stable():
        raise UnstableError(
            "dynamic matrix control needs step responses that settle, but the model is unstable or integrates; "
            "close a loop around that part, or give model_horizon to cut the responses short"
        )
    gain, count = system.gain(), 256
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
        count *= 4

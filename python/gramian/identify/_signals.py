"""Checks on sampled records, shared by every method of the package."""

from typing import Any

import numpy as np

from gramian._common import Array, as_array, require_finite
from gramian.errors import NonFiniteError, NotApplicableError, ShapeError

# Time stamps may stray from the even grid by this fraction of a step, as rounding in a log file makes them.
_JITTER = 0.01


def as_signal(samples: Any, name: str) -> Array:
    """``samples`` as a real (samples, channels) array without gaps. It may share memory with the input."""
    if isinstance(samples, np.ma.MaskedArray):
        samples = np.where(np.ma.getmaskarray(samples), np.nan, samples.data)
    elif isinstance(samples, list | tuple) and samples and np.ndim(samples[0]) == 1:
        lengths = sorted({np.size(row) for row in samples})
        if len(lengths) > 1:
            raise ShapeError(f"{name} holds records of unequal length, from {lengths[0]} to {lengths[-1]}")
    signal = as_array(samples, name, np.float64)
    if signal.dtype.kind == "c":
        raise TypeError(f"{name} must be real")
    if signal.ndim not in (1, 2) or signal.size == 0:
        raise ShapeError(f"{name} must have shape (samples,) or (samples, channels), not {signal.shape}")
    _require_no_gap(signal, name)
    if signal.ndim == 2 and signal.shape[1] > len(signal):
        raise ShapeError(f"{name} has shape {signal.shape}, but samples go down the rows: transpose it")
    return signal.reshape(len(signal), -1)


def _require_no_gap(signal: Array, name: str) -> None:
    finite = np.isfinite(signal)
    if not finite.all():
        first = np.unravel_index(np.argmin(finite), signal.shape)
        raise NonFiniteError(
            f"{name}[{', '.join(map(str, first))}] is {signal[first]}: the record has a gap "
            f"({np.count_nonzero(~finite)} missing in all); fill it, or use a stretch without one"
        )


def as_record(u: Any, y: Any) -> tuple[Array, Array]:
    """The inputs and outputs of one experiment; see `as_signal`."""
    u, y = as_signal(u, "u"), as_signal(y, "y")
    if len(u) != len(y):
        raise ShapeError(f"u and y are records of unequal length: {len(u)} and {len(y)} samples")
    return u, y


def single_channel(signal: Array, name: str) -> Array:
    """The only column of ``signal``."""
    if signal.shape[1] != 1:
        raise ShapeError(f"{name} must be a single signal, but has {signal.shape[1]} columns")
    return signal[:, 0]


def sampling_interval(dt: Any, t: Any, count: int) -> float:
    """The step of a record of ``count`` samples: from its time stamps ``t`` if it has them, else ``dt``."""
    if t is None:
        if np.ndim(dt):
            raise TypeError("dt must be one number; pass time stamps as t")
        return positive(dt, "dt")
    t = single_channel(as_signal(t, "t"), "t")
    if len(t) != count:
        raise ShapeError(f"t and the signals are of unequal length: {len(t)} and {count} samples")
    if count < 2 or t[-1] <= t[0]:
        raise NotApplicableError("the time stamps t must increase")
    grid, step = np.linspace(t[0], t[-1], count, retstep=True)
    if np.abs(t - grid).max() > _JITTER * step:
        steps = np.diff(t)
        usual = np.median(steps)
        worst = np.argmax(np.abs(steps - usual))
        raise NotApplicableError(
            f"the sampling is uneven: t[{worst + 1}] - t[{worst}] is {steps[worst]:.6g}, but the usual step "
            f"is {usual:.6g}; resample the record on an even grid"
        )
    if dt != 1.0 and abs(dt - step) > _JITTER * step:
        raise ValueError(f"dt is {dt}, but the time stamps t are {step:.6g} apart; give only one of the two")
    return float(step)


def one_each(values: Any, count: int, name: str, owner: str) -> Array:
    """``count`` finite numbers that are not negative, from as many or from one for all."""
    values = require_finite(np.ravel(values).astype(float), name)
    if len(values) not in (1, count):
        raise ShapeError(
            f"{name} must be one number, or {count} with one for each {owner}, not {len(values)}"
        )
    if values.min() < 0:
        raise ValueError(f"{name} must not be negative, but holds {values.min()}")
    return np.resize(values, count)


def as_noise(noise: Any, records: int) -> Array:
    """A positive noise level for each record."""
    levels = one_each(noise, records, "noise", "record")
    positive(levels.min(), "noise")
    return levels


def positive(value: Any, name: str) -> float:
    """``value`` as a positive, finite number."""
    if value is None or not 0 < value < np.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(value)

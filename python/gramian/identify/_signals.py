"""Checks on sampled records, shared by every method of the package."""

from typing import Any

import numpy as np

from gramian._common import Array, as_array, require_finite, warn
from gramian.errors import NonFiniteError, NotApplicableError, ShapeError
from gramian.identify._labels import as_seconds, check_pairing, duration, is_labelled, numbers_of, times_of

# Time stamps may stray from the even grid by this fraction of a step, as rounding in a log file makes them.
_JITTER = 0.01


def as_signal(samples: Any, name: str, gaps: bool = False) -> Array:
    """``samples`` as a real (samples, channels) array. It may share memory with the input.

    If it may have ``gaps``, they are NaN.
    """
    if is_labelled(samples):
        samples = numbers_of(samples, name, text_is_missing=gaps)
    elif isinstance(samples, np.ma.MaskedArray):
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
    if gaps:
        signal = np.where(np.isfinite(signal), signal, np.nan)
    else:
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
            f"({np.count_nonzero(~finite)} missing in all); fill it, use a stretch without one, "
            "or call subspace with missing='skip'"
        )


def as_record(u: Any, y: Any, gaps: bool = False) -> tuple[Array, Array]:
    """The inputs and outputs of one experiment; see `as_signal`."""
    inputs, outputs = as_signal(u, "u", gaps), as_signal(y, "y", gaps)
    if len(inputs) != len(outputs):
        raise ShapeError(f"u and y are records of unequal length: {len(inputs)} and {len(outputs)} samples")
    check_pairing(u, y)
    return inputs, outputs


def single_channel(signal: Array, name: str) -> Array:
    """The only column of ``signal``."""
    if signal.shape[1] != 1:
        raise ShapeError(f"{name} must be a single signal, but has {signal.shape[1]} columns")
    return signal[:, 0]


def sampling_interval(dt: Any, t: Any, count: int, *signals: Any) -> float:
    """The step of ``count`` even samples; see `sampling`."""
    return sampling(dt, t, count, *signals, gaps=False)[0]


def sampling(dt: Any, t: Any, count: int, *signals: Any, gaps: bool) -> tuple[float, Array | None]:
    """The step of a record and, if its clock may have ``gaps``, the steps from each sample to the next.

    The step is that of the time stamps ``t``, or ``dt``, or that of the index of one of ``signals``, or 1.
    """
    if np.ndim(dt):
        raise TypeError("dt must be one number; pass time stamps as t")
    dt = None if dt is None else positive(duration(dt), "dt")
    if t is not None:
        step, strides = _read_clock(as_seconds(t), "t", count, gaps)
        if dt not in (None, 1.0) and abs(dt - step) > _JITTER * step:
            raise ValueError(
                f"dt is {dt}, but the time stamps t are {step:.6g} apart; give only one of the two"
            )
        return step, strides
    index = times_of(*signals, gaps=gaps) if dt is None or gaps else None
    step, strides = (1.0, None) if index is None else _read_index(index, dt, gaps)
    return dt or step, strides


def _read_index(index: Array, dt: float | None, gaps: bool) -> tuple[float, Array | None]:
    """Unlike ``t``, an index need not be meant as a clock, so one that is none cannot fail a call."""
    try:
        if np.isfinite(index).all():
            return _read_clock(index, "index", len(index), gaps)
        reason = "it has missing values"
    except NotApplicableError as error:
        reason = str(error)
    warn(f"the index is not used, and the rows are taken to be {dt or 1:g} apart, since {reason}")
    return 1.0, None


def _read_clock(t: Any, name: str, count: int, gaps: bool) -> tuple[float, Array | None]:
    t = single_channel(as_signal(t, name), name)
    if len(t) != count:
        raise ShapeError(f"{name} and the signals are of unequal length: {len(t)} and {count} samples")
    steps = np.diff(t)
    if count < 2 or t[-1] <= t[0] or (gaps and steps.min() <= 0):
        raise NotApplicableError(f"the time stamps in {name} must increase")
    usual = np.quantile(steps, 0.5, method="lower")
    # After a gap the clock may tick at another phase, so each stretch has its own grid.
    regular = steps < 1.5 * usual if gaps else np.full(count - 1, True)
    step = steps[regular].mean()
    drift = np.cumsum(np.where(regular, steps - step, 0.0))
    last_gap = np.maximum.accumulate(np.where(regular, -1, np.arange(count - 1)))
    if np.abs(drift - np.r_[drift, 0.0][last_gap]).max() > _JITTER * step * (2 if gaps else 1):
        worst = np.argmax(np.abs(steps - usual) * regular)
        is_gap = steps[worst] >= 1.5 * usual
        raise NotApplicableError(
            f"the sampling is uneven: {name}[{worst + 1}] - {name}[{worst}] is {steps[worst]:.6g}, but the "
            f"usual step is {usual:.6g}; resample the record on an even grid"
            + (", or call subspace with missing='skip'" if is_gap else "")
        )
    return float(step), None if regular.all() else np.where(regular, 1, np.maximum(np.rint(steps / step), 2))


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

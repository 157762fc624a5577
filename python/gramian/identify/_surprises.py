"""The surprises of a record: the part of each signal that the samples before it do not predict."""

from typing import NamedTuple

import numpy as np

from gramian._common import Array
from gramian.identify._record import Record
from gramian.identify._windows import ROUNDING, lagged_factor, standardize
from gramian.linalg import lstsq

# Scaled signals that agree to this are the same, however many lags went into their comparison.
NEGLIGIBLE = 1e3 * ROUNDING


class Surprises(NamedTuple):
    """The scaled ``signals`` [u, y] of a record, and their prediction errors from ``lags`` samples.

    ``u`` and ``y`` are predicted from all signals, and ``y_alone`` from each output's own past. Each of their
    columns has norm 1, or is negligible. They have a row for each sample, which is 0 at a gap and after it.
    """

    signals: Array
    lags: int
    u: Array
    y: Array
    y_alone: Array


def surprises_of(record: Record, rows: int, feedback: bool) -> Surprises:
    """For a record that allows ``rows`` block rows. Under ``feedback`` present outputs predict inputs too."""
    signals, inputs, width = standardize(record.u, record.y)[0], record.u.shape[1], max(2 * rows // 3, 2)
    channels = signals.shape[1]
    position, channel = np.divmod(np.arange((width + 1) * channels), channels)
    is_past, is_output = position < width, channel >= inputs
    factor = lagged_factor(signals, width - position, channel)[0]

    def error_filter(targets: list[int], regressors: Array) -> Array:
        columns, present = np.flatnonzero(np.r_[True, regressors]), 1 + width * channels + np.array(targets)
        weights = np.eye(len(factor))[:, present]
        weights[columns] = -lstsq(factor[:, columns], factor[:, present], rcond=NEGLIGIBLE)[0]
        return weights

    outputs = list(range(inputs, channels))
    filters = np.hstack(
        [error_filter([j], is_past | np.where(is_output, feedback, channel != j)) for j in range(inputs)]
        + [error_filter(outputs, is_past)]
        + [error_filter([j], is_past & (channel == j)) for j in outputs]
    )
    count, errors = len(signals) - width, filters[0]
    for start, block in enumerate(np.split(filters[1:], width + 1)):
        errors = errors + signals[start : start + count] @ block
    errors[np.isnan(errors)] = 0.0
    sizes = np.linalg.norm(errors, axis=0)
    errors /= np.where(sizes > NEGLIGIBLE * np.sqrt(count), sizes, np.inf)
    return Surprises(signals, width, *np.hsplit(errors, [inputs, channels]))

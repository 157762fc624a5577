"""The block Hankel matrix of a record, compressed to its triangular factor in one streamed pass."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gramian._common import Array, warn
from gramian._core import core
from gramian.errors import NotApplicableError
from gramian.linalg import svdvals

# Singular values below this share of the scaled signals are rounding errors.
ROUNDING = 1e-12
# Up to this many windows are formed outright, where halving them further would save nothing.
_FEW_WINDOWS = 2048
# The most entries of a regression that are gathered at once.
_BATCH_ENTRIES = 1 << 20
# Singular values of the input's Hankel matrix, relative to the largest, that mean no or little excitation.
_UNEXCITED, _WEAK = 1e-10, 1e-3


def window_matrix(record: Array, length: int) -> Array:
    """The matrix whose row k is ``record[k : k + length].ravel()``, as a view with no memory of its own."""
    channels = record.shape[1]
    return sliding_window_view(record.ravel(), length * channels)[::channels]


def factor_with_ones(record: Array, length: int) -> Array:
    """R of [1, W], for the `window_matrix` W, at the cost of R of W.

    No view can hold the column of ones, so a Haar transform of the rows gathers it in a few of them. Rotate
    each row of the first half with its partner in the second: the differences are the windows of a
    difference of records, and have no ones; the sums are the windows of a sum, which is halved in turn.
    """
    blocks, one = [], 1.0

    def add(first: float, rows: Array) -> None:
        blocks.append(np.column_stack([np.full(len(rows), first), rows]))

    while (count := len(record) - length + 1) > _FEW_WINDOWS:
        half = count // 2
        add(one, window_matrix(record, length)[2 * half :])  # the odd row out, if there is one
        early, late = record[: half + length - 1], record[half : 2 * half + length - 1]
        add(0.0, core.triangular_factor(window_matrix((early - late) / np.sqrt(2), length)))
        record, one = (early + late) / np.sqrt(2), one * np.sqrt(2)
    add(one, window_matrix(record, length))
    return core.triangular_factor(np.vstack(blocks))


def lagged_factor(record: Array, lags: Array, channels: Array) -> tuple[Array, int]:
    """R of the matrix with rows [1, record[k - lags, channels]], less those with a gap, and their number."""
    offsets = channels - lags * record.shape[1]
    origins = np.arange(lags.max(), len(record)) * record.shape[1]
    batch = max(_BATCH_ENTRIES // len(lags), 4 * len(lags))
    flat, factor, count = record.ravel(), np.zeros((len(lags) + 1,) * 2), 0
    for start in range(0, len(origins), batch):
        rows = flat[origins[start : start + batch, None] + offsets]
        rows = rows[~np.isnan(rows.sum(axis=1))]
        factor = core.triangular_factor(np.vstack([factor, np.column_stack([np.ones(len(rows)), rows])]))
        count += len(rows)
    return factor, count


def standardize(u: Array, y: Array, baseline: bool = True) -> tuple[Array, Array, Array]:
    """([u, y] - centre) / scale, the centre and the scale."""
    centre, scale = np.array([_mean_and_spread(signal) for signal in (*u.T, *y.T)]).T
    if not baseline:
        centre = np.zeros_like(centre)
    record = np.concatenate([u, y], axis=1, out=np.empty((len(u), len(scale))))
    record -= centre
    record /= scale
    return record, centre, scale


@dataclass(frozen=True)
class Windows:
    """All the runs of consecutive samples in a record, in a form whose size does not depend on their number.

    ``u[:, j]`` and ``y[:, j]`` stand for sample j of each window: least squares between these columns
    has the solution and the residual norm that it has on the record. Signals are (raw - centre) / scale.
    With a baseline, the columns are also free of their means, which are ``u_mean`` and ``y_mean``.
    """

    count: int
    u: Array
    y: Array
    u_mean: Array
    y_mean: Array
    centre: Array
    scale: Array

    @property
    def u_scale(self) -> Array:
        return self.scale[: self.u.shape[2]]

    @property
    def y_scale(self) -> Array:
        return self.scale[self.u.shape[2] :]

    @property
    def rounding(self) -> float:
        """The size below which a scaled output is rounding error."""
        return ROUNDING * float(np.abs(self.y_mean).max(initial=1.0))

    def in_output_units(self, units: Array) -> "Windows":
        """The same windows, with the scaled outputs divided by ``units``."""
        scale = np.r_[self.u_scale, self.y_scale * units]
        return replace(self, y=self.y / units, y_mean=self.y_mean / units, scale=scale)

    def operating_point(self, shift: Array) -> tuple[Array, Array]:
        """The raw (u, y) that lie at ``shift`` in scaled signals."""
        u, y = np.split(self.centre + shift * self.scale, [self.u.shape[2]])
        return u, y


def compress(u: Array, y: Array, length: int, baseline: bool) -> Windows:
    """`factor_windows`, for inputs that must be rich enough to identify from."""
    _require_movement(u)
    windows = factor_windows(u, y, length, baseline)
    _require_excitation(windows.u)
    return windows


def factor_windows(u: Array, y: Array, length: int, baseline: bool) -> Windows:
    """Scale a record and factor its windows of ``length`` samples, leaving out those that hold a NaN."""
    record, centre, scale = standardize(u, y, baseline)
    count, mean = len(record) - length + 1, np.zeros(length * len(scale))
    if np.isnan(record.sum()):
        positions, channels = np.divmod(np.arange(len(mean)), len(scale))
        bordered, count = lagged_factor(record, length - 1 - positions, channels)
        factor = bordered[1:, 1:] if baseline else core.triangular_factor(bordered[:, 1:])
    elif baseline:
        bordered = factor_with_ones(record, length)
        factor = bordered[1:, 1:]
    else:
        factor = core.triangular_factor(window_matrix(record, length))
    if baseline:
        mean = bordered[0, 1:] / bordered[0, 0]
    u_part, y_part = np.split(factor.reshape(len(factor), length, -1), [u.shape[1]], axis=2)
    u_mean, y_mean = np.split(mean.reshape(length, -1), [u.shape[1]], axis=1)
    return Windows(count, u_part, y_part, u_mean, y_mean, centre, scale)


def side_by_side(*blocks: Array) -> Array:
    """Slices of `Windows.u` and `Windows.y` as the columns of one matrix."""
    return np.hstack([block.reshape(len(block), -1) for block in blocks])


def _mean_and_spread(signal: Array) -> tuple[float, float]:
    peak = np.abs(signal).max() or 1.0
    if np.isnan(peak):
        return _mean_and_spread(signal[~np.isnan(signal)]) if np.isfinite(signal).any() else (0.0, 1.0)
    unit = signal / peak  # squares of the raw signal could overflow
    return peak * unit.mean(), peak * (unit.std() or 1.0)


def _require_movement(u: Array) -> None:
    for index, signal in enumerate(u.T):
        if np.fmin.reduce(signal) == np.fmax.reduce(signal):
            raise NotApplicableError(
                f"the input is too poor to identify from: u[:, {index}] is constant, so it excites nothing"
            )


def _require_excitation(u: Array) -> None:
    """Raise unless the input is persistently exciting of the windows' length, and warn if it barely is."""
    _, length, inputs = u.shape
    strengths = svdvals(side_by_side(u))
    excited = np.count_nonzero(strengths > _UNEXCITED * strengths[0])
    if excited < length * inputs:
        at_once = svdvals(u[:, 0])
        cause = (
            "the inputs do not move independently of each other"
            if inputs > 1 and at_once[-1] <= _UNEXCITED * at_once[0]
            else "use a richer signal, such as a PRBS, or a model with a shorter memory"
        )
        raise NotApplicableError(
            f"the input is too poor to identify from: it is not persistently exciting, as its runs of "
            f"{length} samples span only {excited} of {length * inputs} directions; {cause}"
        )
    strong = np.count_nonzero(strengths > _WEAK * strengths[0])
    if 2 * strong <= length * inputs:
        warn(
            f"the input excites only {strong} of {length * inputs} directions well; "
            "trust the model only for inputs like this one"
        )

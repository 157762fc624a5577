"""Multivariable subspace identification: from a plant record to a model, its dead times and its doubts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_count, require_choice, table, warn
from gramian.errors import NotApplicableError
from gramian.identify._dead_time import as_delays, behind_delays, find_delays
from gramian.identify._diagnosis import diagnose
from gramian.identify._moesp import moesp
from gramian.identify._order import Candidate
from gramian.identify._pbsid import pbsid
from gramian.identify._record import Record, read_record
from gramian.identify._surprises import surprises_of
from gramian.identify._validation import RecordFit, Validation, validate
from gramian.identify._windows import compress
from gramian.systems import StateSpace, TransferMatrix, as_transfer_matrix

_DEFAULT_ROWS = 20
# Between frequent gaps the windows are shortened until they cover this share of what the shortest would.
_LEAST_COVERAGE = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class SubspaceFit(RecordFit):
    """The result of `subspace`: y - y_offset = system (u - u_offset).

    ``singular_values`` are those that the order is read from, in units of the largest that noise alone
    would give. ``rows`` is the number of block rows used. ``validation`` describes the held-out samples,
    if there were any.

    ``delay`` holds the dead time of each input, in units of time. ``system`` includes it, as one more state
    for each sample; `undelayed` is the model without it, and `transfer_matrix` has it as a delay.
    ``feedback`` tells whether the method for closed loops was used.
    """

    singular_values: Array
    rows: int
    validation: Validation | None = None
    delay: Array | float = 0.0
    feedback: bool = False

    @property
    def order(self) -> int:
        """The number of states, without those of the dead times."""
        return self.system.n_states - int(self._delay_samples.sum())

    @property
    def undelayed(self) -> StateSpace:
        """The model that follows the dead times."""
        g, n, samples = self.system, self.order, self._delay_samples
        # An input acts from the last state of its delay line, or else directly.
        columns = np.where(samples, n + np.cumsum(samples) - 1, g.n_states + np.arange(g.n_inputs))
        b, d = np.hstack([g.A, g.B])[:n, columns], np.hstack([g.C, g.D])[:, columns]
        return g.replace(A=g.A[:n, :n], B=b, C=g.C[:, :n], D=d)

    @property
    def transfer_matrix(self) -> TransferMatrix:
        """``system`` with the dead times as delays, which is what `gramian.to_continuous` converts."""
        return as_transfer_matrix(self.undelayed).replace(delay=self.delay)

    @property
    def _delay_samples(self) -> Array:
        return np.rint(np.broadcast_to(self.delay, self.system.n_inputs) / (self.system.dt or 1)).astype(int)

    def __repr__(self) -> str:
        shown = enumerate(self.singular_values[: self.order + 3], start=1)
        title = f"Subspace model of order {self.order}, from {self.rows} block rows"
        if np.any(self.delay):
            title += f", with dead time {', '.join(f'{delay:g}' for delay in np.ravel(self.delay))}"
        text = table([(i, s, i <= self.order) for i, s in shown], ("", "value / noise", "kept"), title=title)
        return f"{text}\n{self.validation}" if self.validation else text


def subspace(
    u: ArrayLike,
    y: ArrayLike,
    order: int | None = None,
    *,
    dt: float | None = None,
    t: ArrayLike | None = None,
    rows: int | None = None,
    baseline: bool = True,
    holdout: float = 0.0,
    delay: ArrayLike | Mapping[str, Any] | Literal["auto"] = 0,
    missing: Literal["raise", "skip"] = "raise",
    feedback: bool = False,
) -> SubspaceFit:
    """Identify x[k+1] = A x[k] + B u[k], y[k] = C x[k] + D u[k] from a plant record.

    Parameters
    ----------
    u, y : (samples, inputs) and (samples, outputs) array_like
        The record. It need not start at rest, and the units of its signals do not affect the model.
        A pandas DataFrame or Series gives its names to the model.
    order : int, optional
        The number of states. By default, the number of singular values above the noise level.
    dt, t : float, or (samples,) array_like
        The sampling interval, or the time stamps, which must be evenly spaced. Without either, the step
        is that of a pandas index, or 1. Dates and durations count in seconds.
    rows : int, optional
        Block rows of the past, and of the future. By default 20, or what the order and the record allow.
    baseline : bool
        Fit an unknown operating point too. Otherwise the signals must be exact deviations from one.
    holdout : float
        The share of the record, at its end, that is kept out of the fit and used for ``validation``.
    delay : float, (inputs,) array_like, dict by name, or "auto"
        The dead time of each input, in units of time; it is rounded down to whole samples. "auto" finds
        them, up to a quarter of the record or 2000 samples.
    missing : "raise" or "skip"
        "skip" uses the stretches between gaps. A gap is a NaN, an infinity, a masked sample, text in a
        DataFrame, or a jump in the time stamps.
    feedback : bool
        Use a method that is also right for a record taken under feedback. It sets D = 0, and needs a set
        point that moved, or another signal from outside the loop.

    Returns
    -------
    SubspaceFit

    Warns
    -----
    GramianWarning
        The record shows feedback, or a dead time that the model misses; the message names the option.

    Raises
    ------
    NonFiniteError, ShapeError
        The record has a gap, or its parts are of unequal length.
    NotApplicableError
        The sampling is uneven, the record is too short, or the input is too poor.

    Notes
    -----
    PO-MOESP (Verhaegen 1994), with canonical-variate weights. The part of the future outputs that the past
    explains, and the future inputs do not, is measured against the part that nothing explains. Its leading
    directions span the observability matrix, which gives A and C. B and D minimise the output error over
    all windows, each with a free initial state. Unstable poles are mirrored in the unit circle if that
    adds little to this error, as it does for surplus poles and those of drift.

    Every step needs only the triangular factor of the block Hankel matrix. One streamed pass finds it in
    2 N (2 rows (inputs + outputs))^2 flops, with the memory of about two copies of the record. Noise may be
    coloured, but must be independent of the input.

    With ``feedback`` the method is PBSID (Chiuso 2007), from the same factor. It takes its states from the
    predictor of a long ARX model, whose errors are independent of past inputs even in a closed loop.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(500)
    >>> y = np.convolve(u, 0.8 ** np.arange(500))[:500]
    >>> fit = gm.identify.subspace(u, y)
    >>> fit.order, fit.system.A.round(9)
    (1, array([[0.8]]))
    >>> late = gm.identify.subspace(u[31:], y[:-31], delay="auto")
    >>> late.order, late.delay
    (1, array([30.]))
    """
    require_choice(missing, ("raise", "skip"), "missing")
    order = None if order is None else as_count(order, "order", 1)
    if not 0 <= holdout < 1:
        raise ValueError(f"holdout must be a share of the record, from 0 to below 1, not {holdout}")
    whole = read_record(u, y, dt, t, gaps=missing == "skip")
    record, unseen = whole.split(holdout)

    delays = as_delays(delay, record)
    if searched := delays is None:
        delays = find_delays(surprises_of(record, _block_rows(None, None, record), feedback), feedback)
    aligned = record.delayed(delays)
    rows = _block_rows(rows, order, aligned)
    windows = compress(aligned.u, aligned.y, 2 * rows, baseline)
    found = (pbsid if feedback else moesp)(windows, order)

    if advice := diagnose(aligned, found, feedback, None if searched else delays):
        warn(advice)
    for doubt in found.doubts:
        warn(doubt)

    offsets = found.windows.operating_point(found.model.equilibrium)
    fit = SubspaceFit(
        _in_record_units(found, record), *offsets, found.singular_values, rows, feedback=bool(feedback)
    )
    if held := len(unseen.u):  # the inputs that are still under way come from the fitted part
        unseen = whole.delayed(delays)[-held:]
        fit = replace(fit, validation=validate(fit, unseen.u, unseen.y, missing=missing))
    return replace(fit, system=behind_delays(fit.system, delays), delay=delays * record.dt)


def _block_rows(rows: int | None, order: int | None, record: Record) -> int:
    outputs, channels = record.y.shape[1], record.u.shape[1] + record.y.shape[1]
    least = -(-(order or 1) // outputs) + 1
    stretches = record.stretches()

    def windows(rows: int) -> int:
        return int(np.maximum(stretches - 2 * rows + 1, 0).sum())

    if rows is None:
        rows = max(_DEFAULT_ROWS, 2 * least)
        while rows > least and windows(rows) <= max(4 * channels * rows, _LEAST_COVERAGE * windows(least)):
            rows -= 1
    rows = as_count(rows, f"rows, for order {order}," if order else "rows", least)
    if windows(rows) <= 2 * rows * channels:
        shortage = (
            f"{2 * rows * (channels + 1)} samples, but there are {len(record.u)}"
            if stretches.sum() == len(record.u)
            else f"{2 * rows * channels + 1} runs of {2 * rows} samples without a gap, "
            f"but there are {windows(rows)}"
        )
        raise NotApplicableError(
            f"the record is too short: {rows} block rows of {channels} signals need {shortage}"
        )
    return rows


def _in_record_units(found: Candidate, record: Record) -> StateSpace:
    model, u_scale, y_scale = found.model, found.windows.u_scale, found.windows.y_scale[:, None]
    return record.system(model.a, model.b / u_scale, y_scale * model.c, y_scale * model.d / u_scale)

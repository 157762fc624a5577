"""Signs that a record needs another option of `subspace`: feedback, or a dead time that the model misses."""

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.errors import NotApplicableError
from gramian.identify._dead_time import find_delays
from gramian.identify._moesp import moesp
from gramian.identify._order import Candidate
from gramian.identify._pbsid import pbsid
from gramian.identify._record import Record
from gramian.identify._surprises import NEGLIGIBLE, Surprises, surprises_of
from gramian.identify._windows import Windows, factor_windows, side_by_side

# What cannot be read from the windows is sought in no more whole samples than this.
_CHECKED_SAMPLES = 5000
# Feedback must stand this many standard deviations above chance, and explain this share of the noise.
_SIGNIFICANT, _LEAST_SHARE = 4.5, 0.002
# A dead time must remove this share of an output's squared error, and this many samples' worth of it.
_LEAST_GAIN, _LEAST_SAMPLES = 0.05, 60


def diagnose(record: Record, found: Candidate, feedback: bool, delays: Array | None) -> str | None:
    """A warning for the model ``found`` in a record, whose ``delays`` were taken out or else searched for."""
    part, rows = _liveliest_part(record), found.windows.u.shape[1] // 2
    surprises = surprises_of(part, min(rows, 20), feedback)
    if not feedback and (_inputs_tell_of_earlier_noise(found.windows) or _inputs_follow_at_once(surprises)):
        other = "too long a delay" if delays is not None and delays.any() else "noise on the recorded inputs"
        return (
            "the inputs are not independent of the noise, which biases this model; if a controller was "
            f"acting, use feedback=True ({other} can also cause this)"
        )
    if delays is None:
        return None
    further = find_delays(surprises, feedback, least=1)
    if _misses(part, found, further, feedback):
        times = ", ".join(f"{time:g}" for time in (delays + further) * record.dt)
        return f"the record shows a dead time of about {times}, which this model misses; use delay='auto'"
    return None


def _liveliest_part(record: Record) -> Record:
    """The part of a long record in which the least active input moves the most."""
    if len(record.u) <= _CHECKED_SAMPLES:
        return record
    whole = np.flatnonzero(record.is_whole())
    if len(whole) <= _CHECKED_SAMPLES:
        return record
    starts = np.linspace(
        0, len(whole) - _CHECKED_SAMPLES, min(len(whole) // _CHECKED_SAMPLES + 1, 8), dtype=int
    )
    parts = [record[whole[start] : whole[start + _CHECKED_SAMPLES - 1] + 1] for start in starts]
    movement = np.array([np.nansum(np.abs(np.diff(part.u.T.copy())), axis=1) for part in parts])
    totals = movement.sum(axis=0)
    return parts[np.argmax((movement / np.where(totals > 0, totals, 1.0) + 0.01).prod(axis=1))]


def _inputs_tell_of_earlier_noise(windows: Windows) -> bool:
    """Sims's test: in open loop, later inputs add nothing to the prediction of an output."""
    u, y = windows.u, windows.y
    (_, length, inputs), outputs = u.shape, y.shape[2]
    leads = max(length // 4, 1)
    now = length - 1 - leads
    factor = core.triangular_factor(side_by_side(u[:, : now + 1], y[:, :now], u[:, now + 1 :], y[:, now]))
    squares, freedom = (
        factor[-outputs - leads * inputs :, -outputs:] ** 2,
        windows.count - len(factor) + outputs,
    )
    noise = squares[-outputs:].sum(axis=0) + windows.count * (windows.rounding * 1e3) ** 2
    # A row for each number of leads: a quick controller shows in the first, and a slow one in their sum.
    tested = inputs * np.arange(1, leads + 1)[:, None]
    explained = np.cumsum(squares, axis=0)[tested.ravel() - 1]
    # Paulson's approximation: the cube root of an F ratio is nearly normal.
    root, above, below = np.cbrt(explained / tested * freedom / noise), 2 / (9 * tested), 2 / (9 * freedom)
    score = ((1 - below) * root - (1 - above)) / np.sqrt(above + below * root**2)
    return bool(np.any((score > _SIGNIFICANT) & (explained > _LEAST_SHARE * noise)))


def _inputs_follow_at_once(surprises: Surprises) -> bool:
    """Whether an input's small surprises go with an output's, while its large ones do not.

    A controller that acts within the sample looks like a direct term of the plant, and can pass Sims's test.
    But a direct term would also pass on the jumps that a change of set point causes.
    """
    known = surprises.y.any(axis=1)
    y = surprises.y[known]
    for u in surprises.u[known].T if known.any() else ():
        is_jump = np.abs(u) > 5 * np.median(np.abs(u))
        parts = np.array([u * ~is_jump, u * is_jump])
        energies = np.sum(parts**2, axis=1, keepdims=True)
        if energies.min() < NEGLIGIBLE:
            continue
        slopes = parts @ y / energies
        (small, large), noise = slopes, np.std(y - parts.T @ slopes, axis=0)
        excess = np.abs(small) - 2 * np.abs(large)
        is_clear = excess > _SIGNIFICANT * noise * np.sqrt(1 / energies[0] + 4 / energies[1])
        if np.any(is_clear & (small**2 * energies[0] > 10 * _LEAST_SHARE)):
            return True
    return False


def _misses(record: Record, found: Candidate, delays: Array, feedback: bool) -> bool:
    """Whether the model misses ``delays``. Lags in series only look late, so a doubtful case gets a trial."""
    length, order = found.windows.u.shape[1], len(found.model.a)
    if delays.max() >= length // 2:  # beyond the past that the model was fitted to
        return True
    is_long = delays.max() >= length // 4
    if not is_long and delays.max() < order / found.windows.y.shape[2]:
        return False
    plain, delayed = record[delays.max() :], record.delayed(delays)
    if np.maximum(delayed.stretches() - length + 1, 0).sum() <= length * len(found.windows.scale):
        return False  # too little is left for a trial
    try:
        rival = (pbsid if feedback else moesp)(
            factor_windows(delayed.u, delayed.y, length, baseline=True), order
        )
    except NotApplicableError:
        return False
    before = _output_errors(found, factor_windows(plain.u, plain.y, length, baseline=True))
    after = _output_errors(rival, rival.windows)
    least = max(0.0 if is_long else _LEAST_GAIN, _LEAST_SAMPLES / rival.windows.count)
    return bool(np.sum(np.log(before / after)) > least)


def _output_errors(found: Candidate, windows: Windows) -> Array:
    """The share of each output's variance that is missed, when each window has its own initial state."""
    model, (_, length, inputs), outputs = found.model, windows.u.shape, windows.y.shape[2]
    free = [model.c]
    for _ in range(length - 1):
        free.append(free[-1] @ model.a)
    markov = np.array([model.d, *(np.array(free[:-1]) @ model.b), np.zeros((outputs, inputs))])
    toeplitz = markov[np.maximum(np.subtract.outer(np.arange(length), np.arange(length)), -1)]
    u, y = (
        windows.u * (windows.u_scale / found.windows.u_scale),
        windows.y * (windows.y_scale / found.windows.y_scale),
    )
    errors = side_by_side(y - np.tensordot(u, toeplitz, ((1, 2), (1, 3))))
    basis = np.linalg.qr(np.vstack(free))[0]
    errors -= errors @ basis @ basis.T
    shares = np.sum(errors.reshape(-1, outputs) ** 2, axis=0) / np.sum(y**2, axis=(0, 1)).clip(NEGLIGIBLE)
    return shares + NEGLIGIBLE

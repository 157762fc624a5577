"""The dead time of each input: finding it in a record, and putting it in front of a model.

An output cannot know of an input's surprises, the part of it that nothing earlier predicts, before the dead
time has passed. That holds for any colour of input and noise, and in a closed loop too. So correlation with
the surprises shows roughly where a response lies, and a regression on the lags there finds its first sample.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.errors import NotApplicableError
from gramian.identify._labels import duration, is_labelled
from gramian.identify._record import LONGEST_MEMORY, Record
from gramian.identify._signals import one_each
from gramian.identify._surprises import NEGLIGIBLE, Surprises
from gramian.identify._windows import lagged_factor
from gramian.systems import StateSpace

# A correlation counts from this many standard deviations, summed over one of these numbers of lags.
_SIGNIFICANT, _SPANS = 5.0, (1, 4, 16)
# What a lag must add to twice the log-likelihood to be kept, and what all of them must add beyond that.
_LAG_PRICE, _LEAST_EVIDENCE = 8.0, 10.0
_MOST_ROUNDS = 12


def as_delays(delay: Any, record: Record) -> Array | None:
    """The whole samples in the dead time of each input, or None if they are to be found."""
    if isinstance(delay, str):
        if delay != "auto":
            raise ValueError(f"delay must be a time, one for each input, or 'auto', not {delay!r}")
        return None
    if isinstance(delay, Mapping) or (is_labelled(delay) and set(delay.index) <= set(record.inputs or ())):
        delay = _by_name(dict(delay), record)
    times = one_each([duration(time) for time in np.ravel(delay)], record.u.shape[1], "delay", "input")
    if times.max() >= len(record.u) * record.dt:
        raise NotApplicableError(f"the record is too short: it ends within the delay of {times.max():g}")
    return np.floor(times / record.dt + 1e-3).astype(int)  # a step from rounded time stamps is not exact


def _by_name(delays: dict[Any, Any], record: Record) -> list[Any]:
    """An input that is left out has no dead time."""
    names = record.inputs or [f"u{j + 1}" for j in range(record.u.shape[1])]
    if unknown := [name for name in delays if name not in names]:
        raise ValueError(f"delay: there is no input {unknown[0]!r}; the inputs are {', '.join(names)}")
    return [duration(delays.get(name, 0.0)) for name in names]


def behind_delays(g: StateSpace, delays: Array) -> StateSpace:
    """``g`` with a line of ``delays[j]`` states in front of input j. Its own states come first."""
    n, total = g.n_states, g.n_states + delays.sum()
    if total == n:
        return g
    ends, late = n + np.cumsum(delays) - 1, delays > 0
    matrix = np.zeros((total + g.n_outputs, total + g.n_inputs))  # [A, B; C, D]
    own = np.r_[:n, total : len(matrix)]
    matrix[own, :n] = np.vstack([g.A, g.C])
    matrix[np.ix_(own, np.where(late, ends, total + np.arange(g.n_inputs)))] = np.vstack([g.B, g.D])
    sources = np.arange(n, total) - 1
    sources[(ends - delays + 1 - n)[late]] = total + np.flatnonzero(late)
    matrix[np.arange(n, total), sources] = 1.0
    (a, b), (c, d) = (np.hsplit(part, [total]) for part in np.vsplit(matrix, [total]))
    return g.replace(A=a, B=b, C=c, D=d)


def find_delays(surprises: Surprises, feedback: bool, least: int = 0) -> Array:
    """For each input, the samples before the last one at which no output has yet responded to it.

    An input that shows no response gets 0. So do all, at little cost, if none seems to exceed ``least``.
    """
    responses, signals, width = _response_lags(surprises), surprises.signals, surprises.lags
    delays = np.zeros(len(responses), int)
    if all(not lags or lags[0] <= least + 1 for lags in responses):
        return delays

    soonest = int(feedback)  # in a closed loop, lag 0 belongs to the controller
    for _ in range(_MOST_ROUNDS):
        firsts = np.array([max(lags[0] - width if lags else 0, soonest) for lags in responses])
        before = [lags.copy() for lags in responses]
        for index, onset in enumerate(_onsets(signals, firsts, width)):
            lags, first = responses[index], firsts[index]
            delays[index] = 0
            if not lags:
                continue
            if onset is None:  # the correlation was an accident
                del lags[0]
            elif first > 1 and onset < first + width // 2:  # the response may begin before these lags
                lags[0], delays[index] = onset, onset - 1
            elif onset > 2 * width and not _beats_prompt_response(signals, firsts, width, index, soonest):
                lags[:] = [0]
            else:
                delays[index] = max(onset - 1, 0)
        if responses == before:
            break
    return delays


def _response_lags(surprises: Surprises) -> list[list[int]]:
    """For each input, in rising order, a lag early in its response in each output that shows one."""
    changes = surprises.y_alone
    known = int(np.count_nonzero(changes.any(axis=1)))
    longest = min(known // 4, LONGEST_MEMORY)
    size = 1 << int(len(changes) + longest).bit_length()
    of_changes = np.fft.rfft(changes.T, size)
    found = []
    for surprise in surprises.u.T:
        products = np.fft.irfft(of_changes * np.fft.rfft(surprise, size).conj(), size)[:, : longest + 1]
        lags = (_early_peak(scores) for scores in products * np.sqrt(known))
        found.append(sorted({lag for lag in lags if lag is not None}))
    return found


def _early_peak(scores: Array) -> int | None:
    """Where correlations, in standard deviations, first come near their peak. Periodic inputs repeat it."""
    spans = [span for span in _SPANS if span <= len(scores)]
    sums = [np.abs(np.convolve(scores, np.ones(span), "valid")) / np.sqrt(span) for span in spans]
    span, best = max(zip(spans, sums, strict=True), key=lambda pair: pair[1].max())
    if best.max() < _SIGNIFICANT:
        return None
    return int(np.argmax(best >= 0.7 * best.max())) + span // 2


def _arx_factor(signals: Array, firsts: Array, width: int) -> tuple[Array, int]:
    """R and the row count of [1, 2 width + 1 lags of each input from ``firsts``, past outputs, outputs].

    Each input's lags fall, so that dropping the earliest ones leaves a leading block.
    """
    inputs, span = len(firsts), 2 * width + 1
    outputs = np.arange(inputs, signals.shape[1])
    u_lags, y_lags = (
        np.add.outer(firsts, np.arange(span)[::-1]),
        np.arange(width, -1, -1).repeat(len(outputs)),
    )
    channels = np.r_[np.arange(inputs).repeat(span), np.tile(outputs, width + 1)]
    return lagged_factor(signals, np.r_[u_lags.ravel(), y_lags], channels)


def _beats_prompt_response(signals: Array, firsts: Array, width: int, index: int, soonest: int) -> bool:
    """Whether an input's late lags explain more than its first ones. A few steps can line up by chance."""
    outputs, prompt = (
        signals.shape[1] - len(firsts),
        np.where(np.arange(len(firsts)) == index, soonest, firsts),
    )
    scores = []
    for lags in firsts, prompt:
        factor, count = _arx_factor(signals[firsts.max() - lags.max() :], lags, width)
        freedom = max(count - len(factor), 1)
        misfits = np.sum(factor[-outputs:, -outputs:] ** 2, axis=0) / freedom + NEGLIGIBLE**2
        scores.append(np.log(misfits).sum())
    return bool(freedom * (scores[1] - scores[0]) > _SIGNIFICANT**2)


def _onsets(signals: Array, firsts: Array, width: int) -> list[int | None]:
    """For each input, the first of its lags in `_arx_factor` that some output needs, if there is one."""
    outputs, span = signals.shape[1] - len(firsts), 2 * width + 1
    factor, count = _arx_factor(signals, firsts, width)
    freedom = count - len(factor)
    onsets: list[int | None] = []
    for index, first in enumerate(firsts):
        tested = 1 + index * span + np.arange(span)
        others = np.delete(np.arange(len(factor) - outputs), tested)
        ordered = core.triangular_factor(factor[:, np.r_[others, tested, -outputs:0]])
        tails = np.cumsum(ordered[::-1, -outputs:] ** 2, axis=0)[::-1]
        misfits = tails[len(others) : len(others) + span + 1] + count * NEGLIGIBLE**2
        # Row k is for the model that keeps the k latest lags. The latest few may well be idle.
        costs = max(freedom, 0) * np.log(misfits) + _LAG_PRICE * np.arange(span + 1)[:, None]
        rises = np.maximum.accumulate(costs) - costs
        kept = [
            start + int(np.argmin(cost[start:]))
            for cost, rise, start in zip(costs.T, rises.T, rises.argmax(axis=0), strict=True)
            if rise[start] > _LEAST_EVIDENCE
        ]
        onsets.append(first + span - max(kept) if kept else None)
    return onsets

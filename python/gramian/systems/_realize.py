"""Between rational entries and state space."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gramian import systems
from gramian._common import Array
from gramian._core import core
from gramian.errors import ResultOverflowError
from gramian.systems import _polynomials as polynomials
from gramian.systems._factored import Factored
from gramian.systems._ratio import Ratio
from gramian.systems._spectrum import spectrum
from gramian.systems._state_space import StateSpace

# Numerators carry the rounding errors of whatever made them, so shared poles cancel less than exactly.
_CANCELLATION = 1e-8
_FULL_ACCURACY = 1e-12


def minimal(g: StateSpace) -> StateSpace:
    """Exact cancellations come first, lest an inexact one be taken in their place."""
    for tol in _FULL_ACCURACY, _CANCELLATION:
        g = systems.without_hidden_states(g, tol, thorough=True)
    return g


def _controller_form(num: Array, den: Array) -> tuple[Array, Array, Array, Array]:
    num, den = np.append(np.zeros(len(den) - len(num)), num) / den[0], den / den[0]
    readout = num[1:] - num[0] * den[1:]
    return polynomials.companion(den), np.eye(len(den) - 1, 1), readout[None], num[None, :1]


def realize_ratio(g: Ratio) -> StateSpace:
    """A proper ratio in controller form or, if it has factors, as sections in series. Its dt is 1 or None."""
    dt = 1.0 if g.discrete else None
    if g.is_plain or g.num.is_zero:
        den = np.ones(1) if g.num.is_zero else g.den.coefficients
        return StateSpace(*_controller_form(g.num.coefficients, den), dt=dt)
    zeros = g.zeros()
    sections = StateSpace(
        *core.cascade(zeros.tolist(), g.poles().tolist(), g.gain, g.is_real, g.discrete), dt=dt
    )
    # Zeros far from any pole, as in a wide stop band, make sections cancel. Coefficients may then do better.
    if len(zeros) > 2 and g.expansion_error < _FULL_ACCURACY < (error := _error_of(sections, g)):
        whole = StateSpace(*_controller_form(g.num.coefficients, g.den.coefficients), dt=dt)
        return whole if 10 * _error_of(whole, g) < error else sections
    return sections


def _error_of(model: StateSpace, g: Ratio) -> float:
    """Beside the peak of the response."""
    points = g.probes()
    right = g(points)
    return float(abs(model(points).ravel() - right).max() / abs(right).max())


def assemble(
    entries: Iterable[tuple[tuple[int, int], StateSpace]], shape: tuple[int, int], **options: Any
) -> StateSpace:
    """The model with these entries. Those of one input share their states if they have the same A and B."""
    models = dict(entries)
    dtype = np.result_type(*(g.D for g in models.values()))
    d = np.zeros(shape, dtype)
    blocks: dict[tuple[int, bytes, bytes], tuple[StateSpace, Array]] = {}
    for (i, j), g in models.items():
        key = j, g.A.astype(dtype).tobytes(), g.B.astype(dtype).tobytes()
        _, readout = blocks.setdefault(key, (g, np.zeros((shape[0], g.n_states), dtype)))
        readout[i], d[i, j] = g.C[0], g.D[0, 0]
    c = np.hstack([readout for _, readout in blocks.values()])
    a, b = np.zeros((c.shape[1], c.shape[1]), dtype), np.zeros((c.shape[1], shape[1]), dtype)
    start = 0
    for (j, _, _), (g, _) in blocks.items():
        states = slice(start, start + g.n_states)
        a[states, states], b[states, j] = g.A, g.B[:, 0]
        start = states.stop
    return StateSpace(a, b, c, d, **options)


def _with_zeros_at_rest(entry: StateSpace, zeros: Array, integrators: int, rate: float) -> Array:
    """Makes exact the zeros that cancel integrators: afterwards nothing could tell them from slow ones."""
    seen = systems.without_hidden_states(entry, None, thorough=True)
    hidden = min(integrators - spectrum(seen.A, entry.is_discrete).integrators.sum(), len(zeros))
    if hidden <= 0:
        return zeros
    rest = float(entry.is_discrete)
    distances = abs(zeros - rest)
    nearest = (zeros - rest)[np.argsort(distances)] / rate
    # Rounding scatters a multiple zero. Its fragments are right only together, so all must move.
    whole = [
        k
        for k in range(hidden, min(len(zeros), hidden + 6) + 1)
        if abs(np.poly(nearest[:k])[1:]).max() < 1e-11
    ]
    return np.where(distances <= np.sort(distances)[max(whole, default=hidden) - 1], rest, zeros)


def ratios_of(g: StateSpace, poles: Array | None = None) -> list[Ratio]:
    """The entries, row by row, by their zeros over all the ``poles`` of a dense model."""
    poles = polynomials.settled_poles(g.A, g.is_discrete) if poles is None else poles
    rates = abs(poles - float(g.is_discrete))
    den, integrators = Factored.from_roots(poles), int(np.count_nonzero(rates == 0))
    numerators, ratios = core.numerators(g._dense_model("a transfer matrix"), poles.tolist()), []
    for index, (zeros, gain) in zip(np.ndindex(*g.shape), numerators, strict=True):
        if not np.isfinite(gain):
            raise ResultOverflowError(f"the transfer function of this model of order {g.n_states} overflows")
        if integrators:
            zeros = _with_zeros_at_rest(
                g[index[0], index[1]], zeros, integrators, min(rates[rates > 0], default=1.0)
            )
        ratios.append(
            Ratio(Factored.from_roots(zeros, gain.real if g._is_real else gain), den, g.is_discrete)
        )
    return ratios

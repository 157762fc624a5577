"""A small dense model that stands in for a large one, fitted to samples of its frequency response."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gramian._common import Array, Progress, warn
from gramian._core import core
from gramian.errors import ConvergenceError
from gramian.systems._sampler import Sampler, spread
from gramian.systems._spectrum import unstable_error
from gramian.systems._split import Deflation, deflate_unstable
from gramian.systems._state_space import StateSpace

# Errors, as shares of the peak gain.
_USELESS = 1e-2
_LOOSEST = 1e-4
_IF_CHEAP = 1e-9
_TIGHTEST = 1e-12
# Samples are cheap if they are few, or up to these numbers over the states and over the channels.
_FEW_SAMPLES, _CHEAP_STATES, _CHEAP_CHANNELS = 60, 3_000_000, 300
_SAMPLES_BEFORE_NOISE = 70  # is measured
_FAR = 1e9  # in place of an infinite frequency, after the bilinear map


class Surrogate:
    """G = ``model`` + ``unstable``, but for about ``error`` at the worst frequency.

    The core fits real, continuous models. So a discrete one is sampled through the bilinear map, and a
    complex one as two real ones, G1 + i G2.
    """

    model: StateSpace
    error: float

    def __init__(
        self, parts: Deflation, respond: Callable[[Array, float], Array], progress: Progress
    ) -> None:
        g = self._rest = parts.rest
        self.unstable = parts.unstable
        self._respond, self._progress = respond, progress
        rate = 1.0 if g.is_discrete else core.fastest_rate(g._sparse_model)
        self._noise: float | None = None
        self._lowest = 1e-3 * parts.slowest or 1e-15 * rate
        self._fit = core.Surrogate(self._lowest, 1e3 * rate)
        self._feedthrough = self._real_part_at(_FAR) if g.is_discrete else g.D
        self._sample_until(_LOOSEST)
        cheap = max(_FEW_SAMPLES, min(_CHEAP_STATES // g.n_states, _CHEAP_CHANNELS // min(g.shape)))
        while self.samples < cheap and self._sample_once(_IF_CHEAP):
            pass
        self.refine(_LOOSEST * self._fit.peak)

    @property
    def samples(self) -> int:
        return self._fit.samples

    @property
    def peak(self) -> float:
        return self._fit.peak

    def refine(self, error: float) -> bool:
        """Samples until the error is this small, if it can be. Returns whether there is a new ``model``."""
        before = self.samples
        self._sample_until(max(error / (self.peak or 1.0), _TIGHTEST))
        if hasattr(self, "model") and self.samples == before:
            return False
        (a, b, c, _), share = self._fit.result()
        if share > max(_USELESS, 100 * (self._noise or 0)):
            raise ConvergenceError(
                f"{self.samples} samples of the response leave an error of {share:.1g} of its peak: it has "
                "too many resonances or channels"
            )
        g = self._rest
        c = c if g._is_real else c[: g.n_outputs] + 1j * c[g.n_outputs :]
        model = StateSpace(a, b, c, self._feedthrough, inputs=g.inputs, outputs=g.outputs)
        self.model = g._with_matrices(core.bilinear(model._model, 1.0)) if g.is_discrete else model
        self.error = share * self.peak
        return True

    def gain_error(self) -> Array:
        """What the steady-state gain of ``model`` lacks."""
        has_integrator = self.unstable is not None and self._rest.is_discrete in self.unstable.poles()
        return (self._real_part_at(self._lowest) if has_integrator else self._rest.gain()) - self.model.gain()

    def _sample_until(self, share: float) -> None:
        while self._sample_once(share):
            pass

    def _sample_once(self, share: float) -> bool:
        share = min(share, 1.0)
        omega = self._fit.wanted(share, self._noise or 0.0)
        if not omega.size:
            return False
        error = min(max(self._fit.error, share), 1.0)
        text = f"{self.samples + len(omega)} frequencies, error {error:.0e}"
        self._progress.stage(1 + round(-math.log10(error)), round(-math.log10(share)), text)
        values = self._at(omega, share / 10) - self._feedthrough
        if self._noise is None and self.samples > _SAMPLES_BEFORE_NOISE:
            step = max(len(omega) // 16, 1)  # a hair's breadth away, only the rounding errors differ
            again = self._at(omega[::step] * (1 + 1e-14), share / 10) - self._feedthrough
            self._noise = float(abs(again - values[::step]).max()) / self.peak
        if not self._rest._is_real:
            mirrored = (self._at(-omega, share / 10) - self._feedthrough).conj()
            values = np.hstack([values + mirrored, (values - mirrored) / 1j]) / 2
        self._fit.add(values.reshape(len(omega), -1).T, values.shape[1])
        return True

    def _at(self, omega: Array, slack: float = 0.0) -> Array:
        s = 1j * omega
        return self._respond((1 + s) / (1 - s) if self._rest.is_discrete else s, slack)

    def _real_part_at(self, omega: float) -> Array:
        """The mean over both signs of the frequency, which cancels the slope."""
        if self._rest._is_real:
            return self._at(np.array([omega]))[0].real
        return self._at(np.array([-omega, omega])).mean(axis=0)


@contextmanager
def surrogate_of(g: StateSpace, executor: Any = None, sampler: Sampler | None = None) -> Iterator[Surrogate]:
    """It can be refined within the block. A ``sampler`` of ``g`` saves ordering its states again."""
    with Progress() as progress:
        progress.stage(1, 4, "looking for unstable poles")
        parts = deflate_unstable(g._differential, thorough=False)
        if sampler is None or sampler.system is not parts.rest:
            sampler = Sampler(parts.rest)
        with spread(sampler, executor) as respond:
            yield Surrogate(parts, respond, progress)


def stand_in(g: StateSpace, purpose: str, *, stable: bool = True, announce: bool = True) -> StateSpace:
    """A dense model from which to estimate ``purpose``, with a warning that says so."""
    with surrogate_of(g) as fit:
        if stable and fit.unstable is not None:
            raise unstable_error(fit.unstable.poles(), purpose)
        fit.refine(1e-6 * fit.peak)
    if announce:
        warn(
            f"{purpose} of this large model: an estimate, from a fit to {fit.samples} samples of the "
            f"response that is good to about {fit.error:.1e}"
        )
    return fit.model if fit.unstable is None else fit.model + fit.unstable

"""The classical step, sine and pulse tests, which need no model."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_array, require_choice, require_finite, table
from gramian._core import core
from gramian.errors import GramianWarning, NotApplicableError
from gramian.identify._estimate import Estimate, propagate
from gramian.identify._least_squares import solve_scaled, unit_errors
from gramian.identify._signals import as_record, positive, sampling_interval, single_channel

# A signal has settled if less than this share of its movement, or three standard errors, remains.
_SETTLED = 0.01
# Samples per row when a Fourier sum is arranged as a matrix product.
_FOURIER_BLOCK = 512


@dataclass(frozen=True, eq=False, repr=False)
class StepTest:
    """The result of `step_test`: for each step, its first sample, its size, and the gain that it shows."""

    starts: Array
    sizes: Array
    gains: Estimate

    @property
    def gain(self) -> float:
        """The mean of the gains. Opposite steps bracket the linear gain of a bilinear plant."""
        return float(self.gains.value.mean())

    @property
    def asymmetry(self) -> float | None:
        """The mean gain of the upward steps over that of the downward ones, if there are both."""
        up, down = self.gains.value[self.sizes > 0], self.gains.value[self.sizes < 0]
        return float(up.mean() / down.mean()) if up.size and down.any() else None

    def __repr__(self) -> str:
        rows = zip(self.starts, self.sizes, self.gains.value, self.gains.std, strict=True)
        return table(rows, ("sample", "step", "gain", "std"), title=f"Step test: mean gain {self.gain:.6g}")


@dataclass(frozen=True, eq=False, repr=False)
class SineTest:
    """The result of `sine_test`: G(j omega), and the share of the output that is not that sinusoid."""

    omega: float
    response: Estimate
    distortion: float

    def __repr__(self) -> str:
        value = self.response.value
        rows = [("response", self.response), ("magnitude", abs(value))]
        rows += [("phase, degrees", np.angle(value, deg=True)), ("distortion", self.distortion)]
        return table(rows, title=f"Sine test at omega = {self.omega:.6g}")


@dataclass(frozen=True, eq=False, repr=False)
class PulseTest:
    """The result of `pulse_test`.

    ``content`` is the pulse's spectrum relative to the area under its magnitude, and ``response`` is
    G(j omega), masked where that is too small. ``gain`` is the steady-state gain, or None if the pulse has
    too little net area to show it.
    """

    omega: Array
    response: np.ma.MaskedArray[Any, Any]
    content: Array
    gain: float | None

    def __repr__(self) -> str:
        usable = self.omega[~self.response.mask]
        rows = [
            ("steady-state gain", self.gain),
            ("usable frequencies", f"{usable.size} of {self.omega.size}"),
        ]
        return table([*rows, ("highest usable", max(usable, default=None))], title="Pulse test")


def step_test(u: ArrayLike, y: ArrayLike, *, tail: float = 0.2) -> StepTest:
    """Steady-state gains, change in y over change in u, from a record of one or more steps.

    The record starts at steady state, before the first step, and may be in absolute units. A step is a jump
    of at least a tenth of the largest. Each level is the mean over the last share ``tail`` of the time that
    the input stays there; a level that still drifts gives a warning.

    Examples
    --------
    >>> gm.identify.step_test([1, 1, 2, 2, 1, 1], [5, 5, 8, 8, 6, 6]).gains.value
    array([3., 2.])
    """
    u, y = _single_record(u, y)
    if not 0 < tail <= 1:
        raise ValueError(f"tail must be a share above 0 and up to 1, not {tail}")
    jumps = np.abs(np.diff(u))
    if not jumps.any():
        raise NotApplicableError("u is constant; the record must include samples from before the step")
    # Noise on the recorded input must not pass for steps.
    moving = jumps > max(0.1 * jumps.max(), 10 * np.median(jumps))
    if not moving.any():
        raise NotApplicableError("u holds no step that stands out from its other movement")
    edges = np.flatnonzero(np.diff(moving, prepend=False, append=False)).reshape(-1, 2)
    begins, ends = np.r_[0, edges[:, 1]], np.r_[edges[:, 0] + 1, len(u)]
    lengths = np.ceil(tail * (ends - begins)).astype(int)
    lengths[0] = ends[0]  # the plant is at rest for all of the time before the first step
    tails = [slice(end - length, end) for end, length in zip(ends, lengths, strict=True)]

    sizes = np.diff([u[part].mean() for part in tails])
    changes = np.diff([y[part].mean() for part in tails])
    if np.any(np.abs(sizes) < 0.05 * jumps.max()):
        raise NotApplicableError(
            "u holds a spike that returns to its level at once; remove it, or use pulse_test"
        )
    errors = np.array([_noise(y[part]) for part in tails]) / np.sqrt(lengths)
    for start, part, change, error in zip(ends[:-1], tails[1:], changes, errors[1:], strict=True):
        halves = np.array_split(y[part], 2)
        if halves[1].size and abs(halves[1].mean() - halves[0].mean()) > _SETTLED * abs(change) + 6 * error:
            message = f"y has not settled after the step at sample {start}, so its gain is wrong"
            warnings.warn(message, GramianWarning, stacklevel=2)
    return StepTest(
        ends[:-1], sizes, Estimate(changes / sizes, np.hypot(errors[:-1], errors[1:]) / abs(sizes))
    )


def sine_test(
    u: ArrayLike,
    y: ArrayLike,
    omega: float,
    *,
    dt: float | None = None,
    t: ArrayLike | None = None,
    skip: float = 0.5,
) -> SineTest:
    """G(j omega) from the response to a sinusoid of ``omega`` radians per unit of time.

    After the first share ``skip`` of the record, which holds the transient, a sinusoid and a constant are
    fitted to each signal; the response is the ratio of their phasors. What is left must hold half a cycle.

    Examples
    --------
    >>> t = np.arange(100.0)
    >>> test = gm.identify.sine_test(np.sin(0.3 * t), 2 * np.sin(0.3 * t - 1), 0.3)
    >>> print(abs(test.response.value).round(9), np.angle(test.response.value).round(9))
    2.0 -1.0
    """
    given, (u, y) = (u, y), _single_record(u, y)
    dt = sampling_interval(dt, t, len(u), *given)
    omega = positive(omega, "omega")
    _require_below_nyquist(omega, dt)
    if not 0 <= skip < 1:
        raise ValueError(f"skip must be a share of the record, from 0 to below 1, not {skip}")
    signals = np.column_stack([u, y])[int(skip * len(u)) :]
    phase = omega * dt * np.arange(len(signals))
    if len(phase) < 4 or phase[-1] < np.pi:
        raise NotApplicableError(
            "the record is too short: less than half a cycle is left after the transient"
        )

    basis = np.column_stack([np.sin(phase), np.cos(phase), np.ones_like(phase)])
    amplitudes = solve_scaled(basis, signals)
    noise = np.linalg.norm(signals - basis @ amplitudes, axis=0) / np.sqrt(len(phase) - 3)
    u_phasor, y_phasor = amplitudes[0] + 1j * amplitudes[1]
    if not np.ptp(signals[:, 0]) or abs(u_phasor) <= noise[0]:
        raise NotApplicableError(f"the input is too poor: it holds no clear sinusoid at omega = {omega:.6g}")
    gradient = np.array([1, 1j, 0]) / u_phasor
    response = propagate(y_phasor / u_phasor, gradient, noise[1] * unit_errors(core.triangular_factor(basis)))
    return SineTest(
        omega, response, float(noise[1] / (np.hypot(noise[1], abs(y_phasor) / np.sqrt(2)) or 1.0))
    )


def pulse_test(
    u: ArrayLike,
    y: ArrayLike,
    omega: ArrayLike,
    *,
    hold: str,
    dt: float | None = None,
    t: ArrayLike | None = None,
    min_content: float = 0.05,
) -> PulseTest:
    """G(j omega) as the ratio of the Fourier transforms of a pulse and its response.

    Both signals are deviations that must return to zero; an output that has not gives a warning. ``hold``
    is as in `Experiment`. The output is taken as straight between samples, and both integrals are then
    exact. Frequencies where the pulse has less than ``min_content`` of its strength are masked.

    Examples
    --------
    >>> u = np.r_[0.0, 1, 1, np.zeros(20)]
    >>> gm.identify.pulse_test(u, 3 * np.roll(u, 2), [0.1, 0.2], hold="linear").gain
    3.0
    """
    given, (u, y) = (u, y), _single_record(u, y)
    dt = sampling_interval(dt, t, len(u), *given)
    require_choice(hold, ("zero", "linear"), "hold")
    omega = require_finite(as_array(omega, "omega", np.float64), "omega").flatten()
    _require_below_nyquist(np.abs(omega).max(initial=0.0), dt)
    if not u.any() or not _has_returned(u):
        raise NotApplicableError("u is not a pulse: as a deviation, it must leave zero and return to it")
    if not _has_returned(y):
        message = "y has not returned to zero by the end of the record, so the response is biased"
        warnings.warn(message, GramianWarning, stacklevel=2)

    angles = np.r_[0.0, omega * dt]
    u_transform, y_transform = _fourier_integral(u, angles, hold), _fourier_integral(y, angles, "linear")
    content = np.abs(u_transform) / _fourier_integral(np.abs(u), angles[:1], hold).real
    weak = content < positive(min_content, "min_content")
    ratio = y_transform / np.where(weak, 1.0, u_transform)
    response = np.ma.masked_array(np.where(weak, np.nan, ratio)[1:], weak[1:], shrink=False)
    return PulseTest(omega, response, content[1:], None if weak[0] else float(ratio[0].real))


def _fourier_integral(x: Array, angles: Array, hold: str) -> Array:
    """The integral of x(k) exp(-j angle k) over the record, with x held or interpolated between samples."""
    # Over one step: the integrals of exp(-j angle s), and of s times it. The second cancels for small angles.
    level = np.exp(-0.5j * angles) * np.sinc(angles / (2 * np.pi))
    if hold == "zero":
        return level * _fourier_sum(x[:-1], angles)
    small = np.abs(angles) < 0.01
    series = np.polyval([1 / 840, 1 / 144, 1 / 30, 1 / 8, 1 / 3, 1 / 2], -1j * angles)
    slope = np.where(small, series, (level - np.exp(-1j * angles)) / (1j * np.where(small, 1.0, angles)))
    return level * _fourier_sum(x[:-1], angles) + slope * _fourier_sum(np.diff(x), angles)


def _fourier_sum(x: Array, angles: Array) -> Array:
    """The sums of x[k] exp(-j angle k), without a matrix of every sample by every angle."""
    blocks = np.pad(x, (0, -len(x) % _FOURIER_BLOCK)).reshape(-1, _FOURIER_BLOCK)
    within = np.exp(-1j * np.outer(np.arange(_FOURIER_BLOCK), angles))
    between = np.exp(-1j * np.outer(_FOURIER_BLOCK * np.arange(len(blocks)), angles))
    return np.sum(between * (blocks @ within), axis=0)


def _single_record(u: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    inputs, outputs = as_record(u, y)
    return single_channel(inputs, "u"), single_channel(outputs, "y")


def _require_below_nyquist(omega: float, dt: float) -> None:
    if omega * dt >= np.pi:
        raise NotApplicableError(f"omega = {omega:.6g} is not below the Nyquist frequency, {np.pi / dt:.6g}")


def _noise(x: Array) -> float:
    """The standard deviation of white noise on a slow signal."""
    return float(np.std(np.diff(x)) / np.sqrt(2)) if len(x) > 2 else 0.0


def _has_returned(x: Array) -> bool:
    end = x[-max(1, len(x) // 20) :]
    return bool(abs(end.mean()) <= _SETTLED * np.abs(x).max() + 3 * _noise(end) / np.sqrt(len(end)))

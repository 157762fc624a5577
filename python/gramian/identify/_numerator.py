"""Gain, zeros and dead time from forced responses, once the poles are known."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_array, as_count, require_finite, table
from gramian.errors import GramianWarning, ShapeError
from gramian.identify._estimate import REACH, Estimate, estimate_roots, propagate
from gramian.identify._experiment import Experiment
from gramian.identify._forced import ForcedRegression
from gramian.identify._poles import PoleFit
from gramian.identify._signals import as_noise, one_each, positive
from gramian.systems import TransferMatrix

# Clean data give standard errors near zero; roots this close count as equal all the same.
_SAME_ROOT = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class NumeratorFit:
    """The result of `numerator`. Every standard error includes the part that the poles' error causes.

    Attributes
    ----------
    system : TransferMatrix
        One output, and a column for each input, with its dead time.
    gain, dc_gain, delay : Estimate
        An entry for each input. ``gain`` is the leading coefficient of N, and ``dc_gain`` is N(0) / D(0).
    zeros : tuple of Estimate
        The zeros of each input, slowest first.
    poles : Estimate
        The poles, slowest first: those given, unless they were refined.
    numerators : tuple of ndarray
        The coefficients of each input's N, highest power first.
    covariance : ndarray
        The covariance of the concatenated ``numerators``.
    noise, baselines : ndarray
        An entry for each experiment.
    condition : float
        The condition number of the regressors, each scaled to unit length.
    """

    system: TransferMatrix
    gain: Estimate
    dc_gain: Estimate
    delay: Estimate
    zeros: tuple[Estimate, ...]
    poles: Estimate
    numerators: tuple[Array, ...]
    covariance: Array
    noise: Array
    baselines: Array
    condition: float

    @property
    def cancellations(self) -> tuple[Array, ...]:
        """For each input, the poles that one of its zeros equals within their 95 % intervals.

        A pole that every input cancels is probably surplus.
        """
        poles = self.poles

        def cancelled(zeros: Estimate) -> Array:
            reach = REACH * np.hypot.outer(np.abs(zeros.std), np.abs(poles.std))
            distance = np.abs(np.subtract.outer(zeros.value, poles.value))
            return poles.value[
                np.any(distance <= np.maximum(reach, _SAME_ROOT * np.abs(poles.value)), axis=0)
            ]

        return tuple(map(cancelled, self.zeros))

    def __repr__(self) -> str:
        rows: list[tuple[str, object]] = [("poles", self.poles)]
        for index, (name, cancelled) in enumerate(zip(self.system.inputs, self.cancellations, strict=True)):
            rows += [(f"{name} gain", self.gain[index]), (f"{name} zeros", self.zeros[index])]
            rows += [(f"{name} DC gain", self.dc_gain[index]), (f"{name} delay", self.delay[index])]
            rows += [(f"{name} may cancel", pole) for pole in cancelled]
        return table(rows, title=f"Fit to {len(self.noise)} forced responses, condition {self.condition:.3g}")


def numerator(
    experiments: Experiment | Sequence[Experiment],
    poles: PoleFit | ArrayLike,
    n_zeros: int | Sequence[int] | None = None,
    *,
    delay: ArrayLike = 0.0,
    max_delay: float | None = None,
    baseline: bool = False,
    initial_state: bool = False,
    noise: ArrayLike | None = None,
    pole_std: ArrayLike | None = None,
    refine: bool = False,
) -> NumeratorFit:
    """Fit Y(s) = exp(-delay s) N(s) / D(s) U(s), where D is known, with an N and a delay for each input.

    Parameters
    ----------
    experiments : Experiment, or several
        Forced responses of one output. A single step response is enough.
    poles : result of `poles`, or array_like
        The roots of D, from other records than these.
    n_zeros : int, or one for each input, optional
        The degree of N, below that of D. By default, the one that minimises Schwarz's criterion.
    delay, max_delay : float
        The known dead time (or one for each input), or the longest that is searched for.
    baseline, initial_state : bool
        Fit a constant in the output, or the free modes, for each experiment. Together they also absorb a
        constant error in the input, but then steps alone are not enough.
    noise : float, or one for each experiment, optional
        The output noise, of which only the ratios matter. By default it is estimated from the residuals.
    pole_std : float or array_like, optional
        Independent standard errors of poles that are given as numbers; without it they count as exact.
    refine : bool
        Let these records improve the poles, weighed against what is known of them.

    Raises
    ------
    NotApplicableError
        The inputs are too poor, or the records too short, to tell the unknowns apart.

    Notes
    -----
    The inputs are filtered by s^j / D without discretisation error, and one weighted least-squares problem
    over all samples gives N. Dead times are searched on a grid outside it, and then by variable projection.
    With regressors Phi, the covariance is s^2 (Phi^T Phi)^-1 + S Cov(D) S^T, where S is the sensitivity of
    the solution to D. It assumes white output noise, and is correct to first order.

    Examples
    --------
    The step response of (2 s + 0.1) / ((s + 0.1) (s + 0.2)):

    >>> t = np.arange(60.0)
    >>> y = 5 + 10 * np.exp(-0.1 * t) - 15 * np.exp(-0.2 * t)
    >>> step = gm.identify.Experiment(np.ones(60), y, hold="zero")
    >>> fit = gm.identify.numerator(step, [-0.1, -0.2])
    >>> fit.gain.value.round(9), fit.zeros[0].value.round(9)
    (array([2.]), array([-0.05]))
    """
    experiments = _as_experiments(experiments)
    inputs = experiments[0].u.shape[1]
    denominator, pole_errors = _as_denominator(poles, pole_std)
    if refine and not pole_errors.size:
        raise ValueError("refine needs the poles' errors: pass the result of identify.poles, or pole_std")
    delays = one_each(delay, inputs, "delay", "input")
    if max_delay is not None and delays.any():
        raise ValueError("give the known delay, or max_delay to search for it, but not both")
    longest = 0.0 if max_delay is None else positive(max_delay, "max_delay")
    levels = (
        np.array([np.ptp(e.y) for e in experiments]) if noise is None else as_noise(noise, len(experiments))
    )
    degrees = _as_degrees(n_zeros, inputs, len(denominator) - 1)

    regression = ForcedRegression(
        experiments, levels, denominator, pole_errors, degrees, delays, bool(baseline), bool(initial_state)
    )
    regression.require_identifiable()
    regression = _search(regression, longest, choose_zeros=False).reweighted(keep_ratios=noise is not None)
    regression = _search(regression, longest, choose_zeros=n_zeros is None)
    regression = regression.refined(list(range(inputs)) if longest else [], longest, free_poles=refine)
    if longest and regression.delays.max() > (1 - 1e-6) * longest:
        warnings.warn(
            f"the dead time found is max_delay, {longest:g}: raise it", GramianWarning, stacklevel=2
        )
    return _summarise(regression, bool(longest), refine)


def _search(regression: ForcedRegression, longest: float, choose_zeros: bool) -> ForcedRegression:
    """Settle each input's dead time and number of zeros in turn; twice, if other inputs could mislead it."""
    inputs, order = len(regression.delays), len(regression.denominator) - 1
    for index in [*range(inputs)] * min(inputs, 2):
        options = (
            [regression.with_zeros(index, count) for count in range(order)] if choose_zeros else [regression]
        )
        if longest:
            options = [option.with_best_delay(index, longest) for option in options]
        regression = min(options, key=ForcedRegression.criterion) if choose_zeros else options[0]
    return regression


def _summarise(regression: ForcedRegression, free_delays: bool, free_poles: bool) -> NumeratorFit:
    errors, delay_errors, denominator_errors = regression.errors(free_delays, free_poles)
    numerators, numerator_errors = regression.numerators, regression.by_input(errors)
    denominator, inputs = regression.denominator, len(numerators)

    def coefficient(position: int) -> tuple[Array, Array]:
        return np.array([b[position] for b in numerators]), np.array([e[position] for e in numerator_errors])

    (gain, gain_errors), (constant, constant_errors) = coefficient(0), coefficient(-1)
    if denominator[-1]:
        ratio = constant / denominator[-1]
        gradient = np.column_stack([np.eye(inputs), -ratio]) / denominator[-1]
        dc_gain = propagate(ratio, gradient, np.vstack([constant_errors, denominator_errors[-1]]))
    else:
        dc_gain = Estimate(np.copysign(np.inf, constant), np.zeros(inputs))
    stacked, first = np.vstack(numerator_errors), regression.experiments[0]
    return NumeratorFit(
        system=TransferMatrix(
            [numerators],
            [[denominator] * inputs],
            [regression.delays],
            inputs=first.inputs,
            outputs=first.outputs,
        ),
        gain=propagate(gain, np.eye(inputs), gain_errors),
        dc_gain=dc_gain,
        delay=propagate(regression.delays, np.eye(inputs), delay_errors),
        zeros=tuple(map(estimate_roots, numerators, numerator_errors)),
        poles=estimate_roots(denominator, denominator_errors),
        numerators=tuple(numerators),
        covariance=stacked @ stacked.T,
        noise=regression.noise,
        baselines=regression.own_coefficients[:, -1]
        if regression.baseline
        else np.zeros_like(regression.noise),
        condition=regression.condition,
    )


def _as_experiments(experiments: Any) -> tuple[Experiment, ...]:
    experiments = (experiments,) if isinstance(experiments, Experiment) else tuple(experiments)
    if not experiments or not all(isinstance(experiment, Experiment) for experiment in experiments):
        raise TypeError("experiments must be one or more identify.Experiment(u, y, hold=...)")
    widths = [experiment.u.shape[1] for experiment in experiments]
    if len(set(widths)) > 1:
        raise ShapeError(
            f"the experiments have {widths} inputs; give one that is at rest as a column of zeros"
        )
    return experiments


def _as_denominator(poles: Any, pole_std: Any) -> tuple[Array, Array]:
    """The monic polynomial of the poles, and a factor of its coefficients' covariance."""
    if isinstance(poles, PoleFit):
        if pole_std is not None:
            raise ValueError("pole_std is for poles given as numbers; a fit brings its own errors")
        return poles.denominator, poles.errors
    roots = np.atleast_1d(require_finite(as_array(poles, "poles", np.float64), "poles"))
    if roots.ndim != 1 or not roots.size:
        raise ShapeError(f"poles must be a vector of at least one pole, but has shape {roots.shape}")
    denominator = np.poly(roots)
    if np.any(np.abs(denominator.imag) > 1e-10 * np.poly(-np.abs(roots))):
        raise ValueError("complex poles must come in conjugate pairs")
    if pole_std is None:
        return denominator.real, np.empty((len(denominator), 0))

    # The two poles of a complex pair stand for its real and its imaginary part.
    slopes = np.array([np.r_[0, -np.poly(np.delete(roots, index))] for index in range(len(roots))]).T
    slopes = np.where(roots.imag < 0, slopes.imag, slopes.real) * np.where(roots.imag, 2, 1)
    return denominator.real, slopes * one_each(pole_std, len(roots), "pole_std", "pole")


def _as_degrees(n_zeros: Any, inputs: int, order: int) -> Array:
    if n_zeros is None:
        return np.full(inputs, order - 1)
    counts = [as_count(count, "n_zeros") for count in np.ravel(n_zeros)]
    if max(counts) >= order:
        raise ValueError(f"n_zeros must be less than the number of poles, {order}, not {max(counts)}")
    return one_each(counts, inputs, "n_zeros", "input").astype(int)

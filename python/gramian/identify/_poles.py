"""Poles and order from free decays."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_count, table
from gramian._core import core
from gramian.errors import GramianWarning, NotApplicableError
from gramian.identify._estimate import Estimate, estimate_roots
from gramian.identify._filter import FilterBank, denominator_derivatives
from gramian.identify._least_squares import minimize, solve_scaled, unit_errors
from gramian.identify._signals import as_noise, as_signal, sampling_interval
from gramian.identify._windows import ROUNDING, window_matrix
from gramian.linalg import Hankel, asvd, eigvals, lstsq, svd, svdvals

# The highest order that is found unasked, and the most Hankel rows that get a full SVD.
_MOST_MODES = 12
_DENSE_ROWS = 400


@dataclass(frozen=True, eq=False, repr=False)
class PoleFit:
    """The result of `poles`.

    ``poles`` are continuous-time and slowest first. ``denominator`` is their monic polynomial, whose
    coefficients have the covariance ``errors @ errors.T``. ``singular_values`` are those that the order is
    read from, in units of the largest that noise alone would give. ``noise`` and ``baselines`` have an
    entry per record.
    """

    poles: Estimate
    denominator: Array
    errors: Array
    singular_values: Array
    noise: Array
    baselines: Array

    @property
    def order(self) -> int:
        """The number of poles."""
        return len(self.denominator) - 1

    @property
    def covariance(self) -> Array:
        """The covariance of ``denominator``; unlike that of close poles, it stays modest."""
        return self.errors @ self.errors.T

    def __repr__(self) -> str:
        rows = zip(range(1, self.order + 1), self.poles.value, self.poles.std, strict=True)
        return table(rows, ("", "pole", "std"), title=f"Poles from {len(self.noise)} free decays")


def poles(
    decays: ArrayLike,
    order: int | None = None,
    *,
    dt: float | None = None,
    t: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    baseline: bool = False,
) -> PoleFit:
    """Fit y_e(t) = sum of c_ei exp(p_i t), with poles p_i that all records share.

    Parameters
    ----------
    decays : (samples,) or (samples, records) array_like
        Free responses, as deviations from steady state. One that holds every mode is enough.
    order : int, optional
        The number of poles. By default, the number of Hankel singular values above the noise, up to 12.
    dt, t : float, or (samples,) array_like
        The sampling interval, or the time stamps, which must be evenly spaced.
    noise : float or (records,) array_like, optional
        The noise in each record, of which only the ratios matter. By default it is estimated.
    baseline : bool
        Fit an unknown constant in each record too.

    Raises
    ------
    NotApplicableError
        The records are too short, are unevenly sampled, or show no mode above the noise.
    ConvergenceError
        The fit does not settle, usually because the order is too high.

    Notes
    -----
    The leading left singular vectors of the records' Hankel matrices, side by side, are shift invariant,
    which gives first poles. Variable projection then minimises the misfit over the coefficients of their
    polynomial, so close real poles and a complex pair can turn into each other. The errors assume white
    noise. Memory is linear in the record length.

    Examples
    --------
    >>> t = np.arange(100.0)
    >>> fit = gm.identify.poles(2 * np.exp(-0.02 * t) - np.exp(-0.1 * t))
    >>> fit.poles.value.round(9)
    array([-0.02, -0.1 ])
    """
    given, decays = decays, as_signal(decays, "decays")
    dt = sampling_interval(dt, t, len(decays), given)
    order = None if order is None else as_count(order, "order", 1)
    needed = max(12, 3 * ((order or 1) + 2))
    if len(decays) < needed:
        raise NotApplicableError(f"the records are too short: {needed} samples are needed, not {len(decays)}")

    levels = _noise_levels(decays, noise)
    whitened = decays / levels
    directions, values = _hankel_directions(whitened, max(_MOST_MODES, order or 0) + 1, baseline)
    order = _choose_order(order, values)
    start = np.poly(_shift_poles(directions[:, :order], baseline, dt)).real
    denominator = _refine(start, whitened, dt, baseline)

    misfit, jacobian, amplitudes = _project(denominator, whitened, dt, baseline)
    spread = np.linalg.norm(misfit) / np.sqrt(misfit.size - amplitudes.size - order)
    errors = np.vstack([np.zeros(order), spread * unit_errors(core.triangular_factor(jacobian))])
    baselines = levels * amplitudes[-1] if baseline else np.zeros_like(levels)
    estimate = estimate_roots(denominator, errors)
    if np.any(estimate.value.real * dt * len(decays) > 0.1):
        message = f"a mode grows instead of decaying (poles {estimate}); check the baseline and the order"
        warnings.warn(message, GramianWarning, stacklevel=2)
    return PoleFit(estimate, denominator, errors, values, spread * levels, baselines)


def _noise_levels(decays: Array, stated: ArrayLike | None) -> Array:
    """The noise in each record, from the plateau of its short windows' singular values."""
    swings = np.ptp(decays, axis=0)
    if not swings.all():
        raise NotApplicableError(f"decays[:, {np.argmin(swings)}] is constant, so it holds no decay")
    length = min(2 * _MOST_MODES + 8, len(decays) // 3)
    peaks = np.abs(decays).max(axis=0)
    factors = [core.triangular_factor(window_matrix(unit[:, None], length)) for unit in (decays / peaks).T]
    values = svdvals(factors)
    plateau = np.median(values, axis=1) if length > 2 * _MOST_MODES else values[:, (2 * length) // 3]
    levels = peaks * np.maximum(plateau / np.sqrt(len(decays) - length), ROUNDING)
    if stated is None:
        return levels
    ratios = as_noise(stated, len(levels))
    return ratios * np.sqrt(np.mean((levels / ratios) ** 2))


def _hankel_directions(whitened: Array, count: int, baseline: bool) -> tuple[Array, Array]:
    """Leading left singular vectors of the Hankel matrices, and their values over the noise's largest."""
    samples, records = whitened.shape
    rows = samples // 3
    signals = whitened - whitened.mean(axis=0) if baseline else whitened
    hankel = Hankel(signals[:, None, :], rows)
    # The norm of a Hankel matrix of white noise follows the highest peak of its periodogram.
    ceiling = np.sqrt(samples - rows + 1) * (np.sqrt(records) + np.sqrt(np.log(rows)))
    if rows <= _DENSE_ROWS:
        left, values, _ = svd(core.triangular_factor(hankel.toarray().T).T)
    else:
        # The noise's values crowd together and converge slowly, but need only show that they are noise.
        norm_bound = np.sqrt(rows) * np.linalg.norm(signals)
        triplets = asvd(hankel, count + 1, tol=max(0.05 * ceiling / norm_bound, ROUNDING))
        left, values = triplets.U, triplets.S
    if baseline:
        left, values, _ = svd((left - left.mean(axis=0)) * values, full_matrices=False)
    count = min(count, rows - 1)
    return left[:, :count], values[:count] / ceiling


def _choose_order(asked: int | None, values: Array) -> int:
    visible = int(np.count_nonzero(values > 1))
    if asked is not None:
        return asked
    if not visible:
        raise NotApplicableError("the records show no decay: no singular value stands above the noise")
    if visible == len(values):
        message = f"the singular values never reach the noise; order {visible - 1} may be too low"
        warnings.warn(message, GramianWarning, stacklevel=3)
    return min(visible, len(values) - 1)


def _shift_poles(directions: Array, baseline: bool, dt: float) -> Array:
    """The poles of the map that shifts the columns of ``directions`` by one sample."""
    order = directions.shape[1]
    basis = np.column_stack([directions, np.ones(len(directions))]) if baseline else directions
    multipliers = eigvals(lstsq(basis[:-1], directions[1:])[0][:order])
    # Noise can give a multiplier that no continuous pole has, or one that would overflow: start nearby.
    multipliers = np.where(multipliers.imag == 0, np.abs(multipliers), multipliers).astype(complex)
    decay = np.log(np.clip(np.abs(multipliers), 1e-6, np.exp(10 / len(directions))))
    return (decay + 1j * np.angle(multipliers)) / dt


def _project(denominator: Array, whitened: Array, dt: float, baseline: bool) -> tuple[Array, Array, Array]:
    """The misfit of the best amplitudes, its Jacobian by the denominator (Kaufman's), and the amplitudes."""
    count, order = len(whitened), len(denominator) - 1
    basis = FilterBank(denominator, dt).free(count)[:, 1:]
    if baseline:
        basis = np.column_stack([basis, np.ones(count)])
    amplitudes = solve_scaled(basis, whitened)
    twice = FilterBank(np.convolve(denominator, denominator), dt).free(count)
    slopes = np.hstack([denominator_derivatives(twice, numerator) for numerator in amplitudes[:order].T])
    jacobian = slopes - basis @ solve_scaled(basis, slopes)
    return (basis @ amplitudes - whitened).ravel(), jacobian.reshape(-1, order), amplitudes


def _refine(start: Array, whitened: Array, dt: float, baseline: bool) -> Array:
    def evaluate(coefficients: Array) -> tuple[Array, Array]:
        return _project(np.r_[1.0, coefficients], whitened, dt, baseline)[:2]

    return np.r_[1.0, minimize(evaluate, start[1:], "the poles")]

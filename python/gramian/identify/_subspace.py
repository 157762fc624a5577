"""Multivariable subspace identification by PO-MOESP."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_count, table
from gramian._core import core
from gramian.errors import GramianWarning, NotApplicableError
from gramian.identify._input_matrices import WindowModel, fit_input_matrices
from gramian.identify._least_squares import column_sizes, solve_scaled
from gramian.identify._signals import as_record, sampling_interval
from gramian.identify._validation import RecordFit, Validation, validate
from gramian.identify._windows import ROUNDING, Windows, compress, side_by_side
from gramian.linalg import schur, svd
from gramian.systems import StateSpace

_DEFAULT_ROWS = 20
# Hankel matrices of noise stray further than the random matrices whose law gives the noise level.
_NOISE_MARGIN = 1.3
# An unstable model must fit the windows better than its mirror image by the first factor, or by the second
# if it grows tenfold over the record, which real plants in open loop seldom do.
_SLOW_GROWTH_MARGIN, _FAST_GROWTH_MARGIN = 1.05, 1.5
# Limits the weight of a clean output against a noisy one, whose own modes would else drown in rounding.
_LEAST_UNIT = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class SubspaceFit(RecordFit):
    """The result of `subspace`: y - y_offset = system (u - u_offset).

    ``singular_values`` are those that the order is read from, in units of the largest that noise alone
    would give. ``rows`` is the number of block rows used. ``validation`` describes the held-out samples,
    if there were any.
    """

    singular_values: Array
    rows: int
    validation: Validation | None = None

    @property
    def order(self) -> int:
        """The number of states."""
        return self.system.n_states

    def __repr__(self) -> str:
        shown = enumerate(self.singular_values[: self.order + 3], start=1)
        title = f"Subspace model of order {self.order}, from {self.rows} block rows"
        text = table([(i, s, i <= self.order) for i, s in shown], ("", "value / noise", "kept"), title=title)
        return f"{text}\n{self.validation}" if self.validation else text


def subspace(
    u: ArrayLike,
    y: ArrayLike,
    order: int | None = None,
    *,
    dt: float = 1.0,
    t: ArrayLike | None = None,
    rows: int | None = None,
    baseline: bool = True,
    holdout: float = 0.0,
) -> SubspaceFit:
    """Identify x[k+1] = A x[k] + B u[k], y[k] = C x[k] + D u[k] from an open-loop record.

    Parameters
    ----------
    u, y : (samples, inputs) and (samples, outputs) array_like
        The record. It need not start at rest, and the units of its signals do not affect the model.
    order : int, optional
        The number of states. By default, the number of singular values above the noise level.
    dt, t : float, or (samples,) array_like
        The sampling interval, or the time stamps, which must be evenly spaced.
    rows : int, optional
        Block rows of the past, and of the future. By default 20, or what the order and the record allow.
    baseline : bool
        Fit an unknown operating point too. Otherwise the signals must be exact deviations from one.
    holdout : float
        The share of the record, at its end, that is kept out of the fit and used for ``validation``.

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

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(500)
    >>> y = np.convolve(u, 0.8 ** np.arange(500))[:500]
    >>> fit = gm.identify.subspace(u, y)
    >>> fit.order, fit.system.A.round(9)
    (1, array([[0.8]]))
    """
    u, y = as_record(u, y)
    dt = sampling_interval(dt, t, len(u))
    order = None if order is None else as_count(order, "order", 1)
    if not 0 <= holdout < 1:
        raise ValueError(f"holdout must be a share of the record, from 0 to below 1, not {holdout}")
    used = len(u) - round(holdout * len(u))
    outputs = y.shape[1]
    rows = _block_rows(rows, order, used, u.shape[1], outputs)

    windows = compress(u[:used], y[:used], 2 * rows, baseline)
    directions, values, noise = _observable_directions(windows, rows)
    order = _choose_order(order, directions, values, most=(rows - 1) * outputs)

    # From here on each output counts by its precision, so that a noisy one cannot spoil the others.
    units = np.maximum(noise / noise.max(), _LEAST_UNIT)
    windows, directions = windows.in_output_units(units), directions / np.tile(units, rows)[:, None]
    observability = directions[:, :order] / np.sqrt(column_sizes(directions[:, :order]))
    a = solve_scaled(observability[:-outputs], observability[outputs:])
    model = _prefer_stable(fit_input_matrices(a, observability[:outputs], windows), windows)

    u_scale, y_scale = windows.u_scale, windows.y_scale[:, None]
    system = StateSpace(model.a, model.b / u_scale, y_scale * model.c, y_scale * model.d / u_scale, dt)
    fit = SubspaceFit(system, *windows.operating_point(model.equilibrium), values, rows)
    return replace(fit, validation=validate(fit, u[used:], y[used:])) if used < len(u) else fit


def _block_rows(rows: int | None, order: int | None, samples: int, inputs: int, outputs: int) -> int:
    least = -(-(order or 1) // outputs) + 1
    channels = inputs + outputs
    if rows is None:
        rows = max(least, min(max(_DEFAULT_ROWS, 2 * least), samples // (4 * channels + 2)))
    rows = as_count(rows, f"rows, for order {order}," if order else "rows", least)
    needed = 2 * rows * (channels + 1)
    if samples < needed:
        raise NotApplicableError(
            f"the record is too short: {rows} block rows of {channels} signals need {needed} samples, "
            f"but there are {samples}"
        )
    return rows


def _observable_directions(windows: Windows, rows: int) -> tuple[Array, Array, Array]:
    """What the past explains of the future outputs, its sizes over the noise, and each output's noise."""
    u, y = windows.u, windows.y
    inputs, outputs = rows * u.shape[2], rows * y.shape[2]
    factor = core.triangular_factor(side_by_side(u[:, rows:], u[:, :rows], y[:, :rows], y[:, rows:]))
    future = factor[:, -outputs:] / np.sqrt(windows.count)
    explained, unexplained = future[inputs:-outputs], future[-outputs:]

    chance = _largest_by_chance(len(explained), outputs, freedom=windows.count - len(factor) + outputs)
    rounding = ROUNDING * np.abs(windows.y_mean).max(initial=1.0) * np.eye(outputs)
    noise = core.triangular_factor(np.vstack([chance * unexplained, rounding])).T
    directions, values, _ = svd(np.linalg.solve(noise, explained.T), full_matrices=False)
    return noise @ directions * values, values, np.linalg.norm(noise, axis=1).reshape(rows, -1).mean(axis=0)


def _largest_by_chance(regressors: int, targets: int, freedom: int) -> float:
    """The ratio of explained to unexplained that pure noise can reach: the edge of Wachter's law."""
    p, q = regressors / freedom, targets / freedom
    return _NOISE_MARGIN * (p**0.5 + (q * (1 + p - q)) ** 0.5) / (1 - q)


def _choose_order(asked: int | None, directions: Array, values: Array, most: int) -> int:
    resolved = int(np.count_nonzero((values > 1) | (np.linalg.norm(directions, axis=0) > ROUNDING)))
    visible = int(np.count_nonzero(values > 1))
    if not (resolved if asked else visible):
        raise NotApplicableError(
            "the record shows no dynamics: no singular value stands above the noise; "
            "excite the plant more strongly, or for longer"
        )
    if asked is None and visible > most:
        message = f"the singular values never reach the noise; order {most} may be too low, so raise rows"
        warnings.warn(message, GramianWarning, stacklevel=3)
    if asked is not None and asked > resolved:
        message = f"order lowered from {asked} to {resolved}, which explains the record to rounding error"
        warnings.warn(message, GramianWarning, stacklevel=3)
    return min(visible, most) if asked is None else min(asked, resolved)


def _prefer_stable(model: WindowModel, windows: Windows) -> WindowModel:
    """``model`` with its unstable poles mirrored, unless the record speaks for them."""
    t, z, stable = schur(model.a, sort="iuc")
    if stable == len(t):
        return model
    moduli = np.abs(core.schur_eigenvalues(t))
    t[stable:] /= moduli[stable:, None] ** 2
    mirrored = fit_input_matrices(z @ t @ z.T, model.c, windows)
    fast = moduli.max() > 10 ** (1 / windows.count)  # slower growth may be an integrator's
    if mirrored.misfit <= model.misfit * (_FAST_GROWTH_MARGIN if fast else _SLOW_GROWTH_MARGIN):
        return mirrored
    if fast:
        warnings.warn(
            f"the model is unstable, with a pole of modulus {moduli.max():.6g}; if the plant is not, "
            "try another order or more rows",
            GramianWarning,
            stacklevel=3,
        )
    return model

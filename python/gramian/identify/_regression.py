"""Impulse responses and ARX models, by least squares on the windows of a record."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_count, table
from gramian._core import core
from gramian.errors import NotApplicableError
from gramian.identify._record import Record, read_record
from gramian.identify._validation import RecordFit
from gramian.identify._windows import ROUNDING, Windows, compress, side_by_side
from gramian.linalg import lstsq
from gramian.systems import StateSpace, markov_parameters


@dataclass(frozen=True, eq=False, repr=False)
class ImpulseResponseFit(RecordFit):
    """The result of `impulse_response`.

    ``markov`` holds h_1, h_2, ..., shaped (count, outputs, inputs) as `gramian.realize` takes them, and
    ``direct`` is h_0. ``std`` holds the standard errors of ``markov`` under white output noise, whose
    standard deviation in each output is ``noise``. ``system`` has this response, and none after it.
    """

    markov: Array
    direct: Array
    std: Array
    noise: Array

    def __repr__(self) -> str:
        return _summary(f"Impulse response of {len(self.markov)} terms", self.system, self.noise)


@dataclass(frozen=True, eq=False, repr=False)
class ArxFit(RecordFit):
    """The result of `arx`: y[k] + a[1] y[k-1] + ... = b[0] u[k] + b[1] u[k-1] + ... + e[k].

    ``a`` is (order + 1, outputs, outputs) with a[0] = I, and ``b`` is (order + 1, outputs, inputs).
    ``noise`` is the standard deviation of e in each output. ``system`` has order * outputs states.
    """

    a: Array
    b: Array
    noise: Array

    def markov(self, count: int) -> Array:
        """The model's h_1, ..., h_count, as `gramian.realize` takes them."""
        return markov_parameters(self.system, count)

    def __repr__(self) -> str:
        return _summary(f"ARX model of order {len(self.a) - 1}", self.system, self.noise)


def impulse_response(
    u: ArrayLike,
    y: ArrayLike,
    count: int,
    *,
    dt: float | None = None,
    t: ArrayLike | None = None,
    baseline: bool = True,
) -> ImpulseResponseFit:
    """Fit y[k] = h_0 u[k] + h_1 u[k-1] + ... + h_count u[k-count] to a record with any rich input.

    ``count`` should cover the settling time: the response after it acts as noise. The record need not start
    at rest, and the input need not be white. The other parameters and the errors are those of `subspace`.

    The least-squares problem is block Hankel, and is factored in one pass without being formed: about
    2 N (count (inputs + outputs))^2 flops, with the memory of about two copies of the record.

    Examples
    --------
    >>> u = np.random.default_rng(0).choice([-1.0, 1.0], 200)
    >>> y = np.convolve(u, [0, 3, 2, 1])[:200]
    >>> gm.identify.impulse_response(u, y, 3).markov.ravel().round(9)
    array([3., 2., 1.])
    """
    record = read_record(u, y, dt, t)
    u, y = record.u, record.y
    _require_length(len(u), as_count(count, "count", 1), u.shape[1], fed_back=0)
    windows = compress(u, y, count + 1, baseline)
    fit = _regress(windows, baseline, autoregressive=False)
    inverse = np.linalg.inv(fit.regressors)
    spread = np.linalg.norm(inverse, axis=1).reshape(count + 1, 1, -1)[1:] / windows.u_scale
    std = spread * fit.noise[:, None]
    system = _observer_form(fit.a, fit.b, record)
    return ImpulseResponseFit(system, *fit.operating_point, fit.b[1:], fit.b[0], std, fit.noise)


def arx(
    u: ArrayLike,
    y: ArrayLike,
    order: int,
    *,
    dt: float | None = None,
    t: ArrayLike | None = None,
    baseline: bool = True,
    direct: bool = True,
) -> ArxFit:
    """Fit y[k] + a_1 y[k-1] + ... + a_n y[k-n] = b_0 u[k] + ... + b_n u[k-n] + e[k], with n = ``order``.

    Output noise biases a fit of the plant's own order. Choose a high order, which models the noise as well,
    and pass ``system`` to `gramian.reduce` or ``markov(count)`` to `gramian.realize`. Where clean data leave
    the coefficients open, the smallest ones are taken, so that the surplus poles are stable and cancel.

    ``direct=False`` fixes b_0 = 0, which a record taken under feedback needs. The other parameters and the
    errors are those of `subspace`; method and cost are those of `impulse_response`.

    Examples
    --------
    >>> u = np.random.default_rng(0).standard_normal(200)
    >>> y = np.convolve(u, 0.5 ** np.arange(200))[:200]
    >>> gm.identify.arx(u, y, 1).a.ravel().round(9)
    array([ 1. , -0.5])
    """
    record = read_record(u, y, dt, t)
    u, y = record.u, record.y
    _require_length(len(u), as_count(order, "order", 1), u.shape[1], fed_back=y.shape[1])
    fit = _regress(compress(u, y, order + 1, baseline), baseline, autoregressive=True, direct=direct)
    return ArxFit(_observer_form(fit.a, fit.b, record), *fit.operating_point, fit.a, fit.b, fit.noise)


@dataclass(frozen=True)
class _DifferenceEquation:
    """Coefficients in the record's units, and the triangular factor of the scaled regressors."""

    a: Array
    b: Array
    noise: Array
    operating_point: tuple[Array, Array]
    regressors: Array


def _require_length(samples: int, lags: int, inputs: int, fed_back: int) -> None:
    needed = lags * (inputs + fed_back + 1) + inputs + 2
    if samples < needed:
        raise NotApplicableError(
            f"the record is too short: {lags} lags need {needed} samples, but there are {samples}"
        )


def _regress(
    windows: Windows, baseline: bool, *, autoregressive: bool, direct: bool = True
) -> _DifferenceEquation:
    """Explain the last output of each window by the window's inputs and, if asked, its earlier outputs."""
    lags, inputs, outputs = windows.u.shape[1] - 1, windows.u.shape[2], windows.y.shape[2]
    first_u_lag, y_lags = (0 if direct else 1), (lags if autoregressive else 0)
    on_u = (lags + 1 - first_u_lag) * inputs
    unknowns = on_u + y_lags * outputs

    u_by_lag, y_by_lag = windows.u[:, ::-1], windows.y[:, ::-1]
    columns = side_by_side(u_by_lag[:, first_u_lag:], y_by_lag[:, 1 : y_lags + 1], y_by_lag[:, 0])
    factor = core.triangular_factor(columns)
    regressors, target = factor[:unknowns, :unknowns], factor[:unknowns, unknowns:]
    solution = lstsq(regressors, target, rcond=ROUNDING)[0]
    noise = np.linalg.norm(factor[unknowns:, unknowns:], axis=0) / np.sqrt(
        windows.count - unknowns - bool(baseline)
    )

    a, b = np.zeros((lags + 1, outputs, outputs)), np.zeros((lags + 1, outputs, inputs))
    a[0] = np.eye(outputs)
    a[1 : y_lags + 1] = -solution[on_u:].reshape(y_lags, outputs, outputs).mT
    b[first_u_lag:] = solution[:on_u].reshape(-1, inputs, outputs).mT

    gains = np.concatenate([-b, a], axis=2)
    of_mean = np.einsum("kij,kj->i", gains, np.hstack([windows.u_mean, windows.y_mean])[::-1])
    operating_point = windows.operating_point(lstsq(gains.sum(axis=0), of_mean)[0])
    u_scale, y_scale = windows.u_scale, windows.y_scale
    a, b = y_scale[:, None] * a / y_scale, y_scale[:, None] * b / u_scale
    return _DifferenceEquation(a, b, noise * y_scale, operating_point, regressors)


def _observer_form(a: Array, b: Array, record: Record) -> StateSpace:
    lags, outputs = len(a) - 1, a.shape[1]
    transition = np.eye(lags * outputs, k=outputs)
    transition[:, :outputs] = -np.vstack([*a[1:]])
    return record.system(
        transition, np.vstack([*(b[1:] - a[1:] @ b[0])]), np.eye(outputs, lags * outputs), b[0]
    )


def _summary(title: str, system: StateSpace, noise: Array) -> str:
    return table(zip(system.outputs, noise, strict=True), ("output", "residual std"), title=title)

"""Transfer functions fitted to frequency-response samples, after Levy and after Sanathanan and Koerner."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyval, polyvander
from numpy.typing import ArrayLike

from gramian import linalg
from gramian._common import Array, as_array, as_count, as_sampling_time, require_finite, warn
from gramian.errors import NotApplicableError, ShapeError
from gramian.reduction._conditions import require_real
from gramian.reduction._frequencies import as_frequencies, boundary_points, frequency_grid
from gramian.reduction._result import Reduction
from gramian.systems import StateSpace, TransferMatrix, frequency_response

_MOST_PASSES = 200
_SETTLED = 1e-8  # the change of the fitted response in a pass, relative to the largest sample


def fit_frequency_response(
    omega: ArrayLike,
    response: ArrayLike,
    order: int,
    *,
    numerator_order: int | None = None,
    iterations: int | None = None,
    gain: ArrayLike | None = None,
    dt: float | None = None,
) -> Reduction[TransferMatrix]:
    """The real transfer function N / D that fits samples G_k of a frequency response.

    Each pass is a linear least-squares problem, with D = 1 at the steady state::

        minimise  sum_k |D(s_k) G_k - N(s_k)|^2 / |D_previous(s_k)|^2

    The first pass, with D_previous = 1, is Levy's method, which overweights high frequencies. Further passes
    are Sanathanan and Koerner's iteration. The fit can be unstable, and cannot hold an integrator.

    Parameters
    ----------
    omega : (k,) array
        Frequencies, in radians per unit of time.
    response : (k,) or (k, outputs, inputs) complex array
        Each entry of a matrix is fitted on its own.
    order, numerator_order : int
        The degrees of D and N; the latter is ``order - 1`` by default.
    iterations : int, optional
        The number of passes. By default they go on until the fit settles, with a warning if it does not.
    gain : float or (outputs, inputs) array, optional
        A steady-state gain for the fit to have exactly.
    dt : float, optional
        The sampling time of a discrete-time fit.

    Returns
    -------
    Reduction
        With a `TransferMatrix`, and in ``details`` each entry's ``residual``, the 2-norm of G_k - N / D.

    Examples
    --------
    >>> omega = np.geomspace(0.1, 10, 20)
    >>> gm.fit_frequency_response(omega, 2 / (3j * omega + 1), 1).system
    TransferMatrix, continuous time
      u1 -> y1  2 / (3 s + 1)
    """
    omega, dt = as_frequencies(omega), as_sampling_time(dt)
    samples = _as_samples(response, len(omega))
    order = as_count(order, "order", 1)
    degree = order - 1 if numerator_order is None else as_count(numerator_order, "numerator_order", 0)
    passes = None if iterations is None else as_count(iterations, "iterations", 1)
    gains = None if gain is None else _as_gains(gain, samples.shape[1:])
    unknowns = order + degree + (gain is None)
    if len(np.union1d(omega, -omega)) < unknowns:  # a frequency gives two equations, and zero gives one
        raise NotApplicableError(
            f"{len(np.unique(omega))} frequencies cannot determine {unknowns} coefficients"
        )

    # The polynomials are fitted in a variable that is zero at the steady state and at most one in size.
    origin = float(dt is not None)
    offsets = boundary_points(omega, dt) - origin
    radius = np.abs(offsets).max()
    variable = Polynomial([-origin, 1]) / radius
    num, den = np.empty((2, *samples.shape[1:]), object)
    for i, j in np.ndindex(num.shape):
        held = None if gains is None else float(gains[i, j])
        fitted = _iterate(offsets / radius, samples[:, i, j], degree, order, passes, held)
        num[i, j], den[i, j] = (Polynomial(coefficients)(variable).coef[::-1] for coefficients in fitted)

    system = TransferMatrix(num.tolist(), den.tolist(), dt=dt)
    residual = np.hypot.reduce(np.abs(frequency_response(system, omega) - samples), axis=0)
    method = "levy" if passes == 1 else "sanathanan-koerner"
    return Reduction(system, method, keeps_gain=gain is not None, details={"residual": residual})


def sanathanan_koerner(
    g: StateSpace | TransferMatrix,
    order: int,
    *,
    omega: ArrayLike | None = None,
    numerator_order: int | None = None,
    iterations: int | None = None,
    keep_gain: bool = False,
) -> Reduction[TransferMatrix]:
    require_real(g, "sanathanan-koerner")
    grid = frequency_grid(g, omega)
    fit = fit_frequency_response(
        grid,
        frequency_response(g, grid),
        order,
        numerator_order=numerator_order,
        iterations=iterations,
        gain=g.gain() if keep_gain else None,
        dt=g.dt,
    )
    return replace(fit, system=fit.system.replace(inputs=g.inputs, outputs=g.outputs))


def levy(
    g: StateSpace | TransferMatrix,
    order: int,
    *,
    omega: ArrayLike | None = None,
    numerator_order: int | None = None,
    keep_gain: bool = False,
) -> Reduction[TransferMatrix]:
    require_real(g, "levy")
    grid = frequency_grid(g, omega, order)
    return sanathanan_koerner(
        g, order, omega=grid, numerator_order=numerator_order, iterations=1, keep_gain=keep_gain
    )


def _as_samples(response: ArrayLike, count: int) -> Array:
    samples = require_finite(as_array(response, "response", np.complex128), "response")
    if samples.ndim not in (1, 3) or len(samples) != count or samples.size == 0:
        raise ShapeError(
            f"response must have shape ({count},) or ({count}, outputs, inputs), not {samples.shape}"
        )
    return samples[:, None, None] if samples.ndim == 1 else samples


def _as_gains(gain: ArrayLike, shape: tuple[int, ...]) -> Array:
    gains = require_finite(as_array(gain, "gain"), "gain")
    if gains.size != 1 and gains.shape != shape:
        raise ShapeError(f"gain must be a number or have shape {shape}, not {gains.shape}")
    if gains.imag.any():
        raise ValueError("gain must be real, as the fitted coefficients are")
    return np.broadcast_to(gains.real, shape)


def _iterate(
    x: Array, samples: Array, degree: int, order: int, passes: int | None, gain: float | None
) -> tuple[Array, Array]:
    """The coefficients of N and D, lowest power first."""
    fixed = [] if gain is None else [gain]
    regressors = np.hstack(
        [polyvander(x, degree)[:, len(fixed) :], -samples[:, None] * polyvander(x, order)[:, 1:]]
    )
    targets = samples - sum(fixed)
    weights, previous = np.ones(len(x)), np.full(len(x), np.inf)
    for _ in range(passes or _MOST_PASSES):
        solution = _real_least_squares(regressors * weights[:, None], targets * weights)
        numerator, denominator = np.append(fixed, solution[:-order]), np.append(1.0, solution[-order:])
        below = polyval(x, denominator)
        weights, fitted = 1 / np.abs(below), polyval(x, numerator) / below
        if passes is None and np.abs(fitted - previous).max() <= _SETTLED * np.abs(samples).max():
            break
        previous = fitted
    else:
        if passes is None:
            warn(f"the fit has not settled in {_MOST_PASSES} passes; try another order or a narrower band")
    return numerator, denominator


def _real_least_squares(a: Array, b: Array) -> Array:
    stacked = np.vstack([a.real, a.imag])
    scale = np.hypot.reduce(stacked, axis=0)
    scale[scale == 0] = 1
    return linalg.lstsq(stacked / scale, np.append(b.real, b.imag))[0] / scale

"""State-space models from impulse or step coefficients."""

import math
import operator
import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_array, as_blocks, as_samples, require_choice, require_finite, table
from gramian.errors import ConvergenceError, GramianWarning, ShapeError
from gramian.linalg import Hankel, lstsq
from gramian.realization._denoise import cadzow
from gramian.realization._steps import StepMatrix
from gramian.realization._triplets import Triplets, find_signal, leading_part
from gramian.systems import StateSpace

_METHODS = ("era", "ho-kalman", "kung", "cadzow")
_OTHER_NAMES = {"zeiger-mcewen": "era", "damen-hajdasinski": "era", "modified-hajdasinski-damen": "cadzow"}
_SHOWN_VALUES = 6


@dataclass(frozen=True, eq=False, repr=False)
class Realization:
    """A discrete-time model of a sequence of Markov parameters."""

    system: StateSpace
    singular_values: Array
    """Of the data's Hankel matrix: all of a small one, and of a large one the leading ones computed."""
    method: str
    spectral_radius: float
    """The largest modulus of a pole."""
    stable: bool

    @property
    def order(self) -> int:
        """The number of states."""
        return self.system.n_states

    def __repr__(self) -> str:
        values = " ".join(f"{value:.4g}" for value in self.singular_values[:_SHOWN_VALUES])
        rows = [
            ("order", self.order),
            ("stable", self.stable),
            ("spectral radius", self.spectral_radius),
            ("singular values", values + (" ..." if len(self.singular_values) > _SHOWN_VALUES else "")),
        ]
        return table(rows, title=f"Realization by {self.method}")


def realize(
    markov: ArrayLike,
    order: int | None = None,
    *,
    method: str = "era",
    rows: int | None = None,
    dt: float = 1.0,
    noise: float | None = None,
    kind: Literal["impulse", "step"] = "impulse",
    feedthrough: ArrayLike = 0.0,
    scale: bool = False,
    zero_fill: bool = False,
    tol: float = 1e-8,
    max_iterations: int = 2000,
) -> Realization:
    """A model with ``C A^(k-1) B = h_k``, from the SVD of the Hankel matrix ``H[i, j] = h_(i+j-1)``.

    Parameters
    ----------
    markov : (N,), (N, outputs) or (N, outputs, inputs) array_like
        h_1, h_2, ..., real or complex. h_0 is not among them: it is ``feedthrough``.
    order : int, optional
        The number of states; with ``noise``, the most. With neither, it is the numerical rank of H or, if
        that is full, the last place in the first half of the singular values where they halve.
    method : {"era", "ho-kalman", "kung", "cadzow"}
        With ``H = U S V^H`` cut to the order and Hs the matrix one sample later:

        - "era", also "zeiger-mcewen" and "damen-hajdasinski": ``A = S^-1/2 U^H Hs V S^-1/2``.
        - "ho-kalman", for exact data: ``A = S^-1 U^H Hs V``, and the order is never taken from a gap.
        - "kung": A shifts ``U S^1/2`` up by one block row, in the least-squares sense.
        - "cadzow", also "modified-hajdasinski-damen": "era" after `hankel_denoise` by that method.
    rows : int, optional
        The block rows of H. By default H is square in blocks, or nearly so.
    dt : float
        The model's sampling time. The coefficients are not scaled by it.
    noise : float, optional
        Keep only singular values above this. White noise of deviation d gives up to about
        ``d sqrt(N log N)``.
    kind : {"impulse", "step"}
        With "step", ``markov`` holds the unit-step response at times 1, 2, ...: ``D + h_1 + ... + h_k``.
        The order comes from H as before, but every method except "cadzow" then factors the running sums of
        its block columns, which fits the step response and its gain instead of the noisy differences.
    feedthrough : array_like
        D.
    scale : bool
        Give every output, and then every input, a largest coefficient of 1 for the SVD, so that units do not
        decide which are fitted. Only ``noise`` and the singular values are in the scaled units.
    zero_fill : bool
        For "kung": shift zeros in. This is stable, but biased unless the response dies out within ``rows``.
    tol, max_iterations
        For "cadzow", as in `hankel_denoise`.

    Returns
    -------
    Realization
        ``system``, ``singular_values``, ``order``, ``stable`` and ``spectral_radius``.

    Raises
    ------
    ShapeError
        If there are too few samples for ``order`` or ``rows``.
    NonFiniteError
        If a sample is infinite or NaN.
    ConvergenceError
        If an iteration reaches its cap. For "cadzow", its ``result`` is the model of the last pass.

    Warns
    -----
    GramianWarning
        If the model is not stable, the order is lowered to the rank, or there is no gap to find it from.

    Notes
    -----
    A large H is never formed: `asvd` finds the triplets needed, in O(order N) memory. Exact data are matched
    exactly at the minimal order. The first singular value left out is the error in H, not in the model.

    Examples
    --------
    >>> r = gm.realize(0.5 ** np.arange(10) + 0.8 ** np.arange(10))
    >>> r.order, np.sort(r.system.poles().real).round(9)
    (2, array([0.5, 0.8]))
    """
    require_choice(method, (*_METHODS, *_OTHER_NAMES), "method")
    require_choice(kind, ("impulse", "step"), "kind")
    method = _OTHER_NAMES.get(method, method)
    if zero_fill and method != "kung":
        raise ValueError(f"zero_fill is an option of method 'kung', not of {method!r}")
    if dt is None or not 0 < dt < math.inf:
        raise ValueError(f"dt must be positive and finite, not {dt}")
    samples = as_blocks(as_samples(markov, "markov"))
    d = _as_feedthrough(feedthrough, samples.shape[1:])
    if kind == "step":
        samples = samples - as_array(d, dtype=samples.dtype)
    output_units, input_units = _units(samples) if scale else (np.float32(1), np.float32(1))
    samples = samples / output_units / input_units if scale else samples
    if kind == "step":
        samples = np.diff(samples, axis=0, prepend=np.zeros_like(samples[:1]))

    h = _data_matrix(samples, rows, shifts_rows=method == "kung" and not zero_fill)
    triplets, kept = find_signal(h, order, noise, exact=method == "ho-kalman")
    if order is not None and noise is None and kept < order:
        message = f"order {order} is above the numerical rank of the Hankel matrix, and was lowered to {kept}"
        warnings.warn(message, GramianWarning, stacklevel=2)
    fits_steps = kind == "step" and method != "cadzow"
    signal = leading_part(StepMatrix(h), kept) if fits_steps else triplets.leading(kept)

    def finish(a: Array, b: Array, c: Array) -> Realization:
        system = StateSpace(a, b * input_units, output_units * c, d, dt)
        radius = float(np.abs(system.poles()).max(initial=0.0))
        values = triplets.S.astype(np.finfo(h.dtype).dtype)
        return Realization(system, values, method, radius, system.is_stable())

    if method == "kung":
        result = finish(*_from_shifted_factor(signal, h, zero_fill))
    elif method == "cadzow" and kept:
        whole = Hankel(as_array(samples, dtype=np.float64), h.rows)
        try:
            filtered = cadzow(whole, leading_part(whole, kept), tol, max_iterations)
        except ConvergenceError as error:
            if isinstance(error.result, np.ndarray):
                error.result = finish(*_from_filtered(error.result, h.rows, kept))
            raise
        result = finish(*_from_filtered(filtered, h.rows, kept))
    else:
        shifted = Hankel(samples[1:], h.rows)
        power = 0.0 if method == "ho-kalman" else 0.5
        result = finish(
            *_from_shifted_matrix(signal, StepMatrix(shifted) if fits_steps else shifted, d.shape, power)
        )
    if not result.stable:
        message = f"the realization is not stable: it has a pole of modulus {result.spectral_radius:.6g}"
        warnings.warn(message, GramianWarning, stacklevel=2)
    return result


def _as_feedthrough(feedthrough: ArrayLike, shape: tuple[int, ...]) -> Array:
    d = require_finite(as_array(feedthrough, "feedthrough"), "feedthrough")
    if d.shape not in ((), shape) and (*d.shape, 1) != shape:
        raise ShapeError(f"feedthrough must have the shape of one sample, {shape}, but has shape {d.shape}")
    return d.reshape(shape) if d.ndim else np.full(shape, d)


def _units(samples: Array) -> tuple[Array, Array]:
    """A column of units for the outputs and a row for the inputs; a dead channel keeps its own."""
    peaks = np.abs(samples).max(axis=0)
    outputs = peaks.max(axis=1, keepdims=True)
    outputs[outputs == 0] = 1
    inputs = (peaks / outputs).max(axis=0, keepdims=True)
    inputs[inputs == 0] = 1
    return outputs, inputs


def _data_matrix(samples: Array, rows: int | None, shifts_rows: bool) -> Hankel:
    """H, with room for the shift: either one block row to spare within it, or one sample beyond it."""
    count, spare = len(samples), int(shifts_rows)
    if count < 2:
        raise ShapeError("too few samples: a realization needs at least two Markov parameters")
    rows = count // 2 + spare if rows is None else operator.index(rows)
    if not 1 + spare <= rows < count + spare:
        limits = f"between {1 + spare} and {count - 1 + spare}"
        raise ShapeError(f"rows must be {limits} for {count} samples, but is {rows}")
    return Hankel(samples if shifts_rows else samples[:-1], rows)


def _from_shifted_matrix(
    signal: Triplets, shifted: Hankel | StepMatrix, block: tuple[int, ...], power: float
) -> tuple[Array, Array, Array]:
    """(A, B, C) for the factors ``U S^power`` and ``S^(1 - power) V^H`` of H."""
    u, s, vh, _ = signal
    outputs, inputs = block
    left, right = s**power, s ** (1 - power)
    a = u.conj().T @ shifted.matmat(vh.conj().T) / left[:, None] / right
    return a, right[:, None] * vh[:, :inputs], u[:outputs] * left


def _from_filtered(samples: Array, rows: int, order: int) -> tuple[Array, Array, Array]:
    signal = leading_part(Hankel(samples[:-1], rows), order)
    return _from_shifted_matrix(signal, Hankel(samples[1:], rows), samples.shape[1:], 0.5)


def _from_shifted_factor(signal: Triplets, h: Hankel, zero_fill: bool) -> tuple[Array, Array, Array]:
    """Kung's (A, B, C). The shift is solved for U, which is well conditioned, and scaled afterwards."""
    u, s, vh, _ = signal
    _, outputs, inputs = h.samples.shape
    upper, lower, root = u[:-outputs], u[outputs:], np.sqrt(s)
    if not zero_fill and len(s) > len(upper):
        raise ShapeError(
            f"order {len(s)} is impossible for Kung's method with {h.rows} block rows, which determine "
            f"at most {len(upper)} states: there are too few samples, or too few rows"
        )
    shift = upper.conj().T @ lower if zero_fill else lstsq(upper, lower)[0]
    return shift / root[:, None] * root, root[:, None] * vh[:, :inputs], u[:outputs] * root

"""The additive split of a system into a stable and an unstable part."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from gramian._common import EPS, Array, table
from gramian._core import core
from gramian.errors import GramianWarning, SingularError
from gramian.linalg import is_scaled
from gramian.systems._convert import as_state_space
from gramian.systems._spectrum import Spectrum, spectrum
from gramian.systems._state_matrix import dense_matrix
from gramian.systems._state_space import StateSpace

# The decoupling transformation multiplies rounding errors by about the norm of its Sylvester solution.
_SUSPECT_COUPLING = 1e6
_DOUBTFUL_COUPLING = 1e10
_HARMLESS_MISMATCH = 1e-13


class StableSplit(NamedTuple):
    """G = ``stable`` + ``unstable``. The stable part has the feedthrough D."""

    stable: StateSpace
    unstable: StateSpace

    def __repr__(self) -> str:
        rows = [(name, part.n_states) for name, part in zip(self._fields, self, strict=True)]
        return table(rows, ["part", "states"], title="Stable and unstable parts")


class Decoupling(NamedTuple):
    """G = ``first`` + ``second``, where the first part has D, and ``schur`` is the Schur form of its A."""

    first: StateSpace
    second: StateSpace
    schur: Spectrum
    coupling: float


def _triangular_spectrum(t: Array, slack: Array) -> Spectrum:
    return Spectrum(t, t, np.eye(len(t), dtype=t.dtype), np.ones(len(t)), slack)


def decouple(g: StateSpace, schur: Spectrum, select: Array) -> Decoupling:
    """Separate the poles that ``select`` marks, by an ordered Schur form and a Sylvester equation.

    Balancing suits A, but can spread the entries of B and C so far that the Schur vectors mix the small
    ones away. So the parts of a balanced form must add up to ``g``, or the plain form is tried too.
    """
    parts = _decouple(g, schur, select)
    if not is_scaled(schur.scale) or select.all() or not select.any():
        return parts
    points = _probe_points(schur, g.is_discrete)
    whole = _values(g, points)
    mismatch = _mismatch(parts, points, whole)
    if mismatch.max() <= _HARMLESS_MISMATCH:
        return parts
    plain = Spectrum(*core.schur(schur.A, False))
    same_poles = select[abs(plain.poles[:, None] - schur.poles).argmin(axis=1)]
    try:
        other = _decouple(g, plain, same_poles)
    except SingularError:
        return parts
    gain = mismatch / _mismatch(other, points, whole)
    is_better = other.first.n_states == parts.first.n_states and gain.max() > 10 and gain.min() > 0.1
    return other if is_better else parts


def _probe_points(schur: Spectrum, discrete: bool) -> Array:
    """Points on the scale of the dynamics, in a direction where no pole is likely to lie exactly."""
    speeds = abs(schur.poles[schur.poles != 0])
    radii = np.ones(1) if discrete else np.array([np.median(speeds), speeds.max()])
    return radii * np.exp(1.2345678j)


def _values(g: StateSpace, points: Array) -> Array:
    """G at the points by plain elimination: the usual route balances A, and so could not judge balancing."""
    a = dense_matrix(g.A, "separating poles")
    return np.array([g.C @ np.linalg.solve(s * np.eye(len(a)) - a, g.B) + g.D for s in points])


def _mismatch(parts: Decoupling, points: Array, whole: Array) -> Array:
    """At each point, the relative distance of the sum of the parts from ``whole``, unless it is harmless."""
    total = _values(parts.first, points) + _values(parts.second, points)
    error, size = (abs(x).max(axis=(1, 2), initial=0.0) for x in (total - whole, whole))
    return np.maximum(error / np.where(size > 0, size, 1), _HARMLESS_MISMATCH)


def _decouple(g: StateSpace, schur: Spectrum, select: Array) -> Decoupling:
    if select.all() or not select.any():
        static = g.replace(A=np.zeros((0, 0)), B=g.B[:0], C=g.C[:, :0], D=g.D)
        if select.all():
            return Decoupling(g, static.replace(D=0 * g.D), schur, 0.0)
        return Decoupling(static, g.replace(D=0 * g.D), spectrum(static.A), 0.0)
    ordered, k = schur.reorder(select)
    t, z, slack = ordered.T, ordered.Z, ordered.slack
    leading = _triangular_spectrum(t[:k, :k], slack[:k])
    trailing = _triangular_spectrum(-t[k:, k:], slack[k:])
    x, _ = core.sylvester(leading._factors, trailing._factors, -t[:k, k:], False)
    b, c = z.conj().T @ (g.B / schur.scale[:, None]), (g.C * schur.scale) @ z
    first = g.replace(A=t[:k, :k], B=b[:k] - x @ b[k:], C=c[:, :k], D=g.D, states=None)
    second = g.replace(A=t[k:, k:], B=b[k:], C=c[:, k:] + c[:, :k] @ x, D=0 * g.D, states=None)
    return Decoupling(first, second, leading, float(abs(x).max()))


def _scattered_from_boundary(schur: Spectrum, discrete: bool) -> Array:
    """Poles that may be fragments of a multiple pole on the stability boundary.

    Rounding scatters a k-fold pole over a circle of radius eps^(1/k), of which a part looks stable.
    """
    growth, poles = schur.growth(discrete), schur.poles
    barely_unstable = ~schur.stable(discrete) & (growth < EPS**0.2 * abs(schur.T).max())
    reach = 4 * np.maximum(growth, schur.uncertainty)[barely_unstable]
    return (abs(poles[:, None] - poles[barely_unstable]) <= reach).any(axis=1)


def split(g: StateSpace, margin: float = 0.0) -> Decoupling:
    """The stable part of ``g`` (``g`` itself if it is stable), the rest, and the stable part's Schur form."""
    schur = spectrum(g.A, "splitting off unstable poles")
    stable = schur.stable(g.is_discrete) & (schur.growth(g.is_discrete) < -margin)
    try:
        parts = decouple(g, schur, stable)
    except SingularError:
        parts = None
    if parts is None or parts.coupling > _SUSPECT_COUPLING:
        parts = decouple(g, schur, stable & ~_scattered_from_boundary(schur, g.is_discrete))
    if parts.coupling > _DOUBTFUL_COUPLING:
        warnings.warn(
            "the stable and unstable poles are hard to separate: "
            f"the two parts may have lost {np.log10(parts.coupling):.0f} digits",
            GramianWarning,
            stacklevel=3,
        )
    return parts


def split_unstable(g: Any, *, margin: float = 0.0) -> StableSplit:
    """G = stable + unstable, where integrators and other poles on the boundary count as unstable.

    So do poles within ``margin`` of the boundary. The method is an ordered Schur form and one Sylvester
    equation, O(n^3). A stable ``g`` comes back as it is, beside a part with no states.

    Examples
    --------
    >>> stable, unstable = gm.split_unstable(gm.TransferMatrix([1], [1, 1, 0]))
    >>> stable.poles(), unstable.poles()
    (array([-1.+0.j]), array([0.+0.j]))
    """
    if not margin >= 0:
        raise ValueError(f"margin must not be negative, but is {margin!r}")
    return StableSplit(*split(as_state_space(g), margin)[:2])

"""The H-infinity norm by level sets (Boyd and Balakrishnan 1990; Bruinsma and Steinbuch 1990)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gramian import linalg
from gramian._common import EPS, Array, CompressedRows, table
from gramian.errors import ConvergenceError, SingularError
from gramian.systems._convert import as_dense, as_system
from gramian.systems._discretize import to_continuous
from gramian.systems._frequency import frequency_response
from gramian.systems._spectrum import Spectrum, list_poles, spectrum
from gramian.systems._state_space import StateSpace
from gramian.systems._transfer_matrix import TransferMatrix

_MOST_LEVELS = 50
_MOST_ZOOMS = 30
_PEAKS_PER_ZOOM = 4
_RESONANCES = 60
# The Hamiltonian inverts level^2 I - D^H D, so the gain at infinity should stay this far below the level.
_CLEARANCE = 1e-3


@dataclass(frozen=True, repr=False)
class PeakGain:
    """The largest singular value of the frequency response, and a frequency at which it is reached.

    ``frequency`` is infinite if the peak is only approached, as the gain of D.
    """

    gain: float
    frequency: float

    def __repr__(self) -> str:
        return table([("gain", self.gain), ("frequency", self.frequency)], title="Peak gain")


class _GainCurve:
    """The largest singular value of G at a growing, sorted set of frequencies. A discrete G has dt = 1."""

    def __init__(self, g: StateSpace) -> None:
        self.g = g
        self.omega, self.gains = np.zeros(0), np.zeros(0)
        self.at_infinity = 0.0 if g.is_discrete else float(linalg.svdvals(g.D)[0])

    @property
    def peak(self) -> float:
        return max(float(self.gains.max()), self.at_infinity)

    def sample(self, omega: Array) -> None:
        new = np.setdiff1d(omega if np.iscomplexobj(self.g.B) else abs(omega), self.omega)
        if new.size:
            gains = linalg.svdvals(frequency_response(self.g, new))[:, 0]
            self.omega, order = np.unique(np.r_[self.omega, new], return_index=True)
            self.gains = np.r_[self.gains, gains][order]

    def climb(self, tol: float) -> None:
        """Zoom in on the local maxima that may still rise above the highest sample."""
        for _ in range(_MOST_ZOOMS):
            gains, omega = np.pad(self.gains, 1, "reflect"), np.pad(self.omega, 1, "edge")
            here, left, right = self.gains, gains[:-2], gains[2:]
            promising = 2 * here - np.minimum(left, right) > self.peak * (1 + tol / 4)
            resolvable = omega[2:] - omega[:-2] > 16 * EPS * abs(self.omega)
            peaks = np.flatnonzero((here >= np.maximum(left, right)) & promising & resolvable)
            if peaks.size == 0:
                return
            peaks = peaks[np.argsort(-here[peaks])[:_PEAKS_PER_ZOOM]]
            neighbours = omega[np.r_[peaks, peaks + 2]]
            self.sample(np.linspace(np.tile(self.omega[peaks], 2), neighbours, 6)[1:-1].ravel())


def _first_frequencies(poles: Array, discrete: bool) -> Array:
    """The ends of the axis, the sharpest resonances, and a coarse sweep across the poles."""
    if discrete:
        poles = np.log(np.append(poles[poles != 0], 0.5))
    top = np.pi if discrete else 10 * abs(poles).max()
    sweep = np.geomspace(min(abs(poles).min(), top) / 10, top, 40)
    sharpest = poles[np.argsort(abs(poles.real / poles), kind="stable")[: 2 * _RESONANCES]]
    return np.r_[0, sweep, -sweep, sharpest.imag, np.linspace(0, np.pi, 17) if discrete else []]


def _hamiltonian(g: StateSpace, level: float) -> Array:
    """The matrix with the eigenvalue i omega exactly where ``level`` is a singular value of G(i omega)."""
    evenly = np.sqrt(abs(g.C).max() or 1.0) / np.sqrt(abs(g.B).max() or 1.0)
    b, c, d = g.B * (evenly / np.sqrt(level)), g.C / (evenly * np.sqrt(level)), g.D / level
    # The worst input, as a map from the state and the costate.
    worst = np.linalg.solve(np.eye(g.n_inputs) - d.conj().T @ d, np.hstack([d.conj().T @ c, b.conj().T]))
    open_loop = np.block([[g.A, np.zeros_like(g.A)], [-c.conj().T @ c, -g.A.conj().T]])
    return open_loop + np.vstack([b, -c.conj().T @ d]) @ worst


def _level_crossings(g: StateSpace, level: float) -> Array:
    """Where a continuous G may cross ``level``. The test is generous: a false alarm costs only a sample."""
    eigenvalues = spectrum(_hamiltonian(g, level)).poles
    size = abs(eigenvalues)
    return eigenvalues.imag[abs(eigenvalues.real) <= 1e-2 * size + 1e-6 * size.max()]


def _anchor(curve: _GainCurve, poles: Array, level: float) -> float:
    """A frequency to play the part of infinity: one of low gain, and if possible one that keeps G real."""
    if curve.g.is_discrete:
        anchor = np.pi if abs(poles + 1).min() >= min(abs(poles - 1).min(), 0.01) else 0.0
        gain = curve.gains[np.searchsorted(curve.omega, anchor)]
    else:
        anchor, gain = np.inf, curve.at_infinity
    if level - gain >= min(_CLEARANCE * level, (level - curve.gains.min()) / 10):
        return anchor
    return float(curve.omega[curve.gains.argmin()])


def _crossings(g: StateSpace, level: float, anchor: float) -> Array:
    """`_level_crossings` of any G, after the Möbius map that takes the frequency ``anchor`` to infinity."""
    if g.is_discrete:  # z = turn (1 + s) / (1 - s)
        turn = {np.pi: 1.0, 0.0: -1.0}.get(anchor, -np.exp(1j * anchor))
        s = 1j * _level_crossings(to_continuous(g.replace(A=g.A / turn, B=g.B / turn)), level)
        return np.angle(turn * (1 + s) / (1 - s))
    if anchor == np.inf:
        return _level_crossings(g, level)
    inverse = np.linalg.inv(g.A - (1j * anchor if anchor else 0) * np.eye(g.n_states))  # s = i anchor + 1 / p
    b = inverse @ g.B
    mapped = _level_crossings(g.replace(A=inverse, B=b, C=-g.C @ inverse, D=g.D - g.C @ b), level)
    return anchor - 1 / mapped[abs(mapped) > 1e-300]


def _quickest_form(g: StateSpace, schur: Spectrum) -> StateSpace:
    """``g`` in Schur form, whose responses need no further reduction, unless it is better as it is.

    A band is cheaper still. And a scaling that suits A need not suit B and C, which a rotation would mix.
    """
    if isinstance(g._operand, CompressedRows) or (schur.scale != 1).any():
        return g
    return g.replace(A=schur.T, B=schur.Z.conj().T @ g.B, C=g.C @ schur.Z)


def _search(g: StateSpace, schur: Spectrum, tol: float) -> PeakGain:
    curve = _GainCurve(_quickest_form(g, schur))
    curve.sample(_first_frequencies(schur.poles, g.is_discrete))
    for _ in range(_MOST_LEVELS):
        curve.climb(tol)
        level = curve.peak * (1 + tol)
        if level > 0:
            crossings = np.sort(_crossings(g, level, _anchor(curve, schur.poles, level)))
            curve.sample(np.r_[crossings, (crossings[1:] + crossings[:-1]) / 2])
        if curve.peak <= level:
            return _highest(curve, tol)
    raise ConvergenceError(
        f"the peak gain was still rising after {_MOST_LEVELS} levels", _highest(curve, tol)
    )


def _highest(curve: _GainCurve, tol: float) -> PeakGain:
    """The peak; at an end of the axis if the gain there differs from it by no more than rounding."""
    enough = curve.peak * (1 - min(tol, 1e-14))
    if curve.gains[np.searchsorted(curve.omega, 0)] >= enough:
        return PeakGain(curve.peak, 0.0)
    return PeakGain(
        curve.peak, np.inf if curve.at_infinity >= enough else float(curve.omega[curve.gains.argmax()])
    )


def peak_gain(g: Any, *, tol: float = 1e-10, stable: bool = True) -> PeakGain:
    """The H-infinity norm of ``g``, with the frequency at which it is reached.

    The gain is climbed to a local peak on frequency responses. The imaginary eigenvalues of a Hamiltonian
    matrix of order 2 n then either show that no frequency lies higher by the factor 1 + ``tol``, or tell
    where to go on. One such O(n^3) step is usually enough, and no peak is missed for being narrow.

    With ``stable=False`` unstable poles are allowed, and the result is the L-infinity norm. Delays that
    belong to whole inputs and outputs do not affect the gain and are allowed too.

    Raises
    ------
    UnstableError
        Naming the unstable poles.
    SingularError
        With ``stable=False``, for poles on the stability boundary.

    Examples
    --------
    >>> gm.peak_gain(gm.TransferMatrix([1, 0], [1, 0.02, 4]))
    Peak gain
      gain       50
      frequency  2
    """
    if not 1e-15 <= tol < 1:
        raise ValueError(f"tol must lie between 1e-15 and 1, not {tol!r}")
    system = as_system(g)
    if isinstance(system, TransferMatrix) and system._delays_factor_out():
        system = system.replace(delay=0.0)
    system = as_dense(system, "the H-infinity norm")
    schur = spectrum(system.A)
    if stable:
        schur.require_stable(system.is_discrete, "the H-infinity norm")
    marginal = abs(schur.growth(system.is_discrete)) <= schur.uncertainty
    if marginal.any():
        raise SingularError(
            "the gain is unbounded at the poles on the stability boundary, "
            f"{list_poles(schur.poles[marginal])}, unless they cancel (see minimal_realization)"
        )
    if not (system.B.any() and system.C.any()):
        return PeakGain(float(linalg.svdvals(system.D).max(initial=0)), 0.0)
    if system.dt is None:
        return _search(system, schur, tol)
    peak = _search(system.replace(dt=1.0), schur, tol)
    return PeakGain(peak.gain, peak.frequency / system.dt)

"""One entry of a transfer matrix, without its delay."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.systems import _polynomials as polynomials
from gramian.systems._factored import Factored
from gramian.systems._spectrum import continuous_modes

# Relative errors of a response: below the first nothing is lost, and above the second the user is told.
FAITHFUL, DOUBTFUL = 1e-10, 1e-6


def misfit(values: Array, right: Array, size: Array | None = None) -> float:
    """The largest error relative to ``size``, or to its median where that is more, as it is near zeros."""
    size = abs(right) if size is None else size
    with np.errstate(all="ignore"):
        errors = np.where(values == right, 0, abs(values - right) / np.maximum(size, np.median(size)))
    return float(np.nan_to_num(errors, nan=np.inf).max())


@dataclass(frozen=True, eq=False)
class Ratio:
    """num / den, in z if it is ``discrete``."""

    num: Factored
    den: Factored
    discrete: bool

    @property
    def is_plain(self) -> bool:
        return self.num.is_plain and self.den.is_plain

    @property
    def is_real(self) -> bool:
        return self.num.is_real and self.den.is_real

    @property
    def excess(self) -> int:
        """By how many degrees it is improper."""
        return max(self.num.degree - self.den.degree, 0)

    @property
    def gain(self) -> complex:
        """The factor that goes with the zeros and poles."""
        return self.num.leading / self.den.leading

    def poles(self) -> Array:
        return self.den.roots(self.discrete)

    def zeros(self) -> Array:
        return self.num.roots(self.discrete)

    @cached_property
    def is_stable(self) -> bool:
        return self.num.is_zero or (not self.excess and self.den.is_stable(self.discrete))

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.num * other.num, self.den * other.den, self.discrete)

    def delayed(self, samples: int) -> "Ratio":
        return Ratio(self.num, self.den.shifted(samples), self.discrete) if samples else self

    def by_roots(self) -> "Ratio":
        return Ratio(self.num.by_roots(self.discrete), self.den.by_roots(self.discrete), self.discrete)

    @cached_property
    def cancelled(self) -> "Ratio":
        """Without the factors s, and the linear factors, that are exactly the same above and below."""
        if self.num.is_zero:
            return Ratio(self.num, Factored.of(np.ones(1)), self.discrete)
        num, den = self.num.with_origin_apart(), self.den.with_origin_apart()
        zeros, poles = Counter(num.linear.tolist()), Counter(den.linear.tolist())
        above, below = (np.array([*left.elements()], complex) for left in (zeros - poles, poles - zeros))
        return Ratio(Factored(num.parts, above), Factored(den.parts, below), self.discrete)

    def __call__(self, points: Array) -> Array:
        return core.ratio_values(self.cancelled.num.factors, self.cancelled.den.factors, points)

    def probes(self) -> Array:
        """Points of the frequency axis near each pole, where errors in coefficients show, but on none."""
        modes = np.unique(continuous_modes(self.poles(), 1.0 if self.discrete else None))
        speeds, damping = abs(modes), abs(modes.real)
        widths = np.where(damping > 1e-7 * speeds, damping, 0.0137 * speeds)
        corners, peaks = np.concatenate([0.371 * speeds, 1.913 * speeds]), modes.imag + 0.731 * widths
        if self.discrete:
            spread = [0.317, 1.093, 1.871, 2.719]
            return np.exp(1j * np.concatenate([corners[corners < 3], peaks[widths < 3], spread]))
        omega = np.concatenate([corners, peaks])
        return 1j * (omega if omega.size else np.array([0.317, 2.719]))

    @cached_property
    def expansion_error(self) -> float:
        """The relative error of the response from the coefficients; infinite if they change the stability."""
        if self.is_plain or self.num.is_zero:
            return 0.0
        num, den = self.num.coefficients, self.den.coefficients
        if not (np.isfinite(num).all() and np.isfinite(den).all() and den[0]):
            return np.inf
        expanded, points = Ratio(Factored.of(num), Factored.of(den), self.discrete), self.probes()
        return misfit(expanded(points), self(points)) if expanded.is_stable == self.is_stable else np.inf

    def __str__(self) -> str:
        variable = "z" if self.discrete else "s"
        if self.expansion_error > DOUBTFUL:
            return f"{self.num.format(variable)} / ({self.den.format(variable)})"
        return polynomials.format_ratio(self.num.coefficients, self.den.coefficients, variable)

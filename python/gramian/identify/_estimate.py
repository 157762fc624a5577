"""Numbers with standard errors."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from gramian._common import Array, format_value
from gramian.linalg import eigvals
from gramian.systems import companion

# Half the width of a 95 % interval, in standard errors.
REACH = 1.96


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """Values with their standard errors; ``estimate[i]`` picks some of them.

    Where ``value`` is complex, so is ``std``: it holds the errors of the real and the imaginary part.
    """

    value: Any
    std: Any

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The lower and upper ends of the confidence intervals, for normally distributed errors."""
        if not 0 < level < 1:
            raise ValueError(f"level must lie between 0 and 1, not {level}")
        reach = NormalDist().inv_cdf(0.5 + level / 2) * self.std
        return self.value - reach, self.value + reach

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(self.value[index], self.std[index])

    def __repr__(self) -> str:
        pairs = zip(np.ravel(self.value), np.ravel(self.std), strict=True)
        return ", ".join(f"{format_value(value)} +- {std:.2g}" for value, std in pairs) or "none"


def propagate(value: Any, gradient: Array, errors: Array) -> Estimate:
    """A function of parameters whose covariance is ``errors @ errors.T``, to first order."""
    spread = gradient @ errors
    std = np.linalg.norm(spread.real, axis=-1)
    return Estimate(value, std + 1j * np.linalg.norm(spread.imag, axis=-1) if np.iscomplexobj(value) else std)


def estimate_roots(coefficients: Array, errors: Array) -> Estimate:
    """The roots of a polynomial, slowest first; see `propagate`."""
    roots = eigvals(companion(np.trim_zeros(coefficients, "f")))
    roots = roots[np.lexsort((roots.imag, np.abs(roots)))]
    slopes = np.polyval(np.polyder(coefficients), roots)
    # At a multiple root there is no first-order error; rounding would split it by about sqrt(eps).
    split = 1e-8 * np.polyval(np.abs(np.polyder(coefficients)), np.abs(roots)) + np.finfo(float).tiny ** 0.25
    slopes = np.where(slopes == 0, split, slopes)
    std = propagate(roots, -np.vander(roots, len(coefficients)) / slopes[:, None], errors).std

    # A pair x +- jy whose y^2 could be negative could be two real roots, sqrt(-y^2) to either side of x.
    height = np.abs(roots.imag)
    parting = np.sqrt(np.maximum(2 * height * REACH * std.imag - height**2, 0))
    return Estimate(roots, std + parting / REACH)

"""What the subspace methods share: reading an order from singular values, and the form of their result."""

from dataclasses import dataclass

import numpy as np

from gramian._common import Array
from gramian.errors import NotApplicableError
from gramian.identify._input_matrices import WindowModel
from gramian.identify._windows import Windows

# Hankel matrices of noise stray further than the random matrices whose law gives the noise level.
_NOISE_MARGIN = 1.3


@dataclass(frozen=True)
class Candidate:
    """A model in the units of ``windows``, the values that gave its order, and warnings for its user."""

    model: WindowModel
    windows: Windows
    singular_values: Array
    doubts: list[str]


def largest_by_chance(regressors: int, targets: int, freedom: int) -> float:
    """The ratio of explained to unexplained that pure noise can reach: the edge of Wachter's law."""
    p, q = regressors / freedom, targets / freedom
    return _NOISE_MARGIN * (p**0.5 + (q * (1 + p - q)) ** 0.5) / (1 - q)


def choose_order(asked: int | None, values: Array, resolved: int, most: int) -> tuple[int, list[str]]:
    """The order and any doubts of it, from ``values`` over the noise; ``resolved`` exceed rounding."""
    visible = int(np.count_nonzero(values > 1))
    if not (resolved if asked else visible):
        raise NotApplicableError(
            "the record shows no dynamics: no singular value stands above the noise; "
            "excite the plant more strongly or for longer, or try delay='auto' if it has a long dead time"
        )
    if asked is None and visible > most:
        return most, [
            f"the singular values never reach the noise; order {most} may be too low, so raise rows"
        ]
    if asked is not None and asked > resolved:
        return resolved, [
            f"order lowered from {asked} to {resolved}, which explains the record to rounding error"
        ]
    return asked or visible, []

"""Where to cut a list of Hankel singular values."""

import bisect
import math

import numpy as np

from gramian._common import EPS, Array, warn


def _are_equal(larger: float, smaller: float, largest: float) -> bool:
    """Separating two values costs eps over their relative gap and merging them the gap, hence sqrt(eps)."""
    return larger - smaller <= math.sqrt(EPS) * smaller + EPS * largest


def tail_sums(hsv: Array) -> Array:
    """sum(hsv[r:]) for r = 0 to len(hsv), each added up from its small end."""
    sums = np.zeros(len(hsv) + 1)
    np.add.accumulate(hsv[::-1], out=sums[-2::-1])
    return sums


def sound_cuts(hsv: Array) -> list[int]:
    """The orders, from 0 to len(hsv), that divide no group of equal values."""
    values = hsv.tolist()
    inner = (k for k in range(1, len(values)) if not _are_equal(values[k - 1], values[k], values[0]))
    return [0, *inner, len(values)] if values else [0]


def cut_for_tolerance(cuts: list[int], bounds: Array, tol: float) -> int:
    """The lowest of `cuts` whose bound is `tol` or less."""
    for cut in cuts:
        if bounds[cut] <= tol:
            return cut
    warn(f"tol = {tol:.3g} is below rounding level; the minimal model has the bound {bounds[cuts[-1]]:.3g}")
    return cuts[-1]


def cut_for_order(cuts: list[int], order: int, unstable_order: int, *, round_up: bool) -> int:
    """How many of `order` states are stable ones. An order that is not sound is moved, with a warning."""
    wanted = order - unstable_order
    if wanted < 0:
        cut, reason = 0, "integrators and unstable poles are kept whole"
    elif wanted > cuts[-1]:
        cut, reason = cuts[-1], "that is the minimal order, to the accuracy of the Gramians"
    else:
        cut = cuts[bisect.bisect_left(cuts, wanted) if round_up else bisect.bisect_right(cuts, wanted) - 1]
        reason = "the cut would divide a group of equal Hankel singular values"
    if cut != wanted:
        moved = "raised" if cut > wanted else "lowered"
        warn(f"the order is {moved} from {order} to {cut + unstable_order}: {reason}")
    return cut

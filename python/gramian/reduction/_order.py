"""Where to cut a list of Hankel singular values."""

import numpy as np

from gramian._common import EPS, Array, warn


def equal_to(level: float | Array, hsv: Array) -> Array:
    """Which of `hsv` cannot be told from `level`.

    Separating two values costs eps over their relative gap and merging them costs the gap, hence sqrt(eps).
    """
    return np.abs(hsv - level) <= np.sqrt(EPS) * level + EPS * hsv.max(initial=0)


def tail_sums(hsv: Array) -> Array:
    """sum(hsv[r:]) for r = 0 to len(hsv), each added up from its small end."""
    return np.append(np.cumsum(hsv[::-1])[::-1], 0.0)


def sound_cuts(hsv: Array) -> Array:
    """The orders, from 0 to len(hsv), that divide no group of equal values."""
    divides = np.zeros(len(hsv) + 1, bool)
    divides[1:-1] = equal_to(hsv[1:], hsv[:-1])
    return np.flatnonzero(~divides)


def cut_for_tolerance(cuts: Array, bounds: Array, tol: float) -> int:
    """The lowest of `cuts` whose bound is `tol` or less."""
    enough = cuts[bounds[cuts] <= tol]
    if enough.size:
        return int(enough[0])
    warn(f"tol = {tol:.3g} is below rounding level; the minimal model has the bound {bounds[cuts[-1]]:.3g}")
    return int(cuts[-1])


def cut_for_order(cuts: Array, order: int, unstable_order: int, *, round_up: bool) -> int:
    """How many of `order` states are stable ones. An order that is not sound is moved, with a warning."""
    wanted = order - unstable_order
    if wanted < 0:
        cut, reason = 0, "integrators and unstable poles are kept whole"
    elif wanted > cuts[-1]:
        cut, reason = cuts[-1], "that is the minimal order, to the accuracy of the Gramians"
    else:
        cut = cuts[cuts >= wanted][0] if round_up else cuts[cuts <= wanted][-1]
        reason = "the cut would divide a group of equal Hankel singular values"
    if cut != wanted:
        moved = "raised" if cut > wanted else "lowered"
        warn(f"the order is {moved} from {order} to {cut + unstable_order}: {reason}")
    return int(cut)

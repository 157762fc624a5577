"""Padé approximation at the steady state, which is also the truncated continued fraction."""

from gramian._common import warn
from gramian.reduction._result import Reduction
from gramian.systems import StateSpace, pade_approximant


def pade(g: StateSpace, order: int) -> Reduction[StateSpace]:
    """It matches order // inputs + order // outputs moments or more: 2 * order for one channel."""
    reduced = pade_approximant(g, order)
    if reduced.n_states < order:
        warn(f"the order is lowered from {order} to {reduced.n_states}: that matches every moment")
        return Reduction(reduced, "pade", keeps_gain=True)
    matched = order // g.n_inputs + order // g.n_outputs
    return Reduction(reduced, "pade", keeps_gain=matched > 0, details={"matched_moments": matched})

"""The stable and unstable parts, Hankel singular values and reduced models."""

from functools import partial

import numpy as np
import scipy.interpolate

import gramian as gm
from difference.systems import measures, models, peers
from difference.systems.exact import all_pass_completion, refined_values
from difference.systems.families import CONTINUOUS, INTEGRATING, SINGLE_CHANNEL, STABLE, UNSTABLE, entry


@entry("split_unstable", INTEGRATING | UNSTABLE)
def split_unstable(case):
    margin = 1e-5 if case.family in INTEGRATING else 0.0
    stable = case.exact.growth < -margin
    truths = case.exact.part(stable, case.where) + case.g.D, case.exact.part(~stable, case.where)

    def errors(parts):
        first, second = (refined_values(part, case.where) for part in parts)
        return {
            "stable part": measures.beside_peak(first, truths[0]),
            "unstable part": measures.beside_peak(second, truths[1]),
            **measures.decision("order", parts[0].n_states, stable.sum()),
        }

    yield case.trial(partial(gm.split_unstable, case.g), partial(peers.split, case.g, margin), errors)


@entry("hankel_singular_values", STABLE)
def hankel_singular_values(case):
    truth = case.exact.hsv()
    yield case.trial(
        partial(gm.hankel_singular_values, case.g),
        partial(peers.hsv, case.g),
        lambda found: {"values": abs(found - truth).max() / truth[0]},
    )


def _order(case):
    """The cut at the widest gap in the Hankel singular values, among the first few."""
    hsv = case.exact.hsv()
    return 2 + int(np.argmax(-np.diff(hsv[1:5])))


def _reduction(case, order, method):
    return gm.reduce(case.g, order, method=method).system


def _whole_matrix(case, truth):
    """Judges by the largest entry, since a reduction is in the units of the channels."""
    size = abs(case.response).max()
    return lambda g: {"response": abs(refined_values(g, case.where) - truth).max() / size}


def _balancing_trials(method, truth_of, case):
    order = _order(case)
    errors = _whole_matrix(case, getattr(case.exact, truth_of)(order, case.where))
    ours, peer = partial(_reduction, case, order, method), partial(peers.reduced, case.g, order, method)
    yield case.trial(ours, peer, errors)


@entry("reduce-hankel-norm", [name for name in SINGLE_CHANNEL if name in CONTINUOUS])
def hankel_norm(case):
    order = _order(case)
    errors = _whole_matrix(case, case.exact.hankel_approximant(order, case.where))

    def peer():
        """Slycot lacks the method, so Glover's formulas are applied to its balanced model."""
        g = peers.reduced(case.g, case.g.n_states)
        whole = all_pass_completion(peers.hsv(case.g)[: g.n_states], g.A, g.B, g.C, order)
        return peers.split(gm.StateSpace(*whole))[0]

    ours = partial(_reduction, case, order, "hankel-norm")
    yield case.trial(ours, peer, lambda g: errors(g.replace(D=0 * g.D)))


@entry("reduce-pade", SINGLE_CHANNEL)
def pade(case):
    order = 2

    def peer():
        num, den = scipy.interpolate.pade(peers.series(case.g, 2 * order).ravel(), order, order - 1)
        g = models.companion(num.coeffs, den.coeffs)
        return g.replace(A=g.A + case.g.is_discrete * np.eye(order), dt=case.g.dt)

    errors = measures.of_model(case.where, case.exact.pade(order, case.where))
    yield case.trial(partial(_reduction, case, order, "pade"), peer, errors)


ENTRIES = [
    split_unstable,
    hankel_singular_values,
    entry("reduce-balanced", STABLE)(partial(_balancing_trials, "balanced", "truncated")),
    entry("reduce-singular-perturbation", STABLE)(
        partial(_balancing_trials, "singular-perturbation", "residualized")
    ),
    hankel_norm,
    pade,
]

"""Poles, zeros, gains, stability, norms and moments."""

from functools import partial

import numpy as np

import gramian as gm
from difference.systems import measures, peers
from difference.systems.families import INTEGRATING, SMALL, STABLE, UNSTABLE, entry

PEAK_TOLERANCE = 1e-10  # at which both sides stop


@entry("poles", SMALL)
def poles(case):
    floor = 1.0 if case.g.is_discrete else abs(case.rates).min()
    yield case.trial(
        case.g.poles,
        partial(np.linalg.eigvals, case.g.A),
        lambda found: {"poles": measures.of_roots(found, case.exact.poles, floor)},
    )


@entry("zeros", [*STABLE, "insulated-rod"])
def zeros(case):
    truth = case.exact.zeros()
    yield case.trial(
        case.g.zeros,
        partial(peers.zeros, case.g),
        lambda found: {"zeros": measures.of_roots(found, truth, float(case.g.is_discrete))},
    )


@entry("gain", STABLE | UNSTABLE)
def gain(case):
    steady = [float(case.g.is_discrete)]
    truth = case.exact.values(steady)
    yield case.trial(
        case.g.gain,
        partial(peers.values, case.g, steady),
        lambda found: {"gain": measures.beside_peak(found, truth)},
    )


@entry("is_stable", SMALL)
def is_stable(case):
    def peer():
        # Rounding puts an integrator on either side, so there the peer is given a margin.
        found = np.linalg.eigvals(case.g.A)
        growth = abs(found) - 1 if case.g.is_discrete else found.real
        return growth.max() < (-1e-10 if case.family in INTEGRATING else 0)

    truth = case.family in STABLE
    yield case.trial(case.g.is_stable, peer, lambda found: measures.decision("stability", found, truth))


@entry("h2-norm", STABLE)
def h2_norm(case):
    g, truth = case.g if case.g.is_discrete else case.g.replace(D=0 * case.g.D), case.exact.h2()
    yield case.trial(partial(gm.norm, g, "h2"), partial(peers.h2, g), lambda x: {"norm": abs(x / truth - 1)})


@entry("hinf-norm", STABLE)
def hinf_norm(case):
    truth = case.exact.peak()
    yield case.trial(
        partial(gm.norm, case.g, "hinf"),
        lambda: peers.peak(case.g)[0],
        lambda found: {"norm": abs(found / truth - 1)},
        unit=PEAK_TOLERANCE,
    )


@entry("moments", STABLE)
def moments(case):
    g, truth = case.g, case.exact.moments()

    def peer():
        zeroth, first, second = peers.series(g, 3)
        dt = g.dt or 1
        return np.array([zeroth + g.D, -first * dt, (g.is_discrete * first + 2 * second) * dt**2])

    yield case.trial(partial(gm.moments, g, 3), peer, lambda x: {"moments": abs(x / truth - 1).max()})


ENTRIES = [poles, zeros, gain, is_stable, h2_norm, hinf_norm, moments]

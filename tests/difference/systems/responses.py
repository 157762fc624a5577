"""Responses in frequency and time, and sampling."""

from functools import partial

import numpy as np
import scipy.signal

import gramian as gm
from difference.systems import measures, models, peers
from difference.systems.exact import lift, points, refined_values
from difference.systems.families import CONTINUOUS, SMALL, UNSTABLE, entry, rounding, spread
from difference.verdict import Entry, Trial


def response_trial(label, g, omega, truth=None):
    where = points(omega, g.dt)
    truth = refined_values(g, where) if truth is None else truth
    return Trial(
        label,
        partial(gm.frequency_response, g, omega),
        partial(peers.values, g, where),
        lambda found: {
            "beside the peak": measures.beside_peak(found, truth),
            "pointwise": measures.pointwise(found, truth),
        },
        rounding(g.n_states),
    )


@entry("frequency_response", SMALL)
def frequency_response(case):
    yield response_trial(case.label, case.g, case.omega, case.response)


_LONG = {
    "beam": lambda rng: (models.cantilever(rng.integers(20, 70)), [0, 1, 3.5, 22, 100]),
    "rod": lambda rng: (models.element_rod(spread(rng, 4, 60), 1.0), np.geomspace(1e-6, 1e2, 5)),
    "insulated-rod": lambda rng: (models.insulated_rod(rng.integers(40, 100)), np.geomspace(1e-3, 1e3, 5)),
    "graded": lambda rng: (models.ladder(spread(rng, 12, 40)), np.geomspace(1e-8, 1e6, 5)),
    "lags": lambda rng: (models.chain(spread(rng, 1, 60)), np.geomspace(0.01, 10, 5)),
    "resonators": lambda rng: (models.resonators(np.ones(rng.integers(8, 20)), 0.01), [0.5, 0.99, 1, 1.5]),
    "discrete-resonators": lambda rng: (
        models.held(models.resonators(np.ones(rng.integers(8, 12)), 0.02), 0.3),
        [0.5, 0.99, 1, 1.2],
    ),
}


def _long_responses(family, rng, thorough):
    for k in range(8 if thorough else 3):
        g, omega = _LONG[family](rng)
        yield response_trial(f"model {k}, {g.n_states} states", g, omega)


def _time_grids(case):
    if case.g.is_discrete:
        return {"samples": case.g.dt * np.arange(30)}
    speeds = abs(case.rates)
    end = 5 / (speeds.max() if case.family in UNSTABLE else speeds.min())
    return {"even times": np.linspace(0, end, 17), "uneven times": np.geomspace(0.1 / speeds.max(), end, 8)}


def _time_trials(kind, respond, case):
    peer = peers.modal_time_response if case.family in ("stiff-chain", "graded") else peers.time_response
    for group, times in _time_grids(case).items():
        truth = getattr(case.exact, kind)(times)
        yield case.trial(
            lambda times=times: respond(case.g, times).y,
            partial(peer, case.g, times, kind),
            lambda found, truth=truth: {"response": measures.beside_peak(found, truth)},
            group,
        )


@entry("discretize", CONTINUOUS)
def discretize(case):
    g, where = case.g, np.exp(1j * np.array([0.01, 0.1, 1, 3]))
    speeds = abs(case.rates)
    dt = 0.7 / (speeds.max() if case.family in UNSTABLE else np.median(speeds))
    truths = {
        "zoh": case.exact.held(dt, where),
        "bilinear": case.exact.values((lift(where) - 1) / (lift(where) + 1) * 2 / dt),
    }

    def peer(method):
        return gm.StateSpace(*scipy.signal.cont2discrete((g.A, g.B, g.C, g.D), dt, method))

    for method, truth in truths.items():
        ours = partial(gm.discretize, g, dt, method)
        yield case.trial(ours, partial(peer, method), measures.of_model(where, truth), method)


ENTRIES = [
    frequency_response,
    Entry("frequency_response-long", list(_LONG), _long_responses),
    entry("step_response", SMALL)(partial(_time_trials, "step", gm.step_response)),
    entry("impulse_response", SMALL)(partial(_time_trials, "impulse", gm.impulse_response)),
    discretize,
]

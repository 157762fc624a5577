"""Seeded families of models, each drawn with its truth."""

import zlib
from functools import cached_property, lru_cache

import numpy as np
import scipy.linalg

import gramian as gm
from difference.systems import models
from difference.systems.exact import Exact, points
from difference.verdict import Entry, Trial
from support.systems import random_system

QUICK_CASES, THOROUGH_CASES = 4, 12
_MIXED_POLES = np.array([-1, 0.5, -2, 1.5, -3, -0.4])


def spread(rng, decades, n=6):
    """Ascending numbers over so many decades about 1, no two of them close."""
    return 10 ** (decades * (np.linspace(-0.5, 0.5, n) + rng.uniform(-0.3, 0.3, n) / n))


def random_units(rng, g):
    states, inputs, outputs = (10 ** rng.uniform(-6, 6, n) for n in (g.n_states, g.n_inputs, g.n_outputs))
    return models.in_units(g, states, inputs, outputs, 1 if g.is_discrete else 10 ** rng.uniform(-8, 8))


def _companion(rng):
    rates = spread(rng, 4) * 10 ** rng.uniform(-3, 3)
    return models.companion(np.poly(-rates[1:4] * [2, -2, 2]), np.poly(-rates))


def _free_body(rng):
    return models.rotated(rng, models.free_masses(rng.uniform(0.5, 2, 3), rng.uniform(1, 5), 0.2))


def _unstable(rng, coupling=1.0):
    return models.rotated(rng, models.coupled(rng, _MIXED_POLES, coupling))


STABLE = {
    "random": lambda rng: random_system(rng, 6, 2, 2),
    "complex": lambda rng: random_system(rng, 5, 2, 2, complex_valued=True),
    "stiff": lambda rng: models.parallel_lags(rng.permutation(spread(rng, 12))),
    "stiff-rotated": lambda rng: models.rotated(rng, models.parallel_lags(spread(rng, 6))),
    "stiff-chain": lambda rng: models.chain(rng.permutation(spread(rng, 14))),
    "graded": lambda rng: models.ladder(spread(rng, rng.uniform(11, 16))[:: rng.choice([-1, 1])]),
    "beam": lambda rng: models.cantilever(2, 10 ** rng.uniform(-4, -1)),
    "rod": lambda rng: models.element_rod(spread(rng, 4, 5), rng.uniform(0.1, 10)),
    "resonators": lambda rng: models.resonators(spread(rng, 0.01, 4), 10 ** rng.uniform(-3, -2)),
    "lags": lambda rng: models.chain(rng.permutation(spread(rng, 0.3))),
    "units": lambda rng: random_units(rng, random_system(rng, 6, 2, 2)),
    "companion": _companion,
    "discrete": lambda rng: random_system(rng, 6, 2, 2, dt=0.5),
    "discrete-complex": lambda rng: random_system(rng, 5, 2, 2, dt=0.5, complex_valued=True),
    "discrete-units": lambda rng: random_units(rng, random_system(rng, 6, 2, 2, dt=0.5)),
    "discrete-fast": lambda rng: models.held(random_system(rng, 6, feedthrough=False), 1e-4),
    "discrete-resonators": lambda rng: models.held(models.resonators(spread(rng, 0.01, 3), 0.01), 0.3),
}
INTEGRATING = {
    "insulated-rod": lambda rng: models.element_rod(spread(rng, 1, 5), 0),
    "free-body": _free_body,
    "discrete-free-body": lambda rng: models.held(_free_body(rng), 0.25),
}
UNSTABLE = {
    "unstable-non-normal": lambda rng: _unstable(rng, 10),
    "unstable-touching": lambda rng: models.rotated(rng, models.coupled(rng, [-1, 1e-3, -1e-3, 2, -3])),
    "unstable-units": lambda rng: random_units(rng, _unstable(rng)),
    "unstable-cascade": lambda rng: models.nearly_triangular_in_mixed_units(rng, _MIXED_POLES, 1e-16, 6),
    "discrete-unstable": lambda rng: models.held(_unstable(rng), 0.25),
}
SMALL = STABLE | INTEGRATING | UNSTABLE
CONTINUOUS = [name for name in SMALL if "discrete" not in name]
SINGLE_CHANNEL = [
    *("stiff", "stiff-rotated", "stiff-chain", "graded", "beam", "rod", "resonators", "lags", "companion"),
    *("discrete-fast", "discrete-resonators"),
]


def with_hidden_states(rng, g, hidden=2):
    """``g`` with states that are not reached and states that are not seen, in a rotated basis."""
    n = g.n_states
    unreached, unseen = (random_system(rng, hidden, *g.shape[::-1], dt=g.dt) for _ in range(2))
    a = scipy.linalg.block_diag(unseen.A, g.A, unreached.A)
    a[:hidden, hidden:] = rng.standard_normal((hidden, n + hidden))
    a[hidden:-hidden, -hidden:] = rng.standard_normal((n, hidden))
    b, c = np.vstack([unseen.B, g.B, 0 * unreached.B]), np.hstack([0 * unseen.C, g.C, unreached.C])
    return models.rotated(rng, gm.StateSpace(a, b, c, g.D, g.dt))


class Case:
    def __init__(self, family, seed):
        self.family, self.seed, self.label = family, seed, f"Case({family!r}, {seed})"
        self.g = SMALL[family](np.random.default_rng([zlib.crc32(family.encode()), seed]))

    @cached_property
    def exact(self):
        return Exact(self.g)

    @cached_property
    def rates(self):
        """The poles in continuous time, but for integrators."""
        poles = self.exact.poles
        rates = poles if self.g.dt is None else np.log(poles) / self.g.dt
        return rates[abs(rates) > 1e-5] if self.family in INTEGRATING else rates

    @cached_property
    def omega(self):
        """Frequencies across the dynamics, with the sharpest resonance."""
        top = 3 * abs(self.rates).max() if self.g.dt is None else 3 / self.g.dt
        sharpest = self.rates[np.argmin(abs(self.rates.real / self.rates))]
        return np.r_[np.geomspace(abs(self.rates).min() / 10, top, 7), abs(sharpest)]

    @cached_property
    def where(self):
        return points(self.omega, self.g.dt)

    @cached_property
    def response(self):
        return self.exact.values(self.where)

    def trial(self, ours, peer, errors, group="", unit=None):
        return Trial(self.label, ours, peer, errors, unit or rounding(self.g.n_states), group)


def rounding(n):
    """The error that a few orthogonal transformations of so many states leave."""
    return 8 * n * np.finfo(float).eps


_case = lru_cache(maxsize=len(SMALL) * THOROUGH_CASES)(Case)


def cases(family, rng, thorough):
    """A round draws the same models for every entry, so their truth is found once."""
    seeds = rng.integers(2**31, size=THOROUGH_CASES if thorough else QUICK_CASES).tolist()
    return (_case(family, seed) for seed in seeds)


def entry(name, families):
    """Makes an `Entry` of a function from a `Case` to its trials."""

    def decorate(trials):
        return Entry(name, list(families), lambda *draw: (t for case in cases(*draw) for t in trials(case)))

    return decorate

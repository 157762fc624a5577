"""Minimal realizations, and conversion to and from transfer matrices."""

from functools import partial

import control
import numpy as np

import gramian as gm
from difference.systems import measures, models, peers
from difference.systems.exact import points, rational_values, refined_values
from difference.systems.families import SMALL, entry, random_units, rounding, spread, with_hidden_states
from difference.verdict import Entry, Trial
from support.systems import random_system

_REAL = [name for name in SMALL if "complex" not in name]
_OMEGA = np.geomspace(0.01, 3, 6)


def _order_and_response(order, where, truth):
    response = measures.of_model(where, truth)
    return lambda g: response(g) | measures.decision("order", g.n_states, order)


@entry("minimal_realization", _REAL)
def already_minimal(case):
    errors = _order_and_response(case.g.n_states, case.where, case.response)
    yield case.trial(partial(gm.minimal_realization, case.g), partial(peers.minimal, case.g), errors)


def _twice(rng):
    g = random_system(rng, 3, 2, 2)
    both = gm.StateSpace(np.kron(np.eye(2), g.A), np.vstack([g.B, g.B]), np.hstack([g.C, g.C]), g.D)
    return models.rotated(rng, both), 3


def _hidden_in_units(rng):
    g = with_hidden_states(rng, random_system(rng, 4, 2, 2))
    scaled = random_units(rng, g.replace(dt=1.0))  # as if discrete, to keep the unit of time
    return gm.StateSpace(scaled.A, scaled.B, scaled.C, scaled.D), 4


# Each gives a model and its minimal order.
_REDUNDANT = {
    "hidden": lambda rng: (with_hidden_states(rng, random_system(rng, 4, 2, 2)), 4),
    "hidden-single": lambda rng: (with_hidden_states(rng, random_system(rng, 3), 1), 3),
    "hidden-larger": lambda rng: (with_hidden_states(rng, random_system(rng, 12, 3, 3), 4), 12),
    "hidden-units": _hidden_in_units,
    "hidden-discrete": lambda rng: (with_hidden_states(rng, random_system(rng, 4, 2, 2, dt=1.0)), 4),
    "hidden-free-body": lambda rng: (with_hidden_states(rng, models.free_masses([1, 2], 3, 0.2), 1), 4),
    "twice": _twice,
}


def _redundant_trials(family, rng, thorough):
    for k in range(40 if thorough else 12):
        g, order = _REDUNDANT[family](rng)
        where = points(_OMEGA, g.dt)
        errors = _order_and_response(order, where, refined_values(g, where))
        ours, peer = partial(gm.minimal_realization, g), partial(peers.minimal, g)
        yield Trial(f"model {k}", ours, peer, errors, rounding(g.n_states))


# No polynomials in z hold a model that is sampled fast, so there is nothing to compare.
@entry("as_transfer_matrix", [name for name in _REAL if name != "discrete-fast"])
def as_transfer_matrix(case):
    def peer():
        return control.ss2tf(peers.as_control(case.g))

    def errors(g):
        return {"response": measures.beside_peak(rational_values(g.num, g.den, case.where), case.response)}

    yield case.trial(partial(gm.as_transfer_matrix, case.g), peer, errors, "polynomials")
    yield case.trial(
        lambda: gm.as_state_space(gm.as_transfer_matrix(case.g)),
        lambda: peers.from_control(control.ss(peer())),
        _order_and_response(case.g.n_states, case.where, case.response),
        "and back",
    )


def _shared_poles(rng, poles, dt=None):
    """Residues of rank one over a common denominator. The coefficients are exact."""
    poles, size = rng.choice(poles, 4, replace=False), rng.integers(2, 4)
    left, right = rng.choice([-3, -2, -1, 1, 2, 3], (2, 4, size))
    num = np.einsum("ki,kj,kl->ijl", left, right, [np.poly(np.delete(poles, k)) for k in range(4)])
    return num.tolist(), [[np.poly(poles)] * size] * size, dt, 4


def _lag_per_output(rng):
    """Each output has a lag of its own, and the first an integrator too."""
    den = [[[lag, 1, 0] if i == 0 else [lag, 1]] * 3 for i, lag in enumerate(spread(rng, 2, 3))]
    return rng.uniform(1, 2, (3, 3, 1)).tolist(), den, None, 4


def _pade_delays(rng, shared):
    """Four lags, behind second-order approximants of a delay for each entry or for each output."""
    delays = np.repeat(rng.permutation([1, 3]), 2) if shared else rng.permutation([1, 2, 3, 7])
    lags, gains = rng.permutation([9, 11, 14, 17, 21])[:4], rng.integers(5, 20, 4)
    num = [gain * np.array([t * t, -6 * t, 12]) for gain, t in zip(gains, delays, strict=True)]
    den = [np.convolve([lag, 1], [t * t, 6 * t, 12]) for lag, t in zip(lags, delays, strict=True)]
    return [num[:2], num[2:]], [den[:2], den[2:]], None, 8 if shared else 12


# Each gives numerators, denominators, the sampling time and the McMillan degree.
_TRANSFER = {
    "shared-poles": lambda rng: _shared_poles(rng, -np.arange(1, 17) / 4),
    "shared-integrator": lambda rng: _shared_poles(rng, [0, -0.25, -1, -2]),
    "shared-discrete": lambda rng: _shared_poles(rng, np.arange(-7, 8) / 8, 1.0),
    "lag-per-output": _lag_per_output,
    "pade-delays": partial(_pade_delays, shared=False),
    "shared-pade-delays": partial(_pade_delays, shared=True),
}


def _transfer_trials(label, num, den, dt, order):
    ours, theirs, where = (
        gm.TransferMatrix(num, den, dt=dt),
        control.tf(num, den, dt or 0),
        points(_OMEGA, dt),
    )
    yield Trial(
        label,
        partial(gm.as_state_space, ours),
        lambda: peers.from_control(control.ss(theirs)),
        _order_and_response(order, where, rational_values(num, den, where)),
        rounding(order),
    )
    yield Trial(
        label,
        ours.poles,
        lambda: control.ss(theirs).poles(),
        lambda found: measures.decision("number of poles", len(found), order),
        rounding(order),
    )


def _realization_trials(family, rng, thorough):
    for k in range(20 if thorough else 5):
        yield from _transfer_trials(f"model {k}", *_TRANSFER[family](rng))


ENTRIES = [
    already_minimal,
    Entry("minimal_realization-redundant", list(_REDUNDANT), _redundant_trials),
    as_transfer_matrix,
    Entry("as_state_space", list(_TRANSFER), _realization_trials),
]

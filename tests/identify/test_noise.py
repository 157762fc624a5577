"""Accuracy, and the coverage of the intervals, over many noisy records."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gramian import identify
from support.records import RAMP, SINE, STEP, Plant, share_covered, with_noise

EXCHANGER = Plant(0.073, [-0.0334], [-0.0129, -0.0458, -0.0607])

# The plant, its inputs, and the median errors in percent that its gain and zeros may have.
TARGETS = {
    "second order": (Plant(1.0, [-0.01], [-0.002, -0.02]), [STEP, RAMP], [1.2, 2.2]),
    "one zero": (Plant(0.00156, [-0.0329], [-0.0117, -0.045, -0.05833]), [STEP, RAMP], [1.9, 2.2]),
    "two zeros": (Plant(1.0, [-0.04, -0.2], [-0.02, -0.05, -0.1]), [STEP, RAMP, SINE], [2.6, 1.3, 3.4]),
}


def noisy_runs(rng, plant, signals, count):
    exact = [plant.experiment(signal) for signal in signals]
    return [[with_noise(rng, experiment) for experiment in exact] for _ in range(count)]


def coverage(fits, plant):
    """Of the gain, the DC gain and each zero."""
    gains = share_covered([fit.gain for fit in fits], plant.gain)
    dc_gains = share_covered([fit.dc_gain for fit in fits], plant(0))
    return np.r_[gains, dc_gains, share_covered([fit.zeros[0] for fit in fits], plant.zeros)]


def assert_honest(shares):
    assert np.all((shares >= 0.90) & (shares <= 0.98)), shares


@pytest.mark.parametrize(("plant", "signals", "percent"), TARGETS.values(), ids=TARGETS)
def test_gain_and_zeros_under_5_percent_noise(rng, plant, signals, percent):
    runs = noisy_runs(rng, plant, signals, 300)
    fits = [identify.numerator(run, plant.poles) for run in runs]
    right = [fit for fit in fits if len(fit.zeros[0].value) == len(plant.zeros)]
    assert len(right) >= 0.97 * len(fits)

    found = np.array([np.r_[fit.gain.value, fit.zeros[0].value] for fit in right])
    errors = 100 * np.median(abs(found / [plant.gain, *plant.zeros] - 1), axis=0)
    assert np.all(errors <= percent), errors
    assert_honest(coverage(right, plant))


def cramer_rao_bound(decays, poles):
    """The least standard errors that the poles can have, under unit white noise."""
    t = np.arange(len(decays))
    modes = np.exp(np.outer(t, poles))
    by_poles = np.vstack([t[:, None] * modes * c for c in np.linalg.lstsq(modes, decays)[0].T])
    jacobian = np.hstack([by_poles, np.kron(np.eye(decays.shape[1]), modes)])
    return np.linalg.norm(np.linalg.pinv(jacobian)[: len(poles)], axis=1)


def test_poles_under_1_percent_noise_are_as_good_as_they_can_be(rng):
    decays = EXCHANGER.decays(6)
    fits = [identify.poles(decays + 0.01 * rng.standard_normal(decays.shape)) for _ in range(200)]
    errors = 100 * np.median([abs(fit.poles.value / EXCHANGER.poles - 1) for fit in fits], axis=0)
    assert np.all(errors.round(1) <= [0.3, 5.0, 5.7]), errors
    bound = 0.01 * cramer_rao_bound(decays, EXCHANGER.poles)
    assert_allclose(np.median([fit.poles.std.real for fit in fits], axis=0), bound, 0.1)


def test_both_stages_under_5_percent_noise(rng):
    """Here the two fast poles often come out as a complex pair, and the poles cause most of the error."""
    decays, runs = EXCHANGER.decays(6), noisy_runs(rng, EXCHANGER, [STEP, RAMP], 200)
    poles = [identify.poles(decays + 0.05 * rng.uniform(-1, 1, decays.shape), 3) for _ in runs]
    fits = [identify.numerator(run, found, 1) for run, found in zip(runs, poles, strict=True)]
    assert_honest(share_covered([fit.poles for fit in poles], EXCHANGER.poles))
    assert_honest(coverage(fits, EXCHANGER))


def test_dead_time_under_5_percent_noise(rng):
    plant = replace(EXCHANGER, delay=4.3)
    runs = noisy_runs(rng, plant, [STEP, SINE], 100)
    fits = [identify.numerator(run, plant.poles, 1, max_delay=8) for run in runs]
    shares = np.r_[share_covered([fit.delay for fit in fits], plant.delay), coverage(fits, plant)]
    assert_honest(shares.mean())

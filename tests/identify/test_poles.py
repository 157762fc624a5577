import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian as gm
from gramian import identify
from support.records import Plant

EXCHANGER = Plant(0.073, [-0.0334], [-0.0129, -0.0458, -0.0607])
T = np.arange(300.0)


@pytest.mark.parametrize("records", [1, 6])
def test_clean_decays_give_the_order_and_the_poles(records):
    fit = identify.poles(EXCHANGER.decays(records))
    assert_allclose(fit.poles.value, EXCHANGER.poles, 1e-11)
    assert np.count_nonzero(fit.singular_values > 1) == fit.order == 3


def test_complex_and_repeated_poles():
    fit = identify.poles(np.exp(-0.02 * T) * np.cos(0.3 * T) + np.exp(-0.01 * T))
    assert_allclose(fit.poles.value, [-0.01, -0.02 - 0.3j, -0.02 + 0.3j], 1e-11)
    assert_allclose(identify.poles((1 + T) * np.exp(-0.05 * T)).denominator, [1, 0.1, 0.0025], 1e-11)


@pytest.mark.parametrize(("dt", "size"), [(1e-6, 1e150), (3600.0, 1e-150)])
def test_units_do_not_matter(rng, dt, size):
    decays = EXCHANGER.decays(3) + 1e-3 * rng.standard_normal((300, 3))
    plain, scaled = identify.poles(decays), identify.poles(decays * [size, 1, 1 / size], t=5 + dt * T)
    assert_allclose(scaled.poles.value * dt, plain.poles.value, 1e-5)
    assert_allclose(scaled.poles.std * dt, plain.poles.std, 1e-4)


def test_baselines():
    fit = identify.poles(EXCHANGER.decays(3) + np.array([70.0, -0.1, 0.0]), baseline=True)
    assert_allclose(fit.poles.value, EXCHANGER.poles, 1e-9)
    assert_allclose(fit.baselines, [70, -0.1, 0], atol=1e-10)


def test_each_record_is_weighed_by_its_noise(rng):
    levels = np.array([1e-4, 1e-4, 0.1])
    decays = EXCHANGER.decays(3) + levels * rng.standard_normal((300, 3))
    for stated in (None, 7 * levels):
        fit = identify.poles(decays, 3, noise=stated)
        assert_allclose(fit.noise, levels, 0.15)
        assert_allclose(fit.poles.value, EXCHANGER.poles, 0.005)


def test_memory_is_linear_in_the_record(rng):
    def peak_memory(samples):
        t = np.linspace(0, 6, samples)
        decay = np.exp(-t) - 2 * np.exp(-10 * t) + 0.003 * rng.standard_normal(samples)
        tracemalloc.start()
        fit = identify.poles(decay, t=t)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert_allclose(fit.poles.value, [-1, -10], 0.005)
        return peak

    identify.poles(EXCHANGER.decays(1))  # imports are not to be counted
    assert peak_memory(8000) < 5 * peak_memory(2000)


def test_a_growing_mode_warns():
    with pytest.warns(gm.GramianWarning, match="grows"):
        fit = identify.poles(np.exp(0.01 * T) + np.exp(-0.1 * T))
    assert_allclose(fit.poles.value, [0.01, -0.1], 1e-10)


def test_more_modes_than_are_looked_for_warn():
    frequencies = np.linspace(0.3, 2.7, 7)
    amplitudes = np.linspace(2, 1, 7)  # equal ones would leave it to rounding which mode is dropped
    decay = np.exp(-0.01 * T) * (np.cos(np.outer(T, frequencies)) @ amplitudes)
    with pytest.warns(gm.GramianWarning, match="may be too low"):
        identify.poles(decay)
    assert_allclose(identify.poles(decay, 14).poles.value[1::2], -0.01 + 1j * frequencies, 1e-8)


def test_records_without_a_decay(rng):
    with pytest.raises(gm.NotApplicableError, match="no singular value stands above the noise"):
        identify.poles(rng.standard_normal(300))
    with pytest.raises(gm.NotApplicableError, match=r"decays\[:, 1\] is constant"):
        identify.poles(np.column_stack([np.exp(-0.1 * T), np.ones(300)]))
    with pytest.raises(gm.NotApplicableError, match="too short: 15 samples are needed, not 14"):
        identify.poles(np.exp(-0.1 * T[:14]), 3)

"""The core flushes subnormal numbers in places. Its caller must never notice."""

import ctypes
import ctypes.util
import platform
import sys

import numpy as np
import pytest

import gramian as gm
from gramian._core import core
from support.matrices import gaussian
from support.trials import TRIALS, ordinary_trial

pytestmark = pytest.mark.usefixtures("two_threads")
MXCSR, FLUSH_TO_ZERO, STATUS_FLAGS = 7, 0x8000, 0x3F  # its place in an fenv_t of eight words, and its bits


def mode_is_ieee():
    tiny, eps = sys.float_info.min, sys.float_info.epsilon
    return tiny / 4 * 4 == tiny and 1 + eps / 4 == 1 - eps / 8 == 1


@pytest.mark.parametrize("name", TRIALS)
def test_a_call_restores_the_mode(name):
    for size in (4, 70):
        ordinary_trial(name, size).call()
        assert mode_is_ieee()


def test_a_failed_call_restores_the_mode():
    with pytest.raises(gm.ResultOverflowError):
        gm.solve_continuous_lyapunov(-1e-10 * np.eye(80), 1e300 * np.eye(80))
    assert mode_is_ieee()
    with pytest.raises(gm.ResultOverflowError):
        core.simulate(2 * np.eye(1), np.eye(1), np.eye(1), np.ones((2000, 1)), np.ones(1))
    assert mode_is_ieee()


@pytest.mark.parametrize("method", ["lanczos", "recursive"])
def test_callbacks_run_in_the_callers_mode(rng, method):
    a, modes = gaussian(rng, (30, 30)) * 0.5 ** np.arange(30), set()

    def product_with(matrix):
        return lambda x: modes.add(mode_is_ieee()) or matrix @ x

    callbacks = a.shape, product_with(a), product_with(a.T)
    core.leading_triplets(callbacks, False, method, 2, -1.0, None, 1e-8, 1000, 1)
    assert modes == {True}


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="reads x86 registers")
def test_a_caller_that_flushes_still_does_afterwards():
    trials = {name: ordinary_trial(name, 30) for name in TRIALS}
    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    original, flushing, found = ((ctypes.c_uint32 * 8)() for _ in range(3))
    libm.fegetenv(original)
    libm.fegetenv(flushing)
    flushing[MXCSR] |= FLUSH_TO_ZERO
    libm.fesetenv(flushing)
    try:
        assert not mode_is_ieee()
        for name, trial in trials.items():
            trial.call()
            libm.fegetenv(found)
            assert found[MXCSR] | STATUS_FLAGS == flushing[MXCSR] | STATUS_FLAGS, name
    finally:
        libm.fesetenv(original)

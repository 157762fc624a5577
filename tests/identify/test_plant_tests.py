import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import gramian as gm
from gramian import identify
from support.records import SINE, Plant, sample, share_covered

PLANT = Plant(0.073, [-0.0334], [-0.0129, -0.0458, -0.0607])
T = np.arange(901.0)
SAWTOOTH = np.where(T < 75, T / 75, 0.0)
UP_AND_DOWN = np.repeat([2.0, 3.0, 2.0, 0.0], [50, 200, 200, 200])


def response(u, hold):
    return scipy.signal.lsim(
        (PLANT.numerator, np.poly(PLANT.poles)), u, T[: len(u)], interp=hold == "linear"
    )[1]


def lagged(levels):
    return 70 + scipy.signal.lfilter([0, 0.2], [1, -0.8], levels - levels[0])


def test_steps_in_both_directions_show_a_nonlinear_gain():
    test = identify.step_test(UP_AND_DOWN, lagged(UP_AND_DOWN**2))
    assert_allclose(test.starts, [50, 250, 450])
    assert_allclose(test.sizes, [1, -1, -2])
    assert_allclose(test.gains.value, [5, 5, 2], 1e-12)
    assert (test.gain, test.asymmetry) == pytest.approx((4, 5 / 3.5))


def test_a_step_may_be_a_short_ramp_and_its_input_noisy(rng):
    u = np.clip((T - 100) / 4, 0, 1)
    test = identify.step_test(u + 0.005 * rng.standard_normal(u.size), lagged(3 * u))
    assert_allclose(test.gains.value, [3], 0.003)
    assert test.asymmetry is None


def test_step_intervals_cover(rng):
    y = lagged(3 * UP_AND_DOWN)
    gains = [identify.step_test(UP_AND_DOWN, y + 0.1 * rng.standard_normal(y.size)).gains for _ in range(400)]
    assert_allclose(share_covered(gains, 3), 0.94, atol=0.04)


def test_records_that_are_no_step_test():
    with pytest.warns(gm.GramianWarning, match="not settled after the step at sample 10"):
        identify.step_test(T[:200] >= 10, response(T[:200] >= 10, "zero"))
    with pytest.raises(gm.NotApplicableError, match="before the step"):
        identify.step_test(np.ones(901), T)
    with pytest.raises(gm.NotApplicableError, match="no step that stands out"):
        identify.step_test(T, T)
    with pytest.raises(gm.NotApplicableError, match="spike"):
        identify.step_test(T == 400, T)


def test_sine():
    t = np.arange(0, 3000, 5.0)
    test = identify.sine_test(sample(SINE, t) + 3, PLANT.response(SINE, t) + 70, SINE["omega"], t=t)
    assert_allclose(test.response.value, PLANT(1j * SINE["omega"]), 1e-8)
    assert test.distortion < 1e-8


def test_sine_distortion_is_the_share_of_the_harmonics():
    phase = np.pi / 10 * np.arange(2000)
    test = identify.sine_test(np.sin(phase), 4 * np.cos(phase) + 3 * np.sin(2 * phase), np.pi / 10)
    assert_allclose([test.response.value, test.distortion], [4j, 0.6], 2e-3)


def test_sine_intervals_cover(rng):
    u, y = np.sin(0.05 * T[:200]), 2 * np.sin(0.05 * T[:200] - 1)
    found = [identify.sine_test(u, y + 0.1 * rng.standard_normal(200), 0.05).response for _ in range(400)]
    imaginary = [identify.Estimate(estimate.value.imag, estimate.std.imag) for estimate in found]
    assert_allclose(
        [share_covered(found, 2 * np.cos(1)), share_covered(imaginary, -2 * np.sin(1))], 0.94, atol=0.04
    )


@pytest.mark.parametrize(
    ("omega", "message"), [(0.2, "no clear sinusoid"), (0.001, "half a cycle"), (4, "Nyquist")]
)
def test_records_that_are_no_sine_test(omega, message):
    with pytest.raises(gm.NotApplicableError, match=message):
        identify.sine_test(np.sin(0.05 * T), np.cos(0.05 * T), omega)


@pytest.mark.parametrize("hold", ["zero", "linear"])
def test_pulse(hold):
    omega = np.r_[0, 1e-9, np.geomspace(1e-3, 0.1, 20)]
    test = identify.pulse_test(SAWTOOTH, response(SAWTOOTH, hold), omega, hold=hold)
    assert not test.response.mask.any()
    assert_allclose(test.response.data, PLANT(1j * omega), 1.1e-3)
    assert test.gain == pytest.approx(PLANT(0), rel=1e-4)


def test_frequencies_that_the_pulse_lacks_are_masked():
    u = 1.0 * (T < 50)
    omega = np.array([0.5, 1, 1.5]) * 2 * np.pi / 50
    test = identify.pulse_test(u, response(u, "zero"), omega, hold="zero")
    assert test.response.mask.tolist() == [False, True, False]
    assert_allclose(test.content, abs(np.sinc([0.5, 1, 1.5])), atol=1e-14)
    doublet = u - np.roll(u, 50)
    assert identify.pulse_test(doublet, response(doublet, "zero"), omega, hold="zero").gain is None


def test_records_that_are_no_pulse_test():
    with pytest.warns(gm.GramianWarning, match="not returned to zero"):
        identify.pulse_test(SAWTOOTH[:300], response(SAWTOOTH[:300], "linear"), 0.01, hold="linear")
    with pytest.raises(gm.NotApplicableError, match="not a pulse"):
        identify.pulse_test(T > 5, T, 0.01, hold="zero")

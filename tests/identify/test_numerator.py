from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import gramian as gm
from gramian import identify
from gramian.identify import Experiment
from support.records import RAMP, SINE, STEP, Plant, prbs, with_noise

PLANT = Plant(1.0, [-0.04, -0.2], [-0.02, -0.05, -0.1])
T = np.arange(241.0)


def step_and_ramp(plant):
    return [plant.experiment(STEP), plant.experiment(RAMP)]


def held_response(plant, u, x0=None):
    return scipy.signal.lsim((plant.numerator, np.poly(plant.poles)), u, np.arange(len(u)), x0, interp=False)[
        1
    ]


@pytest.mark.parametrize(
    "plant",
    [
        PLANT,
        Plant(-3.0, [], [-0.02, -0.05, -0.1]),
        Plant(2.0, [0.05], [-0.03, -0.03, -0.03]),
        Plant(1.0, [-0.01 - 0.1j, -0.01 + 0.1j], [-0.01, -0.02 + 0.3j, -0.02 - 0.3j]),
        Plant(1.0, [-0.1], [-0.02, -3.0]),
        Plant(1.0, [-0.1], [0.01, -0.2]),
    ],
    ids=["two zeros", "none", "triple pole", "complex", "fast pole", "unstable"],
)
def test_one_step_is_enough(plant):
    fit = identify.numerator(plant.experiment(STEP), plant.poles)
    assert_allclose(fit.numerators[0], plant.numerator, 1e-11)
    assert_allclose(fit.dc_gain.value, plant(0), 1e-11)
    assert_allclose(gm.frequency_response(fit.system, [0.1])[0], plant(0.1j), 1e-11)


def test_an_integrator_has_an_infinite_dc_gain():
    plant = Plant(-2.0, [-0.1], [0.0, -0.05])
    fit = identify.numerator(plant.experiment(STEP), plant.poles)
    assert_allclose(fit.numerators[0], plant.numerator, 1e-11)
    assert fit.dc_gain.value == -np.inf


@pytest.mark.parametrize(("dt", "size"), [(1e-5, 1e100), (1e4, 1e-100)])
def test_units_do_not_matter(dt, size):
    experiments = [Experiment(e.u, size * e.y, hold=e.hold, t=dt * T) for e in step_and_ramp(PLANT)]
    fit = identify.numerator(experiments, np.array(PLANT.poles) / dt)
    assert_allclose(fit.zeros[0].value * dt, PLANT.zeros, 1e-10)
    assert_allclose(fit.dc_gain.value, 80 * size, 1e-10)


def test_experiments_may_differ_in_length_step_and_hold():
    u = np.repeat(prbs(5, 40), 5)
    experiments = [Experiment(u, held_response(PLANT, u), hold="zero"), PLANT.experiment(RAMP, 50, dt=0.25)]
    assert_allclose(identify.numerator(experiments, PLANT.poles).numerators[0], PLANT.numerator, 1e-11)


@pytest.mark.parametrize("delay", [0.0, 0.4, 7.0, 13.37])
def test_dead_time(delay):
    experiments = step_and_ramp(replace(PLANT, delay=delay))
    known = identify.numerator(experiments, PLANT.poles, delay=delay)
    assert_allclose(known.numerators[0], PLANT.numerator, 1e-11)
    found = identify.numerator(experiments, PLANT.poles, 2, max_delay=20)
    assert_allclose(found.system.delay, delay, atol=1e-6)
    assert_allclose(found.numerators[0], PLANT.numerator, 1e-6)


def test_a_dead_time_at_the_limit_warns():
    plant = Plant(1.0, [], [-0.05], delay=12.0)
    with pytest.warns(gm.GramianWarning, match="max_delay, 5"):
        identify.numerator(plant.experiment(STEP), plant.poles, max_delay=5)


def test_each_input_has_its_own_zeros_and_dead_time():
    first, second = replace(PLANT, delay=2.5), Plant(-0.1, [-0.03], PLANT.poles, delay=6.0)
    u = np.column_stack([np.ones(241), T >= 100])
    both = Experiment(u, first.response(STEP, T) + second.response(STEP, T - 100), hold="zero")
    fit = identify.numerator(both, PLANT.poles, max_delay=8)
    assert_allclose(fit.delay.value, [2.5, 6.0], 1e-6)
    assert_allclose(np.concatenate(fit.numerators), np.r_[first.numerator, second.numerator], 1e-6)
    assert fit.covariance.shape == (5, 5)


def test_output_baselines():
    pairs = zip(step_and_ramp(PLANT), (8.0, -300.0), strict=True)
    fit = identify.numerator(
        [Experiment(e.u, e.y + c, hold=e.hold) for e, c in pairs], PLANT.poles, baseline=True
    )
    assert_allclose(fit.numerators[0], PLANT.numerator, 1e-10)
    assert_allclose(fit.baselines, [8, -300], 1e-10)


def test_an_initial_state_and_an_error_in_the_input_baseline():
    u = np.repeat(prbs(5, 40), 5)
    experiment = Experiment(u + 0.1, held_response(PLANT, u, [1.0, -20.0, 900.0]), hold="zero")
    fit = identify.numerator(experiment, PLANT.poles, baseline=True, initial_state=True)
    assert_allclose(fit.numerators[0], PLANT.numerator, 1e-10)


@pytest.mark.parametrize("initial_state", [False, True])
def test_the_poles_share_of_the_covariance_matches_finite_differences(initial_state):
    u = np.repeat(prbs(5, 40), 5)
    experiment = Experiment(u, held_response(PLANT, u, [0, 0, 900 * initial_state]), hold="zero")
    std, step = np.array([1e-4, 1e-3, 2e-3]), 1e-4

    def fit(poles, **options):
        return identify.numerator(experiment, poles, 2, initial_state=initial_state, **options)

    moved = [
        [fit(PLANT.poles + sign * move).numerators[0] for move in np.diag(step * std)] for sign in (1, -1)
    ]
    slopes = np.subtract(*moved) / (2 * step)
    assert_allclose(fit(PLANT.poles, pole_std=std).covariance, slopes.T @ slopes, 1e-5)


def test_the_errors_of_a_complex_pair_are_those_of_its_two_parts():
    plant = Plant(1.0, [], [-0.02 + 0.3j, -0.02 - 0.3j])
    fit = identify.numerator(plant.experiment(STEP), plant.poles, pole_std=[1e-4, 2e-4])
    assert_allclose(fit.poles.std, 1e-4 + 2e-4j, 1e-9)


def test_noise_is_estimated_for_each_experiment(rng):
    exact = [PLANT.experiment(signal) for signal in (STEP, SINE)]
    fit = identify.numerator([with_noise(rng, exact[0], 0.05), with_noise(rng, exact[1], 0.002)], PLANT.poles)
    assert_allclose(fit.noise, np.array([0.05, 0.002]) * [abs(e.y).max() for e in exact] / np.sqrt(3), 0.1)
    assert fit.cancellations[0].size == 0


def test_inputs_that_cannot_show_the_numerator():
    step = PLANT.experiment(STEP)
    with pytest.raises(gm.NotApplicableError, match="too poor.*from the initial state"):
        identify.numerator(step, PLANT.poles, baseline=True, initial_state=True)
    with pytest.raises(gm.NotApplicableError, match=r"too poor.*u\[:, 1\] never moves"):
        identify.numerator(Experiment(step.u * [1, 0], step.y, hold="zero"), PLANT.poles)
    with pytest.raises(gm.NotApplicableError, match="too poor.*cannot tell"):
        identify.numerator(Experiment(step.u * [1, 2], step.y, hold="zero"), PLANT.poles)
    with pytest.raises(gm.NotApplicableError, match="too short: 4 samples for 3 unknowns"):
        identify.numerator(PLANT.experiment(STEP, end=3), PLANT.poles)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_zeros": 3}, "less than the number of poles, 3"),
        ({"n_zeros": [1, 1]}, "one for each input"),
        ({"poles": [-1 + 1j, -2]}, "conjugate pairs"),
        ({"poles": []}, "at least one pole"),
        ({"delay": -1}, "delay must not be negative"),
        ({"delay": 1, "max_delay": 2}, "not both"),
        ({"refine": True}, "refine needs the poles' errors"),
        ({"noise": 0}, "noise must be positive"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        identify.numerator(PLANT.experiment(STEP), **{"poles": PLANT.poles} | options)


def test_bad_experiments():
    step = PLANT.experiment(STEP)
    with pytest.raises(TypeError, match="identify.Experiment"):
        identify.numerator((step.u, step.y), PLANT.poles)
    with pytest.raises(gm.ShapeError, match=r"have \[1, 2\] inputs"):
        identify.numerator([step, Experiment(step.u * [1, 0], step.y, hold="zero")], PLANT.poles)
    with pytest.raises(ValueError, match="hold must be one of 'zero', 'linear'"):
        Experiment(step.u, step.y, hold="cubic")
    with pytest.raises(gm.NotApplicableError, match="y is constant"):
        Experiment(step.y, step.u, hold="zero")

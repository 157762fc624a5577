"""The worked examples of the thesis Time Domain Identification of the Zeros of Linear Systems.

The thesis solves for the numerator at one instant. Where a case records a fault of that method, the test
shows that the fault is real, with our regressors, and that the fit over all samples is free of it.
"""

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
import scipy.signal
from numpy.testing import assert_allclose

import gramian as gm
from gramian import identify
from gramian.identify._estimate import propagate
from gramian.identify._filter import FilterBank, denominator_derivatives
from support.records import RAMP, SINE, STEP, Plant, sample, with_noise

FILE = "time-domain-identification"


def name_of_test(case):
    return case["id"].replace("tdi", "test").replace("-", "_")


@pytest.fixture
def case(cases, request):
    """(inputs, expected, tolerance) of the case that the test is named after."""
    (found,) = [case for case in cases(FILE) if name_of_test(case) == request.node.name]
    return found["inputs"], found["expected"], found["tolerance"].get("rel", found["tolerance"].get("abs"))


def filtered(poles, signals, t, steps=1000):
    """(signals, times, filters): each signal through s^n / D, ..., 1 / D, up to time ``t``."""
    bank, times = FilterBank(np.poly(poles), t / steps), np.linspace(0, t, steps + 1)
    return np.array([bank.forced(sample(signal, times), "linear") for signal in signals])


def regressors(poles, signals, t):
    """The thesis's G(t): a row for each signal, and as many columns, for 1 / D, s / D, ..."""
    return filtered(poles, signals, t)[:, -1, ::-1][:, : len(signals)]


def pointwise(plant, poles, signals, t):
    """The numerator, highest power first, that fits the responses at time ``t``."""
    y = [plant.response(signal, np.array([t]))[0] for signal in signals]
    return np.linalg.solve(regressors(poles, signals, t), y)[::-1]


def fit(plant, signals, poles=None, n_zeros=None, dt=1.0, **options):
    experiments = [plant.experiment(signal, dt=dt) for signal in signals]
    return identify.numerator(experiments, plant.poles if poles is None else poles, n_zeros, **options)


def assert_recovers(result, plant, rtol):
    assert_allclose(result.gain.value, plant.gain, rtol)
    assert_allclose(result.zeros[0].value, sorted(plant.zeros, key=abs), rtol)


def identify_both_stages(a, b, c):
    """Poles from the free decays of a two-input model, and then its numerators from a step in each input."""
    t, system = np.arange(300.0), scipy.signal.StateSpace(a, b, c, np.zeros((1, 2)))
    decays = [scipy.signal.lsim(system, np.zeros((300, 2)), t, start)[1] for start in np.eye(3)]
    steps = [np.tile(direction, (300, 1)) for direction in np.eye(2)]
    experiments = [identify.Experiment(u, scipy.signal.lsim(system, u, t)[1], hold="zero") for u in steps]
    return identify.numerator(experiments, identify.poles(np.transpose(decays)))


def assert_transfer_function(result, expected, rtol):
    assert_allclose(result.poles.value, expected["poles"], rtol)
    assert_allclose(result.gain.value, expected["gains"], rtol)
    assert_allclose([zeros.value for zeros in result.zeros], expected["zeros"], rtol)


def test_every_reproduced_or_corrected_case_has_a_test(cases):
    names = {name_of_test(case) for case in cases(FILE) if case["status"] != "reported"}
    assert names
    assert names <= set(globals())


def test_residues(case):
    inputs, expected, rtol = case
    modes = np.exp(np.outer(np.arange(200), inputs["poles"]))
    residues = np.linalg.lstsq(modes, FilterBank(np.poly(inputs["poles"]), 1.0).free(200))[0]
    assert_allclose(residues[:, -1], expected["residues"], rtol)
    assert_allclose(residues[:, -2], expected["derivative_residues"], rtol)


def test_modal_integrals(case):
    inputs, expected, rtol = case
    for index, pole in enumerate(inputs["poles"]):
        derivative, lagged = filtered([pole], inputs["signals"], inputs["t"])[:, -1].T
        growth = np.exp(-pole * inputs["t"])
        assert_allclose(growth * lagged, np.array(expected["integral"])[:, index], rtol)
        assert_allclose(
            growth * (derivative - pole * lagged), np.array(expected["integrand"])[:, index], rtol
        )


def test_regressor_matrix(case):
    inputs, expected, rtol = case
    assert_allclose(regressors(**inputs), expected["G"], rtol)


def test_pointwise_numerator(case):
    inputs, expected, rtol = case
    numerator = np.linalg.solve(regressors(inputs["poles"], inputs["signals"], inputs["t"]), inputs["y"])
    assert_allclose(numerator, expected["numerator_ascending"], rtol)
    constant, gain = expected["numerator_ascending"]
    plant = Plant(gain, [-constant / gain], inputs["poles"])
    assert_recovers(fit(plant, inputs["signals"]), plant, 1e-11)


def test_signed_error_chain(case):
    inputs, expected, rtol = case
    g, y = np.array(inputs["G"]), np.array(inputs["y"])
    inverse = gm.pinv(g)
    inverse_change = gm.pinv(g + inputs["delta_G"]) - inverse
    change = inverse_change @ y + inverse @ y * inputs["relative_error_y"]
    assert_allclose(inverse, expected["G_inverse"], rtol)
    assert_allclose(inverse_change, expected["delta_G_inverse"], rtol)
    assert_allclose(change, expected["delta_numerator"], rtol)
    assert_allclose(100 * abs(change / (inverse @ y)), expected["abs_percent"], rtol)


def test_first_order_uncertainty(case):
    inputs, expected, rtol = case
    poles, signals, t = inputs["poles"], inputs["signals"], inputs["t"]
    g, b = regressors(poles, signals, t), np.array(inputs["numerator_ascending"])
    twice = filtered(poles * 2, signals, t)[:, -1]
    by_rate = np.transpose([-pole * np.poly(np.delete(poles, i)) for i, pole in enumerate(poles)])

    def by_poles(numerator):
        return denominator_derivatives(twice, numerator) @ by_rate * inputs["relative_error_poles"]

    together = np.transpose([by_poles(power).sum(axis=1) for power in ([1.0], [1.0, 0.0])])
    together += inputs["relative_error_input_scale"] * g
    assert_allclose(together, expected["delta_G_all_plus_1_percent"], rtol)

    scales = [np.diag(g @ b) * inputs[name] for name in ("relative_error_input_scale", "relative_error_y")]
    estimate = propagate(b, np.linalg.inv(g), np.hstack([by_poles(b[::-1]), *scales]))
    assert_allclose(100 * estimate.std / b, expected["std_percent_independent_errors"], rtol)


def test_third_order_two_zeros(case):
    inputs, expected, rtol = case
    result = fit(Plant(**inputs["system"]), inputs["signals"], dt=inputs["dt"])
    assert_recovers(result, Plant(expected["gain"], expected["zeros"], []), rtol)
    assert_allclose(result.dc_gain.value, expected["dc_gain"], rtol)


def test_pole_error_5_percent(case):
    inputs, expected, rtol = case
    plant, errors = Plant(**inputs["system"]), []
    for factor in inputs["pole_scale_factors"]:
        wrong = factor * np.array(plant.poles)
        numerator = pointwise(plant, wrong, inputs["signals"], inputs["t"])
        errors.append(
            np.r_[numerator[0], np.sort(np.roots(numerator))[::-1]] / [plant.gain, *plant.zeros] - 1
        )

        result = fit(plant, inputs["signals"], wrong, 2, pole_std=0.05 * abs(wrong), refine=True)
        assert_recovers(result, plant, 1e-3)
    assert_allclose(100 * np.abs(errors).max(axis=0), [*expected["max_abs_percent_error"].values()], rtol)


def check_neglected_poles(inputs, expected, rtol):
    for row, percent in zip(inputs["rows"], expected["abs_percent_gain_error"], strict=True):
        plant = Plant(row["gain"], row["zeros"], row["poles"])
        signals = [STEP, RAMP][: row["n_zeros_fitted"] + 1]
        gain = pointwise(plant, row["assumed_poles"], signals, inputs["t"])[0]
        assert 100 * abs(gain / row["dc_matching_gain"] - 1) == pytest.approx(percent, rel=rtol)

        # The order is read from the decays, so no pole is left out.
        result = fit(plant, [STEP, RAMP], identify.poles(plant.decays(2)))
        assert_recovers(result, plant, 1e-8)


def test_neglected_poles(case):
    check_neglected_poles(*case)


def test_neglected_poles_first_order(case):
    check_neglected_poles(*case)


def test_neglected_poles_other_rows(case):
    check_neglected_poles(*case)


def test_surplus_pole_cancels(case):
    inputs, expected, rtol = case
    result = fit(
        Plant(**inputs["system"]), inputs["signals"], inputs["assumed_poles"], inputs["n_zeros_fitted"]
    )
    assert_recovers(result, Plant(**expected, poles=[]), rtol)
    assert_allclose(result.cancellations[0], [-0.3])
    assert "may cancel" in repr(result)


def test_ignored_delay_flips_signs(case):
    inputs, expected, rtol = case
    plant = Plant(**inputs["system"], delay=inputs["true_delay"])
    assert_recovers(fit(plant, inputs["signals"], n_zeros=2, noise=1.0), Plant(**expected, poles=[]), rtol)

    result = fit(plant, inputs["signals"], max_delay=20)
    assert_recovers(result, plant, 2e-4)  # straight lines through the sine err by (omega dt)^2 / 12
    assert_allclose(result.delay.value, plant.delay, 2e-4)


def test_singular_times(case):
    inputs, expected, atol = case
    end = inputs["t_range"][1]
    determinants = np.linalg.det(
        filtered(inputs["poles"], inputs["signals"], end, end)[:, 1:, -2:].swapaxes(0, 1)
    )
    changes = np.flatnonzero(np.diff(np.sign(determinants))) + 2
    assert_allclose(changes, expected["determinant_sign_changes"], rtol=0, atol=atol)

    plant = Plant(0.00156, [-0.033], inputs["poles"])
    result = fit(plant, inputs["signals"])
    assert_recovers(result, plant, 1e-6)
    assert result.condition < 10


def test_significant_figures(case):
    inputs, _, _ = case
    plant = Plant(**inputs["system"])
    exact = [plant.experiment(signal) for signal in inputs["signals"]]
    for digits in inputs["digits"]:
        cut = np.vectorize(lambda x, digits=digits: float(f"{x:.{digits}g}"))
        experiments = [identify.Experiment(cut(e.u), cut(e.y), hold=e.hold) for e in exact]
        assert_recovers(identify.numerator(experiments, plant.poles, 1), plant, 4e-4)


def test_convergence_times(case):
    inputs, expected, _ = case
    for system, seconds in zip(inputs["systems"], expected["seconds_to_1_percent"], strict=True):
        plant = Plant(1.0, **system)
        experiments = [plant.experiment(signal, end=seconds) for signal in (STEP, RAMP, SINE)]
        assert_allclose(identify.numerator(experiments, plant.poles, 2).numerators[0], plant.numerator, 1e-6)


def test_output_noise(case, rng):
    inputs, expected, _ = case
    plant = Plant(**inputs["system"])
    experiments = [with_noise(rng, plant.experiment(signal)) for signal in inputs["signals"]]
    assert_recovers(identify.numerator(experiments, plant.poles), plant, expected["zero_percent_error"] / 300)


def test_analog_model_to_transfer_function(case):
    inputs, expected, rtol = case
    assert_transfer_function(identify_both_stages(inputs["A"], inputs["B"], inputs["C"]), expected, rtol)


def test_bilinear_step_asymmetry(case):
    inputs, expected, rtol = case
    a, b, t = np.array(inputs["A"]), np.array(inputs["B"]), np.arange(inputs["t"] + 1)

    def level(step):
        product = np.diag([inputs["n1"] * step[0], 0, inputs["n2"] * step[1]])
        return scipy.integrate.odeint(lambda x, _: (a - product) @ x + b @ step, np.zeros(3), t)[:, 1]

    gains = []
    for step, y in zip(inputs["steps"], expected["y"], strict=True):
        with pytest.warns(gm.GramianWarning, match="has not settled"):  # the thesis read them early
            identify.step_test(sum(step) * (t > 0), level(step), tail=0.5)
        gains.append(identify.step_test(sum(step) * (t > 0), level(step), tail=0.001).gain)
        assert gains[-1] * sum(step) == pytest.approx(y, rel=rtol)

    linear = np.linalg.solve(a, (scipy.linalg.expm(a * t[-1]) - np.eye(3)) @ b)[1]
    up, down = np.abs(gains).reshape(2, 2).T
    assert np.all((up < abs(linear)) & (abs(linear) < down))


def test_exchanger_from_constants(case):
    inputs, expected, rtol = case
    cp = inputs["cp"]
    capacity = np.array([inputs["density"][part] * inputs["volume"][part] * cp[part] for part in cp]) * [
        1,
        1,
        0.5,
    ]
    inside, outside = (inputs[f"h_{side}"] * inputs[f"area_{side}"] for side in ("inside", "outside"))

    def balances(x, u):
        oil, wall, coolant = x
        to_wall, to_coolant = inside * (oil - wall), outside * (wall - (coolant + inputs["T_coolant_in"]) / 2)
        with_oil = cp["oil"] * u[0] * (inputs["T_oil_in"] - oil)
        with_coolant = cp["coolant"] * u[1] * (inputs["T_coolant_in"] - coolant)
        return np.array([with_oil - to_wall, to_wall - to_coolant, with_coolant + to_coolant]) / capacity

    x = [inputs[name] for name in ("T_oil", "T_wall", "T_coolant_out")]
    u = np.array([inputs["oil_flow"], inputs["coolant_flow"]])
    with pytest.warns(gm.GramianWarning, match="steady"):  # the operating point is a measured one
        g, faster = (gm.modeling.linearize(balances, x, flows) for flows in (u, u + 1))
    assert_allclose(g.A, expected["A"], rtol)
    assert_allclose(g.B, expected["B"], rtol)
    assert_allclose(np.diag(g.A - faster.A)[::2], expected["bilinear"], rtol)
    assert_transfer_function(identify_both_stages(g.A, g.B, [[0, 1, 0]]), expected, rtol)


def check_dc_gains(inputs, expected, rtol):
    plants = [Plant(*pair, inputs["poles"]) for pair in zip(inputs["gains"], inputs["zeros"], strict=True)]
    gains = np.array([fit(plant, [STEP]).dc_gain.value[0] for plant in plants])
    assert_allclose(abs(gains) / inputs["divide_by"], expected["dc_gain_magnitude_degF_per_lb_min"], rtol)


def test_exchanger_theoretical_dc_gain(case):
    check_dc_gains(*case)


def test_exchanger_identified_dc_gain(case):
    check_dc_gains(*case)

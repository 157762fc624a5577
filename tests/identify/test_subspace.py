import tracemalloc

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import gramian as gm
from gramian import identify
from gramian.identify import _input_matrices, _windows
from support.records import prbs, simulate
from support.systems import direct_response, random_system

OMEGA = np.linspace(0.01, 3, 40)


def response_error(found, g):
    expected = direct_response(g, OMEGA)
    return np.linalg.norm(direct_response(found, OMEGA) - expected) / np.linalg.norm(expected)


def clean_record(rng, g, samples):
    u = rng.standard_normal((samples, g.n_inputs))
    return u, simulate(g, u, rng.standard_normal(g.n_states))


@pytest.mark.parametrize("windows", [30, 2048, 2049, 4099, 9001])
def test_the_factor_with_ones_is_that_of_the_formed_matrix(rng, windows):
    record = rng.standard_normal((windows + 4, 3)) + np.array([0, 1, -2])
    formed = np.array([np.r_[1, record[k : k + 5].ravel()] for k in range(windows)])
    assert_allclose(abs(_windows.factor_with_ones(record, 5)), abs(np.linalg.qr(formed, "r")), atol=1e-12)


@pytest.mark.parametrize("baseline", [False, True])
@pytest.mark.parametrize(
    ("states", "inputs", "outputs", "samples"),
    [(1, 1, 1, 12), (4, 1, 1, 60), (5, 3, 1, 400), (6, 2, 3, 5000)],
)
def test_clean_records_give_the_order_and_the_system(rng, states, inputs, outputs, samples, baseline):
    g = random_system(rng, states, inputs, outputs, dt=0.5)
    fit = identify.subspace(*clean_record(rng, g, samples), dt=0.5, baseline=baseline)
    assert (fit.order, fit.system.dt) == (states, 0.5)
    assert response_error(fit.system, g) < 1e-11


@pytest.mark.parametrize("offset", [1e-3, 1e3])
def test_the_operating_point_is_an_equilibrium(rng, offset):
    g = random_system(rng, 3, 2, 2, dt=1.0)
    u, y = clean_record(rng, g, 5000)
    fit = identify.subspace(u + offset, y - offset, holdout=0.1)
    assert fit.order == 3
    assert_allclose(fit.y_offset + offset, g.gain() @ (fit.u_offset - offset), atol=1e-10)
    assert fit.validation.error < 1e-11
    assert fit.validation.simulated.shape == (500, 2)


def test_held_out_samples_do_not_reach_the_fit(rng):
    u, y = clean_record(rng, random_system(rng, 2, dt=1.0), 400)
    y[300:] *= -1
    fit = identify.subspace(u, y, holdout=0.25)
    assert np.array_equal(fit.system.A, identify.subspace(u[:300], y[:300]).system.A)
    assert fit.validation.error > 1


def test_an_integrator_and_a_dead_time(rng):
    u = prbs(9, 1000)
    fit = identify.subspace(u + 2, scipy.signal.lfilter([0, 0, 0, 1], [1, -1.5, 0.5], u), holdout=0.2)
    z = np.exp(1j * OMEGA)
    assert_allclose(direct_response(fit.system, OMEGA).ravel(), 1 / (z**3 - 1.5 * z**2 + 0.5 * z), 1e-9)
    assert fit.validation.error < 1e-8


def test_units_do_not_matter(rng):
    g = random_system(rng, 3, 2, 2, dt=1.0)
    u, y = clean_record(rng, g, 800)
    y += 0.05 * rng.standard_normal(y.shape)
    u_unit, y_unit = np.array([1e-100, 1e3]), np.array([1e-5, 1e160])
    plain, scaled = identify.subspace(u, y).system, identify.subspace(u * u_unit, y * y_unit).system
    back = scaled.replace(
        B=scaled.B * u_unit, C=scaled.C / y_unit[:, None], D=scaled.D * u_unit / y_unit[:, None]
    )
    assert response_error(back, plain) < 1e-10


def test_coloured_noise_and_a_coloured_input_leave_no_bias(rng):
    def error(samples):
        u = scipy.signal.lfilter([1], [1, -0.6], rng.standard_normal(samples))
        noise = scipy.signal.lfilter([0.5, 0.3], [1, -1.5, 0.7], rng.standard_normal(samples))
        fit = identify.subspace(u, scipy.signal.lfilter([0, 1, 0.5], [1, -1.5, 0.7], u) + noise, rows=10)
        assert fit.order == 2
        return response_error(
            fit.system, gm.as_state_space(gm.TransferMatrix([1, 0.5], [1, -1.5, 0.7], dt=1))
        )

    assert error(1000) < 0.05
    assert error(100_000) < 0.005


@pytest.mark.parametrize("quiet", [0, 1e-4])
def test_a_noisy_output_does_not_hide_the_modes_of_a_quiet_one(rng, quiet):
    g = gm.StateSpace(np.diag([0.9, 0.5, -0.4]), np.ones((3, 1)), [[1, 0.05, 0.01], [1, 0, 0]], dt=1.0)
    u, y = clean_record(rng, g, 3000)
    fit = identify.subspace(u, y + [quiet, 3.0] * rng.standard_normal(y.shape))
    assert_allclose(np.sort(fit.system.poles()), [-0.4, 0.5, 0.9], 0.005)


def test_a_clean_output_does_not_hide_the_modes_of_a_noisy_one(rng):
    g = gm.StateSpace(np.diag([0.9, 0.5]), np.ones((2, 1)), np.eye(2), dt=1.0)
    u, y = clean_record(rng, g, 3000)
    fit = identify.subspace(u, y + [0, 0.1] * rng.standard_normal(y.shape))
    assert fit.order == 2
    assert response_error(fit.system, g) < 0.01


def test_surplus_poles_are_stable(rng):
    g = random_system(rng, 2, dt=1.0)
    for _ in range(10):
        u, y = clean_record(rng, g, 500)
        fit = identify.subspace(u, y + 0.05 * y.std() * rng.standard_normal(y.shape), 8, rows=10)
        assert fit.system.is_stable()


def test_an_unstable_plant_stays_unstable_and_warns(rng):
    g = gm.StateSpace(np.diag([1.03, 0.5]), np.ones((2, 1)), np.ones((1, 2)), dt=1.0)
    u, y = clean_record(rng, g, 200)
    with pytest.warns(gm.GramianWarning, match="unstable, with a pole of modulus 1.0"):
        fit = identify.subspace(u, y + 0.01 * rng.standard_normal(y.shape), 2)
    assert response_error(fit.system, g) < 0.01


def test_the_order_is_lowered_to_that_of_clean_data(rng):
    with pytest.warns(gm.GramianWarning, match="lowered from 5 to 2"):
        assert identify.subspace(*clean_record(rng, random_system(rng, 2, dt=1.0), 300), 5).order == 2


def test_too_few_rows(rng):
    u, y = clean_record(rng, random_system(rng, 6, dt=1.0), 5000)
    with pytest.warns(gm.GramianWarning, match="raise rows"):
        identify.subspace(u, y, rows=2)
    with pytest.raises(ValueError, match="rows, for order 6, must be at least 7"):
        identify.subspace(u, y, 6, rows=6)


@pytest.mark.parametrize("kind", ["noise", "static", "constant"])
def test_records_without_dynamics(rng, kind):
    u = rng.standard_normal(500)
    y = {"noise": rng.standard_normal(500), "static": 2 * u + 1, "constant": np.full(500, 0.1)}[kind]
    with pytest.raises(gm.NotApplicableError, match="no dynamics"):
        identify.subspace(u, y)


def test_batches_do_not_change_the_model(rng, monkeypatch):
    u, y = clean_record(rng, random_system(rng, 3, 2, 2, dt=1.0), 500)
    y += 0.1 * rng.standard_normal(y.shape)
    whole = identify.subspace(u, y, 3).system
    monkeypatch.setattr(_input_matrices, "_BATCH_ENTRIES", 5000)
    assert response_error(identify.subspace(u, y, 3).system, whole) < 1e-12


@pytest.mark.parametrize("method", [identify.subspace, identify.arx, identify.impulse_response])
def test_400_000_samples_take_a_few_copies_of_the_record(rng, method):
    u = rng.standard_normal(400_000)
    y = scipy.signal.lfilter([0, 1], [1, -0.5], u) + 0.01 * rng.standard_normal(u.size)
    tracemalloc.start()
    fit = method(u, y, 1 if method is identify.subspace else 20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(fit.system.gain(), 2, 1e-3)
    assert peak < 10 * (u.nbytes + y.nbytes)  # the block Hankel matrix is 21 or 40 times the record

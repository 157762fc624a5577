import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from numpy.testing import assert_allclose

import gramian as gm
from gramian import identify
from support.records import prbs, simulate
from support.systems import direct_response, random_system

OMEGA = np.linspace(0, 3, 30)


def test_impulse_response_is_the_least_squares_solution_with_its_errors(rng):
    u = scipy.signal.lfilter([3], [1, -0.7], rng.standard_normal(3000)) + 10
    y = scipy.signal.lfilter([0.2, 1], [1, -0.5], u) + 0.1 * rng.standard_normal(3000)
    fit = identify.impulse_response(u, y, 12)

    design = np.column_stack([scipy.linalg.toeplitz(u[12:], u[12::-1]), np.ones(2988)])
    solution, squares, *_ = np.linalg.lstsq(design, y[12:])
    noise = np.sqrt(squares / (2988 - 14))
    assert_allclose(np.r_[fit.direct[0], fit.markov.ravel()], solution[:13], atol=1e-12)
    assert_allclose(fit.noise, noise, 1e-10)
    assert_allclose(fit.std.ravel(), noise * np.linalg.norm(np.linalg.pinv(design), axis=1)[1:13], 1e-10)
    assert_allclose(fit.y_offset, solution[:13].sum() * fit.u_offset + solution[13], 1e-12)


def test_a_multivariable_prbs_test_is_ready_for_realize(rng):
    g = random_system(rng, 3, 2, 3, dt=0.1)
    g = g.replace(A=0.6 * g.A)
    u = np.column_stack([prbs(9, 1000), 1e3 * prbs(10, 1000)])
    fit = identify.impulse_response(u, simulate(g, u, np.ones(3)), 60, dt=0.1)
    assert_allclose(fit.markov, [g.C @ np.linalg.matrix_power(g.A, k) @ g.B for k in range(60)], atol=1e-10)
    model = gm.realize(fit.markov, 3, dt=0.1, feedthrough=fit.direct).system
    for system in (fit.system, model):
        assert_allclose(direct_response(system, 10 * OMEGA), direct_response(g, 10 * OMEGA), atol=1e-9)


def test_arx_recovers_the_coefficients_of_a_multivariable_equation(rng):
    a, b = np.array([[-0.5, 20.0], [0.001, -0.3]]), rng.standard_normal((2, 3))
    u = rng.standard_normal((200, 3))
    y = simulate(gm.StateSpace(-a, b, np.eye(2), dt=1.0), u)
    fit = identify.arx(u + 4, y - 7, 1)
    assert_allclose(fit.a, [np.eye(2), a], atol=1e-11)
    assert_allclose(fit.b, [0 * b, b], atol=1e-11)
    assert identify.validate(fit, u + 4, y - 7).error < 1e-11


def test_surplus_arx_poles_of_clean_data_are_stable_and_cancel(rng):
    g = random_system(rng, 3, 2, 2, dt=1.0)
    u = rng.standard_normal((400, 2))
    fit = identify.arx(u, simulate(g, u), 10)
    assert fit.system.is_stable()
    assert_allclose(direct_response(fit.system, OMEGA), direct_response(g, OMEGA), atol=1e-10)


def test_a_high_order_arx_model_is_ready_for_reduce_and_realize(rng):
    u = prbs(12, 8000)
    y = scipy.signal.lfilter([0, 1, 0.5], [1, -1.5, 0.7], u) + 0.5 * rng.standard_normal(8000)
    poles = np.sort_complex(np.roots([1, -1.5, 0.7]))
    fit = identify.arx(u, y, 30)
    for model in (gm.reduce(fit.system, 2).system, gm.realize(fit.markov(60), 2).system):
        assert_allclose(np.sort_complex(model.poles()), poles, atol=0.003)
    assert abs(np.sort_complex(identify.arx(u, y, 2).system.poles()) - poles).max() > 0.03


def test_arx_under_feedback(rng):
    # y[k] = 0.9 y[k-1] + u[k-1] + e[k], with u[k] = r[k] - 0.5 y[k].
    r, e = rng.standard_normal((2, 20_000))
    y = scipy.signal.lfilter([0, 1], [1, -0.4], r) + scipy.signal.lfilter([1], [1, -0.4], e)
    fit = identify.arx(r - 0.5 * y, y, 1, direct=False)
    assert_allclose(np.r_[fit.a.ravel(), fit.b.ravel(), fit.noise], [1, -0.9, 0, 1, 1], 0.02)


def test_validate_scores_each_output_against_its_own_variation(rng):
    g = random_system(rng, 3, 1, 2, dt=1.0)
    u = rng.standard_normal(300)
    exact = simulate(g, u)
    y = exact + [0.1, 1.0] * rng.standard_normal(exact.shape)
    result = identify.validate(scipy.signal.dlti(g.A, g.B, g.C, g.D, dt=1.0), u, y, initial_state=False)
    errors = np.linalg.norm(y - exact, axis=0) / np.linalg.norm(y - y.mean(axis=0), axis=0)
    assert_allclose(result.simulated, exact, atol=1e-12)
    assert_allclose([*result.errors, result.error], [*errors, np.linalg.norm(errors) / np.sqrt(2)], 1e-12)


def test_validate_fits_the_initial_state(rng):
    g = random_system(rng, 4, 2, 2, dt=1.0)
    u = rng.standard_normal((2500, 2))
    y = simulate(g, u, np.full(4, 50.0))
    assert identify.validate(g, u, y).error < 1e-12
    assert identify.validate(g, u, y, initial_state=False).error > 0.1


def test_the_initial_state_cannot_hide_an_unstable_mode(rng):
    u = rng.standard_normal(1000)
    y = scipy.signal.lfilter([0, 1], [1, -0.5], u)
    model = gm.StateSpace(np.diag([0.5, 1.02]), [[1], [1e-3]], [[1, 1]], dt=1.0)
    assert identify.validate(model, u, y).error > 100


def test_validate_refuses_what_it_cannot_score(rng):
    g, u = random_system(rng, 2, dt=1.0), rng.standard_normal(50)
    with pytest.raises(gm.NotApplicableError, match="discretize"):
        identify.validate(random_system(rng, 2), u, u)
    with pytest.raises(gm.ShapeError, match="the record has 1 and 2"):
        identify.validate(g, u, np.column_stack([u, u]))
    with pytest.raises(gm.NotApplicableError, match="constant"):
        identify.validate(g, u, np.ones(50))

"""State-space models that are stiff, graded, in series or free to drift, with their right values."""

import functools
import operator

import numpy as np
import pytest
import scipy.signal

import gramian as gm
from difference.systems import models
from difference.systems.exact import Exact, points, values
from difference.systems.measures import beside_peak
from support.systems import direct_response

DAY, YEAR = 86400, 3.156e7


def rotated(g, seed=0):
    return models.rotated(np.random.default_rng(seed), g)


def exact_response(g, omega):
    return values(g.A, g.B, g.C, g.D, points(omega, g.dt))


@pytest.mark.parametrize(("elements", "damping"), [(150, 0.01), (60, 0.05), (90, 1e-3), (120, 1e-4)])
def test_response_of_a_finite_element_beam(elements, damping):
    beam, omega = models.cantilever(elements, damping), [0.0, 1.0, 10.0]
    found = gm.frequency_response(beam, omega)
    assert found[0].item() == pytest.approx(1 / 3, rel=1e-3)
    assert beam.gain().item() == pytest.approx(1 / 3, rel=1e-3)
    np.testing.assert_allclose(found, direct_response(beam, omega), rtol=1e-3)


def test_a_finely_meshed_beam_is_stable():
    """Its fourth mode lies near hundreds of overdamped ones, in a far from normal Schur form."""
    beam = models.cantilever(250)
    assert beam.is_stable()
    assert abs(beam.poles()).min() == pytest.approx(1.875104**2, rel=1e-3)


@pytest.mark.parametrize(
    ("a", "b", "c"),
    [
        (
            [[0, 0, -2, 0], [0, 0, 0, 1], [0, 0, -1, -2], [0, 0, 0, -1]],
            [2, 2, -2, -1],
            [[0, 2, -1, 0], [1, 0, -2, 0]],
        ),
        (
            [[0, 1, -1, 0, 1], [0, -3, 0, 0, 0], [-2, 1, -4, -1, -1], [1, 0, 0, -2, 0], [-2, 1, -1, 0, -4]],
            [[0, 0], [0, -1], [-1, 0], [1, 0], [-1, -2]],
            [[0, 2, 0, 0, 0], [-2, 1, 1, 0, -1], [0, -2, -1, 0, 1]],
        ),
    ],
)
def test_exact_cancellation_in_integers_is_found(a, b, c):
    assert gm.minimal_realization(gm.StateSpace(a, b, c)).n_states == len(a) - 1


def small_integer_model(seed):
    """Rich in integrators, undamped modes, multiple poles and zeros, and exact cancellations."""
    rng = np.random.default_rng(seed)
    n, (m, p) = rng.integers(1, 7), rng.integers(1, 4, 2)
    a, b, c, d = (rng.integers(-2, 3, s) * (rng.random(s) < 0.55) for s in [(n, n), (n, m), (p, n), (p, m)])
    a = a if seed % 3 else np.triu(a)
    if seed % 5 == 0:
        return gm.StateSpace(a / 2, b, c, d * (seed % 2), dt=1.0)
    return gm.StateSpace(a - 2 * np.eye(n) * (seed % 4 < 2), b, c, d * (seed % 2))


@pytest.mark.parametrize(
    "seeds", [range(150), [323, 501, 643, 719, 1311, 1759, 1871, 2879, 3022, 3618, 3904]]
)
def test_integer_models_keep_their_order_and_response(seeds):
    s = np.array([0.31 + 0.77j, -0.4 + 2.3j])
    for g in map(small_integer_model, seeds):
        powers = [np.linalg.matrix_power(g.A, k) for k in range(g.n_states)]
        order = np.linalg.matrix_rank(np.block([[g.C @ p @ q @ g.B for q in powers] for p in powers]))
        assert gm.minimal_realization(g).n_states == order
        right = [g.C @ np.linalg.solve(point * powers[0] - g.A, g.B) + g.D for point in s]
        again = gm.as_state_space(gm.as_transfer_matrix(g))
        np.testing.assert_allclose(again(s), right, atol=1e-10 * max(1, np.abs(right).max()), rtol=0)
        assert again.shape == (1, 1) or again.n_states == order


def test_loop_around_narrow_filters_in_series_is_stable():
    """The loop gain is at most 1/2."""
    first, second = (
        gm.as_state_space(scipy.signal.ZerosPolesGain(*scipy.signal.cheby1(9, 1, edge, output="zpk"), dt=1))
        for edge in (0.01, 0.02)
    )
    assert gm.feedback(first, 0.5 * second).is_stable()


@pytest.mark.parametrize(
    ("frequencies", "damping"),
    [([1.0] * 10, 0.01), ([50.0] * 16, 0.05), (np.linspace(0.99, 1.01, 12), 0.005), ([1e-3] * 6, 1e-3)],
    ids=["ten", "sixteen", "detuned", "slow"],
)
def test_response_of_resonators_in_series(frequencies, damping):
    omega = np.linspace(0.5, 1.5, 21) * np.mean(frequencies)
    g = functools.reduce(operator.mul, [models.resonators([w], damping) for w in frequencies])
    right = np.prod([w**2 / (w**2 - omega**2 + 2j * damping * w * omega) for w in frequencies], axis=0)
    np.testing.assert_allclose(gm.frequency_response(g, omega).ravel(), right, rtol=1e-10)


def test_response_of_sampled_resonators_in_series():
    section, omega = models.held(models.resonators([1.0], 0.01), 0.5), np.linspace(0.5, 1.5, 21)
    g = functools.reduce(operator.mul, [section] * 10)
    np.testing.assert_allclose(gm.frequency_response(g, omega), exact_response(section, omega) ** 10, 1e-10)


STIFF_AND_MINIMAL = {
    "one fast lag": models.parallel_lags(np.array([1, 2, 3, 4, 5, 1e12])),
    "two fast lags": models.parallel_lags(np.array([1e11, 0.5, 1, 2, 3e11])),
    "slow lags": models.parallel_lags(np.array([1e-11, 2e-11, 4e-11, 1])),
    "in series": models.chain(np.array([1, 1e12, 2, 3])),
    "mixed units": models.in_units(
        models.parallel_lags(np.array([1.0, 2, 3, 4])), np.array([1e-9, 1, 1e9, 1e3]), 1e-8, 1e8
    ),
}


@pytest.mark.parametrize("name", STIFF_AND_MINIMAL)
def test_a_stiff_minimal_model_keeps_its_states(name):
    g = STIFF_AND_MINIMAL[name]
    omega = abs(g.A.diagonal()).min() * np.geomspace(0.01, 100, 5)
    small = gm.minimal_realization(g)
    assert small.n_states == g.n_states
    assert beside_peak(exact_response(small, omega), exact_response(g, omega)) < 1e-6


def test_hankel_singular_values_of_a_graded_ladder():
    leading = gm.hankel_singular_values(models.ladder(np.geomspace(1e-7, 1e7, 6)))[:2]
    np.testing.assert_allclose(leading, [0.285301, 0.273044], atol=2e-6)


@pytest.mark.parametrize(
    ("first", "last", "n"), [(1e-7, 1e7, 6), (1e-8, 1e8, 8), (1, 1e15, 5), (1e-14, 1, 7)]
)
def test_a_graded_ladder_is_stable(first, last, n):
    g = models.ladder(np.geomspace(first, last, n))
    assert g.is_stable()
    assert g.gain().item() == pytest.approx(n / 2, rel=1e-12)
    right = Exact(g).hsv()
    np.testing.assert_allclose(gm.hankel_singular_values(g), right, rtol=0, atol=1e-9 * right[0])
    assert gm.reduce(g, 3).unstable_order == 0


@pytest.mark.parametrize(
    ("method", "sizes"),
    [
        ("balanced", range(40, 201, 20)),
        ("singular-perturbation", range(25, 100, 10)),
        ("hankel-norm", range(30, 100, 10)),
    ],
)
def test_a_reduced_rod_keeps_its_integrator(method, sizes):
    """Rounding decides on which side of the axis the pole ends up, so several sizes are tried."""
    found = {n: gm.reduce(models.insulated_rod(n), 6, method=method) for n in sizes}
    assert {n: (r.stable, r.unstable_order) for n, r in found.items()} == dict.fromkeys(sizes, (False, 1))


def test_a_reduced_sampled_rod_keeps_its_integrator():
    rods = [models.insulated_rod(n) for n in range(20, 90, 10)]
    steps = [rod.replace(A=np.eye(rod.n_states) + 2.0**-15 * rod.A, dt=2.0**-15) for rod in rods]
    assert [(r.stable, r.unstable_order) for r in (gm.reduce(g, 5) for g in steps)] == [(False, 1)] * 7


def has_gain(g):
    try:
        g.gain()
    except gm.SingularError:
        return False
    return True


def sees_an_integrator(g, long_time):
    """What each function makes of a model whose slowest mode, if it decays, takes over ``long_time``."""
    reduction = gm.reduce(g, g.n_states - 1)
    return {
        "is_stable": not g.is_stable(),
        "split_unstable": gm.split_unstable(g).unstable.n_states > 0,
        "stable": not reduction.stable,
        "unstable_order": reduction.unstable_order > 0,
        "gain": not has_gain(g),
        "default times": gm.step_response(g).t[-1] < long_time,
    }


def leaky(leak):
    """A level that leaks, beside three lags. Each weighs alike in the Hankel singular values."""
    rates = np.array([leak, 1, 10, 100])
    return gm.StateSpace(-np.diag(rates), [leak or 1, 1, 10, 100], np.ones(4))


# Each model, with a time that is far beyond all its modes but the slowest.
INTEGRATORS = {
    "level": (leaky(0), 1e4),
    "rotated level": (rotated(leaky(0)), 1e4),
    "in microseconds": (models.in_units(rotated(leaky(0), 1), time=1e-6), 1e10),
    "in weeks": (models.in_units(rotated(leaky(0), 2), time=7 * DAY), 1e-2),
    "uneven rod": (models.element_rod(np.geomspace(0.05, 0.4, 5), 0), 1e3),
    "free body": (rotated(models.free_masses([1, 0.6, 2], 3, 0.2)), 1e4),
    "sampled level": (rotated(models.held(leaky(0), 0.02)), 1e4),
}
SLOW_LAGS = {
    "tank": (leaky(1e-13), 1e12),
    "rotated tank": (rotated(leaky(1e-7)), 1e6),
    "in microseconds": (models.in_units(leaky(1e-13), time=1e-6), 1e18),
    "chain": (models.chain(np.array([2e-15, 1, 1e-15, 3e-15])), 1e14),
    "ladder": (models.ladder(np.geomspace(1e-7, 1e7, 6)), 1e6),
}


@pytest.mark.parametrize("name", INTEGRATORS)
def test_every_function_sees_an_integrator(name):
    verdicts = sees_an_integrator(*INTEGRATORS[name])
    assert verdicts == dict.fromkeys(verdicts, True)


@pytest.mark.parametrize("name", SLOW_LAGS)
def test_no_function_takes_a_slow_lag_for_an_integrator(name):
    verdicts = sees_an_integrator(*SLOW_LAGS[name])
    assert verdicts == dict.fromkeys(verdicts, False)


def test_the_functions_agree_on_a_leak_near_rounding():
    """Either verdict will do, so long as there is only one. A feed as small as the leak would be lost too."""
    for seed, leak in enumerate(np.geomspace(1e-16, 1e-9, 15)):
        verdicts = sees_an_integrator(rotated(leaky(leak).replace(B=leaky(0).B), seed), 1e4)
        assert len(set(verdicts.values())) == 1, (leak, verdicts)


@pytest.mark.parametrize(
    ("masses", "spring", "damper", "seed"),
    [
        ([1.0, 0.6], 3, 0.2, None),
        ([2.0, 0.7], 11, 0.3, None),
        ([1, 0.3, 1.7], 5, 0.4, None),
        ([1, 3], 2, 0.3, 4),
    ],
    ids=["two", "other two", "three", "rotated"],
)
def test_default_times_of_a_free_body(masses, spring, damper, seed):
    """The vibrations die out within a minute, and the position tends to that of one mass."""
    g = models.free_masses(masses, spring, damper)
    response = gm.step_response(g if seed is None else rotated(g, seed))
    end = response.t[-1]
    assert end < 1000
    assert response.y[-1].item() == pytest.approx(end**2 / (2 * sum(masses)), rel=0.05)


HALF_LIVES = {
    "uranium": [
        *(4.47e9 * YEAR, 24.1 * DAY, 70, 2.45e5 * YEAR, 7.5e4 * YEAR, 1600 * YEAR, 3.82 * DAY),
        *(186, 1608, 1194, 1.64e-4, 22.3 * YEAR, 5 * DAY, 138 * DAY),
    ],
    "thorium": [1.4e10 * YEAR, 5.75 * YEAR, 22140, 1.91 * YEAR, 3.63 * DAY, 55.6, 0.145, 38304, 3633, 3e-7],
    "actinium": [7.04e8 * YEAR, 91872, 32760 * YEAR, 21.8 * YEAR, 18.7 * DAY, 11.4 * DAY, 3.96, 1.78e-3],
}


def decay_chain(name):
    """(model, a time by which it has settled). Fed at a unit rate, each member ends at unit activity."""
    rates = np.log(2) / np.array(HALF_LIVES[name])
    return gm.StateSpace(np.diag(-rates) + np.diag(rates[:-1], -1), np.eye(len(rates))[0], rates), 30 / rates[
        0
    ]


@pytest.mark.parametrize("name", HALF_LIVES)
def test_step_response_of_a_decay_chain(name):
    g, end = decay_chain(name)
    times = np.linspace(0, end, 501)
    found = gm.step_response(g, times).y
    assert found[-1].item() == pytest.approx(g.n_states, abs=1e-6)
    np.testing.assert_allclose(found[::50], Exact(g).step(times[::50]).real, rtol=0, atol=1e-9)


@pytest.mark.parametrize("hold", ["zero", "linear"])
@pytest.mark.parametrize("name", HALF_LIVES)
def test_forced_response_of_a_decay_chain(name, hold):
    g, end = decay_chain(name)
    found = gm.forced_response(g, np.linspace(0, end, 101), np.ones(101), hold=hold).y
    assert found[-1].item() == pytest.approx(g.n_states, abs=1e-6)


@pytest.mark.parametrize("name", HALF_LIVES)
def test_a_sampled_decay_chain_keeps_its_gain(name):
    g, end = decay_chain(name)
    sampled = gm.discretize(g, end / 500)
    assert exact_response(sampled, [0.0]).item() == pytest.approx(g.n_states, abs=1e-6)


@pytest.mark.parametrize(
    ("seed", "feedback", "decades", "dt"),
    [
        (20, 1e-12, 4, None),
        (20, 1e-20, 4, None),
        (3, 1e-16, 7, None),
        (21, 1e-14, 6, None),
        (18, 1e-16, 6, 1.0),
    ],
)
def test_the_split_of_a_nearly_triangular_model_keeps_full_accuracy(seed, feedback, decades, dt):
    """An ordered Schur form reaches 1e-14 once B and C have a say in the scaling, as in SLICOT's TB01ID."""
    poles = [-1, 0.5, -2, 1.5, -3, -0.4] if dt is None else [0.5, 1.5, -0.3, -2, 0.1, 0.8]
    g = models.nearly_triangular_in_mixed_units(np.random.default_rng(seed), poles, feedback, decades)
    g, omega = g.replace(dt=dt), [0.03, 0.3, 1, 3]
    exact = Exact(g)
    for part, modes in zip(gm.split_unstable(g), [exact.growth < 0, exact.growth > 0], strict=True):
        assert beside_peak(exact_response(part, omega), exact.part(modes, points(omega, dt))) < 1e-12

import pickle

import numpy as np
import pytest
import scipy.signal

import gramian as gm
from support.spectra import formed_hankel, gaussian, orthonormal

every_method = pytest.mark.parametrize("method", ["era", "ho-kalman", "kung", "cadzow"])


def markov_of(a, b, c, count):
    poles, vectors = np.linalg.eig(a)
    h = np.einsum(
        "pi,ki,im->kpm", c @ vectors, poles ** np.arange(count)[:, None], np.linalg.solve(vectors, b)
    )
    return h if np.iscomplexobj(a) else h.real


def response(result, count):
    return markov_of(result.system.A, result.system.B, result.system.C, count)


def random_markov(rng, order, count, outputs=1, inputs=1, dtype=float, radius=0.9):
    a = radius * orthonormal(rng, order, order, dtype)
    return markov_of(a, gaussian(rng, (order, inputs), dtype), gaussian(rng, (outputs, order), dtype), count)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("realize-zeiger-mcewen", {"method": "zeiger-mcewen"}),
        ("realize-kung-zero-fill", {"method": "kung", "zero_fill": True}),
    ],
)
def test_published_realizations(cases, name, options):
    case = next(case for case in cases("svd-balancing-realization") if case["id"] == name)
    g = gm.realize(case["inputs"]["markov_parameters"], case["inputs"]["order"], **options).system
    powers = [np.linalg.matrix_power(g.A, k) for k in range(4)]
    num, den = scipy.signal.ss2tf(g.A, g.B, g.C, g.D)
    found = {
        "A_abs": np.abs(g.A),
        "B_abs": np.abs(g.B),
        "C_abs": np.abs(g.C),
        "Wc_4step_eigenvalues": np.linalg.svd(np.hstack([p @ g.B for p in powers]))[1] ** 2,
        "Wo_4step_eigenvalues": np.linalg.svd(np.vstack([g.C @ p for p in powers]))[1] ** 2,
        "num": num[0, 1:],
        "den": den,
    }
    for key, expected in case["expected"].items():
        np.testing.assert_allclose(found[key], expected, rtol=0, atol=case["tolerance"]["abs"][key])


def test_only_zero_fill_biases_the_published_gain(cases):
    case = next(case for case in cases("svd-balancing-realization") if case["id"] == "realize-kung-zero-fill")
    markov = case["inputs"]["markov_parameters"]
    assert gm.realize(markov, method="kung").system.gain().item() == pytest.approx(7.8, abs=1e-8)
    assert gm.realize(markov, method="kung", zero_fill=True).system.gain().item() == pytest.approx(
        5.0628, abs=1e-4
    )


@every_method
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(("outputs", "inputs"), [(1, 1), (3, 1), (1, 2), (2, 3)])
@pytest.mark.parametrize("count", [21, 300])
def test_exact_data_are_matched_and_continued(rng, count, outputs, inputs, dtype, method):
    markov = random_markov(rng, 5, count + 20, outputs, inputs, dtype)
    result = gm.realize(markov[:count], method=method, dt=0.5)
    assert (result.order, result.stable, result.system.dt) == (5, True, 0.5)
    assert result.spectral_radius == pytest.approx(0.9)
    np.testing.assert_allclose(response(result, count + 20), markov, atol=1e-9)


@every_method
def test_twice_the_order_is_enough_samples(rng, method):
    markov = random_markov(rng, 3, 20)
    np.testing.assert_allclose(response(gm.realize(markov[:6], 3, method=method), 20), markov, atol=1e-9)


@every_method
@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_extreme_scales(method, scale):
    result = gm.realize(scale * (0.5 ** np.arange(12) + 0.8 ** np.arange(12)), method=method)
    np.testing.assert_allclose(np.sort(result.system.poles().real), [0.5, 0.8])


@pytest.mark.parametrize("count", [60, 320])
def test_era_agrees_with_python_control_on_noisy_data(rng, count):
    control = pytest.importorskip("control")
    markov = random_markov(rng, 6, count, 2, 2) + 0.01 * gaussian(rng, (count, 2, 2))
    with_zeroth = np.concatenate([np.zeros((1, 2, 2)), markov]).transpose(1, 2, 0)
    peer, values = control.eigensys_realization(with_zeroth, 4, count // 2, count // 2)
    result = gm.realize(markov, 4)
    np.testing.assert_allclose(result.singular_values[:4], values[:4])
    np.testing.assert_allclose(response(result, 30), markov_of(peer.A, peer.B, peer.C, 30), atol=1e-9)


@pytest.mark.parametrize("method", ["era", "kung", "cadzow"])
@pytest.mark.parametrize("count", [80, 300])
def test_order_and_response_are_found_under_noise(rng, count, method):
    t = np.arange(count)
    clean = 20 * 0.95**t + 0.96**t * np.cos(0.7 * t)
    noisy = clean + 0.01 * gaussian(rng, count)
    for options in {}, {"noise": 0.015 * np.sqrt(count * np.log(count))}:
        result = gm.realize(noisy, method=method, **options)
        assert result.order == 3
        assert np.std(response(result, count).ravel() - clean) < 0.005


def test_many_like_modes_behind_a_dominant_one_are_found(rng):
    t = np.arange(600)
    markov = 0.998**t * (30 + np.cos(np.outer(t, np.linspace(0.2, 3, 20))).sum(axis=1))
    assert gm.realize(markov + 1e-3 * gaussian(rng, 600)).order == 41


def test_a_long_record_is_not_formed():
    t = np.arange(200_000)
    result = gm.realize(0.9999**t * np.cos(0.01 * t), 2)
    np.testing.assert_allclose(np.sort_complex(result.system.poles()), 0.9999 * np.exp([-0.01j, 0.01j]))


def test_single_precision_rounding_is_not_modelled(rng):
    assert gm.realize(random_markov(rng, 4, 60).astype(np.float32)).order == 4


def test_a_pure_delay():
    poles = gm.realize(np.eye(1, 20, 3)[0]).system.poles()
    np.testing.assert_allclose(poles, np.zeros(4), atol=1e-3)


@every_method
@pytest.mark.parametrize(("count", "dtype"), [(40, float), (200, complex)])
def test_step_coefficients_with_feedthrough(rng, count, dtype, method):
    markov, d = random_markov(rng, 4, count, 2, 3, dtype), gaussian(rng, (2, 3))
    result = gm.realize(d + markov.cumsum(axis=0), kind="step", feedthrough=d, method=method)
    assert result.order == 4
    np.testing.assert_allclose(response(result, count), markov, atol=1e-10)
    np.testing.assert_array_equal(result.system.D, d)


def test_a_noisy_step_response_keeps_its_gain(rng):
    steps = 1 - 0.97 ** np.arange(1, 301) + 0.02 * gaussian(rng, 300)
    assert gm.realize(steps, 1, kind="step").system.gain().item() == pytest.approx(1, abs=0.05)


def test_scaling_makes_the_model_independent_of_output_units(rng):
    markov, units = random_markov(rng, 6, 40, 3, 2), np.array([[1e8], [1], [0]])
    plain, converted = (response(gm.realize(markov * u, 3, scale=True), 40) for u in (np.sign(units), units))
    np.testing.assert_allclose(converted[:, :2] / units[:2], plain[:, :2], atol=1e-9)


def test_fractionator_step_responses_are_reproduced(data):
    record = np.loadtxt(data / "daisy" / "distill2.dat")[:, 1:].reshape(-1, 3, 2).swapaxes(1, 2)
    steps = record[1:] - record[0]
    result = gm.realize(steps, 40, kind="step", dt=10.0, scale=True)
    errors = np.abs(response(result, 250).cumsum(axis=0) - steps).max(axis=0) / np.abs(steps).max(axis=0)
    assert result.stable
    assert errors.max() < 0.01


def test_instability_is_reported():
    with pytest.warns(gm.GramianWarning, match="not stable.*1.1"):
        result = gm.realize(1.1 ** np.arange(10))
    assert not result.stable
    assert result.system.poles() == pytest.approx([1.1])


@every_method
@pytest.mark.parametrize("count", [20, 400])
def test_an_order_above_the_rank_is_lowered(count, method):
    with pytest.warns(gm.GramianWarning, match="lowered to 1"):
        assert gm.realize(0.5 ** np.arange(count), 3, method=method).order == 1


@every_method
def test_no_response_gives_no_states(method):
    assert gm.realize(np.zeros((10, 2, 3)), method=method).system.B.shape == (0, 3)


def test_a_guessed_order_warns(rng):
    with pytest.warns(gm.GramianWarning, match="no clear gap|not stable") as caught:
        gm.realize(gaussian(rng, 100))
    assert "no clear gap" in str(caught[0].message)
    assert caught[0].filename == __file__


def test_ho_kalman_refuses_a_long_noisy_record(rng):
    with pytest.raises(gm.NotApplicableError, match="not exact"):
        gm.realize(gaussian(rng, 1100), method="ho-kalman")


def test_capped_cadzow_carries_its_model(rng):
    noisy = random_markov(rng, 2, 40) + 0.01 * gaussian(rng, (40, 1, 1))
    with pytest.raises(gm.ConvergenceError, match="2 passes") as caught:
        gm.realize(noisy, 2, method="cadzow", max_iterations=2)
    assert caught.value.result.spectral_radius == pytest.approx(0.9, abs=0.02)


def test_result_pickles_and_prints(rng):
    markov = random_markov(rng, 3, 20)
    result = pickle.loads(pickle.dumps(gm.realize(markov, rows=6)))
    true = np.linalg.svd(formed_hankel(markov[:-1], 6), compute_uv=False)
    np.testing.assert_allclose(result.singular_values, true, atol=1e-13)
    assert "Realization by era" in repr(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"markov": [1.0]}, "too few samples"),
        ({"markov": [1, np.nan, 0]}, r"markov\[1\]"),
        ({"order": 0}, "order must be at least 1"),
        ({"order": 6}, "order 6 is impossible"),
        ({"order": 3, "rows": 3, "method": "kung"}, "at most 2 states"),
        ({"rows": 10}, "rows must be between 1 and 9"),
        ({"method": "n4sid"}, "method must be one of"),
        ({"kind": "ramp"}, "kind must be one of"),
        ({"dt": 0.0}, "dt must be"),
        ({"noise": -1.0}, "noise must be"),
        ({"zero_fill": True}, "zero_fill"),
        ({"feedthrough": [1, 2]}, "feedthrough must have"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        gm.realize(**{"markov": 1 / np.arange(1, 11)} | options)

"""Reduction, norms and connections of large sparse models, by each route."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_allclose

import gramian as gm
from support.large import (
    beam,
    chain,
    fin,
    plate,
    relative_error,
    response,
    second_difference,
    with_algebraic_states,
)

OMEGA = np.geomspace(0.1, 1e4, 9)
METHODS = ["balanced", "singular-perturbation", "hankel-norm"]


def assert_within_bound(result, g, omega):
    error = gm.svdvals(response(result.system, omega) - response(g, omega)).max()
    assert result.error_bound / 100 < error <= result.error_bound * (1 + 1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("solver", ["low-rank", "sampled"])
@pytest.mark.parametrize("form", ["mass", "algebraic", "mixed", "complex", "discrete"])
def test_each_route_gives_what_the_dense_one_does(form, solver, method, rng):
    g = plate(12)
    if form in ("algebraic", "mixed"):
        g = with_algebraic_states(g, 20, rng, mixed=form == "mixed")
    elif form == "complex":
        g = g.replace(A=(1 + 0.5j) * g.A)
    elif form == "discrete":
        g = g.replace(A=g.E + g.A / 200, E=g.E - g.A / 200, dt=1e-4)
    found, true = (gm.reduce(g, 5, method=method, solver=way) for way in (solver, "dense"))
    assert (found.low_rank, found.stable, "samples" in found.details) == (True, True, solver == "sampled")
    assert_allclose(found.hsv[:6], true.hsv[:6], rtol=1e-4)
    assert_within_bound(found, g, OMEGA)
    if method == "singular-perturbation":
        assert_allclose(found.system.gain(), g.gain(), rtol=1e-9)


def test_low_rank_factors_with_e(rng):
    for g in (plate(12), with_algebraic_states(plate(12), 20, rng, mixed=True)):
        for factor, true in zip(gm.gramian_factors(g, solver="low-rank"), gm.gramians(g), strict=True):
            assert relative_error(factor @ factor.T, true) < 1e-8
        balanced = gm.balance(g, solver="low-rank")
        assert_allclose((balanced.inverse @ balanced.transform)[:5, :5], np.eye(5), atol=1e-8)


def test_a_column_is_sampled_unasked():
    g = gm.plants.distillation_column(2500, sparse=True)
    result = gm.reduce(g, 10)
    assert "an estimate" in repr(result)
    assert result.stable
    assert_allclose(result.hsv[:10], gm.hankel_singular_values(g)[:10], atol=result.details["sampling_error"])
    assert_within_bound(result, g, np.geomspace(1e-6, 10, 40))
    assert gm.reduce(g, tol=1e-4).error_bound <= 1e-4


def test_light_damping():
    g = chain(1100)
    assert_within_bound(gm.reduce(g, 30), g, np.geomspace(1e-3, 10, 150))


def test_every_stage_as_an_output():
    g = gm.plants.distillation_column(1050, sparse=True)
    g = g.replace(C=np.eye(g.n_states)[::7], D=None)
    for model in (g, g.T):
        result = gm.reduce(model, 12)
        assert "samples" in result.details
        assert_within_bound(result, model, np.geomspace(1e-5, 10, 20))


def test_integrators_and_the_gain_of_the_rest():
    a = second_difference(2100).tolil()
    a[0, 0] = a[-1, -1] = -1
    g = gm.StateSpace(a, np.eye(2100, 1), np.eye(1, 2100))
    result = gm.reduce(g, 12, method="singular-perturbation")
    stable, integrator = gm.split_unstable(result.system)
    assert integrator(1.0).item() == pytest.approx(1 / 2100, rel=1e-9)
    assert stable.gain().item() == pytest.approx(2099 * 4199 / (6 * 2100), rel=1e-6)


def test_weights_on_a_large_model_with_e():
    g, weight = plate(46), gm.TransferMatrix([1], [0.01, 1])
    found = gm.reduce(g, 8, method="weighted", input_weight=weight)
    assert relative_error(response(found.system, OMEGA[:4]), response(g, OMEGA[:4])) < 1e-3


def test_the_peak_gain_says_that_it_is_an_estimate():
    resonance = gm.as_state_space(gm.TransferMatrix([0.002, 0], [1, 2e-5, 9]))
    rod = gm.StateSpace(second_difference(2100) - sp.eye_array(2100), np.eye(2100, 1), np.eye(1, 2100))
    peak = gm.peak_gain(rod + resonance)
    assert peak.is_estimate
    assert (peak.gain, peak.frequency) == pytest.approx((abs(100 + rod(3j).item()), 3), rel=1e-5)
    with pytest.warns(gm.GramianWarning, match="estimate"):
        assert gm.norm(rod, "hinf") == pytest.approx(rod.gain().item())
    with pytest.raises(gm.UnstableError, match="unstable poles"):
        gm.peak_gain(rod + gm.StateSpace(1, 1e-9, 1))


def test_wide_connections_stay_sparse():
    n = 2500
    g = gm.StateSpace(n * second_difference(n), np.ones(n), np.ones(n) / n**2, 0.1)
    alone = response(g, OMEGA)
    for joined, true in ((g * g, alone**2), (gm.feedback(g, 3), alone / (1 + 3 * alone))):
        assert joined.A.nnz < 20 * n
        assert relative_error(gm.frequency_response(joined, OMEGA), true) < 1e-9
        assert joined.is_stable()
        assert relative_error(response(gm.reduce(joined, 8).system, OMEGA), true) < 1e-5
    assert not gm.feedback(g, 9, sign=1).is_stable()


def test_a_large_model_of_higher_index_is_refused_by_name():
    g = plate(46) + gm.StateSpace(np.eye(2), [[0, 0], [1, 1]], [[1, 0], [1, 0]], E=np.eye(2, k=1))
    assert relative_error(gm.frequency_response(g, OMEGA), response(g, OMEGA)) < 1e-10
    for call in (gm.reduce, gm.norm, lambda g: gm.step_response(g, 1.0), gm.StateSpace.is_stable):
        with pytest.raises(gm.NotApplicableError, match="index of 2 or more"):
            call(g)


def test_slow_modes_choose_the_inputs():
    n = 2001
    g = gm.StateSpace(sp.diags_array(-(np.arange(1.0, n + 1) ** 2)), np.eye(n, 3)[:, ::-1], np.ones(n))
    with pytest.warns(gm.GramianWarning, match="24 slowest modes"):
        assert gm.structure.modal_input_selection(g, 1).names == ["u3"]


def test_load_folds_e_unless_asked(tmp_path):
    g, path = plate(12), tmp_path / "plate.mat"
    scipy.io.savemat(path, {"A": g.A, "B": g.B, "C": g.C, "E": g.E})
    folded, kept = gm.load(path), gm.load(path, keep_mass=True)
    assert folded.E is None
    assert_allclose(g.E @ folded.A, g.A.toarray(), atol=1e-12)
    assert (kept.E != g.E).nnz == (kept.A != g.A).nnz == 0


def refined_response(g, frequency):
    matrix, x = np.clongdouble(1j * frequency) * g.E - g.A, np.zeros(g.B.shape, np.clongdouble)
    for _ in range(3):
        x += np.linalg.solve(matrix.astype(complex), (g.B - matrix @ x).astype(complex))
    return g.C @ x


class TestPublishedModels:
    @pytest.fixture
    def folder(self, data):
        return data / "descriptor"

    def test_circuits(self, folder):
        peec = gm.load(folder / "peec.mat")
        omega = scipy.io.loadmat(folder / "peec.mat")["w"].ravel()[::10]
        found = gm.frequency_response(peec, omega)
        assert relative_error(found, response(peec, omega)) < 1e-6
        # Far above its band, a plain solve has only four or five digits of each value.
        assert_allclose(found[::7], [refined_response(peec.dense(), w) for w in omega[::7]], rtol=1e-6)
        with pytest.warns(gm.GramianWarning, match="B transposed"):
            ports = gm.load(folder / "mna1.mat")
        assert relative_error(gm.frequency_response(ports, [1e9]), response(ports, [1e9])) < 1e-9

    def test_beam(self, folder):
        g = gm.load(folder / "LF10.mat")
        m, d, k, b, c = (sp.csr_array(scipy.io.loadmat(folder / "LF10.mat")[x]).toarray() for x in "MDKBC")
        assert_allclose(g(100j), c @ np.linalg.solve(k + 100j * d - 1e4 * m, b), rtol=1e-8)
        assert_within_bound(gm.reduce(g, 2), g, np.geomspace(1, 1e4, 200))

    def test_rail(self, folder):
        g = gm.load(folder / "rail_1357.mat", keep_mass=True)
        assert_within_bound(gm.reduce(g, 20), g, np.geomspace(1e-6, 10, 15))


def test_noisy_samples_bring_no_phantom_poles():
    found, true = gm.reduce(beam(530), 6), gm.reduce(beam(20), 6)
    assert (found.stable, found.unstable_order) == (True, 0)
    assert_allclose(found.hsv[:6], true.hsv[:6], rtol=1e-3)


def test_the_last_values_of_thin_factors_bring_no_unstable_state():
    result = gm.reduce(fin())
    assert result.stable
    assert relative_error(response(result.system, OMEGA), response(fin(), OMEGA)) < 1e-9


def test_the_norm_of_an_error_near_rounding_level():
    g = fin(loss=0)
    error = g - gm.reduce(g, 35).system
    largest = abs(gm.frequency_response(error, np.geomspace(1e-8, 100, 200))).max()
    assert largest / 2 < gm.peak_gain(error).gain < 2 * largest

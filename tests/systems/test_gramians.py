import tracemalloc

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
import scipy.sparse
import scipy.special
from numpy.testing import assert_allclose

import gramian as gm
from support.core_calls import core_calls
from support.systems import heat_rod


def relative_residual(a, b, w, dt):
    norm, source = np.linalg.norm, b @ b.conj().T
    if dt is None:
        return norm(a @ w + w @ a.conj().T + source) / (2 * norm(a) * norm(w) + norm(source))
    return norm(a @ w @ a.conj().T - w + source) / ((norm(a) ** 2 + 1) * norm(w) + norm(source))


@pytest.mark.parametrize("sizes", [(1, 1, 1), (2, 5, 1), (9, 2, 3), (70, 3, 80)])
def test_gramians_solve_their_equations(draw, sizes):
    g = draw(*sizes)
    wc, wo = gm.gramians(g)
    assert wc.dtype == wo.dtype == g.A.dtype
    assert relative_residual(g.A, g.B, wc, g.dt) < 1e-14
    assert relative_residual(g.A.conj().T, g.C.conj().T, wo, g.dt) < 1e-14


def test_system_without_outputs_still_has_a_controllability_gramian(draw):
    g = draw(4, 2, 1)
    wc, wo = gm.gramians(g[[], :])
    assert_allclose(wc, gm.gramians(g).controllability)
    assert_allclose(wo, np.zeros((4, 4)))


def test_finite_horizon_of_an_unstable_system(draw):
    g = draw(4, 2, 3)
    g = g.replace(A=g.A + np.eye(4))

    def both_terms(propagator):
        reached, seen = propagator @ g.B, g.C @ propagator
        return np.array([reached @ reached.conj().T, seen.conj().T @ seen])

    if g.is_discrete:
        expected = sum(both_terms(np.linalg.matrix_power(g.A, k)) for k in range(3))
    else:
        expected = scipy.integrate.quad_vec(lambda t: both_terms(scipy.linalg.expm(g.A * t)), 0, 3)[0]
    assert_allclose(gm.gramians(g, horizon=3), expected, rtol=1e-10)


@pytest.mark.parametrize("analyse", [gm.gramians, gm.hankel_singular_values, gm.balance, gm.norm])
@pytest.mark.parametrize(
    ("a", "dt", "message"),
    [
        ([[0.25, 1], [0, -1]], None, "imaginary axis: 0.25;"),
        ([[0, 1], [0, -1]], None, "imaginary axis: 0;"),
        ([[0, 2], [-2, 0]], None, "2j"),
        ([[-1.5, 1], [0, 0.5]], 1, "unit circle: -1.5;"),
    ],
)
def test_unstable_poles_are_named(analyse, a, dt, message):
    with pytest.raises(gm.UnstableError, match=message):
        analyse(gm.StateSpace(a, [1, 1], [1, 1], dt=dt))


def test_overflow_raises():
    g = gm.StateSpace(-1, 1e200, 1e200)
    for analyse in gm.gramians, gm.hankel_singular_values, gm.norm:
        with pytest.raises(gm.ResultOverflowError):
            analyse(g)


def test_one_schur_form_serves_both_gramians(draw):
    g = draw(6)
    with core_calls() as calls:
        gm.balance(g)
    assert [name for name, _ in calls] == ["gramian_factors", "balance", "balanced_states"]


@pytest.mark.parametrize("offsets", [(-2, -1, 1), (-61, -17, 1, 29, 83)], ids=["banded", "scattered"])
def test_low_rank_factors_give_the_dense_gramians(draw_sparse, offsets):
    g = draw_sparse(150, offsets)
    factors = gm.gramian_factors(g, solver="low-rank")
    assert factors.low_rank
    for z, w in zip(factors, gm.gramians(g), strict=True):
        assert z.dtype == g.B.dtype
        assert_allclose(z @ z.conj().T, w, rtol=0, atol=1e-11 * np.linalg.norm(w, 2))


def test_route_follows_size_and_storage():
    assert not gm.gramian_factors(heat_rod(100)).low_rank
    assert gm.gramian_factors(heat_rod(1001)).low_rank
    assert gm.gramian_factors(heat_rod(100).dense(), solver="low-rank").low_rank


def test_dense_route_takes_over_from_adi_at_moderate_size():
    n = 1001
    g = gm.StateSpace(scipy.sparse.diags_array(0.5 - np.arange(n)), np.ones(n), np.ones(n))
    with pytest.raises(gm.ConvergenceError):
        gm.gramian_factors(g, solver="low-rank")
    with pytest.raises(gm.UnstableError, match="0.5"):
        gm.gramian_factors(g)


def test_large_sparse_model_is_never_made_dense():
    n = 10_000
    g = heat_rod(n)
    tracemalloc.start()
    balanced, h2 = gm.balance(g), gm.norm(g[0, 0], "h2")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n  # an eighth of a dense A
    assert balanced.low_rank
    assert_allclose(balanced.system.gain(), g.gain(), atol=1e-7)  # the faint slow modes are there too
    assert_allclose(g.gain().ravel(), np.array([n, 1]) / (n + 1), rtol=1e-7)
    # The first state of an endless rod has the impulse response exp(-2 t) I_1(2 t) / t.
    energy = scipy.integrate.quad(lambda t: (scipy.special.ive(1, 2 * t) / t) ** 2, 0, np.inf)[0]
    assert h2**2 == pytest.approx(energy, rel=1e-8)


@pytest.mark.parametrize(
    "analyse",
    [
        gm.gramians,
        gm.controllability,
        gm.minimal_realization,
        lambda g: gm.split_unstable(g, margin=0.1),
        gm.as_transfer_matrix,
        gm.to_scipy,
        gm.StateSpace.poles,
        gm.StateSpace.zeros,
        lambda g: gm.discretize(g, 1.0),
        lambda g: gm.gramian_factors(g, horizon=1.0),
    ],
)
def test_dense_methods_refuse_a_large_sparse_model(analyse):
    with pytest.raises(gm.NotApplicableError, match=r"sparse with 100000 states.*g.dense\(\).*80 GB"):
        analyse(heat_rod(100_000))

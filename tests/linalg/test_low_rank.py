"""Low-rank ADI."""

import numpy as np
import pytest
import scipy.sparse

import gramian as gm
from gramian.linalg import _factor
from gramian.linalg._low_rank import low_rank_pair
from support.matrices import adjoint, gaussian, stable


def tridiagonal(n, below, on, above):
    return scipy.sparse.diags_array([below, on, above], offsets=[-1, 0, 1], shape=(n, n), dtype=float).tocsr()


def rod(n):
    return tridiagonal(n, 1, -2, 1) * n


def convection_diffusion(side, speed):
    """Its eigenvalues are complex for a speed above one."""
    line = tridiagonal(side, 1 + speed, -2, 1 - speed)
    return scipy.sparse.kronsum(line, tridiagonal(side, 1, -2, 1), format="csr")


def shuffled(a):
    order = np.random.default_rng(0).permutation(a.shape[0])
    return a[order][:, order]


def arrow(n):
    """No order of the states makes this a narrow band."""
    a = tridiagonal(n, 1, -3, 0.5).tolil()
    a[0, 2:], a[2:, 0] = 0.1, -0.1
    return a


def damped_chain(masses):
    stiffness, unit = tridiagonal(masses, 1, -2.5, 1), scipy.sparse.eye_array(masses)
    return scipy.sparse.block_array([[None, unit], [stiffness, -0.6 * unit]])


MODELS = {
    "rod": rod(150),
    "shuffled rod": shuffled(rod(150)),
    "convection": convection_diffusion(13, 0.5),
    "strong convection": shuffled(convection_diffusion(13, 3)),
    "complex": convection_diffusion(11, 2) + 1j * scipy.sparse.diags_array(np.linspace(-1, 2, 121)),
    "arrow": arrow(160),
    "damped chain": damped_chain(60),
    "stiff diagonal": scipy.sparse.diags_array(-np.geomspace(1e-3, 1e3, 140)),
    "cascade": tridiagonal(100, 1, -1.2, 0),
    "multiple of the identity": -3 * scipy.sparse.eye_array(50),
    "dense": stable(np.random.default_rng(0), 30),
}
every_model = pytest.mark.parametrize("a", MODELS.values(), ids=MODELS)


def dense(a):
    return a.toarray() if scipy.sparse.issparse(a) else a


def true_residual(a, b, z, e=None, discrete=False):
    a, x = dense(a), z @ adjoint(z)
    e = np.eye(len(a)) if e is None else dense(e)
    left = a @ x @ adjoint(a) - e @ x @ adjoint(e) if discrete else a @ x @ adjoint(e) + e @ x @ adjoint(a)
    return np.linalg.norm(left + b @ adjoint(b), 2) / np.linalg.norm(b, 2) ** 2


def check(a, b, tol=1e-9, **options):
    z = gm.lyapunov_factor(a, b, method="low-rank", tol=tol, **options)
    assert z.dtype == np.result_type(a.dtype, b, float)
    assert z.shape[1] <= len(z)
    assert true_residual(a, b, z, **options) <= tol
    return z


@every_model
@pytest.mark.parametrize("inputs", [1, 3])
def test_the_true_residual_meets_the_tolerance(rng, a, inputs):
    check(a, gaussian(rng, (a.shape[0], inputs)))


@every_model
def test_one_iteration_gives_both_factors(rng, a):
    n = a.shape[0]
    b, c = gaussian(rng, (n, 2), a.dtype), gaussian(rng, (3, n), a.dtype)
    e = tridiagonal(n, 0.02, 1, -0.01)
    for mass, transposed in ((None, None), (e, e.T)):
        zc, zo = low_rank_pair(a, b, c, mass, tol=1e-9)
        assert true_residual(a, b, zc, mass) <= 1.1e-9
        assert true_residual(a.conj().T, adjoint(c), zo, transposed) <= 1.1e-9


@pytest.mark.parametrize("name", ["rod", "strong convection", "complex", "arrow"])
def test_mass_matrix_and_discrete_time(rng, name):
    a = MODELS[name]
    n = a.shape[0]
    e, b = tridiagonal(n, 0.2, 1, 0.1) @ scipy.sparse.diags_array(rng.uniform(1, 3, n)), gaussian(rng, (n, 2))
    check(e @ a, b, e=e)
    step = a * (0.95 / np.linalg.norm(dense(a), 2))
    check(step, b, discrete=True)
    check(e @ step, b, e=e, discrete=True)


def test_hard_inputs(rng):
    a, b = MODELS["strong convection"], gaussian(rng, (169, 1))
    check(a, b * [1, 2, 0])
    check(a, b * (1 + 2j) + 1)
    check(a, np.eye(169)[:, :1])
    check(a.astype("float32"), b.astype("float32"), tol=1e-6)
    for nothing in (0 * b, b[:, :0]):
        assert gm.lyapunov_factor(a, nothing, method="low-rank").shape == (169, 0)
    for n in (1, 2, 3):
        check(scipy.sparse.csr_array(stable(rng, n)), np.ones((n, 4)))


@pytest.mark.parametrize(("of_a", "of_b"), [(1e150, 1), (1e-150, 1), (1, 1e200), (1, 1e-200)])
def test_extreme_scales(rng, of_a, of_b):
    a, b = MODELS["strong convection"], gaussian(rng, (169, 2))
    z = gm.lyapunov_factor(a * of_a, b * of_b, method="low-rank", tol=1e-9)
    assert true_residual(a, b, z * of_a**0.5 / of_b) <= 1e-9


def test_the_factor_is_compressed_to_what_the_tolerance_needs(rng):
    a, b = MODELS["rod"], gaussian(rng, (150, 1)) * np.ones(5)
    loose, tight = check(a, b, 1e-4), check(a, b, 1e-10)
    assert loose.shape[1] < tight.shape[1] <= gm.lyapunov_factor(dense(a), b, tol=1e-11).shape[1] + 2
    lengths = np.linalg.norm(loose, axis=0)
    np.testing.assert_allclose(loose.T @ loose / lengths / lengths[:, None], np.eye(len(lengths)), atol=1e-9)


@pytest.mark.parametrize("a", [rod(20_000), convection_diffusion(60, 1.5)], ids=["band", "grid"])
def test_a_large_model_takes_the_low_rank_route(a):
    b = np.eye(a.shape[0], 1)
    z = gm.lyapunov_factor(a, b)
    assert z.shape[1] < 120
    # The residual is W M W^T for W = [A Z, Z, B], so its norm follows from the triangular factor of W.
    az, z, b = np.hsplit(np.linalg.qr(np.hstack([a @ z, z, b]), "r"), [z.shape[1], 2 * z.shape[1]])
    assert np.linalg.norm(az @ z.T + z @ az.T + b @ b.T, 2) <= 1e-12


def test_every_sparse_format_and_no_change_to_it(rng):
    a, b = MODELS["convection"], gaussian(rng, (169, 1))
    for kind in ("csc", "coo", "dia", "lil", "dok", "bsr"):
        check(scipy.sparse.csr_matrix(a).asformat(kind), b, 1e-4)
    halves = (np.repeat(a.data / 2, 2), np.repeat(a.indices, 2), 2 * a.indptr)
    doubled = scipy.sparse.csr_array(halves, shape=a.shape)
    check(doubled, b, 1e-4)
    assert doubled.nnz == 2 * a.nnz


@pytest.mark.parametrize(
    ("a", "discrete"),
    [
        (rod(200) + 5 * scipy.sparse.eye_array(200), False),
        (-rod(200), False),
        (tridiagonal(200, 1, 0, -1), False),
        (scipy.sparse.diags_array(-np.arange(200.0)), False),
        (scipy.sparse.csr_array((200, 200)), False),
        (tridiagonal(200, 0.6, 0, 0.6), True),
    ],
    ids=["a few modes", "every mode", "undamped", "integrator", "zero", "discrete"],
)
def test_an_unstable_model_raises(rng, a, discrete):
    with pytest.raises(gm.ConvergenceError, match="stable"):
        gm.lyapunov_factor(a, gaussian(rng, 200), discrete=discrete, method="low-rank")


def test_the_cap_on_columns_raises():
    with pytest.raises(gm.ConvergenceError):
        gm.lyapunov_factor(rod(600), np.ones(600), max_columns=4)


def test_a_factor_that_misses_the_tolerance_warns(monkeypatch):
    def spoilt(*arguments, **options):
        return [1.001 * z for z in low_rank_pair(*arguments, **options)]

    monkeypatch.setattr(_factor, "low_rank_pair", spoilt)
    with pytest.warns(gm.GramianWarning, match=r"residual of 2\.0e-03"):
        gm.lyapunov_factor(rod(600), np.eye(600, 1))


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_the_residual_estimate(rng, dtype, discrete):
    a, e = (scipy.sparse.csr_array(gaussian(rng, (60, 60), dtype)) for _ in range(2))
    b, z = gaussian(rng, (60, 2), dtype), gaussian(rng, (60, 20), dtype)
    for mass in (None, e):
        ratio = gm.lyapunov_residual(a, b, z, e=mass, discrete=discrete) / true_residual(
            a, b, z, mass, discrete
        )
        assert 0.9 <= ratio <= 1 + 1e-12


def test_a_sparse_entry_that_is_not_finite_is_named():
    a = rod(600).tolil()
    a[17, 18] = np.nan
    with pytest.raises(gm.NonFiniteError, match=r"a\[17, 18\]"):
        gm.lyapunov_factor(a, np.ones(600))

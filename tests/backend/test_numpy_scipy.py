import numpy as np
import pytest
import scipy.linalg as sla
from numpy.testing import assert_allclose

import gramian as gm

# The route that serves each expression, whose result is unique.
EXPRESSIONS = {
    "numpy.linalg.svd": [
        lambda a, b: np.linalg.svdvals(np.stack([a, b])),
        lambda a, b: np.linalg.svd(a, False).S,
        lambda a, b: np.linalg.pinv(a[:3]),
        lambda a, b: np.linalg.matrix_rank(a),
        lambda a, b: np.linalg.norm(a, "nuc"),
    ],
    "numpy.linalg.cond": [
        lambda a, b: np.linalg.cond(a),
        lambda a, b: np.linalg.cond(np.stack([a, a.T]), -2),
    ],
    "numpy.linalg.eigvalsh": [lambda a, b: np.linalg.eigvalsh(a, "U")],
    "numpy.linalg.eigh": [
        lambda a, b: abs(np.linalg.eigh(a)[1]),
        lambda a, b: np.linalg.pinv(a, hermitian=True),
    ],
    "numpy.linalg.eigvals": [lambda a, b: np.poly(a)],
    "scipy.linalg.eigh": [lambda a, b: abs(sla.eigh(a)[1])],
    "scipy.linalg.eigvalsh": [lambda a, b: sla.eigvalsh(a, lower=False)],
    "scipy.linalg.eig": [lambda a, b: np.sort(abs(sla.eigvals(a)))],
    "numpy.linalg.lstsq": [lambda a, b: np.linalg.lstsq(a[:, :3], b)],
    "scipy.linalg.svd": [
        lambda a, b: sla.svdvals(a),
        lambda a, b: sla.pinv(a[:3]),
        lambda a, b: sla.polar(a),
        lambda a, b: sla.subspace_angles(a[:, :2], b[:, :2]),
    ],
    "scipy.linalg.lstsq": [lambda a, b: sla.lstsq(a[:, :3], b[:, 0]), lambda a, b: sla.lstsq(a[:3], b[:3])],
    "scipy.linalg.solve_continuous_lyapunov": [lambda a, b: sla.solve_continuous_lyapunov(a, b)],
    "scipy.linalg.solve_discrete_lyapunov": [lambda a, b: sla.solve_discrete_lyapunov(a, b, "direct")],
    "scipy.linalg.solve_sylvester": [lambda a, b: sla.solve_sylvester(a, a[:2, :2], b[:, :2])],
}
DOUBLE_ONLY = ("scipy.linalg.lstsq", "scipy.linalg.eigh", "scipy.linalg.eigvalsh", "scipy.linalg.eig")


@pytest.mark.parametrize("name", EXPRESSIONS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.complex128, np.int64])
def test_results_have_the_hosts_values_and_types(served, rng, name, dtype):
    a, b = rng.integers(-3, 4, (2, 5, 5)).astype(dtype)
    a += 12 * np.eye(5, dtype=dtype) + (1j * b if dtype is np.complex128 else 0)
    for expression in EXPRESSIONS[name]:
        theirs = expression(a, b)
        if dtype is np.float32 and name in DOUBLE_ONLY:
            with gm.backend.enabled(hosts=["scipy"]):
                ours = expression(a, b)
        else:
            ours = served(name, lambda f=expression: f(a, b))
        assert type(ours) is type(theirs)
        for got, wanted in zip(ours, theirs, strict=True) if type(ours) is tuple else [(ours, theirs)]:
            size = abs(np.asarray(wanted)).max(initial=0)
            assert_allclose(got, wanted, 0, size * (1e-5 if dtype is np.float32 else 1e-13), strict=True)


def test_svd_keeps_each_hosts_result_class(served):
    assert type(served("numpy.linalg.svd", lambda: np.linalg.svd(np.eye(2)))) is type(np.linalg.svd([[1]]))
    assert type(served("scipy.linalg.svd", lambda: sla.svd(np.eye(2)))) is tuple


@pytest.mark.parametrize(
    "call",
    [
        lambda: np.linalg.svd([1.0, 2.0]),
        lambda: np.linalg.svd([[1.0, np.nan], [0, 1]]),
        lambda: np.linalg.svd(np.eye(2, dtype=np.float16)),
        lambda: np.linalg.svd(np.eye(2), method="jacobi"),
        lambda: np.linalg.lstsq(np.eye(2), np.ones(3)),
        lambda: sla.svd([[np.inf]]),
        lambda: sla.svd(np.eye(2), lapack_driver="other"),
        lambda: sla.solve_continuous_lyapunov(np.ones((2, 3)), np.eye(2)),
        lambda: sla.solve_discrete_lyapunov(np.eye(2), np.eye(2)),
        lambda: sla.solve_sylvester(np.eye(2), np.eye(2), np.ones((3, 3))),
    ],
)
def test_errors_have_the_hosts_types(call):
    with pytest.raises((ValueError, TypeError)) as theirs:
        call()
    with gm.backend.enabled(hosts=["numpy", "scipy"]), pytest.raises(theirs.type):
        call()


def test_other_kinds_of_array_go_to_the_host():
    lazy = pytest.importorskip("dask.array")

    gm.backend.calls(reset=True)
    with gm.backend.enabled(hosts=["numpy"]):
        assert isinstance(np.linalg.svd(np.ma.array(np.eye(2))).U, np.ma.MaskedArray)
        assert gm.backend.calls() == {}
        assert isinstance(np.linalg.svd(lazy.ones((8, 2), chunks=(4, 2)), False)[1], lazy.Array)


def test_a_large_solution_is_not_left_scaled(served):
    x = served("scipy.linalg.solve_continuous_lyapunov", lambda: sla.solve_lyapunov([[-1e-3]], [[-1e300]]))
    assert_allclose(x, [[5e302]])

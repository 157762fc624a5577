"""SciPy's and python-control's Riccati solvers, and the designs on top of them, beside the hosts' own."""

import control
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import gramian as gm

SCIPY_SOLVERS = ["solve_continuous_are", "solve_discrete_are"]
A, B, EYE = np.array([[0.0, 1], [0.5, 0.25]]), np.array([[1.0, 0], [1, 1]]), np.eye(2)


@pytest.fixture(params=[True, False], ids=["slycot", "no-slycot"])
def _either_way(request, monkeypatch):
    monkeypatch.setattr(control.exception, "slycot_installed", request.param)


def equation(rng, dtype=float):
    a, b, s, e = (rng.standard_normal(shape) for shape in ((6, 6), (6, 2), (6, 2), (6, 6)))
    if dtype is complex:
        a, b = a + 1j * e, b + 1j * s
    return [x.astype(dtype) for x in (a, b, 3 * np.eye(6), np.diag([1, 2]), s / 9, np.eye(6) + e / 9)]


def assert_same(got, wanted):
    assert type(got) is type(wanted)
    if got.ndim == 1:  # Poles, in no order. Those of Slycot's plainest solver are in single precision.
        assert (got.dtype, got.shape) == (wanted.dtype, wanted.shape)
        assert abs(got[:, None] - wanted).min(axis=0).max() < 1e-6
    else:
        assert got.strides == wanted.strides
        assert_allclose(got, wanted, atol=1e-9 * abs(wanted).max(), strict=True)


@pytest.mark.parametrize("name", SCIPY_SOLVERS)
@pytest.mark.parametrize("dtype", [float, np.float32, complex])
def test_scipy(served, rng, name, dtype):
    *plain, s, e = equation(rng, dtype)
    for options in ({}, {"s": s}, {"e": e, "s": s, "balanced": False}):
        got = served(f"scipy.linalg.{name}", lambda o=options: getattr(scipy.linalg, name)(*plain, **o))
        assert_same(got, getattr(scipy.linalg, name)(*plain, **options))


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("name", ["care", "dare"])
def test_control(served, rng, name):
    *plain, s, e = equation(rng)
    real_poles = np.diag([2, 3]), EYE, EYE, EYE
    for arguments in (plain, (*plain, s), (*plain, None, e), (*plain, s, e), real_poles, (2, 1, 1, 1)):
        got = served(f"control.{name}", lambda x=arguments: getattr(control, name)(*x))
        for ours, theirs in zip(got, getattr(control, name)(*arguments), strict=True):
            assert_same(ours, theirs)


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize(
    ("name", "route"), [("lqr", "care"), ("dlqr", "dare"), ("lqe", "care"), ("dlqe", "dare")]
)
def test_designs(served, rng, name, route):
    a, b, q, r, *_ = equation(rng)
    arguments = (a, b, q, r) if name.endswith("r") else (a, np.eye(6), b.T, q, r)
    got = served(f"control.{route}", lambda: getattr(control, name)(*arguments))
    for ours, theirs in zip(got, getattr(control, name)(*arguments), strict=True):
        assert_same(ours, theirs)


@pytest.mark.parametrize(
    "call",
    [
        lambda: scipy.linalg.solve_continuous_are(A, B, EYE, np.diag([1, 1e-20])),
        lambda: scipy.linalg.solve_continuous_are(A, B, A, EYE),
        lambda: scipy.linalg.solve_continuous_are(EYE, 0 * B, EYE, EYE),
        lambda: scipy.linalg.solve_discrete_are(A, B, EYE, EYE, np.diag([1, 1e-20])),
        lambda: scipy.linalg.solve_discrete_are(A * np.nan, B, EYE, EYE),
        lambda: scipy.linalg.solve_discrete_are(A, B, EYE, 1),
        lambda: control.care(A, B, [[1, 1e-15], [0, 1]]),
        lambda: control.care(EYE, 0 * B, EYE),
        lambda: control.care(A, B, EYE, method="other"),
        lambda: control.dare(A, B, np.ones((2, 3)), EYE),
        lambda: control.lqr(A, B, EYE, EYE, np.ones((3, 2))),
    ],
)
def test_errors_are_the_hosts(call):
    with pytest.raises((ValueError, TypeError, ArithmeticError)) as theirs:
        call()
    with gm.backend.enabled(), pytest.raises(theirs.type) as ours:
        call()
    assert str(ours.value) == str(theirs.value)


@pytest.mark.parametrize("options", [{"method": "scipy"}, {"method": "slycot"}, {"stabilizing": False}])
@pytest.mark.parametrize("name", ["care", "dare"])
def test_explicit_choices_go_to_the_host(name, options):
    gm.backend.calls(reset=True)
    with gm.backend.enabled():
        getattr(control, name)(A, B, EYE, EYE, **options)
    assert gm.backend.calls() == {}

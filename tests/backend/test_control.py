"""Each route runs with Slycot hidden, and is compared with what python-control gives through Slycot."""

import subprocess
import sys
import warnings

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian as gm
from support.systems import random_system

OMEGA = np.array([0.0, 0.3, 1.0, 2.5])


@pytest.fixture
def ours(served, monkeypatch):
    def call(name, *args, **options):
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, "slycot", None)
            patch.setattr(control.exception, "slycot_installed", False)
            return served(f"control.{name}", lambda: getattr(control, name)(*args, **options))

    return call


@pytest.fixture(params=[None, 0.5], ids=["continuous", "discrete"])
def plant(request, rng):
    return gm.to_control(random_system(rng, 7, 2, 3, dt=request.param, feedthrough=False))


def assert_same_system(got, wanted):
    assert type(got) is control.StateSpace
    assert (got.nstates, got.dt, got.input_labels) == (wanted.nstates, wanted.dt, wanted.input_labels)
    assert_allclose(gm.frequency_response(got, OMEGA), gm.frequency_response(wanted, OMEGA), atol=1e-9)


@pytest.mark.parametrize("name", ["lyap", "dlyap"])
def test_matrix_equations(ours, rng, name):
    a, e, b, c = (rng.standard_normal(shape) for shape in ((5, 5), (5, 5), (3, 3), (5, 3)))
    for arguments in ((a, c @ c.T), (a, b, c), (a, c @ c.T, None, e), (-2, 3)):
        assert_allclose(ours(name, *arguments), getattr(control, name)(*arguments), 1e-9, strict=True)


def test_q_need_only_be_symmetric_to_rounding(ours):
    assert_allclose(ours("lyap", -np.eye(2), [[2, 1e3 + 1e-13], [1e3, 2]]), [[1, 500], [500, 1]])


@pytest.mark.parametrize("kind", ["c", "o", "cf", "of"])
def test_gramians(ours, plant, kind):
    assert_allclose(ours("gram", plant, kind), control.gram(plant, kind), atol=1e-10, strict=True)


def test_hankel_singular_values(ours, plant):
    squares = np.linalg.eigvals(control.gram(plant, "c") @ control.gram(plant, "o")).real
    assert_allclose(ours("hankel_singular_values", plant), np.sqrt(np.sort(squares)[::-1]), 1e-8)


def test_a_system_on_which_the_host_gives_nan_and_inf(ours):
    g = control.ss(-np.diag(np.arange(1.0, 16)), np.ones((15, 1)), np.ones((1, 15)), 0)
    assert (ours("hankel_singular_values", g) >= 0).all()
    assert ours("system_norm", g, 2) == pytest.approx(4.2025, abs=1e-4)


@pytest.mark.parametrize("method", ["truncate", "matchdc"])
@pytest.mark.parametrize(("pole", "alpha"), [(-0.05, None), (0.5, None), (-0.05, -0.07), (0.5, -0.15)])
def test_balanced_reduction(ours, rng, method, pole, alpha):
    g = gm.to_control(random_system(rng, 7, 2, 2) + gm.StateSpace(pole, [1, 1], [1e-3, 0]))
    models = ours("balanced_reduction", g, [4, 5], method, alpha)
    for got, wanted in zip(models, control.balred(g, [4, 5], method, alpha), strict=True):
        assert_same_system(got, wanted)


@pytest.mark.parametrize("orders", [np.round(3.7), [4.0]])
def test_an_order_may_be_a_float(ours, rng, orders):
    g = gm.to_control(random_system(rng, 9, 2, 2))
    assert_same_system(ours("balanced_reduction", g, orders), control.balred(g, orders))


@pytest.mark.parametrize("method", ["scipy", "slycot"])
@pytest.mark.parametrize("name", ["lyap", "dlyap"])
def test_an_explicit_method_never_reaches_our_core(rng, name, method):
    a = rng.standard_normal((14, 14))
    gm.backend.calls(reset=True)
    with gm.backend.enabled():
        getattr(control, name)(a, a + a.T, method=method)
    assert gm.backend.calls() == {}


def test_matrices_are_in_the_hosts_memory_order(served, rng, plant):
    a, b, c = (rng.standard_normal(shape) for shape in ((5, 5), (3, 3), (5, 3)))
    problems = [(name, arguments) for name in ("lyap", "dlyap") for arguments in ((a, a + a.T), (a, b, c))]
    for name, arguments in problems + [("gram", (plant, kind)) for kind in ("c", "o", "cf", "of")]:
        got = served(f"control.{name}", lambda f=name, x=arguments: getattr(control, f)(*x))
        assert got.strides == getattr(control, name)(*arguments).strides


def test_a_sampled_system_is_reduced_as_one(ours, rng):
    g = gm.to_control(random_system(rng, 30, dt=0.1))
    reduced = ours("balanced_reduction", g, 4)
    assert (reduced.nstates, reduced.dt) == (4, 0.1)
    assert control.linfnorm(g - reduced)[0] <= 2 * gm.hankel_singular_values(g)[4:].sum()


def test_minimal_realization(served, plant):
    doubled = plant + plant
    got = served("control.StateSpace.minreal", lambda: control.minreal(doubled, verbose=False))
    assert_same_system(got, doubled.minreal(1e-10))
    assert got.nstates == 7


@pytest.mark.parametrize("relative_degree", [0, 1, 2])
def test_zeros(served, rng, relative_degree):
    g = gm.to_control(random_system(rng, 7, 2, 2, feedthrough=not relative_degree))
    if relative_degree == 2:
        g.B[:3], g.C[:, 3:] = 0, 0
    got, wanted = served("control.StateSpace.zeros", lambda: control.zeros(g)), g.zeros()
    assert (got.dtype, got.shape) == (wanted.dtype, wanted.shape)
    assert abs(got[:, None] - wanted).min(axis=0).max() < 1e-9


def test_zeros_whose_number_is_in_doubt_are_the_hosts(rng):
    tanks = control.ss(np.eye(9, k=-1) - np.eye(9), np.eye(9, 1), np.eye(1, 9, 8), 0)
    wide = gm.to_control(random_system(rng, 7, 2, 3))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        static = control.ss([], [], [], 2)  # python-control sets the shape of an array, against NumPy 2.5
    gm.backend.calls(reset=True)
    with gm.backend.enabled(hosts=["control"]):
        for g in (tanks, tanks + 1e-17, wide, control.ss(-1, 1, 1, 0), static):
            g.zeros()
    assert gm.backend.calls() == {}


@pytest.mark.parametrize(
    "call",
    [
        lambda g: control.frequency_response(g, np.linspace(0, 3, 20)).complex,
        lambda g: g.horner(list(range(9))),
        lambda g: g[0, 0](1j * np.arange(20)[::-2]),
    ],
)
def test_responses(served, plant, call):
    got, wanted = served("control.StateSpace.slycot_laub", lambda: call(plant)), call(plant)
    assert (type(got), got.strides) == (type(wanted), wanted.strides)
    assert_allclose(got, wanted, 1e-11, strict=True)


@pytest.mark.filterwarnings("ignore:singular matrix")
def test_the_response_at_a_pole_is_the_hosts(rng):
    points = 1j * np.arange(10)
    for _ in range(30):
        a = rng.integers(1, 4, (5, 5))
        g = control.ss(a - np.diag(a.sum(axis=1)), np.eye(5, 1), np.eye(1, 5, 4), 0)  # It has an integrator.
        wanted = g(points), g.dcgain()
        with gm.backend.enabled(hosts=["control"]):
            assert_allclose(g(points), wanted[0], atol=1e-12)
            assert_allclose(g.dcgain(), wanted[1])


@pytest.mark.parametrize("p", [2, "inf"])
def test_norms(ours, plant, p):
    assert ours("system_norm", plant, p) == pytest.approx(control.norm(plant, p), rel=1e-6)


def test_peak_gain_and_its_frequency(ours, plant):
    (gain, frequency), wanted = ours("linfnorm", plant), control.linfnorm(plant)
    assert gain == pytest.approx(wanted[0], rel=1e-9)
    assert frequency == pytest.approx(wanted[1], rel=1e-4)


def test_infinite_norms_keep_the_hosts_warnings():
    with gm.backend.enabled(), pytest.warns(UserWarning, match="System is unstable"):
        assert control.norm(control.tf(1, [1, -1])) == np.inf


@pytest.mark.parametrize("options", [{}, {"m": 6, "n": 9, "dt": 0.5}])
def test_eigensystem_realization(ours, rng, options):
    response = control.impulse_response(gm.to_control(random_system(rng, 7, 2, 3, dt=0.5)), np.arange(30) / 2)
    for data, transpose in ((response, False), (np.asarray(response.outputs).T, True)):
        got, values = ours("eigensys_realization", data, 4, transpose=transpose, **options)
        wanted, wanted_values = control.era(data, 4, transpose=transpose, **options)
        assert_same_system(got, wanted)
        assert_allclose(values, wanted_values, atol=1e-12, strict=True)


@pytest.mark.parametrize(
    "call",
    [
        lambda: control.lyap(np.ones((2, 3)), np.eye(2)),
        lambda: control.lyap(-np.eye(2), [[1, 2], [0, 1]]),
        lambda: control.dlyap(np.eye(2), np.eye(2), np.eye(2), np.eye(2)),
        lambda: control.gram(control.ss(1, 1, 1, 0), "c"),
        lambda: control.gram(control.ss(-1, 1, 1, 0), "x"),
        lambda: control.hsvd(control.tf(1, [1, 1])),
        lambda: control.balred(control.ss(-1, 1, 1, 0), 1, "other"),
        lambda: control.norm(control.ss(-1, 1, 1, 0), 3),
        lambda: control.era(np.ones(4), 3),
        lambda: control.rss(3)(np.ones((4, 4))),
    ],
)
def test_errors_have_the_hosts_types(call):
    with pytest.raises((ValueError, TypeError)) as theirs:
        call()
    with gm.backend.enabled(), pytest.raises(theirs.type):
        call()


def test_in_a_process_that_never_had_slycot():
    script = """
import sys
sys.modules["slycot"] = None
import control, gramian
gramian.backend.enable()
g = control.ss(control.tf([1, 15, 50], [1, 5, 33, 79, 50]))
print(control.slycot_check(), control.hsvd(g).round(4), end=" ")
print(control.balred(g, 2).nstates, (g + g).minreal().nstates, end=" ")
print(g.frequency_response([0, 1]).magnitude[0].round(9), end=" ")
print(gramian.backend.calls()["control.StateSpace.slycot_laub"])
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert run.stdout == "False [0.5763 0.1475 0.0904 0.0192] 2 4 1.0 1\n", run.stderr

"""The algebraic Riccati equations. Doubling is tried from 40 states on, and the Schur form otherwise."""

import inspect

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from support.matrices import adjoint, eps, gaussian
from support.riccati_equations import residual_and_margin

both_methods = pytest.mark.parametrize("n", [3, 39, 40])
both_fields = pytest.mark.parametrize("dtype", ["float64", "complex128"])


@pytest.fixture(params=[False, True], ids=["continuous", "discrete"])
def discrete(request):
    return request.param


@pytest.fixture
def solve(discrete):
    return gm.solve_discrete_are if discrete else gm.solve_continuous_are


@pytest.fixture
def peer(solve):
    return getattr(scipy.linalg, solve.__name__)


@pytest.fixture
def draw(rng, discrete):
    """Draws well-conditioned equations with a stable A, as keyword arguments."""

    def equation(n, m=2, dtype="float64", extras=""):
        def small(rows, columns):
            return gaussian(rng, (rows, columns), dtype) / (4 * max(rows, columns) ** 0.5)

        root = 2 * small(n + m, n + m)
        weight = np.eye(n + m) + root @ adjoint(root)
        weight = (weight + adjoint(weight)) / 2
        parts = {"a": small(n, n) - (not discrete) * np.eye(n), "b": 4 * small(n, m)}
        parts |= {
            "q": weight[:n, :n],
            "r": weight[n:, n:],
            "s": weight[:n, n:],
            "e": np.eye(n) + small(n, n) / 2,
        }
        return {name: parts[name].copy() for name in "abqr" + extras}

    return equation


def assert_close(x, expected, tol=1e-12):
    assert x.shape == np.shape(expected)
    assert_allclose(x, expected, rtol=0, atol=tol * np.abs(expected).max())


def assert_stabilising_solution(x, equation, discrete):
    residual, margin = residual_and_margin(x, **equation, discrete=discrete)
    assert residual <= 100 * eps(float) * len(x) ** 0.5
    assert margin > 0
    assert_array_equal(x, adjoint(x))


def decoupled(rng, poles, drives, weights, dtype="float64"):
    """Scalar equations with r = 1, in states that mix them; and the basis that does so."""
    u = np.linalg.qr(gaussian(rng, (len(poles),) * 2, dtype)).Q
    a, q = (u * diagonal @ adjoint(u) for diagonal in (poles, weights))
    return {"a": a, "b": u * drives, "q": (q + adjoint(q)) / 2, "r": np.eye(len(u))}, u


def scalar_solution(a, b, q, discrete):
    """For r = 1: the larger root of b^2 x^2 - 2 h x - q."""
    h = (a**2 - 1 + q * b**2) / 2 if discrete else a
    return (h + np.sqrt(h**2 + q * b**2)) / b**2


# SciPy's contract


def test_signature_is_scipys(solve, peer):
    ours, theirs = (
        [(p.name, p.default) for p in inspect.signature(f).parameters.values()] for f in (solve, peer)
    )
    assert ours == theirs


@both_fields
@pytest.mark.parametrize("extras", ["", "e", "s", "es"])
@pytest.mark.parametrize(("n", "m"), [(1, 1), (2, 5), (9, 2), (39, 3), (40, 3), (41, 50)])
def test_agrees_with_scipy(solve, peer, draw, discrete, n, m, extras, dtype):
    equation = draw(n, m, dtype, extras)
    equation["a"] += 2 * equation["b"][:, :1] @ adjoint(equation["b"][:, :1])
    x = solve(**equation)
    assert x.dtype == dtype
    assert_stabilising_solution(x, equation, discrete)
    assert_close(x, peer(**equation, balanced=False), 1e-10)  # balanced, it refuses many with e


def test_balanced_changes_nothing(solve, draw):
    equation = draw(5)
    assert_array_equal(solve(**equation, balanced=False), solve(**equation))


def test_scalars_and_lists_of_integers(solve, peer):
    for arguments in (2, 1, 3, 1), ([2], [1], [3], [1]), ([[0, 1], [2, 1]], [[0], [1]], [[1, 0], [0, 2]], 1):
        x = solve(*arguments)
        assert x.dtype == float
        assert_close(x, peer(*arguments))


@pytest.mark.parametrize(("dtype", "double"), [("float32", "float64"), ("complex64", "complex128")])
def test_single_precision_is_solved_in_double(solve, draw, dtype, double):
    equation = {name: x.astype(dtype) for name, x in draw(5, 2, double, "es").items()}
    x = solve(**equation)
    assert x.dtype == double
    assert_array_equal(x, solve(**{name: x.astype(double) for name, x in equation.items()}))


@pytest.mark.parametrize("name", "abqres")
def test_one_complex_argument_makes_the_equation_complex(solve, draw, discrete, name):
    equation = draw(4, extras="es") | {name: draw(4, 2, "complex128", "es")[name]}
    x = solve(**equation)
    assert abs(x.imag).max() > 1e-4
    assert_stabilising_solution(x, equation, discrete)


def test_stacks_broadcast(solve, draw):
    equation = draw(4, extras="es")
    a, s = np.array([[draw(4)["a"]] for _ in range(2)]), np.array([k * equation["s"] for k in range(3)]) / 2
    x = solve(**equation | {"a": a, "s": s})
    assert x.shape == (2, 3, 4, 4)
    for i, j in np.ndindex(2, 3):
        assert_array_equal(x[i, j], solve(**equation | {"a": a[i, 0], "s": s[j]}))


@both_methods
@pytest.mark.parametrize("m", [0, 2], ids=["empty", "zero"])
def test_without_inputs_it_is_a_lyapunov_equation(solve, draw, discrete, n, m):
    a, b, q, r = draw(n, m).values()
    expected = (
        scipy.linalg.solve_discrete_lyapunov(a.T, q) if discrete else scipy.linalg.solve_lyapunov(a.T, -q)
    )
    assert_close(solve(a, 0 * b, q, r), expected)


def test_no_states(solve):
    assert solve(np.zeros((0, 0)), np.zeros((0, 2)), np.zeros((0, 0)), np.eye(2)).shape == (0, 0)


@both_methods
@both_fields
@pytest.mark.parametrize("order", "CF")
def test_arguments_are_not_modified(solve, draw, n, dtype, order):
    equation = draw(n, 2, dtype, "es")
    given = {name: x.copy(order) for name, x in equation.items()}
    x = solve(**given)
    for name in equation:
        assert_array_equal(given[name], equation[name])
        assert not np.shares_memory(x, given[name])


@pytest.mark.parametrize("name", "abqres")
def test_wrong_shape_is_named(solve, draw, name):
    equation = draw(4, extras="es")
    with pytest.raises(gm.ShapeError, match=f"^{name} must") as caught:
        solve(**equation | {name: equation[name][:-1]})
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize("name", "abqres")
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_entry_that_is_not_finite_is_named(solve, draw, name, value):
    equation = draw(4, extras="es")
    equation[name][0, 0] = value
    with pytest.raises(gm.NonFiniteError, match=rf"^{name}\b"):
        solve(**equation)


@pytest.mark.parametrize("name", "qr")
@pytest.mark.parametrize("change", [[[0, 1e-9], [0, 0]], [[0, 0.1j], [0.1j, 0]]], ids=["skew", "symmetric"])
def test_weights_must_be_hermitian(solve, peer, draw, name, change):
    equation = draw(2)
    equation[name] = equation[name] + change
    for solver in solve, peer:
        with pytest.raises(ValueError, match=f"Matrix {name} should be symmetric/hermitian"):
            solver(**equation)


def test_weights_may_be_hermitian_only_to_rounding(solve, draw):
    equation = draw(2)
    rounded = {name: equation[name] + [[0, 1e-15], [0, 0]] for name in "qr"}
    assert_close(solve(**equation | rounded), solve(**equation))


@pytest.mark.parametrize("singular", [np.zeros((2, 2)), np.ones((2, 2))])
def test_singular_e_is_refused_and_in_continuous_time_singular_r(solve, draw, discrete, singular):
    for name in "e" if discrete else "er":
        with pytest.raises(gm.SingularError, match=f"Matrix {name} is numerically singular") as caught:
            solve(**draw(2) | {name: singular})
        assert isinstance(caught.value, ValueError)


# Closed forms


def test_double_integrator():
    x = gm.solve_continuous_are([[0, 1], [0, 0]], [[0], [1]], np.eye(2), 1)
    assert_close(x, [[3**0.5, 1], [1, 3**0.5]], 1e-15)


def test_random_walk_gives_the_golden_ratio():
    assert_close(gm.solve_discrete_are(1, 1, 1, 1), [[(1 + 5**0.5) / 2]], 1e-15)


@both_methods
@both_fields
def test_decoupled_modes_stable_or_not(rng, solve, discrete, n, dtype):
    modes = np.linspace(-2, 2, n), rng.uniform(0.5, 2, n), rng.uniform(0.5, 2, n)
    equation, u = decoupled(rng, *modes, dtype)
    assert_close(solve(**equation), u * scalar_solution(*modes, discrete) @ adjoint(u))


@both_methods
def test_shift_register_has_a_nilpotent_a(n):
    x = gm.solve_discrete_are(np.eye(n, k=1), np.eye(n)[:, -1:], np.eye(n), 1)
    assert_close(x, np.diag(np.arange(1.0, n + 1)))


@both_methods
def test_stable_model_without_a_state_weight_needs_no_control(solve, draw, n):
    assert_allclose(solve(**draw(n) | {"q": np.zeros((n, n))}), np.zeros((n, n)), atol=1e-15)


@both_methods
def test_indefinite_weights(solve, peer, draw, discrete, n):
    equation = draw(n) | {"r": np.diag([1.0, -100.0])}
    equation["q"][0] = equation["q"][:, 0] = -0.01 * np.eye(n)[0]
    x = solve(**equation)
    assert_stabilising_solution(x, equation, discrete)
    assert_close(x, peer(**equation), 1e-10)


# Where doubling does not reach the stabilising solution


@both_methods
@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("others", [0.0, 1.0], ids=["no weight", "undetectable"])
def test_unstable_mode_that_q_does_not_see_is_mirrored(rng, solve, discrete, n, others, mixed):
    poles, weights = np.r_[1.5, rng.uniform(-0.8, -0.2, n - 1)], np.r_[0, np.full(n - 1, others)]
    equation, u = decoupled(rng, poles, np.ones(n), weights)
    if not mixed:
        u = np.eye(n)
        equation = {"a": np.diag(poles), "b": u, "q": np.diag(weights), "r": u}
    assert_close(solve(**equation), u * scalar_solution(poles, 1, weights, discrete) @ u.T)


@both_methods
def test_least_effort_for_a_model_with_no_stable_mode(rng, solve, draw, discrete, n):
    a, b = draw(n)["a"] + 3 * np.eye(n), np.eye(n) + gaussian(rng, (n, n)) / (4 * n**0.5)
    if discrete:
        inverse = scipy.linalg.solve_discrete_lyapunov(a, -b @ b.T)
    else:
        inverse = scipy.linalg.solve_continuous_lyapunov(a, b @ b.T)
    assert_close(solve(a, b, np.zeros((n, n)), np.eye(n)), np.linalg.inv(inverse))


@both_methods
def test_closed_loop_pole_too_slow_for_doubling(solve, discrete, n):
    poles, weights = np.r_[float(discrete), np.full(n - 1, -0.5)], np.r_[1e-16, np.ones(n - 1)]
    x = solve(np.diag(poles), np.eye(n), np.diag(weights), np.eye(n))
    assert_allclose(np.diag(x), scalar_solution(poles, 1, weights, discrete), rtol=1e-6)


@both_methods
@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("weight", [0.0, 1.0], ids=["unseen", "seen"])
def test_unstable_mode_out_of_reach_has_no_solution(rng, solve, n, weight, mixed):
    modes = np.r_[1.5, np.full(n - 1, -0.5)], np.r_[0, np.ones(n - 1)], np.r_[weight, np.ones(n - 1)]
    equation = decoupled(rng, *modes)[0].values() if mixed else (*map(np.diag, modes), np.eye(n))
    with pytest.raises(gm.SingularError, match="no stabilising solution") as caught:
        solve(*equation)
    assert isinstance(caught.value, np.linalg.LinAlgError)


@both_methods
@pytest.mark.parametrize("mixed", [False, True])
def test_slow_unstable_mode_out_of_reach_has_no_solution(rng, solve, discrete, n, mixed):
    modes = np.r_[discrete + 1e-7, np.full(n - 1, -0.5)], np.r_[0, np.ones(n - 1)], np.ones(n)
    equation = decoupled(rng, *modes)[0].values() if mixed else (*map(np.diag, modes), np.eye(n))
    with pytest.raises(gm.SingularError, match="no stabilising solution"):
        solve(*equation)


@both_methods
def test_integrator_out_of_reach_has_no_solution(solve, discrete, n):
    poles = np.r_[float(discrete), np.full(n - 1, -0.5)]
    with pytest.raises(gm.SingularError, match="no stabilising solution"):
        solve(np.diag(poles), np.eye(n)[:, 1:], np.eye(n), np.eye(n - 1))


@both_methods
def test_equation_without_a_hermitian_solution(solve, n):
    identity = np.eye(n)
    with pytest.raises(gm.SingularError, match="no stabilising solution"):
        solve(-0.5 * identity, identity, -identity, identity)


# Singular coefficients in discrete time


@both_methods
@both_fields
@pytest.mark.parametrize("singular", ["a", "r", "ar"])
@pytest.mark.parametrize("rank", [0, 1])
def test_singular_a_and_r_in_discrete_time(rng, n, dtype, singular, rank):
    a, b = (gaussian(rng, (n, k), dtype) / (2 * n**0.5) for k in (n, 2))
    equation = {"a": a, "b": b, "q": np.eye(n), "r": np.eye(2)}
    deficient = {"a": 3 * a[:, :rank] @ a[:rank], "r": np.full((2, 2), rank)}
    equation |= {name: deficient[name] for name in singular}
    assert_stabilising_solution(gm.solve_discrete_are(**equation), equation, discrete=True)


@both_methods
def test_free_inputs_to_every_state_cost_one_step(rng, n):
    a, b, q = gaussian(rng, (n, n)), np.linalg.qr(gaussian(rng, (n, n))).Q, np.diag(rng.uniform(1, 2, n))
    assert_close(gm.solve_discrete_are(a, b, q, np.zeros((n, n))), q)


def test_free_input_that_does_nothing_leaves_no_solution():
    with pytest.raises(gm.SingularError):
        gm.solve_discrete_are(0.5, [[1, 0]], 1, np.diag([1, 0]))


# Scaling


@both_methods
@pytest.mark.parametrize("extras", ["", "es"])
def test_units_of_the_states_do_not_matter(rng, solve, draw, n, extras):
    equation, d = draw(n, extras=extras), 10 ** rng.uniform(-8, 8, (n, 1))
    factors = {"a": d.T / d, "b": 1 / d, "q": d * d.T, "r": 1, "e": d.T / d, "s": d}
    x = solve(**{name: part * factors[name] for name, part in equation.items()})
    assert_close(x / (d * d.T), solve(**equation))


@both_methods
def test_units_of_the_inputs_do_not_matter(solve, draw, n):
    equation, d = draw(n, extras="s"), np.array([1e-10, 1e10])
    scaled = {"b": equation["b"] * d, "s": equation["s"] * d, "r": equation["r"] * np.outer(d, d)}
    assert_close(solve(**equation | scaled), solve(**equation))


@both_methods
@pytest.mark.parametrize("scale", [1e-150, 1e-20, 1e20, 1e150])
def test_solution_follows_the_units_of_the_cost(solve, draw, n, scale):
    equation = draw(n, extras="s")
    x = solve(**equation | {name: scale * equation[name] for name in "qrs"})
    assert_close(x / scale, solve(**equation))


@both_methods
@pytest.mark.parametrize("rate", [1e-12, 1e12])
def test_unit_of_time_does_not_matter(rng, n, rate):
    equation, _ = decoupled(rng, np.linspace(-2, 2, n), np.ones(n), rng.uniform(0.5, 2, n))
    x = gm.solve_continuous_are(**{name: rate * part for name, part in equation.items()})
    assert_close(x, gm.solve_continuous_are(**equation))


@both_methods
@pytest.mark.parametrize("drive", [1e-6, 1e6], ids=["dear", "cheap"])
def test_dear_and_cheap_control(rng, solve, discrete, n, drive):
    modes = rng.uniform(1.2, 2, n), np.full(n, drive), rng.uniform(0.5, 2, n)
    equation, u = decoupled(rng, *modes)
    assert_close(solve(**equation), u * scalar_solution(*modes, discrete) @ u.T)


def test_overflow_raises(solve, discrete):
    with pytest.raises(gm.ResultOverflowError):
        solve(discrete - 1e-10, 1e-160, 1e300, 1)


@pytest.mark.parametrize("units", [[1e-2, 1e4], [1e5, 1e-5], [1e-4, 1e-4]])
def test_singular_weight_on_states_in_mixed_units(solve, peer, units):
    a, b, q, d = np.array([[1, 2], [1, -2]]), np.array([[-1, 1], [-2, 1]]), np.diag([4, 0]), np.c_[units]
    found = solve(a * d / d.T, b * d, q / d / d.T, np.eye(2))
    assert_allclose(found * d * d.T, peer(a, b, q, np.eye(2)), rtol=1e-12)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("cost", [1e8, 1e12, 1e16])
def test_expensive_control_mirrors_every_unstable_pole(discrete, cost):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        a, b, c = rng.standard_normal((60, 60)) / 60**0.5, rng.standard_normal((60, 1)), rng.random((1, 60))
        a = 1.03 * a if discrete else a - 0.8 * np.eye(60)
        solve = gm.solve_discrete_are if discrete else gm.solve_continuous_are
        x, poles = solve(a, b, c.T @ c, [[cost]]), np.linalg.eigvals(a)
        if discrete:
            closed = np.linalg.eigvals(a - b @ (b.T @ x @ a) / (cost + b.T @ x @ b))
            assert abs(closed).max() == pytest.approx(np.minimum(abs(poles), 1 / abs(poles)).max(), abs=1e-4)
        else:
            closed = np.linalg.eigvals(a - b @ b.T @ x / cost)
            assert closed.real.max() == pytest.approx(-abs(poles.real).min(), abs=1e-4)

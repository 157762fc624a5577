import math

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian.modeling import ImplicitModel, Model, linearize


def slope(function, x, **options):
    rest = function(np.float64(x))
    return linearize(lambda z, u: function(z[0]) - rest, [x], [], **options).A[0, 0]


def pendulum(x, u):
    return [x[1], u[0] - np.sin(x[0]) - 0.1 * x[1]]


def chain(x, u):
    padded = np.concatenate([u, x, u])
    return padded[:-2] ** 2 - 3 * x + 2 * padded[2:] ** 3


@pytest.mark.parametrize(
    ("derivatives", "tol"), [("auto", 1e-15), ("complex-step", 1e-15), ("central", 1e-11)]
)
def test_pendulum(derivatives, tol):
    g = linearize(pendulum, [1, 0], [np.sin(1)], derivatives=derivatives)
    assert_allclose(np.hstack([g.A, g.B]), [[0, 1, 0], [-np.cos(1), -0.1, 1]], rtol=tol)
    assert_array_equal(np.hstack([g.C, g.D]), np.eye(2, 3))


def test_disturbances_outputs_and_names():
    g = linearize(
        lambda x, u, d: u * d - x,
        [6],
        [2],
        [3],
        output=lambda x, u, d: x * u,
        inputs=["valve"],
        states=["level"],
    )
    assert (g.states, g.inputs, g.outputs) == (("level",), ("valve", "d1"), ("y1",))
    assert_allclose(np.block([[g.A, g.B], [g.C, g.D]]), [[-1, 3, 2], [2, 6, 0]], rtol=1e-15)


@pytest.mark.parametrize(
    ("function", "x", "expected"),
    [
        (lambda x: x * abs(x), -2.0, 4.0),
        (lambda x: x + 1e-5 * abs(x), 1.0, 1 + 1e-5),
        (lambda x: np.real(x) ** 2, 3.0, 6.0),
        (lambda x: x * np.conj(x), 3.0, 6.0),
        (lambda x: np.linalg.norm([x, 4]), 3.0, 0.6),
        (math.exp, 1.0, math.e),
        (lambda x: np.array([x], dtype=float)[0] ** 2, 3.0, 6.0),
        (np.cbrt, 8.0, 1 / 12),
    ],
)
def test_invalid_complex_steps_are_noticed(function, x, expected):
    assert slope(function, x) == pytest.approx(expected, rel=1e-10)
    with pytest.raises(gm.NotApplicableError, match="complex steps are invalid"):
        slope(function, x, derivatives="complex-step")


@pytest.mark.parametrize("derivatives", ["auto", "central"])
@pytest.mark.parametrize(
    ("function", "x", "expected"),
    [
        (math.log, 1e-9, 1e9),
        (np.sqrt, 1e-20, 0.5e10),
        (lambda x: x / (1e-12 + x), 0.0, 1e12),
        (lambda x: np.sqrt(x - 1e7), 1e7 + 1, 0.5),
        (lambda x: np.sin(1e5 * x), 1.0, 1e5 * math.cos(1e5)),
        (lambda x: np.exp(-4500 / (x + 273.15)), 0.0, math.exp(-4500 / 273.15) * 4500 / 273.15**2),
        (lambda x: x * x, 1e100, 2e100),
        (lambda x: 1e-250 * x * x, 1.0, 2e-250),
        (lambda x: max(x, 0), 1e-7, 1.0),
        (lambda x: max(x, 0), -1e-7, 0.0),
        (lambda x: x**3, 0.0, 0.0),
        (lambda x: x * abs(x), 0.0, 0.0),
    ],
)
def test_step_suits_the_scale(function, x, expected, derivatives):
    assert slope(function, x, derivatives=derivatives) == pytest.approx(
        expected, rel=1e-8, abs=1e-25 * (not expected)
    )


@pytest.mark.parametrize("x", [0.0, 0.3, 1.0])
def test_noisy_function_does_not_pass_for_flat(x):
    assert slope(lambda z: round(math.exp(z), 9), x) == pytest.approx(math.exp(x), rel=1e-4)


@pytest.mark.parametrize("function", [abs, np.sign, lambda x: np.maximum(x, 0)])
def test_kink_warns(function):
    with pytest.warns(gm.GramianWarning, match="x1' with respect to x1 is doubtful"):
        slope(function, 0.0)


@pytest.mark.parametrize("sqrt", [np.sqrt, math.sqrt])
def test_empty_tank_has_no_derivative(sqrt):
    with pytest.raises(gm.NonFiniteError, match="no derivative of x1'"):
        slope(sqrt, 0.0)


@pytest.mark.parametrize("unit", [1e-20, 1.0, 1e20])
def test_drift_warns_at_the_callers_line(unit):
    with pytest.warns(gm.GramianWarning, match="not a steady state: x1' is") as caught:
        linearize(lambda x, u: unit * (u - x), [1.0], [1.001])
    assert caught[0].filename == __file__


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
def test_supplied_jacobian(form):
    def jacobian(damping):
        return lambda x, u: (form([[0, 1], [-np.cos(x[0]), -damping]]), [[0], [1]])

    assert_array_equal(linearize(pendulum, [0, 0], [0], jacobian=jacobian(0.1)).A, [[0, 1], [-1, -0.1]])
    with pytest.raises(gm.NotApplicableError, match="jacobian is wrong in the row of x2'"):
        linearize(pendulum, [0, 0], [0], jacobian=jacobian(0.11))


def test_supplied_jacobian_of_an_implicit_model():
    model = ImplicitModel(
        lambda r, v, u: 2 * r + v**2 - u,
        {"v": 1},
        {"u": 9},
        jacobian=lambda r, v, u: ([[2]], [2 * v], [[-1]]),
    )
    assert_allclose(model.linearize().A, [[-3]], rtol=1e-14)


@pytest.mark.parametrize("form", [lambda m: m, lambda m: m.toarray(), lambda m: m.nonzero()])
def test_pattern_keeps_the_evaluations_few(form):
    size, calls = 600, []
    expected = scipy.sparse.diags_array([2.0, -3.0, 6.0], offsets=[-1, 0, 1], shape=(size, size)).tocsr()
    g = linearize(
        lambda x, u: calls.append(1) or chain(x, u), np.ones(size), [1], sparsity=form(expected), sparse=True
    )
    assert abs(g.A - expected).max() < 1e-14
    assert len(calls) < 80


def test_incomplete_pattern_is_refused():
    band = np.eye(8) + np.eye(8, k=1) + np.eye(8, k=-1)
    band[4, 5] = 0
    with pytest.raises(gm.NotApplicableError, match="sparsity leaves out a dependence in the row of x5'"):
        linearize(chain, np.ones(8), [1], sparsity=band)
    with pytest.raises(gm.NotApplicableError, match="output_sparsity leaves out"):
        linearize(chain, np.ones(8), [1], output=chain, output_sparsity=band)


def test_function_may_overwrite_its_arguments_and_reuse_its_result():
    result, x = np.zeros(1), np.array([2.0])

    def careless(x, u):
        x *= x
        result[:] = u - x
        return result

    assert_allclose(linearize(careless, x, [4.0]).A, [[-4]], rtol=1e-11)
    assert x[0] == 2


def test_choice_of_channels():
    model = Model(pendulum, ["angle", "speed"], ["torque"], outputs={"theta": "angle"})
    assert model.linearize().outputs == ("theta",)
    assert_array_equal(model.linearize(outputs=["speed", "theta"]).C, [[0, 1], [1, 0]])
    with pytest.raises(ValueError, match="inputs must be distinct"):
        model.linearize(inputs=["torque", "torque"])


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"f": lambda x, u: x[:1]}, gm.ShapeError, "f must return 2 values"),
        ({"f": lambda x, u: None}, TypeError, "f must return numbers"),
        ({"f": lambda x, u: 1 / x}, gm.NonFiniteError, "x1' is inf"),
        ({"f": np.eye(2)}, TypeError, "f must be a function"),
        ({"x": [0, np.nan]}, gm.NonFiniteError, r"x\[1\]"),
        ({"x": [0, 1j]}, TypeError, "real number"),
        ({"x": np.eye(2)}, gm.ShapeError, "x must be a vector"),
        ({"states": ["a", "u1"]}, ValueError, "u1 is used twice"),
        ({"derivatives": "forward"}, ValueError, "derivatives must be one of"),
        ({"sparsity": np.eye(3)}, gm.ShapeError, "sparsity must have shape"),
        ({"jacobian": lambda x, u: np.eye(2)}, gm.ShapeError, "jacobian must return a tuple"),
    ],
)
def test_bad_input(change, error, cause):
    with pytest.raises(error, match=cause):
        linearize(**{"f": pendulum, "x": [0, 0], "u": [0]} | change)

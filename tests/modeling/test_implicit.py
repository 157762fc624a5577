import pickle
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian.modeling import ImplicitModel, RankConditionError, from_implicit

S = 0.3 + 1j


def exact_rank(matrix):
    rows, rank = np.vectorize(Fraction, otypes=[object])(matrix.tolist()), 0
    while (nonzero := np.argwhere(rows != 0)).size:
        i, j = nonzero[0]
        rows, rank = rows - np.outer(rows[:, j], rows[i]) / rows[i, j], rank + 1
    return rank


def sparse_integers(rng, shape, density=0.4):
    return rng.integers(-2, 3, shape) * (rng.random(shape) < density)


def random_units(rng, size, decades):
    return 10 ** rng.uniform(-decades, decades, size)


def assert_solves(form, e, f, g, tol=1e-10):
    """The variables that the form gives at the frequency S are those of the equations."""
    expected = -np.linalg.solve(S * e + f, g)
    assert_allclose(form.system(S), expected, rtol=0, atol=tol * np.abs(expected).max(initial=1.0))


@pytest.mark.parametrize(("size", "order"), [(1, 0), (1, 1), (4, 0), (4, 4), (6, 1), (9, 6), (40, 25)])
def test_system_and_maps(size, order, rng):
    e = rng.standard_normal((size, order)) @ rng.standard_normal((order, size))
    f, g, p, q, r = (
        rng.standard_normal(shape) for shape in [(size, size), (size, 2), (3, 3), (3, size), (3, 2)]
    )
    form = from_implicit(e, f, g, p, q, r)
    assert form.system.n_states == order
    assert_allclose(p @ form.system(S), q @ np.linalg.solve(S * e + f, g) - r, atol=1e-9)
    assert_allclose(form.L @ np.hstack([form.X, form.Y]), np.eye(order, order + 2), atol=1e-10)
    assert_array_equal(form.L[:, form.state_variables], np.eye(order))
    assert_allclose(form.static_v @ form.X, 0, atol=1e-9)
    assert_allclose(form.static_v @ form.Y + form.static_u, 0, atol=1e-9)
    assert form.combinations.shape == (size - order, size)
    assert_allclose(form.combinations @ e, 0, atol=1e-10)


@pytest.mark.parametrize(("row_decades", "column_decades"), [(0, 0), (30, 0), (0, 6), (12, 6)])
def test_verdict_is_that_of_exact_arithmetic_in_any_units(row_decades, column_decades, rng):
    seen = set()
    for _ in range(60):
        size = rng.integers(2, 10)
        inner = rng.integers(1, size + 1)
        e = sparse_integers(rng, (size, inner), 0.6) @ sparse_integers(rng, (inner, size), 0.6)
        f, g = sparse_integers(rng, (size, size), 0.6), sparse_integers(rng, (size, 2))
        rows, columns = random_units(rng, (size, 1), row_decades), random_units(rng, size, column_decades)
        scaled = rows * e * columns, rows * f * columns, rows * g, None, np.diag(columns)
        order = exact_rank(e)
        if exact_rank(np.block([[e, 0 * e], [f, e]])) == size + order:
            form = from_implicit(*scaled)
            assert form.system.n_states == order
            assert_solves(form, e, f, g)
            seen.add("regular")
        else:
            with pytest.raises(RankConditionError) as caught:
                from_implicit(*scaled)
            assert caught.value.condition == ("i" if exact_rank(np.hstack([e, f])) < size else "ii")
            seen.add(caught.value.condition)
    assert seen == {"regular", "i", "ii"}


def test_units_of_the_equations_leave_the_matrices_alone(rng):
    e = rng.standard_normal((6, 3)) @ rng.standard_normal((3, 6))
    matrices, units = (
        (e, rng.standard_normal((6, 6)), rng.standard_normal((6, 2))),
        random_units(rng, (6, 1), 100),
    )
    plain, scaled = from_implicit(*matrices), from_implicit(*(units * matrix for matrix in matrices))
    assert_allclose(scaled.L, plain.L, rtol=1e-10)
    assert_allclose(scaled.system.A, plain.system.A, rtol=1e-10)


def test_entry_off_every_matching_is_kept(rng):
    # Scaling to equal row and column sums would drive the last entry of the second row to zero.
    e = np.array([[0, -4, 4, 0], [-2, 0, 2, 0], [0, 4, -4, 0], [0, 1, -1, 0]])
    f, g = rng.standard_normal((4, 4)), rng.standard_normal((4, 1))
    form = from_implicit(e, f, g)
    assert form.system.states == ("v1 - v3", "v2 - v3")
    assert_solves(form, e, f, g)


def test_long_chain_of_weak_couplings():
    e = np.eye(120) + 0.1 * np.eye(120, k=1) + 1e-4 * np.eye(120, k=2)
    f, g = np.eye(120), np.ones((120, 1))
    form = from_implicit(e, f, g)
    assert form.system.n_states == 120
    assert_solves(form, e, f, g, tol=1e-13)


def test_time_constants_twelve_decades_apart():
    form = from_implicit(np.diag([1e6, 1e-6]), [[1, 0], [-1, 1]], [[-1], [0]])
    assert_allclose(form.system.A, [[-1e-6, 0], [1e6, -1e6]], rtol=1e-15)


def test_choice_of_states():
    e, f, g = [[1, 0, 0], [0, 1, 2], [0, 0, 0]], [[1, 0, 0], [0, 1, 0], [1, 1, 1]], np.ones((3, 1))
    names = {"variables": ["p", "m", "T"]}
    assert from_implicit(e, f, g, **names).system.states == ("p", "m + 2 T")
    assert from_implicit(e, f, g, prefer=["T"], **names).system.states == ("p", "0.5 m + T")


def test_hidden_relation():
    form = from_implicit([[1, 2], [3, 6]], np.eye(2), [[-1], [0]], inputs=["q"])
    assert_allclose(np.hstack([form.static_v, form.static_u]), [[-3, 1, 3]])
    assert "hidden  -3 v1 + v2 + 3 q = 0" in repr(pickle.loads(pickle.dumps(form)))


def test_tolerance_allows_for_noise(rng):
    e = rng.standard_normal((5, 2)) @ rng.standard_normal((2, 5))
    f, g = rng.standard_normal((5, 5)), rng.standard_normal((5, 1))
    form = from_implicit(e * (1 + 1e-10 * rng.standard_normal(e.shape)), f, g, tol=1e-7)
    assert form.system.n_states == 2
    assert_solves(form, e, f, g, tol=1e-7)


def test_close_calls_warn():
    with pytest.warns(gm.GramianWarning, match="rank is doubtful"):
        from_implicit([[1, 1], [1, 1 + 1e-12]], np.eye(2), np.ones((2, 1)))
    with pytest.warns(gm.GramianWarning, match="taken as zero"):
        assert from_implicit(np.diag([1, 1e-17]), np.eye(2), np.ones((2, 1))).system.n_states == 1


def test_redundant_equation():
    with pytest.raises(
        RankConditionError, match=r"-2 \(equation 1\) \+ \(equation 2\).*is redundant"
    ) as caught:
        from_implicit([[1, 0], [2, 0]], [[1, 1], [2, 2]], [[1], [2]])
    assert pickle.loads(pickle.dumps(caught.value)).equations == (0, 1)


def test_dependent_output_equations():
    with pytest.raises(RankConditionError, match="P has rank 1, not 2") as caught:
        from_implicit([[1]], [[1]], [[1]], [[1, 1], [2, 2]], [[1], [0]], [[0], [0]])
    assert caught.value.condition == "outputs"


@pytest.mark.parametrize("derivatives", ["auto", "central"])
def test_nonlinear_model_with_a_hidden_relation(derivatives):
    def equations(rates, v, u):
        stored = np.exp(v[0]) * (rates[0] + 3 * rates[1])
        return [stored + v[0] ** 2 - u[0], 0.7 * stored + v[1] - v[0]]

    model = ImplicitModel(equations, {"a": 1.0, "b": 1.0}, {"u": 4.0}, derivatives=derivatives)
    form = model.state_space_form()
    assert form.system.states == ("a + 3 b",)
    assert_solves(form, np.exp(2) * np.outer([1, 0.7], [1, 3]), np.array([[4, 0], [-1, 1]]), [[-1], [0]])


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"E": np.ones((2, 3))}, gm.ShapeError, "E must be a square"),
        ({"G": np.ones((3, 1))}, gm.ShapeError, "G must have shape"),
        ({"F": [[1, np.nan], [0, 1]]}, gm.NonFiniteError, r"F\[0, 1\]"),
        ({"F": 1j * np.eye(2)}, TypeError, "F must be real"),
        ({"tol": 0}, ValueError, "tol"),
        ({"prefer": ["w"]}, ValueError, "not w"),
        ({"variables": ["a"]}, gm.ShapeError, "2 names"),
    ],
)
def test_bad_input(change, error, cause):
    with pytest.raises(error, match=cause):
        from_implicit(**{"E": np.eye(2), "F": np.eye(2), "G": np.ones((2, 1))} | change)

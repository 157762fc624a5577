"""Signs, mass matrices, estimates and failures of the dense equation solvers."""

import inspect
import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import gramian as gm
from support.matrices import adjoint, frobenius, gaussian, orthonormal, stable, with_singular_values

both_times = pytest.mark.parametrize("discrete", [False, True], ids=["continuous", "discrete"])
real_and_complex = pytest.mark.parametrize("dtype", ["float64", "complex128"])
LYAPUNOV = {False: gm.solve_continuous_lyapunov, True: gm.solve_discrete_lyapunov}
SYLVESTER = {False: gm.solve_sylvester, True: gm.solve_discrete_sylvester}
SOLVERS = {"solve_continuous_lyapunov": 2, "solve_discrete_lyapunov": 2, "solve_sylvester": 3}


def rotated(rng, t):
    q = orthonormal(rng, len(t), len(t))
    return q @ t @ q.T


def kronecker_operator(a, b, discrete, e=None):
    """The matrix of X -> A X F + E X B, or of A X B - E X F, with F = E^H, on the rows of X end to end."""
    left, right = (np.eye(len(a)), np.eye(len(b))) if e is None else (e, e.conj())
    return np.kron(a, b.T) - np.kron(left, right) if discrete else np.kron(a, right) + np.kron(left, b.T)


@pytest.mark.parametrize("name", [*SOLVERS, "schur", "orth", "null_space", "subspace_angles"])
def test_signature_begins_as_scipys(name):
    ours, theirs = (inspect.signature(getattr(module, name)).parameters for module in (gm, scipy.linalg))
    described = [[(p.name, p.kind, p.default) for p in each.values()] for each in (ours, theirs)]
    assert described[0][: len(theirs)] == described[1]


@real_and_complex
@pytest.mark.parametrize("name", SOLVERS)
def test_signs_are_scipys(rng, name, dtype):
    operands = [stable(rng, 6, dtype) / 2 for _ in range(SOLVERS[name])]
    expected = getattr(scipy.linalg, name)(*operands)
    for given in (operands, [x.tolist() for x in operands], map(scipy.sparse.csr_array, operands)):
        np.testing.assert_allclose(getattr(gm, name)(*given), expected, atol=1e-12, strict=True)


def test_scalars_and_integers():
    assert gm.solve_continuous_lyapunov(-2, 8).tolist() == [[-2.0]]
    assert gm.solve_discrete_lyapunov(0.5, 3, "bilinear").tolist() == [[4.0]]
    x = gm.solve_continuous_lyapunov(np.int16([[-200, 0], [0, -50]]), np.uint8([[200, 250], [250, 200]]))
    np.testing.assert_allclose(x, [[-0.5, -1], [-1, -2]], rtol=1e-15, strict=True)


def test_a_huge_solution_is_returned_and_a_true_overflow_raises():
    np.testing.assert_allclose(gm.solve_continuous_lyapunov([[-1e-3]], [[-1e300]]), [[5e302]], rtol=1e-15)
    for n in (1, 40):
        unit = np.eye(n)
        with pytest.raises(gm.ResultOverflowError):
            gm.solve_continuous_lyapunov(-1e-10 * unit, -1e300 * unit)
        with pytest.raises(gm.ResultOverflowError):
            gm.solve_sylvester(1e-200 * unit, 1e-200 * unit, 1e200 * unit)
        with pytest.raises(gm.ResultOverflowError):
            gm.solve_discrete_lyapunov(np.float32(0.999 * unit), np.float32(1e37 * unit))


@pytest.mark.parametrize("n", [2, 12, 40])
def test_an_eigenvalue_near_minus_one_costs_no_accuracy(rng, n):
    a = rotated(rng, np.diag([-0.999999, *rng.uniform(-0.9, 0.9, n - 1)]))
    expected = gaussian(rng, (n, n))
    expected += expected.T
    q = expected - a @ expected @ a.T
    x = gm.solve_discrete_lyapunov(a, q)
    assert frobenius(a @ x @ a.T - x + q) <= 1e-14 * frobenius(x)
    assert frobenius(x - expected) <= 1e-8 * frobenius(x)  # the condition number is 5e5


def test_stiff_and_non_normal_triangular_equations_are_exact_and_quiet():
    rates = np.geomspace(1e-12, 1e8, 9)
    x = gm.solve_continuous_lyapunov(-np.diag(rates), -np.ones((9, 9)))
    np.testing.assert_allclose(x, 1 / (rates[:, None] + rates), rtol=1e-15)
    x = gm.solve_continuous_lyapunov([[-1, 1e9], [0, -1]], np.diag([0, -1]))
    np.testing.assert_allclose(x, [[2.5e17, 2.5e8], [2.5e8, 0.5]], rtol=1e-15)


class TestSingularEquations:
    @pytest.mark.parametrize("n", [2, 9, 70])
    def test_a_shared_eigenvalue_is_named(self, rng, n):
        a = rotated(rng, np.diag([2.5, *rng.uniform(3, 4, n - 1)]))
        with pytest.raises(gm.SingularError, match=r"2\.5"):
            gm.solve_sylvester(a, rotated(rng, np.diag([-2.5, 1, 7])), np.ones((n, 3)))
        with pytest.raises(gm.SingularError, match=r"2\.5"):
            gm.solve_discrete_sylvester(a, rotated(rng, np.diag([0.4, 1, 7])), np.ones((n, 3)))

    @pytest.mark.parametrize(
        ("block", "discrete", "named"),
        [
            ([[1.5, 1], [0, -1.5]], False, r"1\.5"),
            ([[0, 3], [-3, 0]], False, "3j"),
            ([[0, 0], [0, -1]], False, "eigenvalue"),
            ([[4, 1], [0, 0.25]], True, r"0\.25"),
            ([[0.6, 0.8], [-0.8, 0.6]], True, r"0\.8j"),
            ([[-1, 0], [0, 0]], True, "-1"),
        ],
    )
    def test_mirrored_eigenvalues_are_named(self, rng, block, discrete, named):
        t = scipy.linalg.block_diag(block, -0.3 * np.eye(4))
        for a in (t, rotated(rng, t), rotated(rng, t) + 0j):
            with pytest.raises(gm.SingularError, match=named):
                LYAPUNOV[discrete](a, np.eye(6))

    @both_times
    @pytest.mark.parametrize("order", [2, 3])
    def test_a_hidden_jordan_block(self, rng, order, discrete):
        a = rotated(rng, np.eye(order, k=1) + discrete * np.eye(order))
        with pytest.raises(gm.SingularError, match="eigenvalue"):
            LYAPUNOV[discrete](a, np.eye(order))

    def test_the_member_of_a_stack_is_named(self):
        with pytest.raises(gm.SingularError, match=r"member \[1\]"):
            gm.solve_continuous_lyapunov([-np.eye(2), np.zeros((2, 2))], np.eye(2))

    @pytest.mark.parametrize("convert", [np.asarray, np.ndarray.tolist])
    def test_lost_digits_are_reported_at_the_callers_line(self, rng, convert):
        a = rotated(rng, 4 * np.eye(16, k=1) - np.eye(16))  # far from singular, to judge by its eigenvalues
        with pytest.warns(gm.GramianWarning, match="ill conditioned") as caught:
            gm.solve_continuous_lyapunov(convert(a), np.eye(16))
        assert caught[0].filename == __file__


@both_times
class TestMassMatrix:
    @real_and_complex
    def test_against_the_kronecker_form(self, rng, discrete, dtype):
        e, q = gaussian(rng, (7, 7), dtype), gaussian(rng, (7, 7), dtype)
        a = e @ stable(rng, 7, dtype, discrete)
        expected = np.linalg.solve(kronecker_operator(a, adjoint(a), discrete, e), q.ravel()).reshape(7, 7)
        x = LYAPUNOV[discrete](a, -q if discrete else q, e=e)
        assert frobenius(x - expected) <= 1e-10 * frobenius(x)

    @pytest.mark.parametrize("condition", [1, 1e3, 1e6])
    def test_the_residual_does_not_grow_with_its_condition(self, rng, discrete, condition):
        e = with_singular_values(rng, 30, 30, np.geomspace(1, 1 / condition, 30))
        a = e @ stable(rng, 30, discrete=True) if discrete else stable(rng, 30)
        x = LYAPUNOV[discrete](a, np.eye(30), e=e)
        residual = (
            a @ x @ a.T - e @ x @ e.T + np.eye(30) if discrete else a @ x @ e.T + e @ x @ a.T - np.eye(30)
        )
        assert frobenius(residual) <= 1e-14 * frobenius(a) * frobenius(e) * frobenius(x)
        assert np.array_equal(x, x.T)

    def test_masses_of_very_different_sizes_do_no_harm(self, rng, discrete):
        a, masses = stable(rng, 6, discrete=discrete), np.geomspace(1e-12, 1e12, 6)[:, None]
        x = LYAPUNOV[discrete](masses * a, np.diagflat(masses**2), e=np.diagflat(masses))
        np.testing.assert_allclose(x, LYAPUNOV[discrete](a, np.eye(6)), atol=1e-12)

    def test_a_singular_one_raises_and_a_nearly_singular_one_warns(self, discrete):
        with pytest.raises(gm.SingularError, match="mass matrix"):
            LYAPUNOV[discrete](-np.eye(2), np.eye(2), e=np.ones((2, 2)))
        e = np.array([[1, 1], [1, 1 + 1e-10]])
        with pytest.warns(gm.GramianWarning, match="condition number"):
            LYAPUNOV[discrete](-e / 2, np.eye(2), e=e)

    def test_order_zero(self, discrete):
        empty = np.zeros((0, 0))
        assert LYAPUNOV[discrete](empty, empty, e=empty, estimate=True).X.shape == (0, 0)


@both_times
class TestEstimates:
    @real_and_complex
    def test_against_the_kronecker_form(self, rng, discrete, dtype):
        a, b = stable(rng, 6, dtype, discrete), stable(rng, 4, dtype, discrete)
        e, q = np.eye(6) + gaussian(rng, (6, 6), dtype) / 5, gaussian(rng, (6, 6), dtype)
        solved = [
            (SYLVESTER[discrete](a, b, q[:, :4], estimate=True), (a, b, discrete)),
            (LYAPUNOV[discrete](gm.schur_form(a), q, estimate=True), (a, adjoint(a), discrete)),
            (LYAPUNOV[discrete](e @ a, q, e=e, estimate=True), (e @ a, adjoint(e @ a), discrete, e)),
        ]
        for solution, equation in solved:
            s = np.linalg.svd(kronecker_operator(*equation), compute_uv=False)
            assert 0 < solution.residual < 1e-14
            assert 0.999 * s[-1] <= solution.separation <= 1.5 * s[-1]
            assert 0.6 <= solution.condition / (s[0] / s[-1]) <= 3

    def test_stacks_print_and_pickle(self, rng, discrete):
        a = np.array([stable(rng, 3, discrete=discrete) for _ in range(2)])
        solution = pickle.loads(pickle.dumps(LYAPUNOV[discrete](a, np.eye(3), estimate=True)))
        assert np.array_equal(solution.X, LYAPUNOV[discrete](a, np.eye(3)))
        assert solution.residual.shape == solution.condition.shape == (2,)
        assert "separation" in repr(solution)


GOOD, BAD = -np.eye(2), np.array([[1, 0], [np.nan, 1]])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: gm.solve_continuous_lyapunov(BAD, GOOD), gm.NonFiniteError, r"a\[1, 0\]"),
        (lambda: gm.solve_discrete_lyapunov(GOOD / 2, BAD), gm.NonFiniteError, r"q\[1, 0\]"),
        (lambda: gm.solve_continuous_lyapunov(GOOD, GOOD, e=BAD), gm.NonFiniteError, r"e\[1, 0\]"),
        (lambda: gm.solve_continuous_lyapunov([GOOD, BAD], GOOD), gm.NonFiniteError, r"a\[1, 1, 0\]"),
        (lambda: gm.solve_sylvester(GOOD, BAD, GOOD), gm.NonFiniteError, r"b\[1, 0\]"),
        (lambda: gm.solve_sylvester(GOOD, GOOD, BAD), gm.NonFiniteError, r"q\[1, 0\]"),
        (lambda: gm.solve_continuous_lyapunov(np.ones((2, 3)), np.ones((2, 3))), gm.ShapeError, "square"),
        (lambda: gm.solve_continuous_lyapunov(GOOD, np.eye(3)), gm.ShapeError, r"q must have shape \(2, 2\)"),
        (lambda: gm.solve_continuous_lyapunov(GOOD, GOOD, e=np.eye(3)), gm.ShapeError, "e must have shape"),
        (lambda: gm.solve_sylvester(GOOD, np.eye(3), np.ones((3, 2))), gm.ShapeError, r"shape \(2, 3\)"),
        (lambda: gm.solve_sylvester([GOOD] * 2, [GOOD] * 3, GOOD), gm.ShapeError, "do not broadcast"),
        (lambda: gm.solve_discrete_lyapunov(GOOD / 2, GOOD, "qr"), ValueError, "method"),
        (lambda: gm.solve_continuous_lyapunov(GOOD, gm.schur_form(GOOD)), TypeError, "q must be an array"),
        (lambda: gm.solve_sylvester(gm.schur_form(np.float32(GOOD)), GOOD, GOOD), TypeError, "single"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()

"""The truths of the dense families are themselves right: by mpmath, and by exact arithmetic."""

import mpmath
import numpy as np
import pytest

from difference.dense import truth
from difference.dense.families import GRADED, HERMITIAN, RECTANGULAR, SQUARE, Draw, adjoint

EPS = np.finfo(float).eps
both_fields = pytest.mark.parametrize("dtype", [float, complex])


@pytest.fixture(autouse=True)
def _sixty_digits():
    with mpmath.workdps(60):
        yield


def near_one(a):
    return 2.0 ** -np.frexp(abs(a).max())[1]


@both_fields
@pytest.mark.parametrize("family", RECTANGULAR)
def test_singular_values_are_right_to_the_last_bit_and_zeros_are_zero(rng, family, dtype):
    for shape in (7, 5), (4, 6):
        a = RECTANGULAR[family](Draw(rng, dtype, 1), *shape)
        a = a * near_one(a)
        u, s, vh = truth.svd(a)
        exact = mpmath.svd(mpmath.matrix(a[0].tolist()), compute_uv=False)
        exact = np.array([float(value) if value > 1e-50 else 0 for value in exact])
        assert (abs(s[0] - exact) <= EPS * np.where(exact, exact if family in GRADED else exact[0], 0)).all()
        assert abs(u * s[:, None] @ vh - a).max() < EPS / 4
        for vectors in u[0][:, exact > 0], vh[0][exact > 0].T:
            assert abs(adjoint(vectors) @ vectors - np.eye(vectors.shape[1])).max() < EPS / 4


@both_fields
@pytest.mark.parametrize("family", HERMITIAN)
def test_hermitian_eigenvalues(rng, family, dtype):
    a = HERMITIAN[family](Draw(rng, dtype, 1), 6)
    a = (a + adjoint(a)) * near_one(a)
    values, vectors = truth.eigh(a)
    exact = np.array(mpmath.eigh(mpmath.matrix(a[0].tolist()), eigvals_only=True).tolist(), float).ravel()
    assert abs(values - exact).max() < EPS * abs(exact).max()
    assert abs(a @ vectors - vectors * values).max() < EPS * abs(exact).max()


@both_fields
@pytest.mark.parametrize("n", [2, 7])
@pytest.mark.parametrize("family", SQUARE)
def test_closed_forms_have_the_traces_of_all_powers(rng, family, n, dtype):
    """The first n of them fix the eigenvalues, with their multiplicities."""
    (a,), (values,) = SQUARE[family](Draw(rng, dtype, 1), n)
    size = mpmath.mpf(float(abs(values).max() or abs(a).max() or 1))
    a, values = mpmath.matrix(a.tolist()) / size, [mpmath.mpc(complex(value)) / size for value in values]
    power = mpmath.eye(n)
    for k in range(1, n + 1):
        power *= a
        assert abs(sum(power[i, i] - values[i] ** k for i in range(n))) < 10 * n * k * EPS

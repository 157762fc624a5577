"""Structured matrices. Each family makes a stack of them at once, in double precision, from a `Draw`."""

import numpy as np

LONGEST_CHAIN = 4


class Draw:
    """Random stacks of ``count`` members, which are complex if ``dtype`` is."""

    def __init__(self, rng, dtype, count):
        self.rng, self.count, self.limits = rng, count, np.finfo(dtype)
        self.is_complex, self.eps = np.dtype(dtype).kind == "c", float(self.limits.eps)

    def _field(self, draw):
        return draw() + 1j * draw() if self.is_complex else draw() * 1.0

    def normal(self, *shape):
        return self._field(lambda: self.rng.standard_normal((self.count, *shape)))

    def integers(self, largest, *shape):
        return self._field(lambda: self.rng.integers(-largest, largest + 1, (self.count, *shape)))

    def choice(self, options, *shape):
        return self.rng.choice(options, (self.count, *shape))

    def signs(self, *shape):
        return self.choice([1, -1, 1j, -1j] if self.is_complex else [1.0, -1.0], *shape)

    def orders(self, n):
        return self.rng.random((self.count, n)).argsort()

    def orthonormal(self, m, n):
        return np.linalg.qr(self.normal(m, n))[0]

    def grades(self, n, power):
        """Powers of two from 1 to eps^power: falling, rising, or in no order."""
        grades = 2.0 ** np.round(np.linspace(0, power * np.log2(self.eps), n))
        kind = self.choice(3, 1)
        return np.where(kind == 0, grades, np.where(kind == 1, grades[::-1], grades[self.orders(n)]))

    def extremes(self):
        """About 1e301 or 1e-301 in double precision, and 2e31 or 5e-32 in single."""
        return 2.0 ** (self.choice([-1, 1], 1, 1) * (self.limits.maxexp - 24))


def adjoint(a):
    return a.conj().mT


def diagonal(values):
    return values[..., None] * np.eye(values.shape[-1])


# Matrices of any shape. Their truth is computed from the matrix as it is rounded.


def constant(draw, m, n):
    return np.where(draw.choice(2, 1, 1), 1, draw.normal(1, 1)) * np.ones((m, n))


def low_rank(draw, m, n):
    """A product of small integers, which is exact."""
    most = max(1, min(m, n) // 2)
    kept = np.arange(most) <= draw.choice(most, 1, 1)
    return (draw.integers(3, m, most) * kept) @ draw.integers(3, most, n)


def dummy_variables(draw, m, n):
    """An intercept, and an indicator for every level of two factors."""
    factors = [draw.choice(levels, m, 1) == np.arange(levels) for levels in (n // 2, (n - 1) // 2) if levels]
    return np.concatenate([np.ones((draw.count, m, 1)), *factors], axis=-1)


def repeated_column(draw, m, n):
    a = draw.normal(m, n)
    a[..., -1] = a[..., 0]
    return a


def vandermonde(draw, m, n):
    """Polynomial fits up to the fifth degree at points from 0 to 20, beside other regressors."""
    a, powers = draw.normal(m, n), np.arange(min(n, 6))
    a[..., powers] = (20 * (np.arange(m)[:, None] + draw.choice([0, 0.25, 0.5, 1], m, 1)) / m) ** powers
    return a


def with_values(draw, m, n, values):
    return draw.orthonormal(m, min(m, n)) * values[..., None, :] @ adjoint(draw.orthonormal(n, min(m, n)))


def skew(draw, m, n):
    a = draw.integers(9, max(m, n), min(m, n))
    a[:, : min(m, n)] -= adjoint(a[:, : min(m, n)]).copy()
    return a if m >= n else a.mT


def stochastic(draw, m, n):
    """Every row adds up to exactly one."""
    return draw.rng.multinomial(256, np.ones(n) / n, (draw.count, m)) / 256


RECTANGULAR = {
    "constant": constant,
    "integer": lambda draw, m, n: draw.integers(2, m, n),
    "low-rank": low_rank,
    "dummy-variables": dummy_variables,
    "repeated-column": repeated_column,
    "vandermonde": vandermonde,
    "graded-columns": lambda draw, m, n: draw.normal(m, n) * draw.grades(n, 0.45)[:, None],
    "graded-rows": lambda draw, m, n: draw.normal(m, n) * draw.grades(m, 0.45)[..., None],
    "steep-columns": lambda draw, m, n: draw.normal(m, n) * draw.grades(n, 1.5)[:, None],
    "orthogonal": lambda draw, m, n: with_values(draw, m, n, np.ones(min(m, n))),
    "repeated-values": lambda draw, m, n: with_values(draw, m, n, draw.choice([1, 0.8, 0.1], min(m, n))),
    "skew": skew,
    "nilpotent": lambda draw, m, n: np.eye(m, n, 1) * (3 + draw.integers(1, m, n)) + np.eye(m, n, 2),
    "stochastic": stochastic,
    "extreme-scale": lambda draw, m, n: draw.integers(9, m, n) * draw.extremes(),
}
GRADED = ("vandermonde", "graded-columns", "graded-rows", "steep-columns")


# Hermitian matrices, whose truth is computed too.


def hermitian_part(family):
    def make(draw, n):
        a = family(draw, n, n)
        return a + adjoint(a)

    return make


def with_eigenvalues(draw, blocks):
    q = draw.orthonormal(*blocks.shape[-2:])
    return q @ blocks @ adjoint(q)


def hermitian_low_rank(draw, n):
    factor = draw.integers(3, n, max(1, n // 3))
    return factor * draw.choice([-1, 1], 1, factor.shape[-1]) @ adjoint(factor)


def plus_minus(draw, n):
    """[[0, B], [B^H, 0]], whose eigenvalues are the singular values of B with both signs."""
    a = draw.normal(n, n) * np.outer(np.arange(n) < n // 2, np.arange(n) >= n // 2)
    return a + adjoint(a)


def hermitian_graded(draw, n):
    grades, a = draw.grades(n, 0.45), draw.normal(n, n)
    return (a + adjoint(a)) * grades[:, None] * grades[..., None]


def wilkinson(draw, n):
    """Tridiagonal, with pairs of eigenvalues that agree to many digits."""
    below = np.eye(n, k=-1) * draw.signs(n, 1)
    return np.diag(abs(np.arange(n) - (n - 1) / 2)) + below + adjoint(below)


HERMITIAN = {
    **{name: hermitian_part(RECTANGULAR[name]) for name in ("constant", "integer", "extreme-scale")},
    "low-rank": hermitian_low_rank,
    "plus-minus": plus_minus,
    "graded": hermitian_graded,
    "repeated-values": lambda draw, n: with_eigenvalues(draw, diagonal(draw.choice([-1.0, 1, 2], n))),
    "clustered": lambda draw, n: with_eigenvalues(draw, diagonal(1 + draw.eps**0.7 * draw.normal(n).real)),
    "wilkinson": wilkinson,
}


# Square matrices, each with its eigenvalues in closed form. Those built from integers are exact. The normal
# ones are rounded, which moves their eigenvalues by no more than that rounding.


def disguised(draw, t):
    """S T S^-1 for a permuted S = I + u v^T with v^T u = 0, so that nothing is rounded."""
    n = t.shape[-1]
    for side in (0, 1) if n < 24 else (0,):  # A second shear would make a large one too ill-conditioned.
        half = np.arange(n) % 2 == side
        shear = (draw.integers(1, n, 1) * half[:, None]) @ (draw.integers(1, 1, n) * ~half) / 2 ** (n // 24)
        t = (np.eye(n) + shear) @ t @ (np.eye(n) - shear)
    return permuted(draw, t)


def permuted(draw, a):
    order = draw.orders(a.shape[-1])
    return a[np.arange(draw.count)[:, None, None], order[..., None], order[:, None]]


def roots(value, n):
    """All z with z^n = value."""
    turns = (np.angle(value) + 2 * np.pi * np.arange(n)) / n
    return abs(value) ** (1 / n) * np.exp(1j * turns)


def square_constant(draw, n):
    a = constant(draw, n, n)
    return a, a.sum(axis=-1) * (np.arange(n) == 0)


def square_integer(draw, n):
    values = draw.signs(n) * (draw.orders(n) + 1)
    return disguised(draw, diagonal(values) + np.triu(draw.integers(1, n, n), 1)), values


def square_repeated(draw, n):
    values = draw.choice([-1.0, 0, 2], n)
    return disguised(draw, diagonal(values)), values


def square_nilpotent(draw, n):
    """Jordan blocks of up to `LONGEST_CHAIN` rows."""
    chains = np.eye(n, k=1) * (np.arange(n) % LONGEST_CHAIN != 0) * draw.signs(1, n)
    return disguised(draw, chains), np.zeros((draw.count, n))


def nearly_defective(draw, n):
    """A Jordan block for the eigenvalue 1, with a tiny entry in its far corner."""
    corner = draw.signs(1) * 2.0 ** -(draw.limits.nmant // 3)
    a = np.eye(n) + np.eye(n, k=1) + corner[..., None] * np.eye(n, k=1 - n)
    return permuted(draw, a), 1 + roots(corner, n)


def normal_with(draw, values):
    """A normal matrix with these eigenvalues; if it is real, with the first half and their conjugates."""
    if draw.is_complex:
        return with_eigenvalues(draw, diagonal(values)), values
    n = values.shape[-1]
    first, second = np.arange(0, n - 1, 2), np.arange(1, n, 2)
    values[:, second] = values[:, first].conj()
    values[:, 2 * len(first) :] = values[:, 2 * len(first) :].real.round()
    blocks = diagonal(values.real)
    blocks[:, first, second], blocks[:, second, first] = values[:, first].imag, values[:, second].imag
    return with_eigenvalues(draw, blocks), values


def square_orthogonal(draw, n):
    values = np.exp(2j * np.pi * draw.rng.random((draw.count, n)))
    values[:, -1] = draw.choice([-1, 1])
    return normal_with(draw, values)


def square_skew(draw, n):
    return normal_with(draw, 1j * draw.normal(n).real)


def square_plus_minus(draw, n):
    values = (-1.0) ** np.arange(n) * np.repeat(draw.normal(n).real, 2, axis=-1)[:, :n]
    a = with_eigenvalues(draw, diagonal(values))
    return (a + adjoint(a)) / 2, values


def companion(draw, n):
    """That of (z^k - p) (z^(n-k) - q)."""
    k, p, q = (n + 2) // 3, draw.signs(1) * 3, draw.signs(1) / 2
    powers = np.arange(n)[::-1]
    a = np.eye(n, k=-1) * np.ones_like(p)[..., None]
    a[:, 0] = p * (powers == n - k) + q * (powers == k) - p * q * (powers == 0)
    return a, np.concatenate([roots(p, k), roots(q, n - k)], axis=-1)


def cyclic(draw, n):
    """A signed cycle, on which the QR iteration's usual shifts make no progress."""
    signs = draw.signs(n)
    a = np.roll(np.eye(n), 1, axis=0) * signs[..., None]
    return np.where(draw.choice(2, 1, 1), a, permuted(draw, a)), roots(signs.prod(axis=-1)[:, None], n)


def close_imaginary_pairs(draw, n):
    """4 x 4 blocks with two close pairs of nearly imaginary eigenvalues; 2 x 2 rotations fill the rest."""
    matrix, values = np.zeros((draw.count, n, n)), np.zeros((draw.count, n), complex)
    for k in range(0, n - 3, 4):
        a, b = draw.choice([2.0, 10, 20, 50, 100]), draw.choice([1.0, 5, 10, 50, 100])
        c, zero = draw.choice([1e8, 1e9, 1e10]), np.zeros(draw.count)
        block = [[zero, a, zero, b], [-c, zero, -b, zero], [zero, -b, zero, c], [zero, zero, -a, zero]]
        matrix[:, k : k + 4, k : k + 4] = np.moveaxis(block, -1, 0)
        value = np.sqrt(b * b / 2 - a * c + 1j * b * np.sqrt(2 * a * c - b * b / 4))
        values[:, k : k + 4] = np.transpose([value, -value, value.conj(), -value.conj()])
    if n % 4 >= 2:
        matrix[:, -1, -2], matrix[:, -2, -1], values[:, -2:] = -3e9, 12, np.sqrt(3.6e10) * np.array([1j, -1j])
    return matrix, values


def square_graded(draw, n):
    """D A D^-1 for an orthogonal A."""
    (a, values), grades = square_orthogonal(draw, n), draw.grades(n, 0.45)
    return a * grades[..., None] / grades[:, None], values


def square_stochastic(draw, n):
    """A circulant whose rows add up to exactly one."""
    row = stochastic(draw, 1, n)[:, 0]
    return permuted(draw, row[:, (np.arange(n) - np.arange(n)[:, None]) % n]), np.fft.fft(row)


def convection(draw, n):
    """Tridiagonal Toeplitz, and far from normal."""
    above = draw.choice([0.75, 0.875, -0.75], 1)
    a = np.eye(n, k=-1) - 2 * np.eye(n) + above[..., None] * np.eye(n, k=1)
    return a, 2 * np.sqrt(above + 0j) * np.cos(np.pi * np.arange(1, n + 1) / (n + 1)) - 2


def at_extremes(family):
    def make(draw, n):
        (a, values), scale = family(draw, n), draw.extremes()
        return a * scale, values * scale[..., 0]

    return make


SQUARE = {
    "constant": square_constant,
    "integer": square_integer,
    "repeated-values": square_repeated,
    "nilpotent": square_nilpotent,
    "nearly-defective": nearly_defective,
    "orthogonal": square_orthogonal,
    "skew": square_skew,
    "plus-minus": square_plus_minus,
    "companion": companion,
    "cyclic": cyclic,
    "close-imaginary-pairs": close_imaginary_pairs,
    "graded": square_graded,
    "stochastic": square_stochastic,
    "convection": convection,
    "extreme-scale": at_extremes(square_integer),
    "extreme-nilpotent": at_extremes(square_nilpotent),
}

"""The truth about a small model, from the modal form of its floating-point matrices in 80 digits.

The digits to spare absorb the condition of the eigenvectors, so A may be as nearly defective as rounding
leaves it, though not exactly so.
"""

from functools import cached_property
from types import SimpleNamespace

import mpmath
import numpy as np
import scipy.linalg
import scipy.optimize

mp = mpmath.mp.clone()
mp.dps = 80

lift = np.vectorize(mp.convert, otypes=[object])
_exp = np.vectorize(mp.exp, otypes=[object])
_sqrt = np.vectorize(mp.sqrt, otypes=[object])


def _matrix(a):
    return mp.matrix(a.tolist())


def _array(matrix):
    return np.array(matrix.tolist(), object)


def rounded(x):
    return np.array(x, object).astype(complex)


def solve(a, b):
    """Gaussian elimination with row pivoting, on arrays of mpmath's numbers."""
    n, rows = len(a), np.hstack([a, b])
    for k in range(n):
        pivot = k + max(range(n - k), key=lambda i: mp.mag(rows[k + i, k]))
        rows[[k, pivot]] = rows[[pivot, k]]
        rows[k, k:] = rows[k, k:] * (1 / rows[k, k])
        rows[k + 1 :, k + 1 :] -= np.outer(rows[k + 1 :, k], rows[k, k + 1 :])
    x = rows[:, n:]
    for k in range(n - 1, 0, -1):
        x[:k] -= np.outer(rows[:k, k], x[k])
    return x


def points(omega, dt):
    return 1j * np.asarray(omega) if dt is None else np.exp(1j * np.asarray(omega) * dt)


def values(a, b, c, d, where):
    """C (sI - A)^-1 B + D at the points, whatever A is."""
    a, b, c, d = (lift(x) for x in (a, b, c, d))
    return rounded([c @ solve(np.diag([s] * len(a)) - a, b) + d for s in lift(where)])


def refined_values(g, where):
    """G of a larger model, by elimination refined with residuals in extended precision."""
    a, b, c = (x.astype(np.clongdouble) for x in (g.A, g.B, g.C))
    found = []
    for s in where:
        factors, x = scipy.linalg.lu_factor(s * np.eye(len(a)) - g.A, check_finite=False), 0 * b
        for _ in range(4):
            x = x + scipy.linalg.lu_solve(factors, (b + a @ x - s * x).astype(complex), check_finite=False)
        found.append(c @ x + g.D)
    return np.array(found, complex)


def rational_values(num, den, where):
    """The values of rows of lists of polynomials."""

    def entry(above, below):
        return [np.polyval(lift(above), s) / (np.polyval(lift(below), s) or mp.nan) for s in lift(where)]

    rows = [[entry(*pair) for pair in zip(*row, strict=True)] for row in zip(num, den, strict=True)]
    return np.moveaxis(rounded(rows), -1, 0)


def all_pass_completion(hsv, a, b, c, order):
    """Glover's formulas for a balanced transfer function, in the arithmetic of the arguments.

    The stable part of the result is the best approximant in the Hankel norm, which is unique but for D.
    """
    sigma, rest = hsv[order], np.delete(np.arange(len(a)), order)
    turn = -sigma * b[order, 0] / c[0, order].conjugate()
    s, a, b, c = hsv[rest, None], a[np.ix_(rest, rest)], b[rest], c[:, rest]
    gaps, seen = s**2 - sigma**2, c.conj().T * turn
    return (
        (a.conj().T * sigma**2 + s * a * s.T - seen @ b.conj().T) / gaps,
        (s * b + seen) / gaps,
        c * s.T + b.conj().T * turn,
    )


def _roots(coefficients):
    """Of a polynomial, highest power first: Durand and Kerner's iteration from NumPy's roots."""
    if len(coefficients) < 2:
        return []
    start = np.roots(rounded(coefficients))
    start = start * (1 + 1e-9 * np.exp(1j * np.arange(1, len(start) + 1)))
    found = lift(start)
    for _ in range(500):
        moved = 0
        for k, x in enumerate(found):
            step = np.polyval(coefficients, x) / (coefficients[0] * mp.fprod(x - np.delete(found, k)))
            found[k], moved = x - step, max(moved, abs(step) / (abs(x) + 1e-40))
        if moved < 1e-25:
            return found
    raise ArithmeticError("the reference roots did not converge")


class Exact:
    def __init__(self, g):
        self.g, self.dt, self.d = g, g.dt, lift(g.D)
        self.steady = int(g.is_discrete)
        modes, vectors = mp.eig(_matrix(lift(g.A)))
        self.modes, vectors = np.array(modes, object), _array(vectors)
        self.b, self.c = solve(vectors, lift(g.B)), lift(g.C) @ vectors
        self.poles = rounded(self.modes)
        self.growth = abs(self.poles) - 1 if g.is_discrete else self.poles.real

    def _sum(self, weights):
        return (self.c * weights) @ self.b

    def values(self, where):
        return rounded([self._sum(1 / (-self.modes + s)) + self.d for s in lift(where)])

    def part(self, keep, where):
        """The share of the modes that ``keep`` marks in G - D."""
        return rounded([self._sum(keep.astype(int) / (-self.modes + s)) for s in lift(where)])

    def _evolved(self, t):
        return _exp(self.modes * mp.mpf(t)) if self.dt is None else self.modes ** round(t / self.dt)

    def _integrated(self, t):
        span = t if self.dt is None else round(t / self.dt)
        pairs = zip(self._evolved(t), self.modes - self.steady, strict=True)
        return np.array([(x - 1) / rate if abs(rate) > 1e-40 else span for x, rate in pairs])

    def step(self, times):
        return rounded([self._sum(self._integrated(t)) + self.d for t in times])

    def impulse(self, times):
        if self.dt is None:
            return rounded([self._sum(self._evolved(t)) for t in times])
        return rounded([self._sum(self._evolved(t - self.dt)) if t else self.d for t in times])

    def held(self, dt, where):
        """The values of the zero-order-hold equivalent."""
        poles, inputs = self._evolved(dt), self._integrated(dt)
        return rounded([self._sum(inputs / (-poles + z)) + self.d for z in lift(where)])

    def _series(self, count):
        """Of G about the steady state, in powers of s or of z - 1."""
        terms = [-self._sum((self.modes - self.steady) ** -(k + 1)) for k in range(count)]
        return [terms[0] + self.d, *terms[1:]]

    def moments(self):
        """The first three: the integrals, or sums, of t^k h(t)."""
        zeroth, first, second = self._series(3)
        if self.dt is None:
            return rounded([zeroth, -first, 2 * second])
        return rounded([zeroth, -first * self.dt, (first + 2 * second) * self.dt**2])

    def pade(self, order, where):
        """The values of the Padé approximant of a single transfer function, which keeps D."""
        terms = np.array([term.item() for term in self._series(2 * order)])
        terms[0] -= self.d.item()
        toeplitz = terms[order + np.arange(order)[:, None] - np.arange(1, order + 1)]
        den = np.r_[1, solve(toeplitz, -terms[order:, None]).ravel()]
        num = np.array([den[: k + 1] @ terms[k::-1] for k in range(order)])
        found = [np.polyval(num[::-1], s) / np.polyval(den[::-1], s) for s in lift(where) - self.steady]
        return rounded(found)[:, None, None] + self.g.D

    def zeros(self):
        """Of a square model: the roots of det G(s) det(sI - A), if D is regular or there is one input."""
        if self.g.D.any():
            return rounded(mp.eig(_matrix(np.diag(self.modes) - self.b @ solve(self.d, self.c)), right=False))
        num, den = np.array([mp.zero]), np.array([mp.one])
        for mode, residue in zip(self.modes, self.c[0] * self.b[:, 0], strict=True):
            num = np.r_[num, 0] - np.r_[0, num] * mode + np.r_[0, den] * residue
            den = np.r_[den, 0] - np.r_[0, den] * mode
        # The relative degree is that of the first Markov parameter that is not zero.
        reached, degree = lift(self.g.B), 1
        while not (lift(self.g.C) @ reached).item():
            reached, degree = lift(self.g.A) @ reached, degree + 1
        return rounded(_roots(num[degree:]))

    def _gramian(self, modes, b):
        if self.dt is None:
            return -(b @ b.conj().T) / np.add.outer(modes, modes.conj())
        return (b @ b.conj().T) / (1 - np.outer(modes, modes.conj()))

    def h2(self):
        """The H2 norm, of the strictly proper part in continuous time."""
        energy = (self.c @ self._gramian(self.modes, self.b) * self.c.conj()).sum()
        return float(mp.sqrt(abs(energy + self.steady * (abs(self.d) ** 2).sum())))

    @cached_property
    def _balanced(self):
        reach = self._gramian(self.modes, self.b)
        factor = _array(mp.cholesky(_matrix(reach), tol=0))
        sight = self._gramian(self.modes.conj(), self.c.conj().T)
        squares, vectors = mp.eigh(_matrix(factor.conj().T @ sight @ factor))
        hsv = _sqrt(abs(_array(squares).ravel()[::-1]))
        right = factor @ _array(vectors)[:, ::-1] / _sqrt(hsv)
        left = (sight @ right / hsv).conj().T
        return hsv, (left * self.modes) @ right, left @ self.b, self.c @ right

    def hsv(self):
        return rounded(self._balanced[0]).real

    def balanced(self):
        """A, B, C and D in balanced states, rounded."""
        return *map(rounded, self._balanced[1:]), self.g.D

    def truncated(self, order, where):
        _, a, b, c = self._balanced
        return values(a[:order, :order], b[:order], c[:, :order], self.d, where)

    def residualized(self, order, where):
        _, a, b, c = self._balanced
        whole = np.block([[a, b], [c, self.d]])
        fast = np.arange(order, len(a))
        rows, columns = (np.delete(np.arange(size), fast) for size in whole.shape)
        settled = solve(np.diag([self.steady] * len(fast)) - a[order:, order:], whole[np.ix_(fast, columns)])
        rest = whole[np.ix_(rows, columns)] + whole[np.ix_(rows, fast)] @ settled
        kept, other = slice(order), slice(order, None)
        return values(rest[kept, kept], rest[kept, other], rest[other, kept], rest[other, other], where)

    def hankel_approximant(self, order, where):
        """The values of its strictly proper part, for a continuous transfer function."""
        a, b, c = all_pass_completion(*self._balanced, order)
        whole = Exact(SimpleNamespace(A=a, B=b, C=c, D=self.g.D, dt=None, is_discrete=False))
        return whole.part(whole.growth < 0, where)

    def peak(self):
        """The H-infinity norm: a search around each pole's frequency, and the exact value at its result."""
        rates = self.poles if self.dt is None else np.log(self.poles) / self.dt
        sweep = np.geomspace(abs(rates).min() / 100, abs(rates).max() * 100, 200)
        near = rates.imag + np.outer(np.linspace(-2, 2, 9), rates.real)
        grid = np.unique(np.r_[0, sweep, -sweep, near.ravel()])
        a, b, c, d = self.balanced()

        def loss(omega):
            shifted = points(omega, self.dt)[..., None, None] * np.eye(len(a)) - a
            return -np.linalg.norm(c @ np.linalg.solve(shifted, b) + d, 2, axis=(-2, -1))

        losses = loss(grid)
        tops = 1 + np.flatnonzero((losses[1:-1] <= losses[:-2]) & (losses[1:-1] <= losses[2:]))
        found = [0.0]
        for k in sorted(tops, key=lambda k: losses[k])[:4]:
            width = grid[k + 1] - grid[k - 1]
            best = scipy.optimize.minimize_scalar(
                lambda x, k=k, width=width: loss(grid[k] + width * x), bounds=(-1, 1), options={"xatol": 1e-9}
            )
            found += [grid[k], grid[k] + width * best.x]
        gains = np.linalg.norm(self.values(points(found, self.dt)), 2, axis=(1, 2))
        return max(gains.max(), 0 if self.dt else np.linalg.norm(d, 2))

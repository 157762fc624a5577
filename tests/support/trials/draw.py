"""Seeded random problems, and how one is run."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gramian._common import compress
from support import matrices
from support.matrices import (
    eps,
    gaussian,
)

# The layouts that reach the core. The others are copied on the way.
CORE_LAYOUTS = {"plain": np.copy} | {
    name: layout for name, layout in matrices.LAYOUTS.items() if name not in ("unaligned", "big-endian")
}
BLOCK_SIZES = (4, 8, 16, 24, 32, 48, 64, 96, 128, 256)


class Trial(NamedTuple):
    function: Callable
    arguments: tuple
    error: Callable
    """Takes the result, and gives its error as a fraction of what is allowed."""
    matrices: int = 1

    def call(self):
        return self.function(*self.arguments)

    def run(self, layout=np.copy):
        """The error of a call with its arrays held in ``layout``. They must come back unchanged."""
        held = _each_array(layout, self.arguments)
        error = self.error(self.function(*held))
        assert all(map(np.array_equal, arrays_in(held), arrays_in(self.arguments))), "an argument changed"
        return float(error)


def _each_array(function, x):
    if type(x) is tuple:
        return tuple(_each_array(function, part) for part in x)
    return function(x) if isinstance(x, np.ndarray) else x


def arrays_in(x):
    if isinstance(x, tuple):
        return [array for part in x for array in arrays_in(part)]
    return [x] if isinstance(x, np.ndarray) else []


class Draw:
    """The seeded choices that make one problem. Without ``hard`` the matrices are Gaussian, and near one."""

    def __init__(self, seed, smallest, largest, hard=True):
        self.rng, self.smallest, self.largest, self.hard = (
            np.random.default_rng(seed),
            smallest,
            largest,
            hard,
        )
        self.dtype = np.dtype(self.one_of(matrices.DTYPES))
        self.double = np.promote_types(self.dtype, float)

    def one_of(self, options):
        return list(options)[self.rng.integers(len(options))]

    def flag(self):
        return self.one_of((False, True))

    def size(self, least=0):
        """Often next to a block size."""
        size = self.one_of(BLOCK_SIZES) + self.one_of((-1, 0, 1))
        if not self.smallest <= size <= self.largest:
            size = int(self.rng.integers(self.smallest, self.largest + 1))
        return max(size, least)

    def scale(self):
        return (
            matrices.extreme_scale(self.dtype) ** self.one_of((0, 0, 0, 1, -1, 0.53, -0.53))
            if self.hard
            else 1.0
        )

    def gaussian(self, *shape):
        """In double precision."""
        return gaussian(self.rng, shape, self.double)

    def contraction(self, m, n):
        """Gaussian, in double precision, with the 2-norm 1/2."""
        a = self.gaussian(m, n)
        return a / (2 * np.linalg.norm(a, 2)) if a.size else a

    def matrix(self, m, n):
        kind = self.one_of(matrices.RECTANGULAR) if self.hard and m and n else "random"
        return matrices.RECTANGULAR[kind](self.rng, m, n, self.dtype)

    def square(self, n):
        return matrices.SQUARE[self.one_of(matrices.SQUARE) if self.hard and n else "random"](
            self.rng, n, self.dtype
        )

    def scaled_square(self):
        """Some kinds have large entries of their own, which must stay in range."""
        a = self.square(self.size())
        return a * min(self.scale(), matrices.extreme_scale(a.dtype) / float(abs(a).max(initial=1)))

    def stack(self):
        """Small matrices: a few of the named kinds among many with random zeros, grading and size."""
        m, n = (int(self.rng.integers(1, min(self.largest, 10) + 1)) for _ in range(2))
        count = self.size(1) * self.one_of((1, 10, 20))
        a = gaussian(self.rng, (count, m, n), self.dtype)
        if self.hard:
            a *= self.rng.random(a.shape) < self.rng.uniform(0.3, 2, (count, 1, 1))
            for shape in ((count, m, 1), (count, 1, n)):
                a *= eps(a.dtype) ** (self.rng.random(shape) * self.rng.choice([0, 0, 1, 2], (count, 1, 1)))
            for member in self.rng.integers(count, size=5):
                a[member] = self.matrix(m, n)
            a *= matrices.extreme_scale(a.dtype) ** self.rng.choice([0, 0, 1, -1, 0.53, -0.53], (count, 1, 1))
        return a

    def stable(self, discrete):
        return matrices.stabilised(self.square(self.size()), discrete)

    def sparse(self, n):
        """A dense array with the pattern of a shuffled band, or with none; its 2-norm is 0.9, or 0."""
        i, j = np.indices((n, n))
        order = self.rng.permutation(n)
        pattern = (
            abs(order[i] - order[j]) <= self.one_of((0, 1, 3))
            if self.flag()
            else self.rng.random((n, n)) < 4 / n
        )
        return matrices.stabilised(self.gaussian(n, n) * pattern, discrete=True)

    def dense_or_compressed(self, a):
        return compress(a, "a", a.dtype) if self.flag() else a


def unless(condition):
    """An error of infinity, unless the condition holds."""
    return 0.0 if condition else np.inf


def distance(actual, expected, size, units):
    """|actual - expected| as a fraction of ``units`` eps ``size``."""
    assert actual.shape == expected.shape, (actual.shape, expected.shape)
    return np.linalg.norm(actual - expected) / max(units * eps(actual.dtype) * size, 1e-300)

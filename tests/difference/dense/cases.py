"""The families in every type and in shapes on both sides of each crossover, with their truths.

A round's cases are cached, so that all the entries share the cost of a truth.
"""

import functools
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from difference.dense import truth
from difference.dense.families import HERMITIAN, RECTANGULAR, SQUARE, Draw, adjoint
from difference.dense.truth import double
from difference.verdict import Trial

DTYPES = ("float64", "complex128", "float32", "complex64")

# fmt: off
# The crossovers are those of cpp/gramian/svd/crossovers.hpp. A third of the shapes are transposed.
LONE_SHAPES = [
    (1, 1), (7, 1), (2, 2), (3, 2), (3, 3), (9, 5), (21, 6), (13, 12), (17, 16),
    (4, 4), (5, 4), (5, 5),  # a lone matrix in a lane
    (25, 25), (26, 26),  # Golub-Reinsch, or divide and conquer
]
TALL_SHAPES = [(200, 20), (201, 20)]  # QR first, by size
THOROUGH_SHAPES = [(84, 50), (85, 50)]  # QR first, by aspect
STACK_SHAPES = [
    (2, 2), (3, 3), (4, 3),
    (6, 6), (7, 7), (12, 12), (13, 13), (16, 16), (17, 17),  # the columns of a lane, at each CPU level
    (64, 3), (65, 3),  # and its rows
]
# Kronecker products of a member of the family and a matrix of signs, where long double would be too slow.
PRODUCT_SHAPES = [((14, 10), (6, 5)), ((17, 10), (5, 5)), ((40, 10), (15, 3))]
BAND_SHAPES = [((20, 20), (25, 25)), ((20, 19), (26, 26))]  # values alone go through a band from 500 columns
DEFICIENT_SHAPES = {
    "constant": [(24, 24), (40, 40), (60, 31), (4000, 3)],
    "repeated-column": [(20_000, 3)],
    "dummy-variables": [(4000, 5)],
}

# The Hessenberg reduction is blocked above 96 rows, and the QR iteration takes many shifts above 100.
LONE_ORDERS = [2, 3, 4, 5, 6, 8, 12, 13, 25, 26, 40]
QUICK_LARGE_ORDERS, LARGE_ORDERS = [96, 101], [96, 97, 100, 101, 160]
STACK_ORDERS = [2, 3, 4, 7, 13, 17]
# fmt: on
STACK_WORK = 135_000  # the members of a thorough stack, times the work in each


@dataclass
class Case:
    """A stack of matrices, or one that is passed alone. Truths are for ``a / scale``, which is near one."""

    a: Any
    lone: bool
    true: Any = None

    def __post_init__(self):
        self.a.flags.writeable = False
        self.count, self.m, self.n = self.a.shape
        self.eps = float(np.finfo(self.a.dtype).eps)
        self.is_single = self.eps > 1e-10
        self.scale = 2.0 ** np.frexp(double(abs(self.a).max(axis=(1, 2), keepdims=True)))[1]
        self.scaled = self.a / self.scale
        self.norm = np.maximum(np.linalg.matrix_norm(self.scaled), 0.5)

    @functools.cached_property
    def input(self):
        return self.a[0] if self.lone else self.a

    def stacked(self, part):
        """Part of an answer, in double precision and with an axis for the stack."""
        part = double(np.asarray(part))
        return part[None] if self.lone else part

    def values(self, part):
        """Singular values or eigenvalues, on the scale of the truths."""
        return self.stacked(part) / self.scale[..., 0]

    def peer(self, numpy, scipy):
        """NumPy's call; but SciPy's in single precision, where NumPy computes in double."""
        return each(scipy) if self.is_single else numpy

    def trial(self, ours, peer, errors, condition=1, note=""):
        """``ours`` and ``peer`` are called with the input. The unit is 2 eps times the ``condition``."""
        shape = f"{self.a.dtype} {self.input.shape}"
        group = f"lone {'single' if self.is_single else 'double'}" if self.lone else shape
        calls = (functools.partial(call, self.input) for call in (ours, peer))
        return Trial(shape + note, *calls, errors, 2 * self.eps * condition, group + note, self.count)

    def members(self, chosen):
        return Case(self.a[chosen], self.lone, tuple(part[chosen] for part in self.true))


def each(function):
    """``function`` for stacks too."""

    def call(*operands):
        if operands[0].ndim == 2:
            return function(*operands)
        answers = [function(*members) for members in zip(*operands, strict=True)]
        is_tuple = isinstance(answers[0], tuple)
        return tuple(map(np.array, zip(*answers, strict=True))) if is_tuple else np.array(answers)

    return call


def largest(a):
    """The largest modulus in each member of a stack."""
    return abs(a).reshape(len(a), -1).max(axis=1, initial=0)


def departure(q):
    """How far the columns are from orthonormal."""
    return largest(adjoint(q) @ q - np.eye(q.shape[-1]))


def misalignment(true_vectors, true_values, vectors, values):
    """The part of each vector along each true one, times the gap between their values.

    The weight makes it a rounding error for any right answer, even where values are repeated.
    """
    return largest(adjoint(true_vectors) @ vectors * (true_values[..., None] - values[:, None]))


def seed_of(rng):
    return int(rng.integers(2**63))


def _plan(rng, shapes, thorough, stacks=0):
    """Yields (shape, dtype, draw): if thorough, every type at every shape; if not, the types in turn."""
    turns = itertools.cycle(rng.permutation(DTYPES))
    for shape in shapes:
        for dtype in DTYPES if thorough else [next(turns)]:
            count = 1
            if stacks:  # Odd, to leave lanes empty. SciPy, the peer in single precision, is slow on stacks.
                work = np.prod(shape) * np.min(shape) if np.ndim(shape) else shape**3
                share = {"float64": 1, "complex128": 0.25}.get(dtype, 0.02) if thorough else 0.002
                count = max(13, int(stacks * share / (work + 8))) | 1
            yield shape, dtype, Draw(rng, dtype, count)


def _with_svd(a, lone):
    case = Case(a, lone)
    case.true = tuple(map(double, truth.svd(case.scaled)))
    return case


def _product(make, shapes, dtype, draw):
    (m, n), other = shapes
    left, right = _with_svd(make(draw, m, n).astype(dtype), True), _with_svd(draw.signs(*other), True)
    case = Case(np.kron(left.a, right.a).astype(dtype), True)
    u, s, vh = map(np.kron, left.true, right.true)
    s, order = s * (left.scale / case.scale * right.scale)[..., 0], np.argsort(-s[0])
    case.true = u[..., order], s[:, order], vh[:, order]
    return case


@functools.lru_cache(len(RECTANGULAR))
def rectangular(family, seed, thorough):
    """Cases whose truth is the thin (U, S, Vh)."""
    rng, make, cases = np.random.default_rng(seed), RECTANGULAR[family], []
    plans = (LONE_SHAPES, thorough, 0), (TALL_SHAPES + THOROUGH_SHAPES * thorough, False, 0)
    for shapes, every_type, stacks in (*plans, (STACK_SHAPES, thorough, STACK_WORK)):
        for shape, dtype, draw in _plan(rng, shapes, every_type, stacks):
            m, n = shape[::-1] if rng.random() < 1 / 3 else shape
            cases.append(_with_svd(make(draw, m, n).astype(dtype), lone=not stacks))
    return cases + [_product(make, *planned) for planned in _plan(rng, PRODUCT_SHAPES, False)]


def banded(family, seed):
    """Cases as in `rectangular`, about the size from which values alone go through a band matrix."""
    rng = np.random.default_rng(seed)
    return [_product(RECTANGULAR[family], *planned) for planned in _plan(rng, BAND_SHAPES, False)]


def deficient(family, seed):
    """More cases as in `rectangular`, of shapes in which rounding errors can add up to hide a low rank."""
    rng = np.random.default_rng(seed)
    shapes = DEFICIENT_SHAPES.get(family, [])
    return [_with_svd(RECTANGULAR[family](Draw(rng, float, 19), *shape), lone=False) for shape in shapes]


@functools.lru_cache(len(HERMITIAN))
def hermitian(family, seed, thorough):
    """Cases whose truth is (values, vectors), in rising order."""
    rng, cases = np.random.default_rng(seed), []
    for orders, stacks in ([1, *LONE_ORDERS], 0), (STACK_ORDERS, STACK_WORK):
        for n, dtype, draw in _plan(rng, orders, thorough, stacks):
            cases.append(_with_eigh(HERMITIAN[family](draw, n).astype(dtype), lone=not stacks))
    for n, dtype, draw in _plan(rng, [12, 17, 25][: 2 + thorough], False):
        left = _with_eigh(HERMITIAN[family](draw, n).astype(dtype), True)
        right = _with_eigh(draw.signs(8, 8), True)
        case = Case(np.kron(left.a, right.a).astype(dtype), True)
        values, vectors = map(np.kron, left.true, right.true)
        values, order = values * (left.scale / case.scale * right.scale)[..., 0], np.argsort(values[0])
        case.true = values[:, order], vectors[..., order]
        cases.append(case)
    return cases


def _with_eigh(a, lone):
    below = np.tril(a, -1)
    case = Case(below + adjoint(below) + a.real * np.eye(a.shape[-1], dtype=a.dtype), lone)
    case.true = tuple(map(double, truth.eigh(case.scaled)))
    return case


@functools.lru_cache(len(SQUARE))
def square(family, seed, thorough):
    """Cases whose truth is (eigenvalues,), in no order."""
    rng, cases = np.random.default_rng(seed), []
    plans = (LONE_ORDERS, thorough, 0), (LARGE_ORDERS if thorough else QUICK_LARGE_ORDERS, False, 0)
    for orders, every_type, stacks in (*plans, (STACK_ORDERS, thorough, STACK_WORK)):
        for n, dtype, draw in _plan(rng, orders, every_type, stacks):
            a, values = SQUARE[family](draw, n)
            case = Case(a.astype(dtype), lone=not stacks)
            case.true = (values / case.scale[..., 0],)
            cases.append(case)
    return cases

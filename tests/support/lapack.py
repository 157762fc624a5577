"""LAPACK's routines through ctypes, in a process that has the library preloaded."""

import ctypes
import os
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gramian.cli._run import _read_tallies

DTYPES = {"s": np.float32, "d": np.float64, "c": np.complex64, "z": np.complex128}
GUARD = -77.0


def counts():
    return _read_tallies(Path(os.environ["GRAMIAN_LAPACK_COUNTS"]).read_bytes())


@contextmanager
def expecting(outcome):
    """The block makes some calls, and all of them are "served", or all "passed_on"."""
    before = counts()
    yield
    grown = {
        key
        for name, tally in counts().items()
        for key in tally
        if tally[key] > before.get(name, {}).get(key, 0)
    }
    assert grown == {outcome}


class Guarded:
    """A matrix with a leading dimension above its rows, in an array whose other entries must not change."""

    def __init__(self, rows, cols, dtype):
        self.whole = np.full((rows + 3, cols + 2), GUARD, dtype, order="F")
        self.view = self.whole[:rows, 1:-1]

    def is_intact(self):
        rest = self.whole.copy()
        rest[: len(self.view), 1:-1] = GUARD
        return np.all(rest == GUARD)


@dataclass
class Lapack:
    """The routines of one type. Each method returns its results, and leaves INFO in ``info``."""

    letter: str
    symbol: str = "{}_"
    library: str | None = None
    info: int = 0

    def __post_init__(self):
        self.dtype = np.dtype(DTYPES[self.letter])
        self.real, self.eps = np.finfo(self.dtype).dtype, float(np.finfo(self.dtype).eps)
        self.is_complex = self.dtype.kind == "c"
        self.integer = np.dtype(np.int64 if "64" in self.symbol else np.int32)

    def call(self, routine, *arguments):
        """A guarded matrix stands for two arguments. So does a dtype, for the workspace asked for."""
        spaces = {k: np.zeros(1, x) for k, x in enumerate(arguments) if isinstance(x, np.dtype)}
        if spaces:
            self._call(routine, arguments, {k: (space, -1) for k, space in spaces.items()})
            assert self.info == 0
        lengths = {k: int(space[0].real) for k, space in spaces.items()}
        self._call(routine, arguments, {k: (np.zeros(n, arguments[k]), n) for k, n in lengths.items()})
        assert all(x.is_intact() for x in arguments if isinstance(x, Guarded))

    def _call(self, routine, arguments, spaces):
        flat, info = [], np.full(1, -99, self.integer)
        for k, x in enumerate(arguments):
            flat += spaces.get(k, (x.view, len(x.whole)) if isinstance(x, Guarded) else (x,))
        flat = [np.array(x, self.integer) if isinstance(x, int) else x for x in (*flat, info)]
        pointers = [
            x.encode() if isinstance(x, str) else x.ctypes if isinstance(x, np.ndarray) else x for x in flat
        ]
        function = ctypes.CDLL(self.library)[self.symbol.format(self.letter + routine)]
        function(*pointers, ctypes.c_size_t(1), ctypes.c_size_t(1))
        self.info = int(info[0])

    def blank(self, rows, cols):
        return Guarded(rows, cols, self.dtype)

    def holding(self, a):
        guarded = self.blank(*a.shape)
        guarded.view[:] = a
        return guarded

    def random(self, rng, *shape):
        a = rng.standard_normal(shape)
        return (a + 1j * rng.standard_normal(shape) if self.is_complex else a).astype(self.dtype)

    def _real_work(self, n):
        return [np.zeros(8 * n * n + 200 * n + 1000, self.real)] if self.is_complex else []

    def _integer_work(self, n):
        return np.zeros(50 * n + 50, self.integer)

    def _values(self, n):
        return [np.zeros(n, self.dtype) for _ in range(1 if self.is_complex else 2)]

    def _joined(self, parts):
        return parts[0] if self.is_complex else parts[0] + 1j * parts[1]

    def svd(self, jobs, a):
        """gesdd for one job letter and gesvd for two. Vectors that were not asked for are None."""
        (m, n), k = a.shape, min(a.shape)
        left, right = jobs.upper() if jobs[1:] else 2 * jobs.upper()
        if left == right == "O":
            left, right = "OA" if m >= n else "AO"
        a, s = self.holding(a), np.zeros(k, self.real)
        u = self.blank(*{"A": (m, m), "S": (m, k)}.get(left, (0, 0)))
        vh = self.blank(*{"A": (n, n), "S": (k, n)}.get(right, (0, 0)))
        work = [self.dtype, *self._real_work(max(m, n))] + ([] if jobs[1:] else [self._integer_work(k)])
        self.call("gesvd" if jobs[1:] else "gesdd", *jobs, m, n, a, s, u, vh, *work)
        u = {"N": None, "O": a.view[:, :k]}.get(left, u.view)
        return u, s, {"N": None, "O": a.view[:k]}.get(right, vh.view)

    def gelsd(self, a, b, rcond=-1.0):
        """The solution, the rows below it, the singular values and the rank."""
        (m, n), sides = a.shape, b.shape[1]
        x, s, rank = self.blank(max(m, n), sides), np.zeros(min(m, n), self.real), np.array(-1, self.integer)
        x.view[:m], x.view[m:] = b, np.nan
        work = self.dtype, *self._real_work(max(m, n)), self._integer_work(n)
        self.call("gelsd", m, n, sides, self.holding(a), x, s, np.array(rcond, self.real), rank, *work)
        return x.view[:n], x.view[n:], s, int(rank)

    def gees(self, jobs, a, select=None):
        """T, Z, the eigenvalues and the number of those selected."""
        n, part = len(a), ctypes.POINTER(np.ctypeslib.as_ctypes_type(self.real))
        if self.is_complex:
            callback = ctypes.CFUNCTYPE(ctypes.c_int64, part)(lambda w: select(complex(w[0], w[1])))
        else:
            callback = ctypes.CFUNCTYPE(ctypes.c_int64, part, part)(lambda x, y: select(complex(x[0], y[0])))
        t, z = self.holding(a), self.blank(*[n * (jobs[0] in "Vv")] * 2)
        w, count = self._values(n), np.array(-1, self.integer)
        work = self.dtype, *self._real_work(n), self._integer_work(n)
        self.call("gees", *jobs, callback if select else None, n, t, count, *w, z, *work)
        return t.view, z.view, self._joined(w), int(count)

    def geev(self, jobs, a):
        """The eigenvalues, and the left and right vectors as complex columns."""
        n = len(a)
        parts, sides = self._values(n), [self.blank(*[n * (job in "Vv")] * 2) for job in jobs]
        self.call("geev", *jobs, n, self.holding(a), *parts, *sides, self.dtype, *self._real_work(n))
        w, vectors = self._joined(parts), [side.view.astype(complex) for side in sides]
        for v in vectors:
            if v.size and not self.is_complex:
                first = np.flatnonzero(w.imag > 0)
                v[:, first] += 1j * v[:, first + 1]
                v[:, first + 1] = v[:, first].conj()
        return w, *vectors

    def heevd(self, jobs, a):
        """The eigenvalues, and what is left in A."""
        n, a = len(a), self.holding(a)
        w, work = np.zeros(n, self.real), [self.dtype, *[self.real] * self.is_complex, self.integer]
        self.call("heevd" if self.is_complex else "syevd", *jobs, n, a, w, *work)
        return w, a.view

    def trsyl(self, jobs, sign, a, b, c):
        """X and the scale."""
        given, scale = [self.holding(x) for x in (a, b, c)], np.array(-1, self.real)
        self.call("trsyl", *jobs, sign, *c.shape, *given, scale)
        np.testing.assert_array_equal(given[0].view, a)
        np.testing.assert_array_equal(given[1].view, b)
        return given[2].view, float(scale)

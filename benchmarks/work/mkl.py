"""Intel's MKL as a peer, if the ``mkl`` package is installed."""

import ctypes
import functools
import importlib.metadata
from collections.abc import Callable
from functools import partial

import numpy as np

import gramian as gm
from benchmarks.work import Array, Work, gaussian
from benchmarks.work.svd import factor_error, tolerance

COLUMN_MAJOR = 102
ALL_VECTORS = ctypes.c_char(b"A")


def gesdd(n: int) -> Work:
    return _work(n, "auto", "MKL gesdd", partial(_library().LAPACKE_dgesdd, COLUMN_MAJOR, ALL_VECTORS))


def gesvd(n: int) -> Work:
    routine, superdiagonal = _library().LAPACKE_dgesvd, np.empty(n)

    def driver(*arguments: object) -> int:
        return routine(COLUMN_MAJOR, ALL_VECTORS, ALL_VECTORS, *arguments, superdiagonal.ctypes)

    return _work(n, "golub-reinsch", "MKL gesvd", driver)


def _work(n: int, method: str, name: str, driver: Callable[..., int]) -> Work:
    a = gaussian(n, n)

    def peer() -> tuple[Array, Array, Array]:
        # LAPACK sees the transposes of C-ordered arrays, so U and Vh change places and nothing is reordered.
        scratch, u, s, vh = a.copy(), np.empty((n, n)), np.empty(n), np.empty((n, n))
        if info := driver(n, n, scratch.ctypes, n, s.ctypes, vh.ctypes, n, u.ctypes, n):
            raise np.linalg.LinAlgError(f"{name} returned {info}")
        return u, s, vh

    return Work(partial(gm.svd, a, method=method), {name: peer}, partial(factor_error, a), tolerance(a))


@functools.cache
def _library() -> ctypes.CDLL:
    for file in importlib.metadata.files("mkl") or ():
        if file.name.startswith("libmkl_rt.so"):
            return ctypes.CDLL(str(file.locate()))
    raise FileNotFoundError("the mkl package holds no libmkl_rt.so")

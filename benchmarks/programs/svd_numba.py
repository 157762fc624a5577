"""The SVD in code that Numba compiles. Takes the order; prints a label, the seconds and the error."""

import sys
import timeit

import numba
import numpy as np

svd = numba.njit(lambda a: np.linalg.svd(a))
a = np.random.default_rng(0).standard_normal((int(sys.argv[1]),) * 2)
u, s, vh = svd(a)
seconds = min(timeit.repeat(lambda: svd(a), number=1, repeat=2))
print("svd", seconds, np.linalg.norm(u * s @ vh - a) / np.linalg.norm(a))

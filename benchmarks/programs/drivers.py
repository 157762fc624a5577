"""Each served driver through SciPy's thin wrappers, in all four types and at many small orders.

Takes the largest order; prints a label and the least seconds of each call. The tests check the answers.
"""

import sys
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.linalg

ORDERS = (2, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)


def calls(letter: str, n: int) -> dict[str, Callable[[], object]]:
    def driver(name: str, *arguments: object, **options: object) -> Callable[[], object]:
        return partial(getattr(scipy.linalg.lapack, letter + name), *arguments, **options)

    real, imaginary = np.random.default_rng(0).standard_normal((2, n, n))
    is_real = letter in "sd"
    a = np.asfortranarray(real if is_real else real + 1j * imaginary, "fdFD"["sdcz".index(letter)])
    t = scipy.linalg.schur(a + n * np.eye(n, dtype=a.dtype))[0]
    hermitian = "syevd" if is_real else "heevd"
    return {
        "gesvd": driver("gesvd", a),
        "gesvd-values": driver("gesvd", a, compute_uv=0),
        "gesdd": driver("gesdd", a),
        "gesdd-values": driver("gesdd", a, compute_uv=0),
        "gelsd": partial(scipy.linalg.lstsq, a, a[0], check_finite=False),
        "gees": driver("gees", lambda *_: False, a),
        "geev": driver("geev", a, compute_vl=0),
        "geev-values": driver("geev", a, compute_vl=0, compute_vr=0),
        hermitian: driver(hermitian, a),
        f"{hermitian}-values": driver(hermitian, a, compute_v=0),
        "trsyl": driver("trsyl", t, t, a),
    }


for n in (order for order in ORDERS if order <= int(sys.argv[1])):
    for letter in "sdcz":
        for name, call in calls(letter, n).items():
            print(f"{letter}{name}/{n}", min(timeit.repeat(call, number=1, repeat=max(3, 400 // n))))

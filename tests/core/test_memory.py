"""No leaks, and quick refusal of what cannot fit."""

import contextlib
import ctypes
import gc
import re
import sys

import numpy as np
import pytest

import gramian as gm
from support.trials import TRIALS, arrays_in, ordinary_trial

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's allocator and limits")
CALLS = 4000  # of each kind: over 10^5 in all


class AllocatorState(ctypes.Structure):
    """glibc's struct mallinfo2."""

    _fields_ = tuple(
        (name, ctypes.c_size_t)
        for name in "arena ordblks smblks hblks hblkhd usmblks fsmblks uordblks fordblks keepcost".split()  # noqa: SIM905
    )


def in_use():
    """Bytes from malloc, and Python objects."""
    query = getattr(ctypes.CDLL(None), "mallinfo2", None) or pytest.skip("needs glibc 2.33")
    query.restype = AllocatorState
    gc.collect()
    state = query()
    return np.array([state.uordblks + state.hblkhd, sys.getallocatedblocks()])


def assert_no_growth(call):
    for _ in range(100):
        call()
    before = in_use()
    for _ in range(CALLS):
        call()
    size, objects = (in_use() - before) / CALLS
    assert size < 16, "the smallest block from malloc takes 32 bytes"
    assert objects < 0.5


@pytest.mark.parametrize("name", TRIALS)
def test_calls_leave_nothing_behind(name):
    trial = ordinary_trial(name, 3)
    references = list(map(sys.getrefcount, arrays_in(trial.arguments)))
    assert_no_growth(trial.call)
    after = list(map(sys.getrefcount, arrays_in(trial.arguments)))
    assert after == references


@pytest.mark.parametrize(
    ("function", "arguments", "error"),
    [
        (gm.svd, [np.full((3, 3), np.nan)], gm.NonFiniteError),
        (gm.svd, [np.full((3, 3), 1e308)], gm.ResultOverflowError),
        (gm.solve_continuous_lyapunov, [np.zeros((3, 3)), np.eye(3)], gm.SingularError),
        (gm.lyapunov_factor, [np.eye(3), np.eye(3)], gm.UnstableError),
    ],
)
def test_failed_calls_leave_nothing_behind(function, arguments, error):
    def call():
        with contextlib.suppress(error):
            function(*arguments)
            pytest.fail("no error")

    assert_no_growth(call)


UNDER_A_CAP = """
    import resource, time
    import numpy as np, scipy.sparse
    import gramian as gm

    resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))

    def view(*shape):
        return np.broadcast_to(1.0, shape)

    for call in (
        lambda: gm.svd(view(10**6, 10**6)),
        lambda: gm.svdvals(view(10**6, 10**6)),
        lambda: gm.svd(view(10**6, 2)),
        lambda: gm.svd(view(10**10, 3, 3)),
        lambda: gm.svd(view(12_000, 12_000)),  # any one of its arrays would fit
        lambda: gm.schur(view(10**6, 10**6)),
        lambda: gm.schur(view(15_000, 15_000)),
        lambda: gm.solve_continuous_lyapunov(view(10**5, 10**5), view(10**5, 10**5)),
        lambda: gm.lyapunov_factor(-scipy.sparse.eye_array(10**5), view(10**5), method="dense"),
        lambda: gm.Hankel(np.ones(10**5)).toarray(),
    ):
        start = time.process_time()
        try:
            call()
        except MemoryError as error:
            print(time.process_time() - start < 1, error)
    print(gm.svdvals([[2.0]]))
"""


def test_what_cannot_fit_is_refused_at_once_with_its_size(fresh_python):
    *refusals, afterwards = fresh_python(
        UNDER_A_CAP, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1"
    ).splitlines()
    assert len(refusals) == UNDER_A_CAP.count("lambda")
    assert [line for line in refusals if not re.match(r"True .*\d [GT]i?B", line)] == []
    assert afterwards == "[2.]"

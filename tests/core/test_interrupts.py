"""Ctrl-C. Delays are in processor time of the calling thread, so that a busy machine does not count."""

import signal
import subprocess
import sys
import threading
import time
from functools import partial

import numpy as np
import pytest
import scipy.sparse

import gramian as gm
from gramian._common import compress
from gramian._core import core
from support.matrices import SVD_METHODS, gaussian
from support.trials import ordinary_trial

pytestmark = pytest.mark.usefixtures("two_threads")
N = 2400
HEAD_START = 0.15


class Inputs:
    """Each call on these would run for seconds or minutes. Views keep them small."""

    def __init__(self):
        self.rng = np.random.default_rng(0)
        self.a = gaussian(self.rng, (N, N), "complex128")
        self.t = np.triu(self.a) / N - np.eye(N)
        self.form = self.t, self.t, np.eye(N, dtype=complex), np.ones(N), np.full(N, 1e-16)

    def windows(self, rows, columns):
        return np.lib.stride_tricks.sliding_window_view(self.rng.standard_normal(rows + columns - 1), columns)

    def grid(self, side):
        line = scipy.sparse.diags_array([1.5, -2.0, 0.5], offsets=[-1, 0, 1], shape=(side, side))
        return scipy.sparse.kronsum(line, line, format="csr")

    def system(self, n):
        return self.a[:n, :n].real / n, self.windows(n, 4), self.windows(4, n)

    def model(self, n, discrete=False):
        """Stable, and real."""
        a, b, c = self.system(n)
        return a - (not discrete) * np.eye(n), b, c, np.zeros((4, 4)), discrete

    def sparse_model(self, side):
        a = compress(self.grid(side), "a", float)
        return a, self.windows(side**2, 4), self.windows(4, side**2), np.zeros((4, 4)), False

    def complex_model(self):
        """Stable, with N states."""
        return self.a / N - np.eye(N), self.a[:, :4], self.a[:4], self.a[:4, :4], False

    def riccati(self, discrete):
        return *self.model(N, discrete)[:2], np.eye(N), np.eye(4)


def _points(count):
    return np.linspace(2j, 3j, count)


LONG_CALLS = {
    **{f"svd {name}": lambda x, name=name: partial(gm.svd, x.a, method=name) for name in SVD_METHODS},
    "svdvals": lambda x: partial(gm.svdvals, x.a),
    "svd of a stack": lambda x: partial(gm.svdvals, np.broadcast_to(x.a[:8, :8], (2_000_000, 8, 8))),
    "triangular_factor": lambda x: partial(core.triangular_factor, x.windows(4_000_000, 300)),
    "product": lambda x: partial(core.product, *[x.windows(200_000, 1000)] * 2, True),
    "schur": lambda x: partial(core.schur, x.a, True),
    "eigh": lambda x: partial(gm.eigh, x.a),
    "eig": lambda x: partial(gm.eig, x.a),
    "lstsq": lambda x: partial(gm.lstsq, x.a, x.a),
    "reorder_schur": lambda x: partial(core.reorder_schur, *x.form[1:3], np.arange(N) >= N // 2),
    "lyapunov": lambda x: partial(core.lyapunov, x.form, x.a, False),
    "sylvester": lambda x: partial(core.sylvester, x.form, x.form, x.a, False),
    "lyapunov_factor": lambda x: partial(core.lyapunov_factor, x.form, x.a, False),
    "low_rank_factors": lambda x: partial(gm.lyapunov_factor, x.grid(220), x.windows(220**2, 8)),
    "hankel product": lambda x: partial(
        core.HankelOperator(x.windows(2**20, 1)[..., None], 10).multiply, x.windows(2**20 - 9, 2000), False
    ),
    "average_antidiagonals": lambda x: partial(
        core.average_antidiagonals, *[x.windows(2**18, 1000)] * 2, 1, 1
    ),
    "lanczos": lambda x: partial(gm.asvd, gm.Hankel(x.rng.standard_normal(200_000)), 100),
    "recursive": lambda x: partial(gm.asvd, x.a, 20, method="recursive"),
    "append_columns": lambda x: partial(gm.AdaptiveSVD(50).append, x.windows(2000, 20_000)),
    "exponential": lambda x: partial(core.exponential, x.t, 100.0),
    "continuous riccati": lambda x: partial(gm.solve_continuous_are, *x.riccati(False)),
    "discrete riccati": lambda x: partial(gm.solve_discrete_are, *x.riccati(True)),
    "poles": lambda x: partial(core.poles, x.a, False),
    "separate_stable": lambda x: partial(core.separate_stable, x.complex_model(), 1.0),
    "reachability": lambda x: partial(core.reachability, x.complex_model(), 1e-10),
    "minimal_realization": lambda x: partial(core.minimal_realization, x.complex_model(), 1e-10, True),
    "zeros": lambda x: partial(core.zeros, x.complex_model()),
    "numerators": lambda x: partial(
        core.numerators, x.model(800), np.linalg.eigvals(x.model(800)[0]).tolist()
    ),
    "gramian_factors": lambda x: partial(core.gramian_factors, x.complex_model()),
    "balance": lambda x: partial(core.balance, x.a, x.t, True),
    "balance_stable_part": lambda x: partial(core.balance_stable_part, x.complex_model(), False),
    "pade": lambda x: partial(core.pade, x.sparse_model(100), 1500),
    "peak_gain": lambda x: partial(core.peak_gain, x.complex_model(), 1e-10, True, True),
    "taylor_series": lambda x: partial(core.taylor_series, x.model(600), 50_000, 0.0),
    "hold_equivalent": lambda x: partial(core.hold_equivalent, x.complex_model(), 100.0, 2, 30.0),
    "bilinear": lambda x: partial(core.bilinear, x.complex_model(), 2.0),
    "power_sequence": lambda x: partial(core.power_sequence, x.model(600, discrete=True), 200_000),
    "continuous_response": lambda x: partial(
        core.continuous_response, x.complex_model(), np.geomspace(0.01, 100, 50), True
    ),
    "dense transfer_values": lambda x: partial(core.transfer_values, x.model(300), _points(300_000)),
    "sparse transfer_values": lambda x: partial(core.transfer_values, x.sparse_model(40), _points(10_000)),
    "stepped_response": lambda x: partial(
        core.stepped_response, x.sparse_model(100), np.arange(1e5), True, 9
    ),
    "sparse_poles": lambda x: partial(core.sparse_poles, x.sparse_model(200), 40, 100, 100),
    "reduce by samples": lambda x: partial(
        gm.reduce, gm.plants.distillation_column(200_000, sparse=True), 10
    ),
    "simulate": lambda x: partial(core.simulate, *x.system(400), x.windows(1_000_000, 4), np.ones(400)),
}


@pytest.fixture(scope="module")
def inputs():
    return Inputs()


@pytest.fixture
def on_signal():
    """Sets handlers, and puts the old ones back afterwards."""
    before = {}
    yield lambda number, handler: before.setdefault(number, signal.signal(number, handler))
    for number, handler in before.items():
        signal.signal(number, handler)


def delay_of_interrupt(call, on_signal):
    """From Ctrl-C to KeyboardInterrupt. Another thread sends it, which it can only if the GIL is free."""
    clock, returned = time.pthread_getcpuclockid(threading.get_ident()), threading.Event()
    due = time.clock_gettime(clock) + HEAD_START

    def press():
        while not returned.wait(0.01):
            if time.clock_gettime(clock) >= due:
                signal.raise_signal(signal.SIGINT)
                return

    def interrupt(*_):
        if not returned.is_set():  # a late signal must fail this test, not stop the whole run
            raise KeyboardInterrupt

    on_signal(signal.SIGINT, interrupt)
    presser = threading.Thread(target=press)
    presser.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        returned.set()
        presser.join()
    return time.clock_gettime(clock) - due


@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_stops_a_long_call_within_a_second(inputs, on_signal, name):
    assert delay_of_interrupt(LONG_CALLS[name](inputs), on_signal) < 1
    assert np.finfo(float).tiny / 4 > 0, "subnormal numbers are still flushed"
    assert ordinary_trial("svd", 100).run() <= 1


def test_ctrl_c_does_not_wait_for_a_sparse_factorisation():
    # In a process of its own, which ends while the factorisation goes on.
    script = """
import signal, sys, numpy as np, scipy.sparse as sp, gramian as gm
line = sp.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(45, 45))
cube = sp.kronsum(sp.kronsum(line, line), line)
g = gm.StateSpace(cube, np.ones((45**3, 1)), np.ones((1, 45**3)))
signal.signal(signal.SIGPROF, signal.default_int_handler)
signal.setitimer(signal.ITIMER_PROF, 1.5, 1000)
try:
    gm.frequency_response(g, [1.0])
except KeyboardInterrupt:
    print(1000 - signal.getitimer(signal.ITIMER_PROF)[0], gm.svdvals([[3.0, 4.0]])[0])
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    delay, value = map(float, run.stdout.split())
    assert delay < 1
    assert value == pytest.approx(5)


@pytest.mark.parametrize(
    "call",
    [gm.svd, partial(gm.svd, method="golub-reinsch"), gm.schur],
    ids=["svd", "golub-reinsch", "schur"],
)
def test_signals_are_heard_in_every_stage_of_a_call(inputs, on_signal, call):
    heard = [time.thread_time()]
    on_signal(signal.SIGALRM, lambda *_: heard.append(time.thread_time()))
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        call(inputs.a[:1500, :1500].real)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    assert np.diff([*heard, time.thread_time()]).max() < 0.3

"""The thread pool, Python's own threads, and fork."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gramian as gm
from support.matrices import FACTORISATION_BOUND, SVD_METHODS, gaussian, svd_error
from support.trials import TRIALS, arrays_in, ordinary_trial

pytestmark = pytest.mark.usefixtures("two_threads")
SHARED_OUT = 100  # a size at which the core divides its work


def bits(result):
    return [array.tobytes() for array in arrays_in(result)]


@pytest.mark.parametrize("name", TRIALS)
def test_every_thread_count_is_right_and_repeats_its_bits(name):
    trial = ordinary_trial(name, SHARED_OUT)
    for threads in (1, 2, 5):
        gm.set_num_threads(threads)
        result = trial.call()
        assert trial.error(result) <= 1, threads
        assert bits(trial.call()) == bits(result), threads


@pytest.mark.parametrize("method", SVD_METHODS)
@pytest.mark.parametrize("shape", [(210, 200), (9000, 20), (5000, 3, 3), (5, 60, 60)])
def test_one_and_three_threads_agree_on_an_svd(rng, shape, method):
    a = gaussian(rng, shape)
    gm.set_num_threads(1)
    alone = gm.svdvals(a, method=method)
    gm.set_num_threads(3)
    u, _, vh = gm.svd(a, False, method=method)
    assert svd_error(a, u, alone, vh) <= FACTORISATION_BOUND


def test_eight_python_threads_get_the_bits_that_one_gets():
    trials = [ordinary_trial(name, size) for name in TRIALS for size in (5, 60)]
    expected = [bits(trial.call()) for trial in trials]
    together = threading.Barrier(8)

    def work(seed):
        together.wait()
        order = np.random.default_rng(seed).permutation(len(trials))
        return [i for i in order if bits(trials[i].call()) != expected[i]]

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, range(8))) == [[]] * 8


def test_python_threads_share_a_hankel_matrix(rng):
    h, x = gm.Hankel(gaussian(rng, 20_000)), gaussian(rng, (32, 10_001, 2))
    with ThreadPoolExecutor(8) as pool:
        assert np.array_equal(list(pool.map(h.__matmul__, x)), [h @ each for each in x])


def test_errors_stay_in_their_own_threads(rng):
    stacks = gaussian(rng, (16, 4000, 3, 3))
    stacks[1::2, 3999, 0, 0] = np.nan
    with ThreadPoolExecutor(8) as pool:
        futures = [pool.submit(gm.svdvals, stack) for stack in stacks]
    assert [type(future.exception()) for future in futures] == [type(None), gm.NonFiniteError] * 8


def test_the_thread_count_may_change_during_a_call():
    trials = [
        ordinary_trial(name, SHARED_OUT, seed) for name in ("svd", "schur", "sylvester") for seed in (0, 1)
    ]
    with ThreadPoolExecutor(1) as pool:
        errors, threads = pool.submit(lambda: [trial.run() for trial in trials]), 1
        while not errors.done():
            threads = threads % 4 + 1
            gm.set_num_threads(threads)
            threading.Event().wait(1e-4)
    assert np.max(errors.result()) <= 1


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
@pytest.mark.parametrize("busy", [False, True], ids=["idle pool", "busy pool"])
def test_a_forked_child_can_use_threads(rng, busy):
    a = gaussian(rng, (200, 200))
    expected = bits(gm.svd(a))
    finished = threading.Event()

    def keep_busy():
        while busy and not finished.is_set():
            gm.svd(a)

    def repeat():
        assert bits(gm.svd(a)) == expected

    children = [multiprocessing.get_context("fork").Process(target=repeat) for _ in range(3)]
    background = threading.Thread(target=keep_busy)
    background.start()
    for child in children:
        child.start()
    finished.set()
    background.join()
    for child in children:
        child.join(60)
        child.kill()
    assert [child.exitcode for child in children] == [0] * 3
    repeat()


def test_the_interpreter_exits_while_a_daemon_thread_is_in_the_core(fresh_python):
    code = """
        import threading, time
        import numpy as np
        import gramian as gm

        def work(a):
            while True:
                gm.svd(a)

        threading.Thread(target=work, args=[np.random.default_rng(0).random((300, 300))], daemon=True).start()
        time.sleep(0.2)
        print("leaving")
    """
    assert fresh_python(code, OMP_NUM_THREADS="2") == "leaving"

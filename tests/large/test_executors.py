"""Factorisations that are spread over workers."""

import multiprocessing
import os
import pickle
import signal
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gramian as gm
from gramian.systems import _sampler
from support.large import response

OMEGA = np.geomspace(1e-5, 10, 70)


@pytest.fixture(scope="module")
def column():
    return gm.plants.distillation_column(1100, sparse=True)


def check(executor, g):
    assert_allclose(gm.frequency_response(g, OMEGA, executor=executor), response(g, OMEGA), atol=1e-10)
    assert_allclose(gm.reduce(g, 10, executor=executor).hsv[:10], gm.reduce(g, 10).hsv[:10], rtol=1e-6)
    assert not _sampler._held


def test_threads(column):
    with ThreadPoolExecutor(3) as executor:
        check(executor, column)
        lag = gm.TransferMatrix([1], [1, 1], delay=1)
        assert_allclose(gm.frequency_response(lag, OMEGA, executor=executor), lag(1j * OMEGA))
        assert gm.frequency_response(column, [], executor=executor).shape == (0, 2, 2)
        with pytest.raises(gm.SingularError):
            gm.frequency_response(gm.StateSpace(0, 1, 1), [1, 0], executor=executor)


def test_processes(column):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        check(executor, column)


def test_any_other_executor_is_sent_the_model_once(column, monkeypatch):
    class Remote:
        held, large_messages = {}, 0

        def submit(self, *task):
            message, future = pickle.dumps(task), Future()
            self.large_messages += len(message) > 10_000
            with monkeypatch.context() as worker:
                worker.setattr(_sampler, "_held", self.held)
                function, *arguments = pickle.loads(message)
                future.set_result(function(*arguments))
            return future

    executor = Remote()
    assert gm.reduce(column, 10, executor=executor).stable
    assert executor.large_messages == 1


def test_something_else_is_refused(column):
    with pytest.raises(TypeError, match="executor must be"):
        gm.frequency_response(column, OMEGA, executor=4)


def test_dask_outlives_a_worker(column, monkeypatch):
    distributed = pytest.importorskip("distributed")
    private = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(**private, **options) as cluster, distributed.Client(cluster) as client:
        victim, submit, count = min(client.run(os.getpid).values()), client.submit, iter(range(10**6))

        def submit_and_kill(*task):
            if next(count) == 10:
                os.kill(victim, signal.SIGKILL)
            return submit(*task)

        monkeypatch.setattr(client, "submit", submit_and_kill)
        found = gm.reduce(column, 10, executor=client)
        assert next(count) > 10
        assert_allclose(found.hsv[:10], gm.reduce(column, 10).hsv[:10], rtol=1e-6)
        check(client, column)

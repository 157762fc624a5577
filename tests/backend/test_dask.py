"""The recipe of docs/backend.md, on worker processes that listen on the loopback interface only."""

import os
from unittest import mock

import dask.array
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import gramian as gm


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    # Dask gives each worker one thread through OMP_NUM_THREADS, unless that is set already.
    environment = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    with (
        mock.patch.dict(os.environ, environment, clear=True),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_workers_are_local_and_have_one_thread_each(client):
    threads = client.run(gm.get_num_threads)
    assert list(threads.values()) == [1, 1]
    assert all("//127.0.0.1:" in address for address in [client.scheduler.address, *threads])
    assert client.cluster.scheduler.http_server.address == "127.0.0.1"


def test_a_chunked_stack_of_svds(client, rng):
    stack = rng.standard_normal((400, 6, 4))
    chunked = dask.array.from_array(stack, chunks=(100, 6, 4))
    values = dask.array.apply_gufunc(
        gm.svdvals, "(m,n)->(k)", chunked, output_sizes={"k": 4}, output_dtypes=float
    )
    assert_allclose(client.compute(values).result(), np.linalg.svdvals(stack), atol=1e-13)


def test_a_sweep_of_column_reductions(client):
    sizes = [11, 21, 41]
    results = client.gather(client.map(gm.reduce, client.map(gm.plants.distillation_column, sizes), order=4))
    for stages, remote in zip(sizes, results, strict=True):
        local = gm.reduce(gm.plants.distillation_column(stages), 4)
        assert remote.error_bound == pytest.approx(local.error_bound)
        assert_allclose(remote.system.gain(), local.system.gain())


def test_errors_come_back_as_themselves(client):
    with pytest.raises(gm.UnstableError, match="unstable poles"):
        client.submit(gm.gramians, gm.StateSpace(1, 1, 1)).result()

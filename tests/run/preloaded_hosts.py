"""The library beside NumPy's and SciPy's own LAPACK, at the sizes that it chooses to serve."""

import multiprocessing
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from numpy.linalg import _umath_linalg

from support.lapack import Lapack, counts, expecting

HEADER = Path(__file__).parents[2] / "cpp/gramian/lapack/crossovers.hpp"
SMALLEST = {name: int(n) for name, n in re.findall(r"Index (\w+) = (\d+);", HEADER.read_text())}
NUMPY_SYMBOL = "scipy_{}_64_"
# Each returns something that does not depend on signs or order.
CALLS = {
    "svd": lambda lapack, a: lapack.svd("S", a)[1],
    "singular_values": lambda lapack, a: lapack.svd("N", a)[1],
    "least_squares": lambda lapack, a: lapack.gelsd(a, a[:, :2])[0],
    "schur": lambda lapack, a: np.sort(abs(lapack.geev("NV", a)[0])),
    "hermitian": lambda lapack, a: lapack.heevd("VL", a)[0],
    "hermitian_values": lambda lapack, a: lapack.heevd("NL", a)[0],
    "sylvester": lambda lapack, a: lapack.trsyl("NN", 1, *[np.triu(a) + np.diag(abs(a).sum(0))] * 2, a)[0],
}
LARGE = max(SMALLEST.values())


@pytest.fixture(params="sdcz")
def both(request):
    """The preloaded routines, and NumPy's own, which a search from its module finds first."""
    host = Lapack(request.param, NUMPY_SYMBOL, _umath_linalg.__file__)
    try:
        host.svd("N", np.eye(2))
    except AttributeError:
        pytest.skip("this NumPy does not bring its own OpenBLAS")
    return Lapack(request.param, NUMPY_SYMBOL), host


@pytest.mark.parametrize("name", CALLS)
def test_both_sides_of_a_crossover(both, rng, name):
    ours, host = both
    a = ours.random(rng, SMALLEST[name], SMALLEST[name])
    with expecting("passed_on"):
        np.testing.assert_array_equal(CALLS[name](ours, a[1:, 1:]), CALLS[name](host, a[1:, 1:]))
    with expecting("served"):
        found, expected = CALLS[name](ours, a), CALLS[name](host, a)
    np.testing.assert_allclose(found, expected, atol=1000 * ours.eps * abs(expected).max())


@pytest.mark.parametrize("name", ["svd", "singular_values", "hermitian", "sylvester"])
def test_nan_is_left_to_the_host(both, rng, name):
    ours, host = both
    a = ours.random(rng, LARGE, LARGE)
    a[3, 3] = np.nan
    with expecting("passed_on"):
        np.testing.assert_array_equal(CALLS[name](ours, a), CALLS[name](host, a))
    assert ours.info == host.info


def test_a_wrong_argument_is_left_to_the_host(both):
    for lapack in both:
        a, scale = lapack.holding(np.eye(LARGE)), np.zeros(1, lapack.real)
        lapack.call("trsyl", "N", "N", 2, LARGE, LARGE, a, a, a, scale)
        assert lapack.info == -3


def test_a_query_is_not_counted():
    before = counts()
    assert scipy.linalg.lapack.dgesdd_lwork(LARGE, LARGE)[0] > 3 * LARGE**2
    assert counts() == before


@pytest.mark.parametrize("symbol", ["{}_", "{}_64_", "scipy_{}_", "scipy_{}_64_"])
@pytest.mark.parametrize("name", CALLS)
def test_every_spelling(rng, symbol, name):
    a = rng.standard_normal((LARGE, LARGE))
    with expecting("served"):
        np.testing.assert_allclose(
            CALLS[name](Lapack("d", symbol), a), CALLS[name](Lapack("d"), a), atol=1e-12
        )


@pytest.mark.parametrize("letter", "sdcz")
@pytest.mark.parametrize("linalg", [np.linalg, scipy.linalg], ids=["numpy", "scipy"])
def test_numpy_and_scipy(rng, linalg, letter):
    lapack = Lapack(letter)
    a = lapack.random(rng, LARGE, LARGE)
    with expecting("served"):
        u, s, vh = linalg.svd(a)
        w, v = linalg.eig(a)
        x = linalg.lstsq(a, a)[0]
        t, z, _ = scipy.linalg.schur(a, sort="lhp")
        y = scipy.linalg.solve_sylvester(a, a + 30 * np.eye(LARGE, dtype=a.dtype), a)
    for error in u * s @ vh - a, a @ v - v * w, a @ x - a, z @ t @ z.conj().T - a, a @ y + y @ a + 30 * y - a:
        assert abs(error).max() < 100 * LARGE * lapack.eps * max(1, abs(y).max())


def svd_error(seed):
    a = np.random.default_rng(seed).standard_normal((300, 200))
    u, s, vh = np.linalg.svd(a, full_matrices=False)
    return abs(u * s @ vh - a).max()


def test_threads_call_at_once():
    svd_error(0)
    before = counts()["dgesdd"]["served"]
    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(svd_error, range(16))) < 1e-12
    assert counts()["dgesdd"]["served"] == before + 16


def test_a_forked_child_is_served():
    svd_error(0)
    with expecting("served"), multiprocessing.get_context("fork").Pool(2) as pool:
        assert max(pool.map_async(svd_error, range(4)).get(60)) < 1e-12

import pytest
import scipy.sparse

import gramian as gm
from support.systems import random_system


@pytest.fixture(params=[None, 0.5], ids=["continuous", "discrete"])
def dt(request):
    return request.param


@pytest.fixture(params=[False, True], ids=["real", "complex"])
def complex_valued(request):
    return request.param


@pytest.fixture
def draw(rng, dt, complex_valued):
    """Draws stable systems of (states, inputs, outputs), in each time base and number field in turn."""
    return lambda *sizes, **options: random_system(
        rng, *sizes, dt=dt, complex_valued=complex_valued, **options
    )


@pytest.fixture
def draw_sparse(rng, dt, complex_valued):
    """Draws stable sparse systems with 2 inputs and 3 outputs, their states shuffled.

    A state is coupled to those at the given offsets: near ones make a band, and far ones do not.
    """

    def normal(*shape):
        return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if complex_valued else 0)

    def sparse_system(n, offsets=(-2, -1, 1)):
        a = scipy.sparse.diags_array([normal(n - abs(k)) for k in offsets], offsets=offsets).tocsr()
        a = 0.9 * a / abs(a).sum(axis=1).max() - (dt is None) * scipy.sparse.eye_array(n)
        order = rng.permutation(n)
        return gm.StateSpace(a.tocsr()[order][:, order], normal(n, 2), normal(3, n), normal(3, 2), dt)

    return sparse_system

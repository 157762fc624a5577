import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm
from gramian.plants import distillation_column
from support.column import stored_system, system_matrix


def test_column_a_gains():
    g = distillation_column(disturbances=True)
    assert (g.n_states, g.inputs, g.outputs) == (82, ("L", "V", "F", "zF"), ("yD", "xB"))
    expected = [[0.875403, -0.861756, 0.393944, 0.881249], [1.084596, -1.098244, 0.586056, 1.118751]]
    assert_allclose(g.gain(), expected, rtol=0, atol=5e-7)


def test_column_a_time_constants():
    slowest = -1 / distillation_column().poles().real[:-5:-1]
    assert [float(f"{tau:.{digits}f}") for tau, digits in zip(slowest, (2, 2, 3, 3), strict=True)] == [
        193.97,
        12.05,
        3.507,
        2.161,
    ]


@pytest.mark.parametrize(
    ("stages", "expected"),
    [
        (41, [0.986354, 9.39505e-3, 6.88506e-3, 3.77318e-3, 1.86783e-3, 1.52914e-3]),
        (200, [0.980556, 0.00828808]),
        (1000, [0.979753, 0.00822875]),
        (5000, [0.979697, 0.00821989]),
    ],
)
def test_hankel_singular_values_to_six_digits(stages, expected):
    values = gm.hankel_singular_values(distillation_column(stages, sparse=stages > 200))
    assert [float(f"{value:.6g}") for value in values[: len(expected)]] == expected


def test_skogestads_matrices(data):
    stored = stored_system(data, "cola_lvu_lin.mat", "Glvu")
    assert_allclose(system_matrix(distillation_column(disturbances=True)), stored, rtol=0, atol=4e-9)


@pytest.mark.parametrize("stages", [5, 6, 7, 40, 42, 333, 50_000])
def test_every_height_has_the_same_purities(stages):
    # The overall balance D yD + B xB = F zF, differentiated at D = B = 0.5, shows the purities in the gains.
    gain = distillation_column(stages, sparse=True, disturbances=True).gain()
    spread, bottoms = 0.99 - 0.01, 0.01
    assert_allclose(gain.sum(axis=0) / 2, [spread, -spread, 0.5 - bottoms, 1.0], rtol=1e-6)


@pytest.mark.parametrize("stages", [3, 4, 5, 12])
def test_short_columns_are_stable(stages):
    g = distillation_column(stages)
    assert g.n_states == 2 * stages
    assert np.linalg.eigvals(g.A).real.max() < 0


def test_sparse_equals_dense():
    dense, sparse = distillation_column(30), distillation_column(30, sparse=True)
    assert (dense.is_sparse, sparse.is_sparse) == (False, True)
    assert_array_equal(system_matrix(sparse.dense()), system_matrix(dense))


def test_holdups_do_not_feel_compositions():
    assert not distillation_column(30).A[30:, :30].any()


def test_dense_columns_need_only_numpy():
    script = """
import sys
sys.modules["scipy"] = None
import gramian as gm
print(gm.plants.distillation_column(200).n_states, gm.plants.multicomponent_column(sparse=False).n_states)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert run.stdout.split() == ["400", "123"], run.stderr


def test_dense_column_beyond_memory_is_refused():
    with pytest.raises(MemoryError, match="sparse=True"):
        distillation_column(10**7)


@pytest.mark.parametrize(("stages", "error"), [(2, ValueError), (-5, ValueError), (41.0, TypeError)])
def test_bad_height(stages, error):
    with pytest.raises(error, match="stages"):
        distillation_column(stages)

import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import gramian as gm

A, B, C = np.array([[-1.0, 2], [0, -3]]), np.array([[1.0], [4]]), np.array([[5.0, 6]])
SUFFIXES = [".npz", ".mat", ".mtx"]


def assert_matrices(g, *expected):
    for got, wanted in zip((g.dense().A, g.B, g.C, g.D), expected, strict=False):
        assert_array_equal(got, wanted.toarray() if scipy.sparse.issparse(wanted) else wanted)


@pytest.fixture
def mat(tmp_path):
    def write(**variables):
        scipy.io.savemat(tmp_path / "model.mat", variables, do_compression=True)
        return tmp_path / "model.mat"

    return write


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("kind", ["dense", "sparse", "complex", "static"])
@pytest.mark.parametrize("dt", [None, 0.1])
def test_round_trip_keeps_every_bit_the_names_and_dt(tmp_path, rng, suffix, kind, dt):
    n = 0 if kind == "static" else 4
    a, b, c, d = (rng.standard_normal(shape) for shape in ((n, n), (n, 2), (1, n), (1, 2)))
    a = {"sparse": scipy.sparse.csr_array(np.triu(a)), "complex": a + 1j * a.T}.get(kind, a)
    g = gm.StateSpace(a, b, c, d, dt, inputs=["reflux L", "Kühlung"], outputs=["yD"])
    gm.save(tmp_path / f"g{suffix}", g)
    h = gm.load(tmp_path / f"g{suffix}")
    assert_matrices(h, a, b, c, d)
    assert (h.dt, h.inputs, h.outputs, h.states) == (dt, g.inputs, g.outputs, g.states)
    assert h.is_sparse == (kind == "sparse")
    assert [path.name for path in tmp_path.iterdir()] == [f"g{suffix}"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_version_1_files_stay_readable(suffix):
    g = gm.load(Path(__file__).parent / "fixtures" / f"version-1{suffix}")
    assert_matrices(g, [[0.5, 0.25], [0, -0.125]], B, C, [[7]])
    assert (g.dt, g.inputs, g.outputs, g.states) == (0.5, ("steam",), ("level",), ("top", "bottom"))


def test_a_later_version_is_refused(mat):
    with pytest.raises(gm.FileFormatError, match="format version is 4"):
        gm.load(mat(A=A, B=B, C=C, gramian_format=4))


@pytest.mark.parametrize("e", [np.diag([1, 0]), np.ones((2, 2))])
def test_a_singular_mass_matrix_is_kept(mat, e):
    g = gm.load(mat(A=A, B=B, C=C, E=e))
    assert_matrices(g, A, B, C)
    assert np.array_equal(g.E, e)


def test_matlab_conventions(mat):
    assert_matrices(
        gm.load(mat(a=A.astype("int16"), B=scipy.sparse.csc_array(B), c=C.astype("uint8"))), A, B, C
    )
    assert_matrices(gm.load(mat(A=A, B=np.eye(2), C=C, D=0, E=[])), A, np.eye(2), C, [[0, 0]])
    g = gm.load(mat(sys={"a": A, "b": B, "c": C, "Ts": 2, "InputName": np.array(["F"], dtype=object)}))
    assert (g.dt, g.inputs) == (2, ("F",))
    with pytest.warns(gm.GramianWarning, match="unspecified"):
        assert gm.load(mat(A=A, B=B, C=C, Ts=-1)).dt == 1
    with pytest.warns(gm.GramianWarning, match="if it is a mass matrix"):
        gm.load(mat(A=A, B=B, C=C, M=2 * np.eye(2)))


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"a": A}, gm.FileFormatError, "both A and a"),
        ({"B": "text"}, gm.FileFormatError, "B does not hold numbers"),
        ({"sys": {"A": A, "B": B, "C": C}}, gm.FileFormatError, "several models"),
        ({"Ts": -2}, gm.FileFormatError, "must be positive"),
        ({"InputDelay": 3}, gm.FileFormatError, "holds no delay"),
        ({"B": np.ones((3, 1))}, gm.ShapeError, "B"),
        ({"C": [[1, np.nan]]}, gm.NonFiniteError, r"C\[0, 1\]"),
        ({"E": np.eye(3)}, gm.ShapeError, "mass matrix"),
    ],
)
def test_faulty_models_are_refused(mat, changes, error, message):
    with pytest.raises(error, match=f"model.mat: .*{message}"):
        gm.load(mat(**{"A": A, "B": B, "C": C} | changes))


@pytest.mark.parametrize("e", [np.diag([2.0, 5]), np.array([[2.0, 1], [1e-20, 3e-20]])])
@pytest.mark.parametrize("storage", [np.array, scipy.sparse.csc_array])
def test_a_mass_matrix_is_used(mat, e, storage):
    g = gm.load(mat(A=storage(A), B=B, C=C, e=storage(e)))
    assert_allclose(g.dense().A, np.linalg.solve(e, A))
    assert_allclose(g.B, np.linalg.solve(e, B))
    assert g.is_sparse == (storage is not np.array and e[0, 1] == 0)


@pytest.mark.parametrize("pattern", ["beam.{}.mtx", "beam_{}.mtx", "beam.{}", "{}.mtx"])
def test_a_set_of_matrix_market_files(tmp_path, pattern):
    for letter, matrix in {"A": scipy.sparse.coo_array(A), "B": B, "C": C, "E": 2 * np.eye(2)}.items():
        with (tmp_path / pattern.format(letter)).open("wb") as stream:
            scipy.io.mmwrite(stream, matrix)
    for name in ["", pattern.format("A"), *(["beam"] if "beam" in pattern else [])]:
        assert_matrices(gm.load(tmp_path / name), A / 2, B / 2, C)


def test_matrix_market_numbers_are_never_cut_short(tmp_path):
    path, banner = tmp_path / "a.mtx", "%%MatrixMarket matrix array real general\r\n\r\n2 1\r\n"
    path.write_text(banner + "1.5D+02\r\n2\r\n", encoding="utf-16")
    assert_array_equal(gm.read_matrix(path), [[150], [2]])
    path.write_text(banner + "1,5\n2\n")
    with pytest.raises(gm.FileFormatError, match="line 4: '1,5'"):
        gm.read_matrix(path)


def test_one_matrix_from_binary_files(tmp_path, mat):
    np.save(tmp_path / "a.npy", A.astype(">i2"))
    assert_array_equal(gm.read_matrix(tmp_path / "a.npy"), A, strict=True)
    assert gm.read_matrix(mat(A=scipy.sparse.csc_array(A), B=B), "A").format == "csr"
    with pytest.raises(gm.FileFormatError, match="choose one of A, B"):
        gm.read_matrix(mat(A=A, B=B))


def test_a_damaged_sparse_index_is_refused(tmp_path):
    np.savez(tmp_path / "g.npz", A_data=[1.0], A_indices=[0], A_indptr=[0, 10**6, 0], B=B, C=C)
    with pytest.raises(gm.FileFormatError, match="index of a sparse matrix"):
        gm.load(tmp_path / "g.npz")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "g.npz", A=np.array([Trap(tmp_path / "sprung")]), B=B, C=C)
    with pytest.raises(gm.FileFormatError, match="pickled"):
        gm.load(tmp_path / "g.npz")
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_truncated_file_is_refused(tmp_path, suffix):
    path = tmp_path / f"g{suffix}"
    gm.save(path, (A, B, C, [[1]]))
    content = path.read_bytes()
    for length in range(0, len(content) - 30, 7):
        path.write_bytes(content[:length])
        with pytest.raises(gm.FileFormatError):
            gm.load(path)


@pytest.mark.parametrize("read", [gm.load, gm.read_matrix, gm.read_record])
def test_a_file_past_the_limit_is_refused_unread(tmp_path, read):
    with (tmp_path / "huge").open("wb") as stream:
        stream.truncate(3 * 2**29)
    with pytest.raises(gm.FileFormatError, match="takes 1.5 GiB, past the limit of 1 GiB"):
        read(tmp_path / "huge")


def test_a_small_file_that_states_a_large_size_is_refused(tmp_path, mat):
    np.savez_compressed(tmp_path / "g.npz", A=np.zeros((512, 512)))
    for path in (tmp_path / "g.npz", mat(sys={"A": np.zeros((512, 512))})):
        with pytest.raises(gm.FileFormatError, match="unpacked file takes 2 MiB"):
            gm.load(path, max_size=2**20)

    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (2**20,) * 2}
    )
    with zipfile.ZipFile(tmp_path / "g.npz", "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    (tmp_path / "g.mtx").write_text(f"%%MatrixMarket matrix array real general\n{2**20} {2**20}\n1\n")
    for name in ("g.npz", "g.mtx"):
        with pytest.raises(gm.FileFormatError, match="takes 8 TiB"):
            gm.load(tmp_path / name)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(stream, **arrays):
        stream.write(b"half")
        raise OSError("no space left")

    (tmp_path / "g.npz").write_text("old")
    monkeypatch.setattr(np, "savez_compressed", fill_the_disk)
    with pytest.raises(OSError, match="no space left"):
        gm.save(tmp_path / "g.npz", (A, B, C, [[0]]))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["build", "pde", "CDplayer", "heat-cont", "random", "iss", "beam"])
def test_public_benchmark_models(data, name):
    path = data / "slicot-mor" / f"{name}.mat"
    assert_matrices(gm.load(path), *map(scipy.io.loadmat(path).get, "ABC"))


def test_column_a_as_a_packed_big_endian_matrix(data):
    g = gm.load(data / "column-a" / "cola_lvu_lin.mat")
    assert (g.n_states, g.n_inputs, g.n_outputs) == (82, 4, 2)
    assert_allclose(g.gain()[:, :2], [[0.8754, -0.8618], [1.0846, -1.0982]], atol=1e-4)

"""Files as MATLAB, Octave and SciPy write them, and workspaces that hold more than a model."""

import gzip
import io
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_array_equal

import gramian as gm

A, B, C = np.array([[-1.0, 2], [0, -3]]), np.array([[1.0], [4]]), np.array([[5.0, 6]])
OCTAVE = Path(__file__).parent / "fixtures" / "octave.txt"


def written(write, *arguments, **options):
    write(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def mat(**variables):
    return written(scipy.io.savemat, variables)


def dense(matrix):
    return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix


def assert_plain_model(g):
    assert_array_equal(np.block([[dense(g.A), g.B], [g.C, g.D]]), np.block([[A, B], [C, 0]]))
    assert (g.dt, g.E) == (None, None)


def matlab_object(name, kind):
    """A variable of class 17, which is how MATLAB saves a string, a table or an ss."""

    def tagged(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    labels = b"".join(tagged(1, text.encode()) for text in (name, "MCOS", kind))
    return tagged(14, tagged(6, struct.pack("<II", 17, 0)) + labels + mat(x=np.ones((6, 1), np.uint32))[128:])


@pytest.mark.parametrize(
    "others",
    [
        {"c": 4.18, "a": 2.0, "b": np.eye(2)},
        {"e": np.array([[-1.0], [-3]]), "d": np.ones((3, 3))},
        {"log": np.zeros((400, 400)), "notes": {"x": np.array([1, "a"], dtype=object)}},
    ],
)
def test_other_variables_cannot_fail_a_model(file, others):
    content = written(scipy.io.savemat, {"A": A, "B": B, "C": C, **others}, do_compression=True)
    assert_plain_model(gm.load(file(content + matlab_object("title", "string"), "w.mat"), max_size=2**16))
    assert_plain_model(gm.load(file(written(np.savez_compressed, A=A, B=B, C=C, **others)), max_size=2**16))


@pytest.mark.parametrize(
    ("other", "message"), [({"d": 0.05}, "d was not used"), ({"E": 8e4}, "no mass matrix")]
)
def test_a_number_that_only_shares_a_name(file, other, message):
    with pytest.warns(gm.GramianWarning, match=message):
        assert_plain_model(gm.load(file(mat(A=A, B=B, C=C, **other))))


def test_an_object_that_is_needed_is_named(file):
    with pytest.raises(gm.FileFormatError, match="sys is an object of class ss.*ssdata"):
        gm.load(file(mat() + matlab_object("sys", "ss")))
    with pytest.raises(gm.FileFormatError, match="Ts is an object of class duration"):
        gm.load(file(mat(A=A, B=B, C=C) + matlab_object("Ts", "duration")))


def test_whose_step_it_is(file):
    sampled = scipy.linalg.expm(0.1 * A)
    path = file(mat(A=A, B=B, C=C, Ts=0.1, dt=0.1, Phi=sampled))
    with pytest.warns(gm.GramianWarning, match="seems to belong to Phi"):
        assert_plain_model(gm.load(path))
    assert (gm.load(path, discrete=True).dt, gm.load(path, discrete=False).dt) == (0.1, None)
    assert gm.load(file(mat(A=sampled, B=B, C=C, Ts=0.1, Ac=A))).dt == 0.1
    with pytest.warns(gm.GramianWarning, match="like those of a continuous one"):
        assert gm.load(file(mat(A=A, B=B, C=C, Ts=0.1))).dt == 0.1


def test_vectors_lie_either_way(file):
    assert_plain_model(gm.load(file(mat(A=A, B=B.ravel(), C=C.T))))
    assert_array_equal(gm.load(file(mat(A=A, B=B.ravel(), C=np.eye(2), D=[1, 2]))).D, [[1], [2]])


def test_an_empty_name_leaves_the_others(tmp_path, file):
    for suffix in (".npz", ".mat", ".mtx"):
        gm.save(tmp_path / f"g{suffix}", gm.StateSpace(A, B, C, states=["top", ""]))
        assert gm.load(tmp_path / f"g{suffix}").states == ("top", "")
    assert gm.load(file(mat(A=A, B=B, C=C, StateName=["", "sump"]))).states == ("x1", "sump")


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".mtx"])
def test_a_model_with_delays_keeps_every_bit(tmp_path, suffix):
    wide = gm.TransferMatrix([[[1 / 3], [2, 1]]], [[[7, 1], [1, np.pi, 1]]], [[0.1, 0]], inputs=["L", "V"])
    for g in (wide, gm.TransferMatrix(2, 1, delay=1 / 3)):
        gm.save(tmp_path / f"g{suffix}", g)
        h = gm.load(tmp_path / f"g{suffix}")
        assert_array_equal(h([0.3j, 1]), g([0.3j, 1]))
        assert (h.inputs, h.delay.tolist()) == (g.inputs, g.delay.tolist())


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Z", [[1 + 2j, 3], [4, 5j]]),
        ("S", np.diag([1, 2, 3])),
        ("Sz", [[0, 1j], [2, 0]]),
        ("r", [[1, 3, 5, 7]]),
        ("N", np.arange(1, 13).reshape((2, 3, 2), order="F")),
        ("P", [[0, 1, 0], [0, 0, 1], [1, 0, 0]]),
        ("run.counts", [[1, 2], [3, 4]]),
    ],
)
def test_what_octave_saved(name, expected):
    assert_array_equal(dense(gm.read_matrix(OCTAVE, name)), expected)


def test_a_model_in_octaves_workspace(file):
    g = gm.load(file(gzip.compress(OCTAVE.read_bytes()), "workspace.mat"))
    assert_plain_model(g)
    assert (g.is_sparse, g.inputs) == (True, ("steam feed",))
    with pytest.raises(gm.FileFormatError, match="B should have 2 entries, but has 1"):
        gm.load(file(OCTAVE.read_text().replace(" 1\n 4\n", " 1\n", 1)))


def test_matlab_version_7_3(tmp_path):
    h5py, path = pytest.importorskip("h5py"), tmp_path / "model.mat"

    def add(group, name, kind, data=None, **attributes):
        node = (
            group.create_group(name) if data is None else group.create_dataset(name, data=np.transpose(data))
        )
        node.attrs.update(MATLAB_class=np.bytes_(kind), **attributes)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        model, columns = add(file, "sys", "struct"), scipy.sparse.csc_array(A)
        sparse = add(model, "A", "double", MATLAB_sparse=np.uint64(2))
        sparse.update(data=columns.data, ir=columns.indices.astype("u8"), jc=columns.indptr.astype("u8"))
        add(model, "B", "double", B)
        add(model, "C", "int16", C.astype("i2"))
        add(model, "D", "double", np.zeros(2, "u8"), MATLAB_empty=1)
        name = add(file.create_group("#refs#"), "a", "char", np.array([list(map(ord, "Kühlung"))], "u2"))
        add(model, "InputName", "cell", np.array([[name.ref]], h5py.ref_dtype))
        add(file, "title", "string", np.ones((1, 6), "u4"), MATLAB_object_decode=3)
        add(file, "z", "double", np.array([[(1, 2), (3, 4)]], [("real", float), ("imag", float)]))
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    g = gm.load(path)
    assert_plain_model(g)
    assert (g.is_sparse, g.inputs) == (True, ("Kühlung",))
    assert_array_equal(gm.read_matrix(path, "z"), [[1 + 2j, 3 + 4j]])
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(gm.FileFormatError, match="version 7.3 .*-v7"):
        gm.load(path)


def test_a_version_7_3_file_that_matlab_wrote():
    pytest.importorskip("h5py")
    path = Path(scipy.io.__file__).parent / "matlab/tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("SciPy was installed without its test data")
    assert_array_equal(gm.read_matrix(path), np.pi / 4 * np.arange(9)[None])


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_scipys_sparse_npz(file, layout):
    found = gm.read_matrix(
        file(written(scipy.sparse.save_npz, scipy.sparse.csr_array(A[:1]).asformat(layout)))
    )
    assert found.format == "csr"
    assert_array_equal(found.toarray(), A[:1])


@pytest.mark.parametrize("storage", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize(
    "a", [A, A + A.T, A - A.T, (A + 1j * A.T) + (A + 1j * A.T).conj().T, np.abs(A).astype("u4")]
)
def test_matrix_market_in_every_form(file, storage, a):
    content = written(scipy.io.mmwrite, storage(a))
    spaced = content.replace(b"\n", b" \n\n ").rstrip()
    for form in (content, content[1:], gzip.compress(content), content.replace(b"\n", b"\r\n"), spaced):
        assert_array_equal(dense(gm.read_matrix(file(form, "a.mtx"))), a)


@pytest.mark.parametrize(
    "entry",
    [
        "1 1 1-5",
        "1 1 1.5.2",
        "1 1 1e",
        "1 1 1e+",
        "1 1 1e2.5",
        "1 1 -",
        "1 1.5",
        "1 1.0 5",
        "1 1 1 5",
        "1 1 0x1",
    ],
)
def test_a_faulty_matrix_market_entry_is_named(file, entry):
    text = f"%%MatrixMarket matrix coordinate real general\n% note\n2 2 3\n2 2 +.5\n{entry}\n2 1 -1.E-3\n"
    with pytest.raises(gm.FileFormatError, match=f"line 5: '{entry.replace('+', '.')}' is not an entry"):
        gm.read_matrix(file(text))
    assert_array_equal(gm.read_matrix(file(text.replace(entry, "1 1 7"))).toarray(), [[7, 0], [-1e-3, 0.5]])


def test_an_m_beside_a_set_is_not_ignored_in_silence(file, tmp_path):
    for letter, matrix in zip("ABCM", (A, B, C, 2 * np.eye(2)), strict=True):
        file(gzip.compress(written(scipy.io.mmwrite, matrix)), f"beam.{letter}.mtx.gz")
    with pytest.warns(gm.GramianWarning, match="M was not used; if it is a mass matrix"):
        assert_plain_model(gm.load(tmp_path / "beam"))


def test_matrix_market_takes_less_than_twice_scipys_memory(file, rng):
    path = file(written(scipy.io.mmwrite, scipy.sparse.coo_array(rng.random((300, 300)))), "a.mtx")
    gm.read_matrix(path)
    tracemalloc.start()
    gm.read_matrix(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 16 * 300**2


@pytest.mark.parametrize("form", ["mat", "npz", "octave"])
def test_the_limit_counts_doubles_in_memory(file, form):
    counts = np.eye(500, dtype=np.uint8)
    content = {
        "mat": written(scipy.io.savemat, {"A": counts}, do_compression=True),
        "npz": written(np.savez_compressed, A=counts),
        "octave": "# name: A\n# type: diagonal matrix\n# rows: 500\n# columns: 500\n" + "1\n" * 500,
    }[form]
    with pytest.raises(gm.FileFormatError, match="takes 1.907 MiB, past the limit of 1 MiB"):
        gm.read_matrix(file(content), max_size=2**20)

"""Files written by gramian 0.1.0 must open in every later release, with the same content.

    python stored_check.py            check the files in stored/ against fixed formulas; status 1 if any fails
    python stored_check.py --write    write those that are missing (never replaces one)

The right values come from NumPy and SciPy alone. The pickles are this script's own; load no others.
"""

import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse

import gramian as gm

FOLDER = Path(__file__).with_name("stored")
N = 8
# Single IEEE operations on small integers, so that every platform regenerates the same bits.
_I, _J = np.indices((N, N))
A = np.where(_I == _J, -(_I + 7) / 3, np.where(abs(_I - _J) == 1, (_I + 2 * _J + 1) / 29, 0.0))
B = ((3 * _I + 5 * _J) % 7 - 2)[:, :2] / 7
C = ((2 * _I + 3 * _J) % 5 - 1)[:3] / 11
D = (_I - _J)[:3, :2] / 13
E = np.where(_I == _J, 2 + _I / 7, np.where(abs(_I - _J) == 1, 1 / 3, 0.0))
E_DIAGONAL = np.diag(2.0 ** (np.arange(N) % 3))
NAMES = {
    "inputs": ("steam, kg/h", "=1+1"),
    "outputs": ("T \u00b0C", "<b>level</b>", "\u6e29\u5ea6"),
    "states": tuple(f"tray {k}" for k in range(N)),
}
SYSTEMS = {
    "dense": {"A": A, "B": B, "C": C, "D": D},
    "sparse": {"A": scipy.sparse.csr_array(A), "B": B, "C": C, "D": D},
    "discrete": {"A": A / 8, "B": B, "C": C, "D": D, "dt": 1 / 3},
    "named": dict(A=A, B=B, C=C, D=D, **NAMES),
    "complex": {"A": A + 1j * np.eye(N), "B": B, "C": C, "D": D},
}
POINTS = 1j * np.array([0.0, 0.3, 2.0, 50.0])
ORDER, FORGETTING = 3, 0.95
COLUMNS = ((_I + 1) ** 2 % 5 + _I * _J % 3)[:, :3] @ (np.arange(3 * 40).reshape(3, 40) ** 2 % 11 - 5.0)
CASES = {}  # file name -> (write, check)


def dense(matrix):
    return matrix.toarray() if scipy.sparse.issparse(matrix) else np.asarray(matrix)


def response(a, b, c, d, e=None):
    e = np.eye(a.shape[0]) if e is None else e
    return np.array([c @ np.linalg.solve(s * e - dense(a), b) + d for s in POINTS])


def close(found, right, tol=1e-10):
    assert np.shape(found) == np.shape(right), f"shape {np.shape(found)}, not {np.shape(right)}"
    error = np.abs(found - right).max() / np.abs(right).max()
    assert error <= tol, f"relative error {error:.3g}"


def same_system(g, parts):
    for key in "ABCD":
        assert np.array_equal(dense(getattr(g, key)), dense(parts[key])), f"{key} differs"
    assert g.dt == parts.get("dt"), f"dt is {g.dt}"
    assert g.is_sparse == scipy.sparse.issparse(parts["A"]), "the storage of A differs"
    for kind in NAMES.keys() & parts.keys():
        assert getattr(g, kind) == parts[kind], f"the {kind} are {getattr(g, kind)}"


def truncation():
    """Hankel singular values and the response of the balanced truncation, by the square-root method."""
    p = np.linalg.cholesky(scipy.linalg.solve_continuous_lyapunov(A, -B @ B.T))
    q = np.linalg.cholesky(scipy.linalg.solve_continuous_lyapunov(A.T, -C.T @ C))
    u, s, vh = np.linalg.svd(q.T @ p)
    left, right = (q @ u / np.sqrt(s))[:, :ORDER].T, (p @ vh.T / np.sqrt(s))[:, :ORDER]
    return s, response(left @ A @ right, left @ B, C @ right, D)


def reduction():
    return gm.reduce(gm.StateSpace(**SYSTEMS["named"]), ORDER)


def check_reduced(g):
    close(response(g.A, g.B, g.C, g.D), truncation()[1])
    assert (g.n_states, g.inputs, g.outputs) == (ORDER, NAMES["inputs"], NAMES["outputs"])


def check_reduction(r):
    hsv = truncation()[0]
    check_reduced(r.system)
    close(r.hsv, hsv)
    close(r.error_bound, 2 * hsv[ORDER:].sum(), 1e-7)
    assert (r.method, r.order, r.stable, r.keeps_gain, r.low_rank) == ("balanced", ORDER, True, False, False)
    repr(r)


def stream():
    tracker = gm.AdaptiveSVD(3, forgetting=FORGETTING)
    tracker.append(COLUMNS[:, :25])
    return tracker


def check_stream(tracker):
    for count in (25, 40):  # As it was saved, and after it has gone on.
        if count > 25:
            tracker.append(COLUMNS[:, 25:])
        u, s, _ = np.linalg.svd(COLUMNS[:, :count] * FORGETTING ** np.arange(count)[::-1])
        close(tracker.S, s[:3])
        close(tracker.U @ tracker.U.T, u[:, :3] @ u[:, :3].T)


def follower():
    tracker = gm.AdaptiveSVD(2)
    tracker.track(A)
    return tracker


def check_follower(tracker):
    close(tracker.S, np.linalg.svd(A)[1][:2])
    close(A @ tracker.Vh.T, tracker.U * tracker.S, 1e-8)
    close(tracker.track(A + E / 100).S, np.linalg.svd(A + E / 100)[1][:2])


LAG = {"num": [2.0], "den": [5.0, 1.0], "delay": 1.5, "inputs": ["steam"], "outputs": ["level"]}


def check_lag(g):
    close(g(POINTS).ravel(), 2 * np.exp(-1.5 * POINTS) / (5 * POINTS + 1))
    assert (g.inputs, g.outputs) == (("steam",), ("level",))


STEPS = 1 - 0.5 ** np.arange(1, 200)  # of x+ = 0.5 x + 0.5 u


def controller():
    design = gm.structure.dynamic_matrix(gm.StateSpace(0.5, 0.5, 1.0, dt=1.0), 6, 2)
    made = gm.structure.DynamicMatrixController(design, noise=1e-3)
    made.move([0.0], [1.0])
    return made


def check_controller(made):
    gain = np.linalg.pinv(np.c_[STEPS[:6], np.r_[0, STEPS[:5]]])[0]
    first = gain.sum()
    free = first * STEPS[1:7] + (0.3 - first * STEPS[0])
    close(made.move([0.3], [1.0]), np.array([gain @ (1 - free)]), 1e-3)  # The model's horizon is finite.


def add_model(name, make, check):
    CASES[name] = (lambda path: gm.save(path, make()), lambda path: check(gm.load(path)))


def add_pickle(name, make, check):
    CASES[name] = (
        lambda path: path.write_bytes(pickle.dumps(make(), protocol=4)),
        lambda path: check(pickle.loads(path.read_bytes())),
    )


def add_mass(name, a, e):
    """`save` cannot write E, so SciPy writes the source; what `load` makes of it is saved in each format."""

    def check(g):
        close(response(g.A, g.B, g.C, g.D), response(a, B, C, D, dense(e)))

    source = FOLDER / f"{name}-source.mat"
    CASES[source.name] = (
        lambda path: path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(116) + matlab_bytes(a, e)[116:]),
        lambda path: check(gm.load(path)),
    )
    for suffix in ("npz", "mat", "mtx"):
        add_model(f"{name}.{suffix}", lambda: gm.load(source), check)


def matlab_bytes(a, e):
    import io

    scipy.io.savemat(buffer := io.BytesIO(), {"A": a, "B": B, "C": C, "D": D, "E": e})
    return buffer.getvalue()


def write_factors(path):
    from gramian.cli import main

    np.save(source := path.with_suffix(".npy"), B)
    main(["svd", str(source), "-o", str(path)])
    source.unlink()


def check_factors(path):
    u, s, vh = (gm.read_matrix(path, name) for name in ("U", "S", "Vh"))
    close(u * s @ vh, B)
    close(s, np.linalg.svd(B)[1])


for name, parts in SYSTEMS.items():
    make, check = (lambda p=parts: gm.StateSpace(**p)), (lambda g, p=parts: same_system(g, p))
    for suffix in ("npz", "mat", "mtx"):
        add_model(f"{name}.{suffix}", make, check)
    add_pickle(f"{name}.pickle", make, check)
for suffix in ("npz", "mat", "mtx"):
    add_model(f"reduced.{suffix}", lambda: reduction().system, check_reduced)
add_mass("mass", A, E)
add_mass("diagonal-mass", scipy.sparse.csc_array(A), scipy.sparse.csc_array(E_DIAGONAL))
add_pickle("reduction.pickle", reduction, check_reduction)
add_pickle("tracker-stream.pickle", stream, check_stream)
add_pickle("tracker-matrix.pickle", follower, check_follower)
add_pickle("lag-delay.pickle", lambda: gm.TransferMatrix(**LAG), check_lag)
add_pickle("controller.pickle", controller, check_controller)
CASES["svd-factors.npz"] = (write_factors, check_factors)


def main():
    warnings.simplefilter("error", gm.GramianWarning)
    failed = 0
    for name, (write, check) in CASES.items():
        path = FOLDER / name
        if "--write" in sys.argv[1:] and not path.exists():
            FOLDER.mkdir(exist_ok=True)
            write(path)
        try:
            check(path)
        except Exception as error:
            failed += 1
            print(f"FAILED {name}: {type(error).__name__}: {error}")
    print(f"{len(CASES) - failed} passed, {failed} failed")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())

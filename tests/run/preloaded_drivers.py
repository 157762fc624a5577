"""What each driver promises, in all four types, with every size forced through the core."""

import itertools

import numpy as np
import pytest

from support.lapack import Lapack, expecting

SHAPES = [(1, 1), (1, 4), (5, 1), (7, 7), (45, 18), (18, 45), (34, 30)]
ORDERS = [1, 2, 7, 34]


@pytest.fixture(params=itertools.product("sdcz", ["{}_", "scipy_{}_64_"]), ids=lambda p: p[1].format(p[0]))
def lapack(request):
    """Beside NumPy's wheel, the plain names have no host and the others have one."""
    return Lapack(*request.param)


def wide(a):
    return a.astype(complex)


def size(a):
    return float(np.abs(a).max(initial=0))


def assert_small(lapack, error, scale=1.0):
    assert size(error) <= 10 * (max(error.shape) + 4) * lapack.eps * scale


def assert_orthonormal(lapack, q):
    assert_small(lapack, wide(q).conj().T @ wide(q) - np.eye(q.shape[1]))


def check_svd(lapack, jobs, a):
    u, s, vh = lapack.svd(jobs, a)
    a, k = wide(a), len(s)
    assert lapack.info == 0
    assert np.all(s[:-1] >= s[1:])
    assert not np.signbit(s).any()
    unit = float(s[0]) or 1.0
    assert_small(lapack, np.linalg.norm(s / np.float64(unit), keepdims=True) - np.linalg.norm(a / unit), k)
    for vectors, b in (u, a), (None if vh is None else vh.conj().T, a.conj().T):
        if vectors is not None:
            assert_orthonormal(lapack, vectors)
            assert_small(lapack, np.linalg.norm(vectors[:, :k].conj().T @ (b / unit), axis=1) - s / unit)
    if u is not None and vh is not None:
        assert_small(lapack, wide(u[:, :k]) * s @ vh[:k] - a, unit)


def check_gees(lapack, jobs, a, select=None):
    t, z, w, count = lapack.gees(jobs, a, select)
    assert lapack.info == 0
    assert not np.tril(t, -1 if lapack.is_complex else -2).any()
    np.testing.assert_array_equal(np.diag(t), w if lapack.is_complex else w.real)
    if not lapack.is_complex:
        first = np.flatnonzero(np.diag(t, -1))
        np.testing.assert_array_equal(first, np.flatnonzero(w.imag > 0))
        np.testing.assert_array_equal(w[first], w[first + 1].conj())
        above, below = t[first, first + 1], t[first + 1, first]
        assert np.all(np.sign(above) == -np.sign(below))
        assert_small(lapack, np.sqrt(abs(above)) * np.sqrt(abs(below)) - w[first].imag, size(t))
    if z.size:
        assert_orthonormal(lapack, z)
        assert_small(lapack, wide(z) @ t @ z.conj().T - a, max(size(t), size(a)))
    return w, count


def check_geev(lapack, jobs, a):
    w, left, right = lapack.geev(jobs, a)
    assert lapack.info == 0
    scale = max(size(a), size(w))
    assert_small(lapack, np.full(len(w), np.mean(wide(w) - np.diag(a))), scale)
    for v, b, values in (left, a.conj().T, w.conj()), (right, a, w):
        if v.size:
            assert_small(lapack, b @ v - v * values, scale)
            assert_small(lapack, np.linalg.norm(v, axis=0) - 1)
            is_largest = abs(v) >= abs(v).max(axis=0) * (1 - 20 * lapack.eps)
            assert np.all((is_largest & (v.imag == 0)).any(axis=0))


def check_heevd(lapack, jobs, a):
    a = np.tril(a, -1) + np.tril(a, -1).conj().T + np.diag(np.diag(a).real)
    unread = ~np.tri(len(a), dtype=bool) if jobs[1] in "Ll" else np.tri(len(a), k=-1, dtype=bool)
    given = np.where(unread, np.nan, a + 3j * np.eye(len(a)) if lapack.is_complex else a)
    w, v = lapack.heevd(jobs, given)
    assert lapack.info == 0
    assert np.all(w[:-1] <= w[1:])
    if jobs[0] in "Vv":
        assert_orthonormal(lapack, v)
        assert_small(lapack, wide(a) @ v - v * w, size(w))
    else:
        assert np.isnan(v[unread]).all()
        assert_small(lapack, w - lapack.heevd("VL", a)[0], size(w))


def check_trsyl(lapack, jobs, sign, a, b, c, filler=np.nan):
    unread = [np.tri(len(t), k=-1 if lapack.is_complex else -2, dtype=bool) for t in (a, b)]
    x, scale = lapack.trsyl(jobs, sign, np.where(unread[0], filler, a), np.where(unread[1], filler, b), c)
    a, b = (wide(t) if job in "Nn" else wide(t).conj().T for job, t in zip(jobs, (a, b), strict=True))
    assert 0 < scale <= 1
    assert np.isfinite(x).all()
    assert_small(lapack, a @ x + sign * (x @ b) - scale * wide(c), (size(a) + size(b)) * size(x))
    return scale


def test_svd_jobs(lapack, rng):
    pairs = [left + right for left in "ASON" for right in "ASON" if left + right != "OO"]
    with expecting("served"):
        for jobs, shape in itertools.product([*pairs, "as", "on", *"ASONason"], SHAPES):
            check_svd(lapack, jobs, lapack.random(rng, *shape))


@pytest.mark.parametrize("sides", [0, 1, 3])
def test_gelsd(lapack, rng, sides):
    for (m, n), lost in itertools.product(SHAPES, [0, 3]):
        k = min(m, n)
        rank = max(k - lost, 1)
        u, v = (np.linalg.qr(wide(lapack.random(rng, rows, k)))[0] for rows in (m, n))
        s = np.r_[np.linspace(2, 1, rank), np.full(k - rank, 1e-3)]
        a, b = u * s @ v.conj().T, lapack.random(rng, m, sides)
        with expecting("served"):
            x, below, found_s, found_rank = lapack.gelsd(a if lapack.is_complex else a.real, b, 1e-2)
        assert (lapack.info, found_rank) == (0, rank)
        assert_small(lapack, found_s - s)
        assert_small(lapack, x - v[:, :rank] / s[:rank] @ u[:, :rank].conj().T @ b, 10)
        if m > n == rank:
            assert_small(lapack, np.linalg.norm(below, axis=0) - np.linalg.norm(a @ x - b, axis=0), 30)


def test_gelsd_cuts_at_machine_precision_by_default(lapack):
    a, b = np.diag([1, 4 * lapack.eps, lapack.eps / 8, 0]), np.ones((4, 1))
    assert [lapack.gelsd(a, b, rcond)[3] for rcond in (-1, 0.5, lapack.eps / 16)] == [2, 1, 3]
    x, _, s, rank = lapack.gelsd(0 * a, b)
    assert (size(x), size(s), rank) == (0, 0, 0)


def test_gees_jobs(lapack, rng):
    with expecting("served"):
        for jobs, n in itertools.product(["VN", "NN", "vn"], ORDERS):
            assert check_gees(lapack, jobs, lapack.random(rng, n, n))[1] == 0


@pytest.mark.parametrize(
    "select",
    [lambda w: w.real < 0, lambda w: abs(w) < 3, lambda w: w.imag < 0, lambda w: True, lambda w: False],
    ids=["left", "inside", "half of a pair", "all", "none"],
)
def test_gees_sorts(lapack, rng, select):
    for jobs, n in itertools.product(["VS", "ns"], ORDERS):
        with expecting("served"):
            w, count = check_gees(lapack, jobs, lapack.random(rng, n, n), select)
        chosen = [select(x) or (not lapack.is_complex and select(x.conjugate())) for x in w]
        assert chosen == [True] * count + [False] * (n - count)


def test_geev_jobs(lapack, rng):
    with expecting("served"):
        for jobs, n in itertools.product(["VV", "VN", "NV", "NN", "vv"], ORDERS):
            check_geev(lapack, jobs, lapack.random(rng, n, n))


def test_heevd_jobs(lapack, rng):
    with expecting("served"):
        for jobs, n in itertools.product(["VL", "VU", "NL", "NU", "vu", "nl"], ORDERS):
            check_heevd(lapack, jobs, lapack.random(rng, n, n))


def test_trsyl_jobs(lapack, rng):
    letters = "NCnc" if lapack.is_complex else "NTCt"
    for m, n in SHAPES:
        a, b = (lapack.gees("NN", lapack.random(rng, k, k))[0] for k in (m, n))
        with expecting("served"):
            for *jobs, sign in itertools.product(letters, letters, [1, -1]):
                assert check_trsyl(lapack, jobs, sign, a, b, lapack.random(rng, m, n)) == 1
                assert lapack.info == 0


def test_trsyl_scales_against_overflow(lapack, rng):
    a = (np.triu(lapack.random(rng, 5, 5)) + 9 * np.eye(5, dtype=lapack.dtype)) / 2**20
    c = np.full((5, 5), np.finfo(lapack.dtype).max / 4)
    assert check_trsyl(lapack, "NN", 1, a, a, c) < 1


def test_trsyl_perturbs_a_singular_equation(lapack, rng):
    a = lapack.gees("NN", lapack.random(rng, 6, 6))[0]
    # A host takes its perturbation from the norm of the whole square.
    check_trsyl(lapack, "NN", -1, a, a, lapack.random(rng, 6, 6), filler=0)
    assert lapack.info == 1


def test_trsyl_scales_a_solution_that_grows(lapack):
    a = (np.eye(20) * lapack.eps**0.5 + np.eye(20, k=1)).astype(lapack.dtype)
    if lapack.symbol == "{}_":
        a = a[:2, :2]
    x, scale = lapack.trsyl("NN", 1, a, a, np.ones(a.shape))
    assert lapack.info == 0
    assert np.isfinite(x).all()
    assert 0 <= scale <= 1


def structured(lapack, rng, n):
    a, q = lapack.random(rng, n, n), np.linalg.qr(lapack.random(rng, n, n))[0]
    grades, limits = np.logspace(0, np.log10(lapack.eps), n), np.finfo(lapack.dtype)
    jordan = np.eye(n) + np.eye(n, k=1)
    return {
        "zero": 0 * a,
        "identity": np.eye(n),
        "ones": np.ones((n, n)),
        "low rank": a[:, :3] @ a[:3],
        "unitary": q,
        "repeated": q * (np.arange(n) % 3 - 1) @ q.conj().T,
        "graded": grades[:, None] * a * grades,
        "graded upwards": grades[::-1, None] * a,
        "Jordan": jordan,
        "lower Jordan": jordan.T,
        "nilpotent": np.eye(n, k=1),
        "hidden Jordan": q @ jordan @ q.conj().T,
        "cycle": np.roll(np.eye(n), 1, axis=0),
        "equal pairs": np.kron(np.eye(n // 2), [[0, 1], [-1, 0]]) + np.eye(n, k=2),
        "skew": a - a.conj().T,
        "triangular": np.triu(a),
        "sparse": a * (rng.random((n, n)) < 2 / n),
        "Wilkinson": np.diag(abs(np.arange(n) - n // 2)) + np.eye(n, k=1) + np.eye(n, k=-1),
        "huge": a * (limits.max / (64 * n)),
        "tiny": a * (limits.tiny / limits.eps),
    }


@pytest.mark.parametrize("n", [16, 90])
@pytest.mark.parametrize("letter", "sdcz")
@pytest.mark.parametrize(
    ("check", "jobs"),
    [(check_svd, "SS"), (check_svd, "A"), (check_gees, "VN"), (check_geev, "VV"), (check_heevd, "VL")],
)
def test_structured_matrices(rng, check, jobs, letter, n):
    lapack, failed = Lapack(letter), {}
    for name, a in structured(lapack, rng, n).items():
        try:
            check(lapack, jobs, a.astype(lapack.dtype))
        except AssertionError as error:
            failed[name] = str(error)[:200]
    assert not failed, "\n".join(f"{name}: {error}" for name, error in failed.items())

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import gramian as gm
from support.spectra import check_triplets, gaussian, loss_of_orthogonality, orthonormal, with_values

both_fields = pytest.mark.parametrize("dtype", [float, complex])


def check_stream(stream, columns, forgetting=1.0, tol=1e-12):
    """The stream holds all of ``columns``: the same values, and the same A A^H."""
    unit = np.abs(columns).max()
    weighted = columns / unit * forgetting ** np.arange(columns.shape[1])[::-1]
    true, s = np.linalg.svd(weighted, compute_uv=False), stream.S / unit
    np.testing.assert_allclose(s, true[: stream.rank], rtol=0, atol=tol * true[0])
    gram = stream.U * s**2 @ stream.U.conj().T
    np.testing.assert_allclose(gram, weighted @ weighted.conj().T, rtol=0, atol=tol * true[0] ** 2)
    assert loss_of_orthogonality(stream.U) < 1e-13


@both_fields
def test_tracking_through_a_crossing(rng, dtype):
    u, v = orthonormal(rng, 120, 40, dtype), orthonormal(rng, 90, 40, dtype)
    drift, tracker = 1e-3 * gaussian(rng, (120, 90), dtype), gm.AdaptiveSVD(3)
    for time in np.linspace(0, 1, 9):
        a = u * np.r_[5, 4, 3, 8 * time, 0.8 ** np.arange(36)] @ v.conj().T + time * drift
        result = tracker.track(a)
        check_triplets(a, result, 3)
        for ours, theirs in zip((tracker.U, tracker.S, tracker.Vh), result, strict=False):
            np.testing.assert_array_equal(ours, theirs)


def test_tracked_rank_follows_the_noise_level(rng):
    u, v, tracker = orthonormal(rng, 120, 30), orthonormal(rng, 90, 30), gm.AdaptiveSVD(noise=0.5)
    for rank in 2, 3, 25, 1, 0, 4:
        a = u[:, :rank] * np.linspace(2, 1, rank) @ v[:, :rank].T + 1e-3 * gaussian(rng, (120, 90))
        check_triplets(a, tracker.track(a), rank)
        assert tracker.rank == rank


def test_tracking_takes_every_kind_of_matrix():
    series, tracker = np.cos(0.3 * np.arange(140)) + 0.99 ** np.arange(140), gm.AdaptiveSVD(3)
    for step, wrap in enumerate([lambda h: h, aslinearoperator, lambda h: sp.csr_array(h.toarray())]):
        h = gm.Hankel(series[step : step + 130])
        check_triplets(h.toarray(), tracker.track(wrap(h)), 3)


@both_fields
@pytest.mark.parametrize("forgetting", [1.0, 0.97])
@pytest.mark.parametrize("block", [1, 2, 7, 64, 150])
@pytest.mark.parametrize(("m", "rank"), [(1, 1), (6, 6), (50, 4), (50, 23)])
def test_appending_is_exact_at_low_rank(rng, m, rank, block, forgetting, dtype):
    columns = with_values(rng, m, 150, np.logspace(0, -3, rank), dtype)
    stream = gm.AdaptiveSVD(forgetting=forgetting)
    for first in range(0, 150, block):
        stream.append(columns[:, first] if block == 1 else columns[:, first : first + block])
    assert stream.rank == rank
    assert stream.Vh is None
    check_stream(stream, columns, forgetting)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_appending_at_extreme_scales(rng, scale):
    columns, stream = scale * with_values(rng, 20, 40, [3, 2, 1]), gm.AdaptiveSVD(3)
    stream.append(columns[:, :30])
    for column in columns.T[30:]:
        stream.append(column)
    check_stream(stream, columns)


def test_small_values_survive_appending():
    stream = gm.AdaptiveSVD(2)
    stream.append([1, 1e-9, 0])
    stream.append([1, 0, 1e-9])
    np.testing.assert_allclose(stream.S, [np.sqrt(2), 1e-9], rtol=1e-6)


def test_zero_repeated_and_missing_columns(rng):
    column, stream = gaussian(rng, 9), gm.AdaptiveSVD()
    for columns in np.zeros((9, 0)), np.zeros(9), np.zeros((9, 3)):
        stream.append(columns)
        assert stream.U.shape == (9, 0)
    for columns in column, column, np.zeros(9), np.zeros((9, 0)), np.c_[column, column]:
        stream.append(columns)
    assert stream.rank == 1
    check_stream(stream, 2 * column[:, None])


def test_a_weak_new_direction_grows_until_it_counts():
    stream = gm.AdaptiveSVD(1)
    stream.append([1.0, 0, 0])
    for _ in range(400):
        stream.append([0, 0.1, 0])
    np.testing.assert_allclose(np.abs(stream.U * stream.S), [[0], [2], [0]], atol=1e-12)


def test_streamed_rank_rises_and_falls(rng):
    basis, stream = orthonormal(rng, 40, 30), gm.AdaptiveSVD(noise=0.5, forgetting=0.98)
    for directions in basis[:, :2], basis[:, :14], basis[:, 20:23], basis[:, :0]:
        for _ in range(10):
            stream.append(
                directions @ gaussian(rng, (directions.shape[1], 60)) + 1e-3 * gaussian(rng, (40, 60))
            )
        assert stream.rank == directions.shape[1]
        np.testing.assert_allclose(stream.U @ stream.U.T, directions @ directions.T, atol=1e-2)


def test_a_long_block_may_be_forgotten_to_nothing(rng):
    columns, stream = gaussian(rng, (4, 3000)), gm.AdaptiveSVD(4, forgetting=0.5)
    stream.append(columns[:, 0])
    stream.append(columns[:, 1:])
    check_stream(stream, columns[:, -200:], 0.5)


@pytest.mark.parametrize(("calls", "block"), [(1000, 1000), (10_000, 1)])
def test_a_long_stream_stays_orthogonal_in_constant_memory(rng, calls, block):
    basis, stream, sizes = orthonormal(rng, 12, 3) * [3, 2, 1], gm.AdaptiveSVD(3), []
    gram = np.zeros((12, 12))
    for call in range(calls):
        columns = basis @ gaussian(rng, (3, block)) + 1e-6 * gaussian(rng, (12, block))
        gram += columns @ columns.T
        stream.append(columns)
        if call in (50, calls - 1):
            sizes.append(len(pickle.dumps(stream)))
    assert loss_of_orthogonality(stream.U) < 1e-12
    np.testing.assert_allclose(stream.S**2, np.linalg.eigvalsh(gram)[:-4:-1], rtol=1e-9)
    assert sizes[1] <= sizes[0]


def test_appending_goes_on_from_a_tracked_matrix_and_turns_complex(rng):
    columns, stream = with_values(rng, 20, 30, [3, 2, 1]), gm.AdaptiveSVD()
    stream.track(columns)
    extra = gaussian(rng, 20, complex)
    stream.append(extra)
    check_stream(stream, np.c_[columns, extra], tol=1e-9)


def test_single_precision_stays_single(rng):
    stream = gm.AdaptiveSVD()
    stream.append(with_values(rng, 20, 30, [3, 2, 1]).astype(np.float32))
    assert (stream.U.dtype, stream.S.dtype) == (np.float32, np.float32)
    np.testing.assert_allclose(stream.S, [3, 2, 1], rtol=1e-6)


@pytest.mark.parametrize("update", [gm.AdaptiveSVD.append, gm.AdaptiveSVD.track])
def test_a_pickled_copy_resumes_with_the_same_bits(rng, update):
    original = gm.AdaptiveSVD(3, forgetting=0.9)
    update(original, gaussian(rng, (30, 20)))
    resumed, a = pickle.loads(pickle.dumps(original)), gaussian(rng, (30, 20))
    update(original, a)
    update(resumed, a)
    np.testing.assert_array_equal(resumed.U, original.U)
    np.testing.assert_array_equal(resumed.S, original.S)


def test_an_unknown_format_is_refused():
    stream = gm.AdaptiveSVD(2)
    with pytest.raises(ValueError, match="format 99"):
        stream.__setstate__(stream.__getstate__() | {"version": 99})


def test_errors_leave_the_state_alone():
    stream = gm.AdaptiveSVD(2)
    stream.track(np.diag([3.0, 2.0, 1.0])).U[:] = 0
    stream.S[:] = 0
    with pytest.raises(gm.NonFiniteError, match=r"columns\[1\]"):
        stream.append([1, np.nan, 0])
    with pytest.raises(gm.ShapeError, match="length 2, the earlier ones 3"):
        stream.append([1, 0])
    with pytest.raises(gm.ShapeError, match=r"tracked has shape \(3, 3\)"):
        stream.track(np.eye(4))
    np.testing.assert_allclose(np.abs(stream.U * stream.S), [[3, 0], [0, 2], [0, 0]], atol=1e-9)


def test_bad_options():
    for options in {"k": 0}, {"forgetting": 0.0}, {"forgetting": 1.1}, {"noise": -1.0}, {"tol": 2.0}:
        with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
            gm.AdaptiveSVD(**options)
    with pytest.raises(gm.ShapeError, match="k is 4"):
        gm.AdaptiveSVD(4).append(np.ones(3))


def test_a_late_direction_comes_to_dominate_a_long_history():
    rng = np.random.default_rng(0)
    x = np.zeros((60, 22_000))
    x[:10, :2000] = rng.standard_normal((10, 2000))
    x[20, 2000:] = rng.standard_normal(20_000)
    rotation = np.linalg.qr(rng.standard_normal((60, 60)))[0]
    for stream, rank in (gm.AdaptiveSVD(2), 2), (gm.AdaptiveSVD(noise=100.0), 1):
        stream.append(rotation @ x)
        assert stream.rank == rank
        np.testing.assert_allclose(stream.S[0], np.linalg.norm(x[20]), rtol=1e-2)
        assert abs(stream.U[:, 0] @ rotation[:, 20]) > 0.999


def late_direction(rng, dtype):
    """A history that fills the reserve too, and then a direction in steps far below all of it."""
    basis = orthonormal(rng, 50, 41, dtype)
    return np.c_[basis[:, :40] * np.linspace(1.2, 1, 40), 0.15 * basis[:, 40:] * gaussian(rng, 900, dtype)]


STREAMS = {
    "late direction": late_direction,
    "white noise": lambda rng, dtype: gaussian(rng, (50, 400), dtype),
    "decaying": lambda rng, dtype: with_values(rng, 50, 400, 0.8 ** np.arange(50), dtype),
    "directions in turn": lambda rng, dtype: np.tile(orthonormal(rng, 50, 30, dtype), 12),
}


@both_fields
@pytest.mark.parametrize("forgetting", [1.0, 0.995])
@pytest.mark.parametrize("block", [1, 13, 1000])
@pytest.mark.parametrize("kind", STREAMS)
def test_the_error_bound_of_the_manual(rng, kind, block, forgetting, dtype):
    columns = STREAMS[kind](rng, dtype)
    weighted = columns * forgetting ** np.arange(columns.shape[1])[::-1]
    squares = np.linalg.svd(weighted, compute_uv=False) ** 2
    lost, rounding = min(squares[j:].sum() / (6.8 - j) for j in range(7)), 1e-12 * squares[0]
    noise = 0.3 * np.sqrt(squares[0])
    for options, waiting in ({"k": 2}, squares[2 + 5]), ({"noise": noise}, noise**2):
        stream = gm.AdaptiveSVD(forgetting=forgetting, **options)
        for first in range(0, columns.shape[1], block):
            stream.append(columns[:, first : first + block])
        shortfall = squares[: stream.rank] - stream.S**2
        assert stream.rank > 0
        assert -rounding <= shortfall.min() <= shortfall.max() <= lost + 47 * waiting + rounding

        # The two terms apart: what is missing from the whole state, and what waits in the reserve.
        state = stream.__getstate__()
        kept = np.c_[state["_u"] * state["_s"], state["_reserve"]]
        missing = np.linalg.eigvalsh(weighted @ weighted.conj().T - kept @ kept.conj().T)
        assert -rounding <= missing[0] <= missing[-1] <= lost + rounding
        assert state["_reserve"].shape[1] <= 47 or "noise" in options
        assert np.linalg.svd(state["_reserve"])[1].max(initial=0) ** 2 <= 47 * waiting + rounding


@both_fields
@pytest.mark.parametrize("block", [1, 13, 1000])
def test_a_late_direction_gets_past_a_full_reserve(rng, block, dtype):
    columns, stream = late_direction(rng, dtype), gm.AdaptiveSVD(2)
    for first in range(0, columns.shape[1], block):
        stream.append(columns[:, first : first + block])
    u, s, _ = np.linalg.svd(columns, full_matrices=False)
    assert 0.9 * s[0] < stream.S[0] <= (1 + 1e-12) * s[0]
    assert abs(np.vdot(stream.U[:, 0], u[:, 0])) > 0.999


@both_fields
def test_a_pickle_carries_the_reserve(rng, dtype):
    original, later = gm.AdaptiveSVD(2), gaussian(rng, (30, 100), dtype)
    original.append(gaussian(rng, (30, 70), dtype))
    state, resumed = original.__getstate__(), pickle.loads(pickle.dumps(original))
    assert state["version"] == 2
    assert state["_reserve"].any()
    np.testing.assert_equal(resumed.__getstate__(), state)
    original.append(later)
    resumed.append(later)
    np.testing.assert_equal(resumed.__getstate__(), original.__getstate__())


@pytest.mark.parametrize("earlier", [0, 20])
def test_a_pickle_of_format_1_goes_on_with_an_empty_reserve(rng, monkeypatch, earlier):
    columns = with_values(rng, 12, 90, [3, 2, 1])
    u, s, _ = np.linalg.svd(columns[:, :20], full_matrices=False)
    state = {"version": 1, "_k": 3, "_noise": None, "_forgetting": 1.0, "_tol": 1e-10, "_vh": None}
    if earlier:
        state |= {"_u": u[:, :8], "_s": s[:8], "_rank": 3, "_dtype": np.dtype(float)}
    else:
        state |= {"_u": np.empty((0, 0)), "_s": np.empty(0), "_rank": 0, "_dtype": np.dtype(np.float32)}
    with monkeypatch.context() as patch:
        patch.setattr(gm.AdaptiveSVD, "__getstate__", lambda self: state)
        saved = pickle.dumps(gm.AdaptiveSVD())
    stream = pickle.loads(saved)
    np.testing.assert_array_equal(stream.S, state["_s"][:3])
    stream.append(columns[:, earlier:])
    check_stream(stream, columns)
    assert stream.__getstate__()["version"] == 2

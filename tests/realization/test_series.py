import pickle
import subprocess
import sys

import numpy as np
import pytest

import gramian as gm
from support.spectra import formed_hankel, gaussian


def averaged(matrix, shape, rows):
    owners = formed_hankel(np.arange(np.prod(shape)).reshape(shape), rows).ravel()
    sums = np.zeros(np.prod(shape), matrix.dtype)
    np.add.at(sums, owners, matrix.ravel())
    return (sums / np.bincount(owners)).reshape(shape)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(
    ("shape", "rows"),
    [((3,), 2), ((64,), 20), ((65,), 60), ((301,), 151), ((1031,), 4), ((40, 3), 9), ((150, 2, 3), 80)],
)
def test_one_pass_is_truncation_and_averaging(rng, shape, rows, dtype):
    samples = gaussian(rng, shape, dtype)
    u, s, vh = np.linalg.svd(formed_hankel(samples, rows), full_matrices=False)
    expected = averaged(u[:, :2] * s[:2] @ vh[:2], shape, rows)
    np.testing.assert_allclose(gm.hankel_denoise(samples, 2, rows=rows), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("dtype", [float, complex])
def test_all_components_add_up_at_every_short_length(rng, dtype):
    for count in range(1, 100):
        samples, rows = gaussian(rng, count, dtype), int(rng.integers(1, count + 1))
        spectrum = gm.singular_spectrum(samples, min(rows, count - rows + 1), rows=rows)
        np.testing.assert_allclose(spectrum.reconstruct(), samples, rtol=0, atol=1e-12)
        assert spectrum.shares.sum() == pytest.approx(1)


@pytest.mark.parametrize("count", [81, 281])
def test_cadzow_reaches_the_rank(rng, count):
    expected, rows = np.cos(0.4 * np.arange(count)) + 0.1 * gaussian(rng, count), (count + 1) // 2
    filtered = gm.hankel_denoise(expected, method="cadzow", tol=1e-10)
    s = np.linalg.svd(formed_hankel(filtered, rows), compute_uv=False)
    assert s[2] < 1e-8 * s[1]
    for _ in range(60):
        u, s, vh = np.linalg.svd(formed_hankel(expected, rows))
        expected = averaged(u[:, :2] * s[:2] @ vh[:2], count, rows)
    np.testing.assert_allclose(filtered, expected, rtol=0, atol=1e-8)


def test_capped_cadzow_carries_its_samples(rng):
    noisy = np.cos(np.arange(50)) + 0.1 * gaussian(rng, 50)
    with pytest.raises(gm.ConvergenceError, match="max_iterations") as caught:
        gm.hankel_denoise(noisy, 2, method="cadzow", max_iterations=1)
    np.testing.assert_allclose(caught.value.result, gm.hankel_denoise(noisy, 2))


def test_a_long_series_is_split_into_its_parts(rng):
    t = np.arange(50_000)
    trend, slow, fast = 5 * 0.99999**t, 2 * np.sin(0.01 * t), np.cos(0.9 * t)
    spectrum = gm.singular_spectrum(trend + slow + fast + 0.1 * gaussian(rng, len(t)), 5)
    spectrum = pickle.loads(pickle.dumps(spectrum))
    for group, part in (0, trend), ([1, 2], slow), (slice(3, 5), fast), ([], 0):
        assert np.std(spectrum.reconstruct(group) - part) < 0.02
    assert "50000 samples" in repr(spectrum)


def test_single_precision_and_silence():
    samples = np.cos(np.arange(40, dtype=np.float32))
    for result in gm.hankel_denoise(samples), gm.singular_spectrum(samples).reconstruct():
        assert result.dtype == np.float32
        np.testing.assert_allclose(result, samples, atol=1e-6)
    assert not gm.hankel_denoise(samples, noise=1e3, method="cadzow").any()
    assert not gm.singular_spectrum(np.zeros(9), 2).shares.any()


def test_bad_arguments():
    with pytest.raises(gm.ShapeError, match="rank 6 is impossible"):
        gm.hankel_denoise(np.ones(9), 6)
    with pytest.raises(gm.ShapeError, match="k must be at least 1"):
        gm.singular_spectrum(np.ones(9), 0)
    with pytest.raises(IndexError):
        gm.singular_spectrum(np.ones(9), 2).reconstruct(2)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_five_components_of_4_000_000_samples_take_linear_memory():
    script = """
import numpy as np, gramian as gm
t = np.arange(4_000_000)
series = 3 + 2 * np.sin(0.01 * t) + np.cos(0.9 * t)
print(abs(gm.hankel_denoise(series, 5) - series).max())
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    error, peak_kib = map(float, run.stdout.split())
    assert error < 1e-8
    assert 1024 * peak_kib < 64 * 32e6  # the Hankel matrix is a million times the 32 MB of the series

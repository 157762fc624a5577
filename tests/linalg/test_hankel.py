import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
from scipy.sparse.linalg import aslinearoperator, svds

import gramian as gm
from support.spectra import EPS, formed_hankel, gaussian

both_fields = pytest.mark.parametrize("dtype", [float, complex])


def check_products(rng, samples, rows, width):
    h, formed = gm.Hankel(samples, rows), formed_hankel(samples, rows)
    assert h.shape == formed.shape
    for multiply, matrix in (h.matmat, formed), (h.rmatmat, formed.conj().T):
        x = gaussian(rng, (matrix.shape[1], width), samples.dtype)
        assert np.abs(multiply(x) - matrix @ x).max() <= 10 * EPS * np.linalg.norm(samples) * np.linalg.norm(
            x
        )


@both_fields
def test_every_short_length(rng, dtype):
    for count in range(1, 151):
        samples = gaussian(rng, count, dtype)
        for rows in {1, min(2, count), count // 3 + 1, (count + 1) // 2, count}:
            check_products(rng, samples, rows, 1 + count % 3)


@both_fields
@pytest.mark.parametrize("block", [(2,), (1, 1), (1, 3), (2, 2), (3, 2), (5, 7)])
@pytest.mark.parametrize("count", [1, 2, 9, 64, 65, 211])
def test_blocks(rng, count, block, dtype):
    samples = gaussian(rng, (count, *block), dtype)
    for rows in {1, count // 4 + 1, count // 2 + 1, count}:
        check_products(rng, samples, rows, 1 + rows % 4)


AWKWARD = [255, 256, 257, 383, 385, 511, 513, 641, 1009, 1023, 1024, 1025, 1537, 2049, 3073, 4000, 4097]
LARGE = [8191, 12289, 16385, 20481, 32769, 65537, 100_003, 131_073, 262_145, 524_289]


@both_fields
@pytest.mark.parametrize("count", AWKWARD + LARGE)
def test_awkward_lengths_square_and_skinny(rng, count, dtype):
    samples = gaussian(rng, count, dtype)
    for rows in 3, 100, (count + 1) // 2, count - 40:
        h = gm.Hankel(samples, rows)
        for multiply, sequence, length in (h.matvec, samples, h.columns), (h.rmatvec, samples.conj(), rows):
            x = gaussian(rng, length, dtype)
            y, bound = multiply(x), 10 * EPS * np.linalg.norm(samples) * np.linalg.norm(x)
            assert y.shape == (count - length + 1,)
            for i in 0, len(y) - 1, *rng.integers(len(y), size=12):
                assert abs(y[i] - sequence[i : i + length] @ x) <= bound


@both_fields
@pytest.mark.parametrize("width", [0, 2, 3, 8, 17])
def test_columns_of_very_different_size_do_not_mix(rng, width, dtype):
    samples, x = gaussian(rng, 999, dtype), gaussian(rng, (500, width), dtype)
    sizes = 1e-100 ** (np.arange(width) % 3)
    np.testing.assert_allclose(
        gm.Hankel(samples) @ (x * sizes) / sizes, formed_hankel(samples, 500) @ x, rtol=0, atol=1e-11
    )


@pytest.mark.parametrize(("first", "second"), [(1e300, 1), (1e-300, 1), (1e306, 1e-306), (1e-306, 1e306)])
def test_extreme_scales(rng, first, second):
    samples, x = rng.random(1999), rng.random(1000)
    product = gm.Hankel(first * samples) @ (second * x) / (first * second)
    np.testing.assert_allclose(product, formed_hankel(samples, 1000) @ x, rtol=1e-13)


def test_layout_matches_scipy():
    samples = np.arange(8.0)
    np.testing.assert_array_equal(gm.Hankel(samples).toarray(), scipy.linalg.hankel(samples[:4], samples[3:]))
    blocks = np.arange(18.0).reshape(3, 2, 3)
    expected = np.block([[blocks[0], blocks[1]], [blocks[1], blocks[2]]])
    np.testing.assert_array_equal(np.asarray(gm.Hankel(blocks)), expected)


@pytest.mark.parametrize("shape", [(11,), (11, 2), (11, 2, 3)])
def test_transposes_and_products_from_the_left(rng, shape):
    h = gm.Hankel(gaussian(rng, shape, complex), 4)
    formed = formed_hankel(h.samples, 4)
    np.testing.assert_array_equal(h.T.toarray(), formed.T)
    np.testing.assert_array_equal(h.H.toarray(), formed.conj().T)
    x = gaussian(rng, (3, len(formed)), complex)
    np.testing.assert_allclose(x @ h, x @ formed, atol=1e-13)
    np.testing.assert_allclose(x[0] @ h, h.T @ x[0], atol=1e-13)


@pytest.mark.parametrize("first", [np.float32, np.float64, np.complex64, np.complex128, ">f8", np.int16])
@pytest.mark.parametrize("second", [np.float32, np.float64, np.complex64, np.complex128])
def test_mixed_types_and_strides(rng, first, second):
    samples, x = gaussian(rng, 600, first)[::-2], gaussian(rng, (302, 6), second)[::-2, ::2]
    h = gm.Hankel(samples)
    product = h @ x
    assert product.dtype == np.promote_types(h.dtype, second)
    expected = formed_hankel(samples.astype(complex), 150) @ x
    np.testing.assert_allclose(product, expected, rtol=0, atol=1000 * np.finfo(product.dtype).eps)


@both_fields
def test_scipy_takes_it_as_an_operator(rng, dtype):
    h = gm.Hankel(gaussian(rng, (60, 2, 1), dtype))
    true = np.linalg.svd(h.toarray(), compute_uv=False)
    np.testing.assert_allclose(np.sort(svds(h, 3, random_state=0)[1])[::-1], true[:3])
    np.testing.assert_allclose(aslinearoperator(h).H @ np.eye(60), h.toarray().conj().T, atol=1e-13)


def test_it_owns_its_samples_and_pickles():
    samples = np.arange(5.0)
    h = gm.Hankel(samples, 2)
    samples[:] = h.toarray()[:] = 0
    np.testing.assert_allclose(h @ np.ones(4), [6, 10])
    np.testing.assert_allclose(pickle.loads(pickle.dumps(h)) @ np.ones(4), [6, 10])


def test_threads_can_share_one(rng):
    h, vectors = gm.Hankel(gaussian(rng, 19_999)), gaussian(rng, (32, 10_000))
    with ThreadPoolExecutor(8) as pool:
        products = list(pool.map(h.matvec, vectors))
    np.testing.assert_allclose(products, (h @ vectors.T).T, rtol=0, atol=1e-10)


def test_what_cannot_fit_is_not_formed():
    with pytest.raises(MemoryError, match="1000000 x 1000001 Hankel"):
        gm.Hankel(np.zeros(2_000_000)).toarray()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: gm.Hankel([]), gm.ShapeError, "too few samples"),
        (lambda: gm.Hankel(1.0), gm.ShapeError, "must have shape"),
        (lambda: gm.Hankel([1, 2], 3), gm.ShapeError, "rows must be"),
        (lambda: gm.Hankel([1, 2], 0), gm.ShapeError, "rows must be"),
        (lambda: gm.Hankel([1, np.inf]), gm.NonFiniteError, r"samples\[1\]"),
        (lambda: gm.Hankel([1, 2, 3]) @ [1, 2, 3], gm.ShapeError, "2 x 2"),
        (lambda: gm.Hankel([1, 2, 3]) @ [1, np.nan], gm.NonFiniteError, r"x\[1\]"),
        (lambda: gm.Hankel(np.float32([1e30])) @ np.float32([1e30]), gm.ResultOverflowError, "float32"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()

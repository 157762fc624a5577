"""Matrices that are hard on dense factorisations, and scaled measures of a result's error."""

import numpy as np

DTYPES = ("float64", "float32", "complex128", "complex64")
SVD_METHODS = ("auto", "golub-reinsch", "divide-conquer", "jacobi")
FACTORISATION_BOUND = 20  # in units of max(m, n) eps
EQUATION_BOUND = 45  # in units of eps: 1e-14 in double precision


def eps(dtype):
    return float(np.finfo(dtype).eps)


def adjoint(a):
    return a.conj().mT


def gaussian(rng, shape, dtype="float64"):
    a = rng.standard_normal(shape)
    return (a + 1j * rng.standard_normal(shape) if np.dtype(dtype).kind == "c" else a).astype(dtype)


def orthonormal(rng, m, n, dtype="float64"):
    return np.linalg.qr(gaussian(rng, (m, n), np.promote_types(dtype, float)))[0]


def with_singular_values(rng, m, n, values, dtype="float64"):
    k = len(values)
    return ((orthonormal(rng, m, k, dtype) * values) @ adjoint(orthonormal(rng, n, k, dtype))).astype(dtype)


def stable(rng, n, dtype="float64", discrete=False):
    """A dense matrix whose eigenvalues fill a disc well inside the stable region."""
    a = gaussian(rng, (n, n), dtype)
    a *= 0.9 / abs(np.linalg.eigvals(a)).max(initial=0.1)
    return a if discrete else a - np.eye(n, dtype=dtype)


def stabilised(a, discrete):
    """``a`` scaled and shifted so that its Lyapunov equation is well conditioned. The structure is kept."""
    a = a * (0.9 / (float(np.linalg.norm(a, 2)) if a.any() else 1.0))
    return a if discrete else a - np.eye(len(a), dtype=a.dtype)


def extreme_scale(dtype):
    return 1e300 if np.finfo(dtype).bits == 64 else 1e30


def _spectrum(values):
    return lambda rng, m, n, dtype: with_singular_values(rng, m, n, values(min(m, n), eps(dtype)), dtype)


def _pattern(entries):
    return lambda rng, m, n, dtype: entries(gaussian(rng, (m, n), dtype), *np.indices((m, n))).astype(dtype)


def _grades(index, a):
    """Factors that fall from 1 to eps^2 along an index."""
    return eps(a.dtype) ** (2 * index / index.max(initial=1))


# Each is called as (rng, m, n, dtype).
RECTANGULAR = {
    "random": _pattern(lambda a, i, j: a),
    "geometric": _spectrum(lambda k, eps: np.geomspace(1, eps / 200, k)),
    "clustered": _spectrum(lambda k, eps: 1 + eps * np.arange(k)),
    "close": _spectrum(lambda k, eps: 1 + np.sqrt(eps) * np.arange(k)),
    "three clusters": _spectrum(lambda k, eps: np.array([1, np.sqrt(eps), eps])[np.arange(k) % 3]),
    "one small": _spectrum(lambda k, eps: np.where(np.arange(k), 1, eps)),
    "half rank": _spectrum(lambda k, eps: np.ones(k // 2)),
    "graded rows": _pattern(lambda a, i, j: a * _grades(i, a)),
    "graded columns": _pattern(lambda a, i, j: a * _grades(j, a)[:, ::-1]),
    "graded both ways": _pattern(lambda a, i, j: a * _grades(i + j, a)),
    "graded to underflow": _pattern(lambda a, i, j: a * _grades(j, a) ** 10),
    "zero": _pattern(lambda a, i, j: 0 * i),
    "ones": _pattern(lambda a, i, j: 1 + 0 * i),
    "identity": _pattern(lambda a, i, j: i == j),
    "reversal": _pattern(lambda a, i, j: (i == j)[::-1]),
    "shift": _pattern(lambda a, i, j: i + 1 == j),
    "diagonal": _pattern(lambda a, i, j: a * (i == j)),
    "triangular": _pattern(lambda a, i, j: a * (i <= j)),
    "bidiagonal with zeros": _pattern(lambda a, i, j: a * ((i == j) & (i % 3 != 1) | (i + 1 == j))),
    "glued wilkinson": _pattern(
        lambda a, i, j: (i == j) * (1 + abs(i % 7 - 3)) + (i + 1 == j) * np.where(j % 7, 1, 1e-7)
    ),
    "kahan": _pattern(lambda a, i, j: 0.93**i * ((i == j) - 0.36 * (i < j))),
    "hilbert": _pattern(lambda a, i, j: 1 / (1 + i + j)),
    "second difference": _pattern(lambda a, i, j: 2 * (i == j) - 1 * (abs(i - j) == 1)),
    "repeated columns": _pattern(lambda a, i, j: a[i, j // 3]),
    "mostly zero": _pattern(lambda a, i, j: a * (abs(a) > 1.8)),
    "small integers": _pattern(lambda a, i, j: np.round(a)),
}


def _square(entries):
    return lambda rng, n, dtype: _pattern(entries)(rng, n, n, dtype)


def _rotated(entries):
    def build(rng, n, dtype):
        q = orthonormal(rng, n, n, dtype)
        return (q @ _square(entries)(rng, n, dtype) @ adjoint(q)).astype(dtype)

    return build


def _permuted(entries):
    def build(rng, n, dtype):
        order = rng.permutation(n)
        return _square(entries)(rng, n, dtype)[np.ix_(order, order)]

    return build


def _rotation_blocks(a, i, j):
    return (i // 2 == j // 2) * (j - i)


# Each is called as (rng, n, dtype).
SQUARE = {
    "random": _square(lambda a, i, j: a),
    "hermitian": _square(lambda a, i, j: a + adjoint(a)),
    "nearly hermitian": _square(lambda a, i, j: a + adjoint(a) + 1e-5 * a),
    "symmetric": _square(lambda a, i, j: a + a.T),
    "skew": _square(lambda a, i, j: a - adjoint(a)),
    "zero": _square(lambda a, i, j: 0 * i),
    "ones": _square(lambda a, i, j: 1 + 0 * i),
    "upper triangular": _square(lambda a, i, j: a * (i <= j)),
    "lower triangular": _square(lambda a, i, j: a * (i >= j)),
    "hessenberg": _square(lambda a, i, j: a * (i <= j + 1)),
    "permuted block triangular": _permuted(lambda a, i, j: a * (np.sqrt(i) // 1 <= np.sqrt(j) // 1)),
    "permuted symmetric blocks": _permuted(
        lambda a, i, j: (a + adjoint(a)) * (3 * i // len(a) <= 3 * j // len(a))
    ),
    "permuted band": _permuted(lambda a, i, j: a * (abs(i - j) <= 2)),
    "defective": _rotated(lambda a, i, j: 2 * (i == j) + (i + 1 == j)),
    "nilpotent": _rotated(lambda a, i, j: i + 1 == j),
    "repeated real": _rotated(lambda a, i, j: (i == j) * (i % 2)),
    "repeated pairs": _rotated(_rotation_blocks),
    "cyclic permutation": _square(lambda a, i, j: i == (j + 1) % len(a)),
    "coupled swaps": _square(lambda a, i, j: (i == j ^ 1) + 1e-9 * (i == (j + 1) % len(a))),
    "companion": _square(lambda a, i, j: a * (i == 0) + (i == j + 1)),
    "grcar": _square(lambda a, i, j: 1 * ((i <= j) & (j <= i + 3)) - (i == j + 1)),
    "frank": _square(lambda a, i, j: (len(a) - np.maximum(i, j)) * (i <= j + 1)),
    "graded": _square(lambda a, i, j: a * _grades(i + j, a)),
    "badly scaled": _square(lambda a, i, j: a * np.sqrt(_grades(i, a) / _grades(j, a))),
    "small integers": _square(lambda a, i, j: np.round(a / 2)),
}


def _unaligned(a):
    view = np.zeros(a.nbytes + 1, np.uint8)[1:].view(a.dtype).reshape(a.shape)
    view[...] = a
    return view


def _spaced(a):
    view = np.full([3 * size for size in a.shape], np.nan, a.dtype)[(slice(1, None, 3),) * a.ndim]
    view[...] = a
    return view


def _record_field(a):
    """For a complex dtype: aligned, with strides that are not a multiple of the item size."""
    records = np.zeros(a.shape, [("value", a.dtype), ("padding", a.real.dtype)])
    records["value"] = a
    return records["value"]


def _read_only(a):
    a = a.copy()
    a.flags.writeable = False
    return a


# The same numbers, held differently.
LAYOUTS = {
    "fortran": np.asfortranarray,
    "spaced": _spaced,
    "reversed": lambda a: np.flip(np.flip(a).copy()),
    "record field": _record_field,
    "unaligned": _unaligned,
    "read-only": _read_only,
    "big-endian": lambda a: a.astype(a.dtype.newbyteorder(">")),
}


def frobenius(a):
    return np.linalg.norm(a, axis=(-2, -1))


def normalised(a, like):
    """``a`` in double precision, times the power of two that brings each matrix of ``like`` near one."""
    exponent = np.frexp(abs(like).max(axis=(-2, -1), keepdims=True, initial=0))[1]
    a = np.asarray(a, np.promote_types(a.dtype, float))
    scaled = np.ldexp(a.real, -exponent)
    return scaled + 1j * np.ldexp(a.imag, -exponent) if a.dtype.kind == "c" else scaled


def norm_with_underflow(a):
    """The normalised |A|, but no less than the size below which results must lose digits."""
    return np.maximum(frobenius(normalised(a, a)), normalised(np.finfo(a.dtype).tiny, a)[..., 0, 0])


def orthogonality_error(q):
    q = q.astype(np.promote_types(q.dtype, float))
    return frobenius(adjoint(q) @ q - np.eye(q.shape[-1]))


def svd_error(a, u, s, vh):
    """The worst of the residual and the two orthogonality errors, in units of max(m, n) eps."""
    k = s.shape[-1]
    product = (u[..., :k] * normalised(s[..., None, :], a)) @ vh[..., :k, :]
    residual = frobenius(normalised(a, a) - product) / norm_with_underflow(a)
    errors = [residual, orthogonality_error(u), orthogonality_error(adjoint(vh))]
    return np.max(errors, initial=0) / (max(*a.shape[-2:], 1) * eps(a.dtype))


def values_error(a, s):
    """The distance from LAPACK's singular values, in units of max(m, n) eps |A|."""
    expected = np.linalg.svd(normalised(a, a), compute_uv=False)
    distance = frobenius(normalised(s[..., None, :], a) - expected[..., None, :]) / norm_with_underflow(a)
    return np.max(distance, initial=0) / (max(*a.shape[-2:], 1) * eps(a.dtype))


def schur_error(a, t, z):
    """The worse of the residual and the orthogonality error, in units of n eps."""
    residual = frobenius(normalised(a, a) - z @ normalised(t, a) @ adjoint(z)) / norm_with_underflow(a)
    return np.max([residual, orthogonality_error(z)]) / (max(len(a), 1) * eps(a.dtype))


def is_descending(s):
    return bool((s[..., :-1] >= s[..., 1:]).all() and not np.signbit(s).any())


def is_schur_form(t):
    """Triangular or, if real, with separate 2x2 blocks [[a, b], [c, a]] that have b c < 0."""
    pairs = np.flatnonzero(t.diagonal(-1))
    if np.tril(t, -2).any() or (pairs.size and t.dtype.kind == "c") or (np.diff(pairs) == 1).any():
        return False
    opposite = np.sign(t[pairs, pairs + 1]) == -np.sign(t[pairs + 1, pairs])
    return bool(opposite.all() and (t[pairs, pairs] == t[pairs + 1, pairs + 1]).all())


def equation_error(a, b, x, q, discrete):
    """The relative residual of A X + X B = Q, or of A X B - X + Q = 0, in units of eps."""
    unit = eps(x.dtype)
    size = np.full((1, 1), 0.5 if discrete else max(abs(a).max(initial=0), abs(b).max(initial=0)))
    a, b, x, q = (
        normalised(a, size),
        normalised(b, size),
        normalised(x, x),
        normalised(normalised(q, x), size),
    )
    if discrete:
        residual, norm = a @ x @ b - x + q, frobenius(a) * frobenius(b) + 1
    else:
        residual, norm = a @ x + x @ b - q, frobenius(a) + frobenius(b)
    return np.max(frobenius(residual) / np.maximum(norm * frobenius(x) + frobenius(q), 1e-300)) / unit


def factor_error(a, b, z, discrete):
    """`equation_error` of the Lyapunov equation with B B^H, for X = Z Z^H."""
    unit = eps(z.dtype) / eps(float)
    b, z = normalised(b, z), normalised(z, z)
    q = b @ adjoint(b)
    return equation_error(a, adjoint(a), z @ adjoint(z), q if discrete else -q, discrete) / unit

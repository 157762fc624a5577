"""Leading triplets beside LAPACK's whole SVD, and Hankel products beside SciPy's convolution."""

from functools import partial

import numpy as np
import scipy.linalg
import scipy.signal

import gramian as gm
from difference.dense import cases
from difference.dense.cases import DTYPES, Case, departure, largest, misalignment, seed_of
from difference.dense.families import RECTANGULAR, Draw, adjoint
from difference.dense.truth import double, extended
from difference.verdict import Entry, Trial

ASVD_TOLERANCE = 1e-10  # the default


def lone_cases(family, rng, thorough):
    found = cases.rectangular(family, seed_of(rng), thorough)
    return [case for case in found if case.lone and case.true[1].any()]


def leading_by_scipy(k, a, skip=0):
    u, s, _ = scipy.linalg.svd(a, full_matrices=False)
    return u[:, skip : skip + k], s[skip : skip + k]


def leading_errors(case, k, answer, skip=0):
    """Values that are not returned count as zero."""
    true_u, true_s, _ = case.true
    u, s = case.stacked(answer[0]), case.values(answer[1])
    wanted, known = true_s[:, skip : skip + k], true_s[:, None] > 0
    return {
        "values": largest(np.pad(s, [(0, 0), (0, k - s.shape[1])]) - wanted) / true_s[:, 0],
        "vectors": misalignment(true_u * known, true_s, u, wanted[:, : s.shape[1]]) / true_s[:, 0],
        "orthogonality": departure(u),
    }


def asvd_units(case):
    return max(ASVD_TOLERANCE / (2 * case.eps), 4)


def asvd(family, rng, thorough, method):
    def ours(k, a):
        result = gm.asvd(a, k, method=method)
        return result.U, result.S

    for case in lone_cases(family, rng, thorough):
        k = int(rng.integers(1, min(case.m, case.n, 4) + 1))
        errors = partial(leading_errors, case, k)
        yield case.trial(partial(ours, k), partial(leading_by_scipy, k), errors, asvd_units(case))


def deflated(family, rng, thorough):
    """The first triplet of what is left without the first is the second, even if their values are equal."""

    def ours(a):
        first = gm.asvd(a, 1)
        second = gm.asvd(a - (first.U * first.S) @ first.Vh, 1)
        return second.U, second.S

    for case in lone_cases(family, rng, thorough):
        s = case.true[1][0]
        if (s[1:] > 0.01 * s[0]).any():  # or else what is left is largely the error of the first
            errors = partial(leading_errors, case, 1, skip=1)
            yield case.trial(ours, partial(leading_by_scipy, 1, skip=1), errors, asvd_units(case))


def streamed(k, width, a):
    stream = gm.AdaptiveSVD(k)
    for start in range(0, a.shape[1], width):
        stream.append(a[:, start] if width == 1 else a[:, start : start + width])
    return stream.U, stream.S


def append(family, rng, thorough):
    """With room for the whole rank nothing need be dropped. Each update may add a rounding error."""
    for case in lone_cases(family, rng, thorough):
        k, width = int((case.true[1] > 0).sum()), int(rng.choice([1, 7, 64] if case.n < 30 else [7, 64]))
        calls = partial(streamed, k, width), partial(leading_by_scipy, k)
        yield case.trial(*calls, partial(leading_errors, case, k), condition=np.ceil(case.n / width) ** 0.5)


def late_direction(family, rng, thorough):
    """After a long history in ten directions comes one that builds up slowly, and ends as the largest.

    The stream may drop what is small, so its unit is a percent.
    """
    history, m = 500, 24
    for dtype in DTYPES if thorough else DTYPES[:2]:
        draw = Draw(rng, dtype, 1)
        x = np.zeros((1, m, 9 * history), dtype)
        x[:, :10, :history] = (
            draw.orthonormal(history, 10).mT * np.linspace(1.2, 1, 10)[:, None] * history**0.5
        )
        x[:, 10, history:] = draw.signs(8 * history)
        basis, s = draw.orthonormal(m, m), np.linalg.norm(double(x), axis=2)
        case, order = Case((basis @ x).astype(dtype), True), np.argsort(-s[0])
        case.true = basis[..., order], s[:, order] / case.scale[..., 0], None
        ours = partial(streamed, 2, {"in-one-block": case.n, "in-small-blocks": 10}[family])
        errors = partial(leading_errors, case, 2)
        yield case.trial(ours, partial(leading_by_scipy, 2), errors, condition=0.005 / case.eps)


SIGNALS = {
    "constant": lambda draw, *shape: draw.normal(1, 1, 1) * np.ones(shape),
    "integer": lambda draw, *shape: draw.integers(9, *shape) + 0.5,
    "impulse": lambda draw, *shape: draw.normal(*shape) * (draw.orders(shape[0]) == 0)[..., None, None],
    "decaying": lambda draw, *shape: draw.normal(*shape) * np.geomspace(1, draw.eps, shape[0])[:, None, None],
    "extreme-scale": lambda draw, *shape: draw.normal(*shape) * draw.extremes(),
}
# Short ones are multiplied directly, and the rest by FFTs whose lengths lie on both sides of a power of two.
LENGTHS = [1, 2, 3, 8, 31, 64, 65, 127, 256, 257, 601]


def block_product(samples, x, correlate):
    """H x for the block Hankel matrix of ``samples`` (N, outputs, inputs), from scalar correlations."""
    x = x.reshape(-1, samples.shape[2]).T
    sums = [sum(map(correlate, channels, x)) for channels in samples.transpose(1, 2, 0)]
    return np.transpose(sums).ravel()


def by_sums(samples, x):
    return np.convolve(extended(samples), extended(x)[::-1], "valid")


def by_fft(samples, x):
    return scipy.signal.fftconvolve(samples, x[::-1], "valid")


def hankel(family, rng, thorough):
    for length in LENGTHS + [1024, 1025, 2500] * thorough:
        for dtype in DTYPES:
            draw, blocks = Draw(rng, dtype, 1), [(1, 1), (2, 3)][rng.integers(2)]
            samples = SIGNALS[family](draw, length, *blocks)[0].astype(dtype)
            h = gm.Hankel(samples, int(rng.integers(1, length + 1)))
            for name, seen, size in (
                ("matvec", samples, h.shape[1]),
                ("rmatvec", adjoint(samples), h.shape[0]),
            ):
                x = draw.normal(size)[0].astype(dtype)
                true = block_product(seen, x, by_sums)
                bound = np.linalg.norm(extended(seen)) * np.linalg.norm(x)
                yield Trial(
                    f"{name}, {dtype} {samples.shape}, {h.rows} rows",
                    partial(getattr(h, name), x),
                    partial(block_product, seen, x, by_fft),
                    lambda y, true=true, bound=bound: {"product": float(abs(y - true).max() / bound)},
                    unit=float(np.finfo(dtype).eps),
                    group=dtype,
                )


ENTRIES = [
    Entry("asvd", RECTANGULAR, partial(asvd, method="auto")),
    Entry("asvd-recursive", RECTANGULAR, partial(asvd, method="recursive")),
    Entry("asvd-deflated", [name for name in RECTANGULAR if name != "constant"], deflated),
    Entry("append", RECTANGULAR, append),
    Entry("append-late-direction", ["in-one-block", "in-small-blocks"], late_direction),
    Entry("hankel", SIGNALS, hankel),
]

"""Problems for the dense factorisations and equations."""

import numpy as np

from gramian._core import core
from support import matrices
from support.matrices import (
    EQUATION_BOUND,
    FACTORISATION_BOUND,
    adjoint,
    eps,
    frobenius,
    gaussian,
    normalised,
)
from support.trials.draw import Trial, distance, unless


def _svd_trial(draw, a, values_only):
    method, count = draw.one_of(matrices.SVD_METHODS), int(np.prod(a.shape[:-2]))

    def error(result):
        measured = matrices.values_error(a, result) if values_only else matrices.svd_error(a, *result)
        return measured / FACTORISATION_BOUND + unless(
            matrices.is_descending(result if values_only else result[1])
        )

    if values_only:
        return Trial(core.svdvals, (a, method), error, count)
    return Trial(core.svd, (a, draw.flag(), method), error, count)


def svd(draw):
    return _svd_trial(draw, draw.matrix(draw.size(), draw.size()) * draw.scale(), False)


def svdvals(draw):
    return _svd_trial(draw, draw.matrix(draw.size(), draw.size()) * draw.scale(), True)


def svd_of_a_stack(draw):
    return _svd_trial(draw, draw.stack(), False)


def svdvals_of_a_stack(draw):
    return _svd_trial(draw, draw.stack(), True)


def triangular_factor(draw):
    a = draw.matrix(draw.size() * draw.one_of((1, 1, 20)), draw.size()) * draw.scale()

    def error(r):
        unit_a, unit_r = normalised(a, a), normalised(r, a)
        size = matrices.norm_with_underflow(a) ** 2 * eps(a.dtype) / eps(float)
        units = FACTORISATION_BOUND * max(a.shape)
        return distance(adjoint(unit_r) @ unit_r, adjoint(unit_a) @ unit_a, size, units) + unless(
            not np.tril(r, -1).any()
        )

    return Trial(core.triangular_factor, (a,), error)


def _schur_error(a, t, z):
    return matrices.schur_error(a, t, z) / FACTORISATION_BOUND + unless(matrices.is_schur_form(t))


def _are_powers_of_two(scale):
    return (np.frexp(scale)[0] == 0.5).all()


def _balanced(a, scale):
    return (a * (scale / scale[:, None])).astype(a.dtype)


def schur(draw):
    a, balance = draw.scaled_square(), draw.flag()

    def error(factors):
        _, t, z, scale, slack = factors
        sound = _are_powers_of_two(scale) if balance else (scale == 1).all()
        return _schur_error(_balanced(a, scale), t, z) + unless(sound and (slack >= 0).all())

    return Trial(core.schur, (a, balance), error)


def unitary_schur(draw):
    n = draw.size()
    a = _balanced(draw.square(n), 4.0 ** draw.rng.integers(-5, 6, n))
    return Trial(core.unitary_schur, (a,), lambda r: _schur_error(a, *r[1:3]) + unless((r[3] == 1).all()))


def _schur_form(draw):
    a = draw.scaled_square()
    return a, core.schur(a, False)


def schur_eigenvalues(draw):
    t = _schur_form(draw)[1][1]
    expected = t.diagonal().astype(complex)
    for i in np.flatnonzero(t.diagonal(-1)):
        expected[i : i + 2] += (
            np.array([1j, -1j]) * abs(float(t[i, i + 1])) ** 0.5 * abs(float(t[i + 1, i])) ** 0.5
        )

    def error(values):
        allowed = 4 * eps(t.dtype) * np.maximum(abs(expected), np.finfo(t.dtype).tiny)
        return (abs(values - expected) / allowed).max(initial=0)

    return Trial(core.schur_eigenvalues, (t,), error)


def reorder_schur(draw):
    a, (_, t, z, _, _) = _schur_form(draw)
    select = draw.rng.random(len(a)) < 0.4
    pairs = np.flatnonzero(t.diagonal(-1))
    moved = select.sum() + (select[pairs] != select[pairs + 1]).sum()

    def error(result):
        t, z, count = result
        return _schur_error(a, t, z) + unless(count == moved and not t[count:, :count].any())

    return Trial(core.reorder_schur, (t, z, select), error)


def complex_schur(draw):
    draw.dtype = np.finfo(draw.dtype).dtype
    a, (_, t, z, _, _) = _schur_form(draw)
    return Trial(core.complex_schur, (t, z), lambda r: _schur_error(a, *r) + unless(r[0].dtype.kind == "c"))


def adjoint_schur(draw):
    a = draw.square(draw.size())
    return Trial(
        core.adjoint_schur,
        (core.schur(a, True),),
        lambda r: _schur_error(_balanced(adjoint(a), r[3]), *r[1:3]),
    )


def balancing_scale(draw):
    n = draw.size()
    even = np.sign(gaussian(draw.rng, (n, n), draw.dtype))
    a = _balanced(even, eps(even.dtype) ** draw.rng.uniform(-1, 1, n))

    def error(scale):
        return frobenius(_balanced(a, scale)) / (4 * max(n, 1)) + unless(_are_powers_of_two(scale))

    return Trial(core.balancing_scale, (a,), error)


def _equation_scales(draw, discrete):
    """For A and for Q, such that X stays in range."""
    scale = draw.scale()
    return (1.0, scale) if discrete else draw.one_of([(scale, scale), (scale, 1.0), (1.0, scale)])


def _equation_trial(function, coefficients, a, b, q, discrete):
    def error(result):
        x, bound = result
        residual = matrices.equation_error(a, b, x, -q if discrete else q, discrete)
        return residual / EQUATION_BOUND + unless(0 <= bound < 1e4 * eps(x.dtype))

    return Trial(function, (*(core.schur(c, False) for c in coefficients), q, discrete), error)


def lyapunov(draw):
    discrete = draw.flag()
    of_a, of_q = _equation_scales(draw, discrete)
    a = draw.stable(discrete) * of_a
    q = matrices.stabilised(draw.square(len(a)), discrete=True) * of_q
    return _equation_trial(core.lyapunov, [a], a, adjoint(a), q, discrete)


def sylvester(draw):
    discrete = draw.flag()
    of_a, of_q = _equation_scales(draw, discrete)
    a, b = draw.stable(discrete) * of_a, draw.stable(discrete) * of_a
    q = matrices.stabilised(draw.matrix(len(a), len(b)), discrete=True) * of_q
    return _equation_trial(core.sylvester, [a, b], a, b, q, discrete)


def lyapunov_factor(draw):
    discrete, scale = draw.flag(), draw.scale()
    of_a, of_b = (1.0, scale) if discrete or draw.flag() else (scale, 1.0)
    a = draw.stable(discrete) * of_a
    b = matrices.stabilised(draw.matrix(len(a), draw.one_of((1, 2, draw.size()))), discrete=True) * of_b
    arguments = core.schur(a, False), b, discrete
    return Trial(
        core.lyapunov_factor, arguments, lambda z: matrices.factor_error(a, b, z, discrete) / EQUATION_BOUND
    )


def product(draw):
    inner, adjoint_a = draw.size() * draw.one_of((1, 1, 10)), draw.flag()
    a, b = (gaussian(draw.rng, shape, draw.dtype) for shape in ((draw.size(), inner), (inner, draw.size())))
    expected, size = a.astype(draw.double) @ b, float(frobenius(a) * frobenius(b))
    arguments = adjoint(a) if adjoint_a else a, b, adjoint_a
    return Trial(core.product, arguments, lambda c: distance(c, expected, size, 4 + inner**0.5))


def _double_squares(draw):
    draw.dtype, n = draw.double, draw.size()
    return np.stack([draw.square(n) for _ in range(draw.one_of((1, 3)))]) * draw.scale()


def _hermitian_from_lower(a):
    below = np.tril(a, -1)
    return below + adjoint(below) + a.real * np.eye(a.shape[-1])


def _eigenpair_error(a, values, vectors):
    residual = normalised(a, a) @ vectors - vectors * normalised(values[..., None, :], a)
    units = FACTORISATION_BOUND * max(a.shape[-1], 1)
    return np.max(frobenius(residual) / (units * eps(float) * matrices.norm_with_underflow(a)), initial=0)


def eigh(draw):
    a = _double_squares(draw)

    def error(result):
        values, vectors = result
        skew = matrices.orthogonality_error(vectors) / (
            FACTORISATION_BOUND * max(a.shape[-1], 1) * eps(float)
        )
        ascends = matrices.is_descending(-values + values.max(initial=0))
        return _eigenpair_error(_hermitian_from_lower(a), values, vectors) + np.max(skew) + unless(ascends)

    return Trial(core.eigh, (a, True), error, len(a))


def hermitian_svd(draw):
    a = _double_squares(draw)
    whole = _hermitian_from_lower(a)
    return Trial(
        core.hermitian_svd, (a, True), lambda r: matrices.svd_error(whole, *r) / FACTORISATION_BOUND, len(a)
    )


def eig(draw):
    draw.dtype, n = draw.double, draw.size()
    a = gaussian(draw.rng, (draw.one_of((1, 3)), n, n), draw.dtype) * draw.scale()

    def error(result):
        values, vectors = result
        return _eigenpair_error(a, values, vectors) + unless(np.allclose(np.linalg.norm(vectors, axis=-2), 1))

    return Trial(core.eig, (a, True), error, len(a))


def least_squares(draw):
    draw.dtype, scale = draw.double, draw.scale()
    a = draw.matrix(draw.size(), draw.size())
    b = a @ gaussian(draw.rng, (a.shape[1], draw.one_of((1, 2, 9))), draw.dtype)

    def error(result):
        size = frobenius(a) * frobenius(result[0]) + frobenius(b)
        return distance(a @ result[0], b, size, FACTORISATION_BOUND * max(*a.shape, 1))

    return Trial(core.least_squares, (a * scale, b * scale, eps(float)), error)

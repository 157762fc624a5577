"""Problems for the structure, the reduction and the responses of systems, in double precision."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize

from gramian._core import core
from support import matrices
from support.matrices import adjoint, eps, frobenius, orthogonality_error
from support.trials.draw import Trial, distance, unless

# Clear of every pole that is drawn here.
POINTS = np.array([1.5j, -0.6 - 1.2j, 3.0])
# For results that rest on eigenvalues or projections of random matrices, whose condition varies.
SENSITIVE = 1e6


class Model(NamedTuple):
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray
    discrete: bool = False

    @property
    def identity(self):
        return np.eye(len(self.a))

    @property
    def size(self):
        return frobenius(self.b) * frobenius(self.c) + frobenius(self.d)

    @property
    def about_rest(self):
        return self.discrete * self.identity - self.a

    def at(self, points=POINTS):
        return self.c @ np.linalg.solve(points[:, None, None] * self.identity - self.a, self.b[None]) + self.d

    def dual(self):
        return Model(adjoint(self.a), adjoint(self.c), adjoint(self.b), adjoint(self.d), self.discrete)

    def projected(self, left, right):
        return self._replace(a=adjoint(left) @ self.a @ right, b=adjoint(left) @ self.b, c=self.c @ right)

    def plus(self, other):
        a, b = scipy.linalg.block_diag(self.a, other.a), np.vstack([self.b, other.b])
        return Model(a, b, np.hstack([self.c, other.c]), self.d + other.d, self.discrete)


def _model(draw, n=None, channels=None, discrete=None):
    """Stable: A is within 1/2 of -I, or in discrete time of zero."""
    n, discrete = draw.size(1) if n is None else n, draw.flag() if discrete is None else discrete
    m, p = channels or (draw.one_of((1, 2, 5)), draw.one_of((1, 3)))
    a = draw.contraction(n, n) - (not discrete) * np.eye(n)
    return Model(a, draw.gaussian(n, m), draw.gaussian(p, n), draw.gaussian(p, m), discrete)


def _in_any_units(draw, g):
    units = 2.0 ** (draw.rng.integers(-20, 21, len(g.a)) * (draw.hard and draw.flag()))
    return tuple(g.projected(np.diag(1 / units), np.diag(units)))


def _in_any_storage(draw, g):
    return draw.dense_or_compressed(g.a), *g[1:]


def _rotated(draw, g):
    q = np.linalg.qr(draw.gaussian(*g.a.shape)).Q
    return g.projected(q, q)


def _response_error(found, g, units):
    return distance(Model(*found).at(), g.at(), g.size, units) + unless(len(found[0]) == len(g.a))


def _root_error(found, expected):
    if len(found) != len(expected):
        return np.inf
    rows, columns = scipy.optimize.linear_sum_assignment(abs(found[:, None] - expected))
    return distance(found[rows], expected[columns], 1, SENSITIVE)


def _root_ratio(zeros, poles, gain):
    return gain * np.prod(POINTS[:, None] - zeros, axis=1) / np.prod(POINTS[:, None] - poles, axis=1)


# Structure


def poles(draw):
    g = _model(draw)
    unstable = draw.contraction(*[draw.one_of((0, 1, 4))] * 2)
    blocks = [g.a, unstable + 2 * np.eye(len(unstable)), np.array([[0, 1], [-1, 0]]), np.eye(1) * g.discrete]
    a = scipy.linalg.block_diag(*blocks)
    q = np.linalg.qr(draw.gaussian(*a.shape)).Q if draw.flag() else draw.rng.permutation(np.eye(len(a)))

    def error(result):
        values, verdicts, slack = result
        errors = [_root_error(values[verdicts == k], np.linalg.eigvals(x)) for k, x in enumerate(blocks)]
        return np.max(errors) + unless(len(slack) == len(a) and (slack >= 0).all() and slack.max() < 1e-9)

    return Trial(core.poles, (adjoint(q) @ a @ q, g.discrete), error)


def _two_parts(draw, center):
    """A stable model, one with no D whose poles are within 0.1 of `center(discrete)`, and their mixed sum."""
    first, n = _model(draw), draw.one_of((0, 1, 2, 7))
    second = _model(draw, n, first.d.shape[::-1], first.discrete)
    second = second._replace(a=draw.contraction(n, n) / 5 + center(first.discrete) * np.eye(n), d=0 * first.d)
    return first, second, _rotated(draw, first.plus(second))


def _parts_error(result, first, second):
    *found, growth = result
    size, units = first.plus(second).size, 200 * (len(first.a) + len(second.a))
    errors = [
        distance(Model(*part).at(), g.at(), size, units) + unless(len(part[0]) == len(g.a))
        for part, g in zip(found, (first, second), strict=True)
    ]
    return np.max(errors) + unless(np.isfinite(growth))


def separate_stable(draw):
    margin = draw.one_of((0.0, 0.4))
    first, second, g = _two_parts(draw, lambda discrete: discrete + 0.2 - margin)
    arguments = _in_any_units(draw, g), margin
    return Trial(core.separate_stable, arguments, lambda result: _parts_error(result, first, second))


def separate(draw):
    first, second, g = _two_parts(draw, lambda discrete: discrete - 0.2)
    values = np.linalg.eigvals(g.a)
    marks = abs(values - (g.discrete - 0.2)) > 0.2
    if draw.flag():
        first, second, marks = second._replace(d=first.d), first._replace(d=second.d), ~marks
    arguments = _in_any_units(draw, g), values.tolist(), marks.tolist()
    return Trial(core.separate, arguments, lambda result: _parts_error(result, first, second))


def reachability(draw):
    reached, hidden = draw.size(1), draw.one_of((0, 1, 6))
    g = _model(draw, reached + hidden)
    g.a[reached:, :reached] = g.b[reached:] = 0
    order, m = draw.rng.permutation(g.identity), g.b.shape[1]
    projector = order[:reached].T @ order[:reached]

    def error(result):
        basis, steps, others = result
        gap = distance(basis @ adjoint(basis), projector, 1, 100 * len(g.a))
        gap += unless(steps == tuple(min(m, reached - k) for k in range(0, reached, m)))
        return gap + _root_error(others, np.linalg.eigvals(g.a[reached:, reached:]))

    return Trial(core.reachability, (tuple(g.projected(order, order)), 1e-10), error)


def minimal_realization(draw):
    """A few states that matter, between some that no input reaches and some that no output sees."""
    n, unreached, unseen = draw.one_of((1, 2, 4)), draw.size() // 2, draw.size() // 2
    g = _model(draw, unseen + n + unreached)
    last, kept = unseen + n, slice(unseen, unseen + n)
    g.a[last:, :last] = g.b[last:] = g.a[unseen:, :unseen] = g.c[:, :unseen] = 0
    minimal = g.projected(g.identity[:, kept], g.identity[:, kept])
    order = draw.rng.permutation(g.identity)

    def error(found):
        if found is None or len(g.a) == n:
            return unless(found is None and len(g.a) == n)
        return _response_error(found, minimal, 200 * len(g.a))

    arguments = _in_any_units(draw, g.projected(order, order)), 1e-10, draw.flag()
    return Trial(core.minimal_realization, arguments, error)


def zeros(draw):
    """They are the poles of the inverse system, which is found from D, or without one from C B."""
    n = draw.size(1)
    m = min(draw.one_of((1, 2, 3)), n)
    g, b = _model(draw, n, (m, m)), np.linalg.qr(draw.gaussian(n, m)).Q
    g = g._replace(b=b, c=adjoint(b) + draw.contraction(m, n), d=np.eye(m) + draw.contraction(m, m))
    inverse = g.a - g.b @ np.linalg.solve(g.d, g.c)
    if draw.flag():
        g, unseen = g._replace(d=0 * g.d), scipy.linalg.null_space(g.c)
        inverse = adjoint(unseen) @ (g.a - g.b @ np.linalg.solve(g.c @ g.b, g.c @ g.a)) @ unseen
    expected = np.linalg.eigvals(inverse)
    return Trial(core.zeros, (_in_any_units(draw, g),), lambda found: _root_error(found, expected))


def numerators(draw):
    g = _model(draw, channels=draw.one_of([(1, 1), (1, 2), (2, 2)]))
    g = g._replace(d=g.d * draw.flag())
    values, expected = np.linalg.eigvals(g.a), g.at().reshape(len(POINTS), -1).T

    def error(entries):
        found = np.array([_root_ratio(roots, values, gain) for roots, gain in entries])
        return distance(found, expected, g.size, SENSITIVE)

    return Trial(lambda g: tuple(core.numerators(g, values.tolist())), (_in_any_units(draw, g),), error)


def cascade(draw):
    n, is_real = draw.size(), draw.double.kind == "f"
    top, bottom = (np.linalg.eigvals(draw.contraction(k, k)) for k in (draw.rng.integers(n + 1), n))
    gain = draw.gaussian(1).item()
    expected = _root_ratio(top, bottom, gain)

    def error(found):
        gap = distance(Model(*found).at()[:, 0, 0], expected, np.linalg.norm(expected), 100 * (n + 1))
        return gap + unless(found[0].shape == (n, n) and found[0].dtype == draw.double)

    return Trial(core.cascade, (top.tolist(), bottom.tolist(), gain, is_real, False), error)


# Balancing and reduction


def _factors_error(g, zc, zo):
    def error(g, z):
        w, source = z @ adjoint(z), g.b @ adjoint(g.b)
        left = g.a @ w @ adjoint(g.a) - w if g.discrete else g.a @ w + w @ adjoint(g.a)
        return distance(left, -source, frobenius(w) * (1 + frobenius(g.a)), 50)

    return error(g, zc) + error(g.dual(), zo)


def _svd_error(zc, zo, u, values, v):
    """The vectors may end where the values are at rounding level, and the values far below it."""
    product, order = adjoint(zo) @ zc, u.shape[1]
    expected, size = np.linalg.svd(product, compute_uv=False), frobenius(zc) * frobenius(zo)
    units = 20 * max(*zc.shape, *zo.shape)
    errors = [
        distance(np.pad(values, (0, len(expected) - len(values))), expected, size, units),
        distance(u * values[:order] @ adjoint(v), product, size, units + 100 * len(zc) ** 0.5),
        (orthogonality_error(u) + orthogonality_error(v)) / (units * eps(float)),
    ]
    return np.max(errors) + unless(matrices.is_descending(values))


def _summed_factor(g):
    """Of the controllability Gramian, by Smith's squared iteration."""
    a, z = g.a, g.b
    if not g.discrete:
        resolvent = np.linalg.inv(g.identity - a)
        a, z = 2 * resolvent - g.identity, 2**0.5 * resolvent @ z
    for _ in range(30):
        if frobenius(a) < eps(float):
            return z
        a, z = a @ a, adjoint(np.linalg.qr(adjoint(np.hstack([z, a @ z])), mode="r"))
    raise AssertionError("the model is not stable")


def _balancing(zc, zo):
    u, values, vh = np.linalg.svd(adjoint(zo) @ zc, full_matrices=False)
    order = np.count_nonzero(values > 1e-12 * values[0])
    return zc, zo, u[:, :order], values, adjoint(vh[:order])


def gramian_factors(draw):
    g = _model(draw, channels=(draw.one_of((0, 1, 2, 5)), draw.one_of((0, 1, 3))))
    return Trial(core.gramian_factors, (tuple(g),), lambda factors: _factors_error(g, *factors))


def balance(draw):
    draw.dtype, n = draw.double, draw.size(1)
    zc, zo = (draw.gaussian(n, k) * draw.one_of((1, 0.5)) ** np.arange(k) for k in (n, draw.size(1)))
    scale = draw.scale()
    return Trial(core.balance, (zc * scale, zo / scale, True), lambda svd: _svd_error(zc, zo, *svd))


def balance_stable_part(draw):
    first, second, g = _two_parts(draw, lambda discrete: discrete + 0.2)

    def error(result):
        parts, factors, svd = result
        if (parts is None) != (len(second.a) == 0):
            return np.inf
        stable = g if parts is None else Model(*parts[0], g.discrete)
        split = 0 if parts is None else _parts_error(parts, first, second)
        return np.max([split, _factors_error(stable, *factors), _svd_error(*factors, *svd)])

    return Trial(core.balance_stable_part, (tuple(g), False), error)


def balanced_states(draw):
    n, k = draw.size(1), draw.one_of((0.0, 0.5, 1.0))
    zc, zo = (3 * np.eye(n) + 3 * draw.contraction(n, n) for _ in range(2))
    balancing, order = _balancing(zc, zo), int(draw.rng.integers(n + 1))
    values = balancing[3][:order]

    def error(result):
        left, right = result
        reached, seen = adjoint(left) @ zc, adjoint(right) @ zo
        products = adjoint(left) @ right, reached @ adjoint(reached), seen @ adjoint(seen)
        expected = [np.diag(values**power) for power in (0, 2 * k, 2 - 2 * k)]
        return np.max([distance(x, y, frobenius(y), 50 * n) for x, y in zip(products, expected, strict=True)])

    return Trial(core.balanced_states, (balancing, order, k), error)


def reduce_balanced(draw):
    g, method = _model(draw), draw.one_of(("balanced", "singular-perturbation", "hankel-norm"))
    zc, zo, u, values, v = balancing = _balancing(_summed_factor(g), _summed_factor(g.dual()))
    order, weights = min(draw.one_of((1, 2, 3)), u.shape[1]), values[: u.shape[1]] ** -0.5
    a, b, c, d, _ = balanced = g.projected(zo @ u * weights, zc @ v * weights)
    kept, rest = slice(order), slice(order, None)
    expected = np.block([[a[kept, kept], b[kept]], [c[:, kept], d]])
    if method == "singular-perturbation":
        held = np.linalg.solve(balanced.about_rest[rest, rest], np.hstack([a[rest, kept], b[rest]]))
        expected += np.vstack([a[kept, rest], c[:, rest]]) @ held

    def error(found):
        if method != "hankel-norm":
            parts = expected[kept, kept], expected[kept, rest], expected[rest, kept], expected[rest, rest]
            return _response_error(found, Model(*parts), SENSITIVE)
        gap = balanced.plus(Model(found[0], found[1], -found[2], -found[3]))
        norm = np.linalg.norm(adjoint(_summed_factor(gap.dual())) @ _summed_factor(gap), 2)
        return distance(norm, np.r_[values, 0][order], values[0], SENSITIVE) + unless(len(found[0]) == order)

    return Trial(core.reduce_balanced, (_in_any_storage(draw, g), balancing, order, method), error)


def pade(draw):
    m = draw.one_of((1, 2))
    g = _model(draw, draw.size(m), (m, m))
    blocks = min(draw.one_of((1, 2, 3)), len(g.a) // m)

    def moments(g):
        resolvent = np.linalg.inv(g.about_rest)
        return np.array([g.c @ np.linalg.matrix_power(resolvent, k + 1) @ g.b for k in range(2 * blocks)])

    def error(found):
        gap = distance(moments(Model(*found, g.discrete)), moments(g), g.size, SENSITIVE)
        return gap + unless(len(found[0]) == m * blocks and np.array_equal(found[3], g.d))

    return Trial(core.pade, (_in_any_storage(draw, g), m * blocks), error)


# Responses


def peak_gain(draw):
    """The gain is attained at the frequency, and exceeded neither next to it nor on a grid."""
    g, tol = _model(draw), 1e-10
    g = g._replace(d=g.d * draw.flag())
    values, vectors = np.linalg.eig(g.a)
    b, c = np.linalg.solve(vectors, g.b), g.c @ vectors
    angles = np.linspace(-np.pi, np.pi, 60)
    grid = angles if g.discrete else np.tan(angles / 2)

    def error(result):
        gain, frequency, converged = result
        omega = np.r_[min(frequency, 1e17) + np.array([0, -1e-3, 1e-3]), grid]
        points = np.exp(1j * omega) if g.discrete else 1j * omega
        gains = np.linalg.norm(c / (points[:, None, None] - values) @ b + g.d, 2, axis=(1, 2)) / gain
        return max(abs(gains[0] - 1), gains.max() - 1) / (2 * tol) + unless(converged)

    arguments = _in_any_units(draw, g), tol, draw.flag(), draw.flag()
    return Trial(lambda *arguments: np.array(core.peak_gain(*arguments)), arguments, error)


def gain(draw):
    g = _model(draw)
    expected = g.c @ np.linalg.solve(g.about_rest, g.b) + g.d
    given = draw.one_of((_in_any_units, _in_any_storage))(draw, g)
    return Trial(core.gain, (given,), lambda found: distance(found, expected, g.size, 20 * len(g.a)))


def steady_states(draw):
    g = _model(draw)
    return Trial(
        core.steady_states,
        (_in_any_storage(draw, g), "steady state"),
        lambda x: distance(g.about_rest @ x, g.b, frobenius(x), 20 * len(g.a)),
    )


def taylor_series(draw):
    """By Cauchy's integral, on a circle that reaches less than a third of the way to any pole."""
    g, count, radius = _model(draw), draw.one_of((1, 2, 6)), 0.15
    dt = draw.one_of((0.1, 1.0)) if g.discrete else 0.0
    circle = radius * np.exp(2j * np.pi * np.arange(32) / 32)
    expected = np.fft.fft(g.at(np.exp(circle) if g.discrete else circle), axis=0)[:count] / len(circle)
    powers = (radius / (dt or 1)) ** np.arange(count)[:, None, None]

    def error(found):
        return distance(found.reshape(expected.shape) * powers, expected, g.size, 20 * len(g.a))

    return Trial(core.taylor_series, (_in_any_storage(draw, g), count, dt), error)


def _motion(g, time):
    """exp(A time), and the states that a step and a ramp have reached by then."""
    free = scipy.linalg.expm(g.a * time)
    step = np.linalg.solve(g.a, free @ g.b - g.b)
    return free, step, np.linalg.solve(g.a, step - time * g.b)


def hold_equivalent(draw):
    g, dt, terms = _model(draw, discrete=False), draw.one_of((0.1, 1.0, 5.0)), draw.one_of((1, 2))
    offset = dt * draw.one_of((0, 0.3))
    (a, *b), (free, step, ramp) = _motion(g, dt), _motion(g, offset)
    d = g.c @ step + g.d, g.c @ ramp + offset * g.d
    expected = a, np.hstack(b[:terms]), g.c @ free, np.hstack(d[:terms])
    sizes = frobenius(g.identity), frobenius(g.b), frobenius(g.c), g.size

    def error(found):
        return np.max([distance(*each, 100 * len(a)) for each in zip(found, expected, sizes, strict=True)])

    return Trial(core.hold_equivalent, (tuple(g), dt, terms, offset), error)


def bilinear(draw):
    g, rate = _model(draw, discrete=False), draw.one_of((0.2, 2.0, 20.0))
    expected, factors = (
        g.at(rate * (POINTS - 1) / (POINTS + 1)),
        (_summed_factor(g), _summed_factor(g.dual())),
    )

    def error(found):
        sampled = Model(*found, discrete=True)
        return distance(sampled.at(), expected, g.size, 50 * len(g.a)) + _factors_error(sampled, *factors)

    return Trial(core.bilinear, (tuple(g), rate), error)


def power_sequence(draw):
    g, count = _model(draw, discrete=True), draw.size()
    g = g._replace(a=1.9 * g.a)
    states, expected = g.b, [g.d[:, :0]]
    for _ in range(count):
        expected.append(g.c @ states)
        states = g.a @ states
    return Trial(
        core.power_sequence,
        (_in_any_storage(draw, g), count),
        lambda found: distance(found, np.hstack(expected), g.size, 20 * len(g.a)),
    )


def continuous_response(draw):
    g, step, count = _model(draw, discrete=False), draw.flag(), draw.one_of((1, 2, 4))
    times = np.cumsum(np.full(count, 0.7) if draw.flag() else draw.rng.uniform(0.01, 2, count))
    times -= times[0] * draw.flag()
    motions = [_motion(g, time) for time in times]
    expected = np.hstack([g.c @ held + g.d if step else g.c @ free @ g.b for free, held, _ in motions])
    return Trial(
        core.continuous_response,
        (tuple(g), times, step),
        lambda found: distance(found, expected, g.size, 50 * len(g.a)),
    )

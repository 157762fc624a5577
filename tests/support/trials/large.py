"""Problems for descriptor and sparse models."""

import numpy as np
import scipy.linalg

from gramian._common import compress
from gramian._core import core
from support.trials.draw import Trial, distance, unless
from support.trials.systems import POINTS, SENSITIVE, Model, _model, _motion, _root_error


def _with_mass(draw, g, algebraic=None):
    """(the same G with an E, that E). Some more states follow the others and the inputs."""
    n, k = len(g.a), draw.one_of((0, 1, 3)) if algebraic is None else algebraic
    mass, follow, leak = np.eye(n) + draw.contraction(n, n), draw.gaussian(k, n), draw.gaussian(k, len(g.b.T))
    seen = draw.gaussian(len(g.c), k) / n
    a = np.block([[mass @ g.a, np.zeros((n, k))], [follow, -np.eye(k)]])
    model = Model(
        a,
        np.vstack([mass @ g.b, leak]),
        np.hstack([g.c - seen @ follow, seen]),
        g.d - seen @ leak,
        g.discrete,
    )
    return model, scipy.linalg.block_diag(mass, np.zeros((k, k)))


def _sparse(g, e):
    return compress(g.a, "a", g.a.dtype), *g[1:], compress(e, "e", g.a.dtype)


def _at(g, e):
    return g.c @ np.linalg.solve(POINTS[:, None, None] * e - g.a, g.b[None]) + g.d


def explicit_form(draw):
    g = _model(draw)
    model, e = _with_mass(draw, g)
    return Trial(
        core.explicit_form,
        (tuple(model), e),
        lambda found: distance(Model(*found[0]).at(), g.at(), model.size, 1e3),
    )


def differential_part(draw):
    g = _model(draw)
    model, e = _with_mass(draw, g)

    def error(found):
        part = Model(model.a, *found[1:])
        return distance(_at(part, e), g.at(), model.size, 1e3) + distance(part.d, g.d, model.size, 1e3)

    return Trial(core.differential_part, (_sparse(model, e),), error)


def fastest_rate(draw):
    g = _model(draw, discrete=False)
    radius = abs(np.linalg.eigvals(g.a)).max()
    return Trial(
        core.fastest_rate,
        (_sparse(g, g.identity / 4),),
        lambda rate: unless(1 - 1e-12 <= rate / (4 * radius) < 50),
    )


def _with_unstable_pole(draw):
    g = _model(draw)
    unstable = Model(np.full((1, 1), 2.0), draw.gaussian(1, len(g.b.T)), draw.gaussian(len(g.c), 1), 0 * g.d)
    return g.plus(unstable), unstable


def sparse_poles(draw):
    g, _ = _with_unstable_pole(draw)

    def error(found):
        poles, verdicts, is_complete = found
        return _root_error(poles[verdicts != 0], np.array([2.0])) + unless(is_complete)

    return Trial(core.sparse_poles, (_sparse(*_with_mass(draw, g)), 0, 1000, 10), error)


def deflate_poles(draw):
    g, unstable = _with_unstable_pole(draw)
    model, e = _with_mass(draw, g)

    def error(found):
        part, rest = Model(*found[0]), model._replace(b=found[1], c=found[2])
        return distance(part.at(), unstable.at(), model.size, 1e4) + distance(
            _at(rest, e) + part.at(), g.at(), model.size, 1e4
        )

    return Trial(core.deflate_poles, (_sparse(model, e), [2.0], [1]), error)


def stepped_response(draw):
    g, step = _model(draw, discrete=False), draw.flag()
    model, e = _with_mass(draw, g)
    times = np.arange(5) * 0.7 if draw.flag() else np.cumsum(draw.rng.uniform(0.01, 2, 2))
    motions = [_motion(g, time) for time in times]
    expected = np.hstack([g.c @ held + g.d if step else g.c @ free @ g.b for free, held, _ in motions])
    arguments = _sparse(model, e), times, step, 1000
    return Trial(
        core.stepped_response, arguments, lambda y: distance(y, expected, model.size, SENSITIVE / 10)
    )


def stepped_simulation(draw):
    g = _model(draw)
    model, e = _with_mass(draw, g)
    u, start = draw.gaussian(len(g.b.T), 3), draw.gaussian(len(e), 1)
    free, held = (g.a, g.b) if g.discrete else _motion(g, 0.7)[:2]
    x, expected = start[: len(g.a), 0], []
    for sample in u.T:
        expected.append(g.c @ x + g.d @ sample)
        x = free @ x + held @ sample
    arguments = _sparse(model, e), 0.7, u, u[:, :0], start, 1000
    return Trial(
        core.stepped_simulation,
        arguments,
        lambda found: distance(found[0].T, np.array(expected), model.size, SENSITIVE / 10),
    )

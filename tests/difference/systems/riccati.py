"""Algebraic Riccati equations, beside SciPy. The hard families follow those of CAREX and DAREX."""

from functools import partial

import numpy as np
import scipy.linalg

import gramian as gm
from difference.systems.exact import lift, rounded, solve
from difference.systems.families import rounding
from difference.verdict import Entry, Trial

# A family gives the arguments by name, and the solution "x" where it is known.


def _adjoint(a):
    return a.conj().T


def _newton(discrete, x, a, b, q, r, e=None, s=None):
    """The stabilizing solution, by Kleinman's iteration from ``x``; None if that start is too poor."""
    n = len(a)
    e, s = np.eye(n) if e is None else e, 0 * b if s is None else s
    x, a, b, q, r, e, s = map(lift, (x, a, b, q, r, e, s))
    for _ in range(60):
        seen = _adjoint(b) @ x
        k = solve(r + seen @ b, seen @ a + _adjoint(s)) if discrete else solve(r, seen @ e + _adjoint(s))
        loop, cost = a - b @ k, q - s @ k - _adjoint(s @ k) + _adjoint(k) @ r @ k
        if discrete:
            operator = np.kron(_adjoint(loop), loop.T) - np.kron(_adjoint(e), e.T)
        else:
            operator = np.kron(_adjoint(loop), e.T) + np.kron(_adjoint(e), loop.T)
        x, before = solve(operator, -cost.reshape(-1, 1)).reshape(n, n), x
        if abs(x - before).max() < 1e-20 * abs(x).max():
            poles = np.linalg.eigvals(rounded(solve(e, loop)))
            return rounded(x) if (abs(poles) < 1 if discrete else poles.real < 0).all() else None
    return None


def _random(rng, discrete, n=4, m=2, complex_valued=False, general=False):
    def normal(*shape):
        return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if complex_valued else 0)

    root = normal(n + m, n + m + 2)
    cost = root @ _adjoint(root)
    cost = (cost + _adjoint(cost)) / 2
    found = {"a": normal(n, n) / (1 + discrete), "b": normal(n, m), "q": cost[:n, :n], "r": cost[n:, n:]}
    return found | ({"e": 2 * np.eye(n) + normal(n, n) / 2, "s": cost[:n, n:]} if general else {})


def _known(rng, discrete, n=24, m=3, indefinite=False):
    """Built backwards from a solution, a gain and a stable loop, of so few bits that nothing is rounded."""

    def small(*shape):
        return rng.integers(-2, 3, shape).astype(float)

    root, b, k, r = small(n, n), small(n, m), small(m, n) / 16, np.eye(m)
    x = root + root.T if indefinite else root @ root.T + np.eye(n)
    if discrete:
        r = r * (1 + abs(b.T @ x @ b).sum(axis=1).max())
        a, weight = small(n, n) / 16 + b @ k, r + b.T @ x @ b
        q, s = x - a.T @ x @ a + k.T @ weight @ k, k.T @ weight - a.T @ x @ b
    else:
        a = small(n, n) - 12 * np.eye(n) + b @ k
        q, s = k.T @ k - a.T @ x - x @ a, k.T - x @ b
    return {"a": a, "b": b, "q": q, "r": r, "s": s, "x": x}


def _indefinite(rng, discrete):
    found = _random(rng, discrete)
    a = found["a"] / np.linalg.norm(found["a"], 2) / 2 - (not discrete) * np.eye(4)
    return found | {"a": a, "b": found["b"] / 8, "q": np.diag([1, -0.2, 2, -0.1])}


def _units(rng, discrete):
    """Powers of two change the units of the states, the inputs and the cost, and round nothing."""
    found = _random(rng, discrete)
    x = _truth(discrete, found)
    t, u, cost = (2.0 ** rng.integers(-20, 21, shape) for shape in [(4, 1), (1, 2), ()])
    a, b, q, r = found.values()
    return {
        "a": a * t.T / t,
        "b": b * u / t,
        "q": cost * t * q * t.T,
        "r": cost * u.T * r * u,
        "x": cost * t * x * t.T,
    }


def _weighted(name, low, high):
    def draw(rng, discrete):
        found = _random(rng, discrete, 3)
        return found | {name: found[name] * 10 ** rng.uniform(low, high)}

    return draw


def _barely_stabilizable(rng, discrete):
    a, b = np.diag([2, 0.5] if discrete else [1.0, -2]), np.array([[10 ** rng.uniform(-7, -3)], [0]])
    return {"a": a, "b": b, "q": np.ones((2, 2)), "r": np.eye(1)}


def _near_the_boundary(rng, discrete):
    """An undamped mode that costs little, which leaves the loop barely stable."""
    angle = rng.uniform(0.3, 2)
    a = np.array([[0, angle], [-angle, 0]])
    q = 10 ** rng.uniform(-12, -6) * np.eye(2)
    return {"a": scipy.linalg.expm(a) if discrete else a, "b": np.eye(2, 1), "q": q, "r": np.eye(1)}


def _integrators(rng, discrete):
    a, q = np.eye(4, k=1) + discrete * np.eye(4), np.diag([10 ** rng.uniform(-6, 6), 0, 0, 0])
    return {"a": a, "b": np.eye(4)[:, 3:], "q": q, "r": np.eye(1)}


def _large_coupling(rng, discrete):
    size = 10 ** rng.uniform(3, 7)
    root = np.sqrt(1 + 2 * size)
    x = np.diag([1, 1 + size**2]) if discrete else np.array([[root / size, 1], [1, root]])
    return {"a": size * np.eye(2, k=1), "b": np.eye(2)[:, 1:], "q": np.eye(2), "r": np.eye(1), "x": x}


def _shift_register(rng, _):
    n = rng.integers(10, 40)
    r, x = 10 ** rng.uniform(-6, 6) * np.eye(1), np.diag(np.arange(1.0, n + 1))
    return {"a": np.eye(n, k=1), "b": np.eye(n)[:, -1:], "q": np.eye(n), "r": r, "x": x}


def _singular_a(rng, discrete):
    found = _random(rng, discrete)
    return found | {"a": found["a"] * [0, 1, 0, 1]}


def _singular_r(rng, discrete):
    return _random(rng, discrete) | {"r": np.diag([0.0, rng.integers(2)])}


_BOTH = {
    "random": _random,
    "complex": partial(_random, n=3, complex_valued=True),
    "e-and-s": partial(_random, general=True),
    "complex-e-and-s": partial(_random, n=3, complex_valued=True, general=True),
    "known": _known,
    "known-indefinite": partial(_known, indefinite=True),
    "indefinite-q": _indefinite,
    "units": _units,
    "cheap-control": _weighted("r", -12, -6),
    "costly-control": _weighted("r", 6, 12),
    "barely-stabilizable": _barely_stabilizable,
    "near-the-boundary": _near_the_boundary,
    "integrators": _integrators,
    "large-coupling": _large_coupling,
    "singular-a": _singular_a,
}
_DISCRETE = _BOTH | {"shift-register": _shift_register, "singular-r": _singular_r}


def _ours(discrete, arguments):
    return (gm.solve_discrete_are if discrete else gm.solve_continuous_are)(**arguments)


def _peer(discrete, arguments):
    # With an E, SciPy's balancing fails on about half of the random equations.
    solver = scipy.linalg.solve_discrete_are if discrete else scipy.linalg.solve_continuous_are
    return solver(**arguments, balanced="e" not in arguments)


def _truth(discrete, arguments):
    try:
        start = _peer(discrete, arguments)
    except (np.linalg.LinAlgError, ValueError):
        return None
    return _newton(discrete, start, **arguments)


def _errors(truth, x):
    """In norm, and with the states in the units that give the solution a unit diagonal."""
    sizes = np.sqrt(abs(truth.diagonal()))
    found = {"solution": abs(x - truth).max() / abs(truth).max()}
    return found | (
        {"scaled solution": abs((x - truth) / np.outer(sizes, sizes)).max()} if sizes.all() else {}
    )


def _trials(discrete, family, rng, thorough):
    for k in range(12 if thorough else 4):
        arguments = _DISCRETE[family](rng, discrete)
        truth = arguments.pop("x") if "x" in arguments else _truth(discrete, arguments)
        if truth is not None:
            ours, peer = partial(_ours, discrete, arguments), partial(_peer, discrete, arguments)
            yield Trial(f"equation {k}", ours, peer, partial(_errors, truth), rounding(len(truth)))


ENTRIES = [
    Entry("solve_continuous_are", list(_BOTH), partial(_trials, False)),
    Entry("solve_discrete_are", list(_DISCRETE), partial(_trials, True)),
]

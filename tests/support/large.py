"""Sparse and descriptor models, and their responses by SciPy."""

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg

import gramian as gm


def second_difference(n):
    return sp.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def plate(side, growth=0.0):
    """Bilinear finite elements on the unit square, heated in two strips and measured in two."""
    step = 1 / (side + 1)
    stiffness = -second_difference(side) / step
    mass = step * (sp.eye_array(side) + second_difference(side) / 6)
    e = sp.kron(mass, mass)
    a = growth * e - sp.kron(stiffness, mass) - sp.kron(mass, stiffness)
    x, y = (grid.ravel() for grid in np.meshgrid(*2 * [step * np.arange(1, side + 1)]))
    b, c = (abs(np.array([x, y]) - middle) < 0.1 for middle in (0.2, 0.7))
    return gm.StateSpace(a, e @ b.T, c / c.sum(axis=1, keepdims=True), E=e)


def plate_poles(side, growth=0.0):
    cosines = np.cos(np.pi * np.arange(1, side + 1) / (side + 1))
    line = 6 * (side + 1) ** 2 * (1 - cosines) / (2 + cosines)
    return np.sort(growth - np.add.outer(line, line).ravel())[::-1]


def chain(masses, damping=0.002):
    """Masses on springs, pushed at one end. The damping is Rayleigh's."""
    m, k = sp.diags_array(np.linspace(1, 3, masses)), -10 * second_difference(masses)
    return gm.second_order(m, damping * (m + k), k, np.ones(masses), np.linspace(0, 1, masses))


def with_algebraic_states(g, count, rng, *, mixed=False):
    """The same G: ``count`` states are copied, and half of their effect goes by way of the copies."""
    n, copied = g.n_states, rng.choice(g.n_states, count, replace=False)
    a, e = sp.csr_array(g.A), sp.eye_array(n) if g.E is None else sp.csr_array(g.E)
    pick, leak = sp.eye_array(n, format="csr")[copied], rng.standard_normal((count, g.n_inputs))
    link, seen = a @ pick.T / 2, g.C @ pick.T / 2
    a = sp.block_array([[a - link @ pick, link], [pick, -sp.eye_array(count)]])
    e = sp.block_diag([e, sp.csr_array((count, count))])
    b, c = np.vstack([g.B - link @ leak, leak]), np.hstack([g.C - seen @ pick, seen])
    if mixed:  # no row or column of E stays zero
        pairs = sp.coo_array((np.full(count, 0.3), (n + np.arange(count), copied)), shape=a.shape)
        mix = sp.eye_array(n + count) + pairs
        a, e, b, c = mix @ a @ mix.T, mix @ e @ mix.T, mix @ b, c @ mix.T
    model = gm.StateSpace(a, b, c, g.D - seen @ leak, g.dt, E=e)
    return model if g.is_sparse else model.dense()


def response(g, omega):
    """By one SuperLU factorisation for each frequency."""
    a, e = sp.csc_array(g.A), sp.eye_array(g.n_states) if g.E is None else sp.csc_array(g.E)
    points = 1j * np.asarray(omega) if g.dt is None else np.exp(1j * np.asarray(omega) * g.dt)
    solve = scipy.sparse.linalg.splu
    return np.array([g.C @ solve(sp.csc_array(s * e - a)).solve(g.B.astype(complex)) + g.D for s in points])


def relative_error(found, true):
    return abs(found - true).max() / abs(true).max()


def beam(elements):
    """A cantilever of Hermite elements with Rayleigh damping, pushed and measured at its tip."""
    h, n = 1 / elements, 2 * elements + 2
    units = np.outer(*2 * [[1, h, 1, h]])
    k = units / h**3 * [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    m = units * h / 420 * [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    places = sp.eye_array(n, format="csr")[(2 * np.arange(elements)[:, None] + np.arange(4)).ravel()][:, 2:]
    k, m = (places.T @ sp.kron(sp.eye_array(elements), part) @ places for part in (k, m))
    tip = np.eye(1, n - 2, n - 4)
    return gm.second_order(m, 0.05 * m + 1e-4 * k, k, tip.T, tip)


def fin(n=2100, loss=1.0):
    return gm.StateSpace(second_difference(n) - loss * sp.eye_array(n), np.eye(n, 1), np.eye(1, n, 3))

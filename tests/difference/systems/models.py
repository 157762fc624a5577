"""Models that are hard in one way each. Only NumPy and SciPy build them, so no fault of ours shapes them."""

import itertools

import numpy as np
import scipy.linalg

import gramian as gm


def rotated(rng, g):
    """``g`` in a random orthogonal basis, which hides its structure."""
    q = np.linalg.qr(rng.standard_normal(g.A.shape)).Q
    return g.replace(A=q.T @ g.A @ q, B=q.T @ g.B, C=g.C @ q)


def in_units(g, states=1.0, inputs=1.0, outputs=1.0, time=1.0):
    """``g`` with its states, inputs and outputs, and a continuous model's time, in other units."""
    x, y = (np.ones(n) * unit for n, unit in [(g.n_states, states), (g.n_outputs, outputs)])
    x, y = x[:, None], y[:, None]
    return g.replace(A=time * g.A * x.T / x, B=time * g.B * inputs / x, C=g.C * x.T / y, D=g.D * inputs / y)


def held(g, dt):
    """The zero-order-hold equivalent, by SciPy's exponential."""
    n = g.n_states
    step = scipy.linalg.expm(dt * np.vstack([np.hstack([g.A, g.B]), np.zeros((g.n_inputs, n + g.n_inputs))]))
    return gm.StateSpace(step[:n, :n], step[:n, n:], g.C, g.D, dt)


def parallel_lags(rates):
    """The sum of lags of gain 1."""
    return gm.StateSpace(-np.diag(rates), rates, np.ones(len(rates)))


def chain(rates):
    """Lags of gain 1 in series."""
    states = np.eye(len(rates))
    return gm.StateSpace(np.diag(rates[1:], -1) - np.diag(rates), rates[0] * states[0], states[-1])


def resonators(frequencies, damping):
    """Second-order sections of gain 1 in series."""
    a = scipy.linalg.block_diag(*([[0, w], [-w, -2 * damping * w]] for w in frequencies))
    for k, w in enumerate(frequencies[1:], 1):
        a[2 * k + 1, 2 * k - 2] = w
    states = np.eye(len(a))
    return gm.StateSpace(a, frequencies[0] * states[1], states[-2])


def ladder(capacities):
    """Capacities joined by unit conductances and grounded at both ends, from a feed to the sum of levels."""
    n = len(capacities)
    a = (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)) / capacities[:, None]
    return gm.StateSpace(a, np.eye(n)[0] / capacities[0], np.ones(n))


def insulated_rod(n):
    """A rod by finite volumes. Its rows sum to zero exactly, so it has an integrator, of residue 1."""
    difference = np.diff(np.eye(n), axis=0)
    return gm.StateSpace(-(n**2) * difference.T @ difference, n * np.eye(n)[0], np.eye(n)[n // 3])


def _assembled(blocks, overlap):
    size = len(blocks[0])
    whole = np.zeros((len(blocks) * (size - overlap) + overlap,) * 2)
    for start, block in zip(itertools.count(0, size - overlap), blocks):
        whole[start : start + size, start : start + size] += block
    return whole


def element_rod(lengths, loss):
    """A rod of linear elements, heated at one end. With no ``loss`` at the other it has an integrator."""
    stiffness = _assembled([np.array([[1, -1], [-1, 1]]) / h for h in lengths], 1)
    mass = _assembled([np.array([[2, 1], [1, 2]]) * h / 6 for h in lengths], 1)
    stiffness[-1, -1] += loss
    nodes = np.eye(len(mass))
    return gm.StateSpace(-np.linalg.solve(mass, stiffness), np.linalg.solve(mass, nodes[0]), nodes[1])


def _second_order(mass, damping, stiffness, force, position):
    n = len(mass)
    a = np.vstack([np.eye(n, 2 * n, n), -np.linalg.solve(mass, np.hstack([stiffness, damping]))])
    return gm.StateSpace(a, np.r_[np.zeros(n), np.linalg.solve(mass, force)], np.r_[position, np.zeros(n)])


def cantilever(elements, damping=0.01):
    """A unit beam with Rayleigh damping, from tip force to tip deflection. Its gain is 1/3."""
    h = 1 / elements
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    k = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    m = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
    stiffness = _assembled([units / h**3 * k] * elements, 2)[2:, 2:]
    mass = _assembled([units * h / 420 * m] * elements, 2)[2:, 2:]
    tip = np.eye(2 * elements)[-2]
    return _second_order(mass, damping * (mass + stiffness), stiffness, tip, tip)


def free_masses(masses, spring, damper):
    """A row of masses, from a force on the first to the position of the last: a double integrator."""
    nodes = np.eye(len(masses))
    joints = np.diff(nodes, axis=0).T @ np.diff(nodes, axis=0)
    return _second_order(np.diag(masses), damper * joints, spring * joints, nodes[0], nodes[-1])


def companion(num, den):
    """The controller form of a strictly proper transfer function."""
    n = len(den) - 1
    a = np.vstack([-np.divide(den[1:], den[0]), np.eye(n - 1, n)])
    return gm.StateSpace(a, np.eye(n)[0], np.r_[np.zeros(n - len(num)), num] / den[0])


def coupled(rng, poles, coupling=1.0, channels=2):
    """A triangular model with the given real poles, which ``coupling`` makes non-normal."""
    n = len(poles)
    a = np.diag(poles) + coupling * np.triu(rng.standard_normal((n, n)), 1)
    return gm.StateSpace(a, rng.standard_normal((n, channels)), rng.standard_normal((channels, n)))


def nearly_triangular_in_mixed_units(rng, poles, feedback, decades):
    """Balancing A alone shrinks its couplings towards ``feedback``, and spreads B and C to make up for it."""
    g = coupled(rng, poles)
    g = g.replace(A=g.A + feedback * np.tril(rng.standard_normal(g.A.shape), -1))
    return in_units(g, 10 ** rng.uniform(-decades, decades, len(poles)))

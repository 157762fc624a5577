"""The peers' answers. `gm.StateSpace` only carries their matrices."""

import control
import numpy as np
import scipy.linalg
import slycot

import gramian as gm


def _matrices(g):
    return [np.array(x, order="F") for x in (g.A, g.B, g.C, g.D)]


def _sizes(g):
    return g.n_states, g.n_inputs, g.n_outputs


def _time(g):
    return "D" if g.is_discrete else "C"


def as_control(g):
    return control.ss(*_matrices(g), g.dt or 0)


def from_control(g):
    return gm.StateSpace(g.A, g.B, g.C, g.D, g.dt or None)


def _real(g):
    """(model, copies): SLICOT takes a complex model as a real one of twice the size."""
    if not np.iscomplexobj(g.A):
        return g, 1
    return gm.StateSpace(*(np.block([[x.real, -x.imag], [x.imag, x.real]]) for x in _matrices(g)), g.dt), 2


def values(g, where):
    return np.array([g.C @ np.linalg.solve(s * np.eye(g.n_states) - g.A, g.B) + g.D for s in where])


def time_response(g, times, kind):
    """By SciPy's exponential at each time, or by the recurrence."""
    n, m, _ = _sizes(g)
    if g.is_discrete:
        state, pulses = g.B, [g.D]
        for _ in range(round(times[-1] / g.dt)):
            pulses.append(g.C @ state)
            state = g.A @ state
        return np.cumsum(pulses, axis=0) if kind == "step" else np.array(pulses)
    if kind == "impulse":
        return np.array([g.C @ scipy.linalg.expm(t * g.A) @ g.B for t in times])
    whole = np.block([[g.A, g.B], [np.zeros((m, n + m))]])
    return np.array([g.C @ scipy.linalg.expm(t * whole)[:n, n:] + g.D for t in times])


def modal_time_response(g, times, kind):
    """By LAPACK's eigenvectors, which beat the exponential when the poles are decades apart."""
    poles, vectors = np.linalg.eig(g.A)
    exponents = np.multiply.outer(times, poles)
    weights = np.expm1(exponents) / poles if kind == "step" else np.exp(exponents)
    return (g.C @ vectors * weights[:, None]) @ np.linalg.solve(vectors, g.B) + (kind == "step") * g.D


def series(g, count):
    """Of G - D about the steady state, in powers of s or of z - 1."""
    factors, reached, terms = scipy.linalg.lu_factor(g.A - g.is_discrete * np.eye(g.n_states)), g.B, []
    for _ in range(count):
        reached = scipy.linalg.lu_solve(factors, reached)
        terms.append(-g.C @ reached)
    return np.array(terms)


def zeros(g):
    if np.iscomplexobj(g.A):
        return np.linalg.eigvals(g.A - g.B @ np.linalg.solve(g.D, g.C))
    count, *_, a, e = slycot.ab08nd(*_sizes(g), *_matrices(g), equil="S")
    return scipy.linalg.eigvals(a[:count, :count], e[:count, :count])


def minimal(g):
    return from_control(as_control(g).minreal())


def split(g, margin=0.0):
    """SLICOT's scaling of A, B and C together, then SciPy's ordered Schur form and Sylvester equation."""
    _, a, b, c, _ = slycot.tb01id(*_sizes(g), 1e30, *_matrices(g)[:3])

    def is_stable(real, imaginary):
        return (np.hypot(real, imaginary) - 1 if g.is_discrete else real) < -margin

    t, z, k = scipy.linalg.schur(a, sort=is_stable)
    x, b, c = scipy.linalg.solve_sylvester(t[:k, :k], -t[k:, k:], -t[:k, k:]), z.T @ b, c @ z
    return (
        gm.StateSpace(t[:k, :k], b[:k] - x @ b[k:], c[:, :k], g.D, g.dt),
        gm.StateSpace(t[k:, k:], b[k:], c[:, k:] + c[:, :k] @ x, None, g.dt),
    )


def hsv(g):
    g, copies = _real(g)
    return slycot.ab09ad(_time(g), "B", "S", *_sizes(g), *_matrices(g)[:3], nr=1)[-1][::copies]


def reduced(g, order, method="balanced"):
    real, copies = _real(g)
    a, b, c, d = _matrices(real)
    if method == "balanced":
        n, a, b, c, _ = slycot.ab09ad(_time(g), "B", "S", *_sizes(real), a, b, c, nr=copies * order)
    else:
        # Slycot 0.7's ab09bd corrupts the heap. On a stable model ab09nd is the same method.
        n, a, b, c, d, *_ = slycot.ab09nd(_time(g), "B", "S", *_sizes(real), a, b, c, d, nr=copies * order)
    fold = np.kron([1, 1j] if copies == 2 else [1], np.eye(g.n_outputs))
    return gm.StateSpace(a[:n, :n], b[:n, : g.n_inputs], fold @ c[:, :n], fold @ d[:, : g.n_inputs], g.dt)


def h2(g):
    g, copies = _real(g)
    return slycot.ab13bd(_time(g), "H", *_sizes(g), *_matrices(g)) / np.sqrt(copies)


def peak(g):
    """(gain, frequency)."""
    g, _ = _real(g)
    a, b, c, d = _matrices(g)
    return slycot.ab13dd(_time(g), "I", "S", "D", *_sizes(g), a, np.eye(len(a)), b, c, d)

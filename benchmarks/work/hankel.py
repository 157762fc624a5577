"""Leading triplets of Hankel matrices and of a drifting matrix, and realization."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy

import gramian as gm
from benchmarks.work import Array, Work, gaussian, markov_parameters, relative_error

PROPACK = "SciPy svds (PROPACK)"
COSINES, NOISE = 10, 0.05
TRACKED = 10
# The tracked matrix has singular values DECAY^i, and moves by DRIFT, in the 2-norm, from call to call.
DECAY, DRIFT = 0.95, 1e-4


def triplets(count: int) -> Work:
    samples, tol = damped_cosines(count) + NOISE * gaussian(count), 1e-10
    above_noise = 2 * NOISE * math.sqrt(count * math.log(count))
    return Work(
        lambda: gm.asvd(gm.Hankel(samples, count // 2), 2 * COSINES, tol=tol)[:3],
        {PROPACK: lambda: _svds(fft_operator(samples), 2 * COSINES, tol, "propack")},
        lambda found: _triplet_error(fft_operator(samples), found, above_noise),
        2 * tol,
    )


def product(count: int) -> Work:
    samples, x = gaussian(count), gaussian(count // 2 + 1, seed=1)
    checked = np.linspace(0, count // 2 - 1, 20).astype(int)
    true = np.array([samples[row : row + len(x)] @ x for row in checked])
    ours, peer = partial(gm.Hankel(samples, count // 2).matvec, x), partial(fft_operator(samples).matvec, x)
    return Work(ours, {"SciPy FFT": peer}, lambda found: relative_error(found[checked], true), 1e-13)


def realization(count: int) -> Work:
    """The error is that of the model's impulse response, against the signal without its noise."""
    import control

    clean, order, rows = damped_cosines(count), 2 * COSINES, count // 2
    markov = clean + NOISE * gaussian(count)
    from_time_zero = np.r_[0.0, markov]
    return Work(
        lambda: gm.realize(markov, order, rows=rows).system,
        {"python-control": lambda: control.eigensys_realization(from_time_zero, order, rows, rows)[0]},
        lambda g: relative_error(markov_parameters(g.A, g.B, g.C, count).ravel(), clean),
        NOISE,
    )


def tracking(n: int, *, full: bool = False) -> Work:
    """Each call takes the next 2n x n matrix of a drift that goes to and fro. The peers start from cold."""
    values, tol = DECAY ** np.arange(n), 1e-8
    left, right = (np.linalg.qr(gaussian(rows, n, seed=rows))[0] for rows in (2 * n, n))
    start, step = left * values @ right.T, DRIFT * gaussian(2 * n, n) / (math.sqrt(2 * n) + math.sqrt(n))
    frames = [start + index * step for index in range(4)]

    def along_the_drift(solve: Callable[[Array], Any]) -> Callable[[], Any]:
        path = itertools.cycle(frames[1:] + frames[-2::-1])
        return lambda: (a := next(path), solve(a))

    def by_full_svd(a: Array) -> tuple[Array, Array, Array]:
        u, s, vh = np.linalg.svd(a, full_matrices=False)
        return u[:, :TRACKED], s[:TRACKED], vh[:TRACKED]

    tracker = gm.AdaptiveSVD(TRACKED, tol=tol)
    tracker.track(frames[0])
    cold = {
        PROPACK: partial(_svds, k=TRACKED, tol=tol, solver="propack"),
        "SciPy svds (ARPACK)": partial(_svds, k=TRACKED, tol=tol, solver="arpack"),
    }
    peers = {"NumPy gesdd": by_full_svd} if full else cold
    return Work(
        along_the_drift(lambda a: tracker.track(a)[:3]),
        {name: along_the_drift(solve) for name, solve in peers.items()},
        lambda found: _triplet_error(found[0], found[1], values[TRACKED - 1 : TRACKED + 1].mean()),
        2 * tol,
    )


def damped_cosines(count: int) -> Array:
    """Each decays by the same factor over the record whatever its length, so that sizes can be compared."""
    rng, t, signal = np.random.default_rng(1), np.arange(count), np.zeros(count)
    for frequency in np.linspace(0.1, 2.8, COSINES) + rng.uniform(0, 0.1, COSINES):
        amplitude, decay, phase = rng.uniform((1, 1, 0), (2, 4, 2 * np.pi))
        signal += amplitude * np.exp(-decay / count * t) * np.cos(frequency * t + phase)
    return signal


def fft_operator(samples: Array) -> Any:
    """The Hankel matrix for SciPy: real FFTs of the least fast length, with the samples' one kept."""
    count, length = len(samples), scipy.fft.next_fast_len(len(samples), real=True)
    spectrum = scipy.fft.rfft(samples, length)

    def multiply(x: Array) -> Array:
        transform = scipy.fft.rfft(x.ravel()[::-1], length)
        transform *= spectrum
        return scipy.fft.irfft(transform, length, overwrite_x=True)[len(x) - 1 : count]

    shape = count // 2, count - count // 2 + 1
    return scipy.sparse.linalg.LinearOperator(shape, multiply, multiply, dtype=float)


def _svds(a: Any, k: int, tol: float, solver: str) -> tuple[Array, Array, Array]:
    # svds squares its tolerance, and by default goes on to rounding error, which is not asked of us.
    return scipy.sparse.linalg.svds(a, k, tol=math.sqrt(tol), solver=solver, random_state=0)


def _triplet_error(a: Any, found: tuple[Array, Array, Array], floor: float) -> float:
    """The residual of a random unit mix of the triplets, over the largest value; 1 if one is not leading.

    Only the triplets wanted have values above ``floor``.
    """
    u, s, vh = found
    mix = gaussian(len(s))
    mix /= np.linalg.norm(mix)
    residuals = a @ (mix @ vh) - u @ (s * mix), a.T @ (u @ mix) - (s * mix) @ vh
    is_leading = s.min() > floor and np.allclose(u.T @ u, np.eye(len(s)), atol=1e-6)
    return float(np.max([np.linalg.norm(r) for r in residuals]) / s.max()) if is_leading else 1.0

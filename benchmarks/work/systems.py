"""Reduction and analysis of models with two inputs and two outputs.

Models are passed as plain matrices, so that neither side can keep a factorisation from call to call.
"""

import functools
import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import scipy

import gramian as gm
from benchmarks.work import Array, Work, gaussian, in_unit_disc, relative_error, scripts

Model: TypeAlias = tuple[Any, Array, Array, Array]  # (A, B, C, D)

ORDER = 10
# Truncation to that order leaves less than this of the response of each model here.
REDUCTION_TOLERANCE = 1e-2
# The frequencies between which a random model's response changes.
RANDOM_BAND = (0.1, 10)


def reduce_random(states: int) -> Work:
    g = random_model(states)
    return _reduction(g, {"Slycot ab09ad": _by_slicot(g)}, band=RANDOM_BAND)


def reduce_column(states: int) -> Work:
    g = matrices(gm.plants.distillation_column(states // 2))
    return _reduction(g, {"Slycot ab09ad": _by_slicot(g)}, band=(1 / states**2, 1))


def reduce_sparse_column(states: int) -> Work:
    g = matrices(gm.plants.distillation_column(states // 2, sparse=True))
    return _reduction(
        g, {"pyMOR BTReductor": partial(scripts.pymor_reduction, g, ORDER)}, band=(1 / states**2, 1)
    )


def reduce_convection(states: int) -> Work:
    g = convection_diffusion(math.isqrt(states))
    return _reduction(g, {"pyMOR BTReductor": partial(scripts.pymor_reduction, g, ORDER)}, band=(1, 1e3))


def reduce_hankel_norm(states: int) -> Work:
    """Slycot has no Hankel-norm reduction. The baseline is balancing, which is only its first step."""
    g = random_model(states)
    return _reduction(
        g, {"Slycot ab09ad (truncation only)": _by_slicot(g)}, RANDOM_BAND, method="hankel-norm"
    )


def pade(states: int) -> Work:
    """The baseline is only the sparse work: one LU factorisation, and a solve for each Krylov vector.

    Its vectors give moments, and so does our model; the first four are compared.
    """
    g = a, b, c, _ = convection_diffusion(math.isqrt(states))
    steps, checked = ORDER // 2, 4

    def moments(solve: Callable[[Array], Array], b: Array, c: Array, count: int) -> Array:
        found = []
        for _ in range(count):
            b = solve(b)
            found.append(c @ b)
        return np.array(found)

    def ours() -> Array:
        ar, br, cr, _ = matrices(gm.reduce(g, ORDER, method="pade").system)
        return moments(partial(np.matmul, np.linalg.inv(ar)), br, cr, checked)

    def peer() -> Array:
        factors = scipy.sparse.linalg.splu(a)
        moments(partial(factors.solve, trans="T"), c.T, b.T, steps)
        return moments(factors.solve, b, c, steps)[:checked]

    true = moments(partial(scipy.sparse.linalg.spsolve, a), b, c, checked)
    peers = {"SuperLU (factors and solves only)": peer}
    return Work(ours, peers, lambda found: max(map(relative_error, found, true)), 1e-8)


def frequency_response(states: int) -> Work:
    import control
    import slycot  # noqa: F401  Without it python-control would take a slower route in silence.

    g, omega, checked = random_model(states), np.logspace(-2, 2, 1000), slice(None, None, 111)
    system, true = control.ss(*g), response(g, omega[checked])
    peers = {"python-control with Slycot": lambda: np.moveaxis(system(1j * omega), -1, 0)}
    ours = partial(gm.frequency_response, g, omega)
    return Work(ours, peers, lambda found: relative_error(found[checked], true), 1e-11)


def peak_gain(states: int) -> Work:
    import slycot

    g = a, b, c, d = peaked_model(states)
    arguments = "C", "I", "N", "Z", states, 2, 2, a, np.eye(states), b, c, d
    peers, true = {"Slycot ab13dd": lambda: slycot.ab13dd(*arguments)[0]}, peak_by_search(g)
    return Work(partial(gm.norm, g, "hinf"), peers, lambda found: abs(found / true - 1), 1e-8)


def random_model(states: int) -> Model:
    """Its poles fill a disc of radius 1, centred at -1.5."""
    a = in_unit_disc(states) - 1.5 * np.eye(states)
    return a, gaussian(states, 2, seed=1), gaussian(2, states, seed=2), np.zeros((2, 2))


def peaked_model(states: int) -> Model:
    """A random model, moved near the axis so that its gain has peaks."""
    a, b, c, d = random_model(states)
    return a - (np.linalg.eigvals(a).real.max() + 0.05) * np.eye(states), b, c, d


def convection_diffusion(side: int) -> Model:
    """Heat carried across the unit square, on a side x side grid: heated in two strips, measured in two."""
    step, speeds = 1 / (side + 1), (20, 10)
    along_x, along_y = (
        scipy.sparse.diags_array(
            [1 / step**2 + speed / (2 * step), -2 / step**2, 1 / step**2 - speed / (2 * step)],
            offsets=[-1, 0, 1],
            shape=(side, side),
        )
        for speed in speeds
    )
    x, y = (grid.ravel() for grid in np.meshgrid(*2 * [step * np.arange(1, side + 1)]))
    b, c = (np.abs(np.array([x, y]) - middle) < 0.1 for middle in (0.2, 0.8))
    a = scipy.sparse.kronsum(along_x, along_y, format="csc")
    return a, b.T.astype(float), c / c.sum(axis=1, keepdims=True), np.zeros((2, 2))


def matrices(system: Any) -> Model:
    return system.A, system.B, system.C, system.D


def response(g: Model, omega: Array) -> Array:
    """G(j omega), by one linear solve for each frequency."""
    a, b, c, d = g

    def solve(s: complex) -> Array:
        if scipy.sparse.issparse(a):
            shifted = scipy.sparse.csc_array(s * scipy.sparse.eye_array(len(b)) - a)
            return scipy.sparse.linalg.splu(shifted).solve(b.astype(complex))
        return np.linalg.solve(s * np.eye(len(b)) - a, b)

    return np.array([c @ solve(1j * frequency) + d for frequency in omega])


def reduction_error(g: Model, band: tuple[float, float]) -> Callable[[Model], float]:
    """The relative error of a reduced model's response, at steady state and across ``band``."""
    omega = np.r_[0, np.geomspace(*band, 5)]
    true = functools.cache(partial(response, g, omega))
    return lambda reduced: relative_error(response(reduced, omega), true())


def _reduction(
    g: Model, peers: dict[str, Callable[[], Model]], band: tuple[float, float], method: str = "balanced"
) -> Work:
    def ours() -> Model:
        return matrices(gm.reduce(g, ORDER, method=method).system)

    return Work(ours, peers, reduction_error(g, band), REDUCTION_TOLERANCE)


def _by_slicot(g: Model) -> Callable[[], Model]:
    import slycot

    a, b, c, d = g
    # More than the least workspace, which could hold LAPACK to its unblocked code.
    room = 5 * len(a) ** 2 + 200 * len(a)

    def peer() -> Model:
        _, ar, br, cr, _ = slycot.ab09ad("C", "B", "N", len(a), 2, 2, a, b, c, nr=ORDER, ldwork=room)
        return ar, br, cr, d

    return peer


def peak_by_search(g: Model) -> float:
    """The highest gain on a fine grid, refined between its neighbours; from the modal form."""
    a, b, c, _ = g
    poles, modes = np.linalg.eig(a)
    left, right = c @ modes, np.linalg.solve(modes, b)

    def loss(omega: float) -> float:
        return -float(np.linalg.norm(left / (1j * omega - poles) @ right, 2))

    step = -poles.real.max() / 10
    best = min(np.arange(0, 2, step), key=loss)
    return -scipy.optimize.minimize_scalar(
        loss, bounds=(best - step, best + step), options={"xatol": 1e-9}
    ).fun

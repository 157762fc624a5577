"""Reduction of large sparse models. The error is the largest on a grid, as a share of the peak gain."""

import functools
import math
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy

import gramian as gm
from benchmarks.work import Array, MissingDataError, Work, scripts
from benchmarks.work.systems import ORDER, Model, matrices

FACTORISATIONS = 30


def column(states: int) -> Work:
    """No peer reduces the tallest columns, so the yardstick is a number of factorisations."""
    g = gm.plants.distillation_column(states // 2, sparse=True)
    omega = np.geomspace(1e-10, 1e3, FACTORISATIONS)

    def yardstick() -> None:
        a, one = g.A.tocsc(), scipy.sparse.eye_array(states, format="csc")
        for frequency in omega:
            scipy.sparse.linalg.splu(1j * frequency * one - a)

    error = _error(g, np.geomspace(0.01, 3000, 40) / states)
    peers = {f"{FACTORISATIONS} complex SuperLU factorisations": yardstick}
    return Work(partial(_reduced, g, ORDER), peers, lambda found: error(found) if found else 0.0, 1e-3)


def rail(states: int) -> Work:
    """The cooling of a steel profile, by Benner and Saak, from the Oberwolfach collection."""
    path = Path(os.environ.get("GRAMIAN_DATA", ""), "descriptor", f"rail_{states}.mat")
    if not path.exists():
        raise MissingDataError(f"{path.name} under GRAMIAN_DATA")
    return _beside_pymor(gm.load(path, keep_mass=True), 20, np.geomspace(1e-7, 10, 30), 1e-2)


def plate(states: int) -> Work:
    """Bilinear finite elements on the unit square, heated in two strips and measured in two."""
    side = math.isqrt(states)
    step, difference = 1 / (side + 1), _second_difference(side)
    mass = step * (scipy.sparse.eye_array(side) + difference / 6)
    e, a = (
        scipy.sparse.kron(mass, mass),
        scipy.sparse.kron(difference, mass) + scipy.sparse.kron(mass, difference),
    )
    x, y = (grid.ravel() for grid in np.meshgrid(*2 * [step * np.arange(1, side + 1)]))
    b, c = (np.abs(np.array([x, y]) - middle) < 0.1 for middle in (0.2, 0.8))
    g = gm.StateSpace(a / step, e @ b.T, c / c.sum(axis=1, keepdims=True), E=e)
    return _beside_pymor(g, ORDER, np.geomspace(1, 1e4, 15), 1e-4)


def triple_chain(states: int) -> Work:
    """Three chains of masses that meet at one more, with light damping (Truhar and Veselic 2009)."""
    length, springs = states // 6, (10, 20, 1)
    masses = np.r_[np.repeat([1.0, 2.0, 3.0], length), 10.0]
    chains = [-spring * _second_difference(length) for spring in springs]
    stiffness = scipy.sparse.block_diag([*chains, [[50.0 + sum(springs)]]], format="lil")
    for number, spring in enumerate(springs, 1):
        stiffness[number * length - 1, -1] = stiffness[-1, number * length - 1] = -spring
    dampers = np.zeros_like(masses)
    dampers[[0, length - 1, 2 * length]] = 5
    damping = 0.002 * stiffness + scipy.sparse.diags_array(0.002 * masses + dampers)
    ones = np.ones_like(masses)
    g = gm.second_order(scipy.sparse.diags_array(masses), damping, stiffness, ones, ones)
    return _beside_pymor(g, 40, np.geomspace(1e-3, 10, 2000), 1e-2)


def _second_difference(n: int) -> Any:
    return scipy.sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n))


def _reduced(g: gm.StateSpace, order: int) -> Model:
    return matrices(gm.reduce(gm.StateSpace(*matrices(g), E=g.E), order).system)


def _beside_pymor(g: gm.StateSpace, order: int, omega: Array, tolerance: float) -> Work:
    peer = partial(scripts.pymor_reduction, (g.A.tocsc(), *matrices(g)[1:]), order, E=g.E.tocsc())
    return Work(partial(_reduced, g, order), {"pyMOR BTReductor": peer}, _error(g, omega), tolerance)


def _error(g: gm.StateSpace, omega: Array) -> Callable[[Model], float]:
    """An unstable model is wrong, however near its response."""
    true = functools.cache(partial(gm.frequency_response, g, np.r_[0, omega]))

    def error(reduced: Model) -> float:
        if np.linalg.eigvals(reduced[0]).real.max() >= 0:
            return math.inf
        miss = gm.frequency_response(reduced, np.r_[0, omega]) - true()
        return float(np.linalg.norm(miss, 2, (1, 2)).max() / np.linalg.norm(true(), 2, (1, 2)).max())

    return error

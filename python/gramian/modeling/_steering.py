"""Jacobians that only steer an iteration, and may therefore rest on a pattern that was found by trial."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gramian._common import Array
from gramian.modeling._derivatives import Function, differentiate, evaluate_or_nan, shortcut
from gramian.modeling._inverse import probe
from gramian.modeling._pattern import Jacobian, Pattern


class Steering(NamedTuple):
    """Accurate derivatives with respect to every variable, and rough ones with respect to the states."""

    whole: Callable[[Array], Jacobian]
    states: Callable[[Array], Jacobian]


def probed_pattern(function: Function, point: Array, sizes: Array, rows: int) -> Pattern | None:
    """The dependences at a point nearby, where none vanishes by symmetry. None if that gains nothing."""
    nearby = point + 1e-2 * sizes * (1.5 + probe(point.size)) / 2.5
    centre, steps = evaluate_or_nan(function, nearby, rows), np.diag(1e-3 * sizes)
    if not np.isfinite(centre).all():
        return None
    depends = np.array([evaluate_or_nan(function, nearby + step, rows) != centre for step in steps]).T
    return Pattern.of(depends, depends.shape) if depends.mean() < 0.5 else None


def steering(function: Function, pattern: Pattern, likely: Pattern, states: int, method: str) -> Steering:
    """The ``likely`` pattern serves wherever the function bears it out. The ``states`` come first."""
    narrow, likely_narrow = (_leading(p, states) for p in (pattern, likely))

    def whole(z: Array) -> Jacobian:
        if likely is not pattern:
            if found := shortcut(function, z, likely, method, "quick"):
                return found
            if shortcut(function, z, likely, method, "rough"):
                return differentiate(function, z, likely, method)
        return differentiate(function, z, pattern, method, "quick")

    def of_states(z: Array) -> Jacobian:
        def held(v: Array) -> Array:
            return function(np.concatenate([v, z[states:]]))

        found = None if likely is pattern else shortcut(held, z[:states], likely_narrow, method, "rough")
        return found or differentiate(held, z[:states], narrow, method, "rough")

    return Steering(whole, of_states)


def _leading(pattern: Pattern, width: int) -> Pattern:
    kept = pattern.columns < width
    return Pattern((pattern.shape[0], width), pattern.rows[kept], pattern.columns[kept])

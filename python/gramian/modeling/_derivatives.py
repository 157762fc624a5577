"""Jacobians of a plain function by complex steps and central differences."""

import contextlib
import threading
import warnings
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from gramian._common import EPS, Array
from gramian.errors import NotApplicableError
from gramian.modeling._pattern import Jacobian, Pattern

Function: TypeAlias = Callable[[Array], Array]

Care: TypeAlias = Literal["full", "quick", "rough"]

METHODS = ("auto", "complex-step", "central")

_IMAGINARY_STEP = 2.0**-300
_RELATIVE_STEPS = 2.0**-13 / 16.0 ** np.arange(20)
_SHORTEST_RELATIVE_STEP = 2.0**-37
_SETTLED = 1e-8
_PLAUSIBLE = 0.1
_WARNING_FILTERS = threading.RLock()  # they are global, so threads would restore each other's


def differentiate(
    function: Function, point: Array, pattern: Pattern, method: str = "auto", care: Care = "full"
) -> Jacobian:
    """The Jacobian at ``point``. Complex steps are believed only where differences bear them out.

    With full ``care`` each entry is checked. To steer an iteration, a "quick" check along one direction is
    enough, and a "rough" Jacobian may also be of one-sided differences.
    """
    if care != "full" and (found := shortcut(function, point, pattern, method, care)):
        return found
    differences = central_differences(function, point, pattern)
    if method == "central":
        return differences
    try:
        exact = _guarded_complex_step(function, point, pattern)
    except Exception as error:  # the function works on real numbers, so complex ones are the cause
        objection = f"it fails on complex numbers ({error})"
    else:
        allowed = 10 * differences.errors + 10 * _SETTLED * np.abs(differences.values)
        if np.all(np.abs(exact.values - differences.values) <= allowed):
            return Jacobian(pattern, exact.values, np.where(is_settled(differences), 0.0, differences.errors))
        objection = "they contradict differences, as they do after abs, real, conj or a norm"
    if method == "auto":
        return differences
    raise NotApplicableError(
        f'complex steps are invalid for this function: {objection}; use derivatives="central"'
    )


def complex_step(function: Function, point: Array, pattern: Pattern) -> Jacobian:
    """``Im f(z + ih) / h``: no cancellation, so exact to rounding if the function is analytic."""
    with np.errstate(all="ignore"):
        values = _probe(lambda step: function(point + 1j * step).imag, _IMAGINARY_STEP, pattern)
    slopes = values / _IMAGINARY_STEP
    # What is no larger than the step is its own trace, as for z^3 at 0.
    return Jacobian(pattern, np.where(np.abs(slopes) < 2**20 * _IMAGINARY_STEP, 0.0, slopes))


def central_differences(function: Function, point: Array, pattern: Pattern) -> Jacobian:
    """Extrapolated central differences. Each entry takes the longest step at which it settles.

    No one step suits a trace concentration, a variable that is zero but for rounding, and a small drop
    between two large pressures, so the step shrinks from 1e-4 max(|z|, 1). Entries that never settle keep
    their best estimate and a large error; those with no finite estimate are NaN.
    """
    centre = function(point)
    values, errors = np.full((2, pattern.rows.size), np.nan)
    doubts, searching = np.full(pattern.rows.size, np.inf), np.ones(pattern.rows.size, dtype=bool)
    for relative_step in _RELATIVE_STEPS:
        with np.errstate(all="ignore"):
            slope, error, doubt = _estimate(function, point, centre, relative_step, pattern)
            # A far steeper slope is detail that the longer step strode over.
            doubts[searching & (doubt < _PLAUSIBLE) & (np.abs(slope) > 4 * np.abs(values))] = np.inf
            # Any other surprise is the function's own noise, which grows until the function looks flat.
            searching &= (doubts >= _PLAUSIBLE) | (np.maximum(error, np.abs(slope - values)) <= 4 * errors)
        vanishing = (doubts >= _PLAUSIBLE) & (4 * error < errors)
        better = searching & np.isfinite(slope) & ((doubt < doubts) | vanishing)
        values[better], errors[better], doubts[better] = slope[better], error[better], doubt[better]
        searching &= doubts > _SETTLED
        if not searching.any():
            break
    return Jacobian(pattern, values, errors)


def is_settled(jacobian: Jacobian) -> Array:
    """Which entries are known well, by themselves or beside the largest in their row. A kink is not."""
    rows, magnitudes = jacobian.pattern.rows, np.abs(jacobian.values)
    largest = np.zeros(jacobian.pattern.shape[0])
    np.fmax.at(largest, rows, magnitudes)
    return np.asarray(jacobian.errors <= 1e-3 * magnitudes + 1e-6 * largest[rows] + EPS)


def contradicted_rows(function: Function, point: Array, jacobian: Jacobian) -> Array:
    """The rows in which ``jacobian`` disagrees with the slope of the function along a random direction."""
    direction = np.random.default_rng(0).uniform(0.5, 1.5, point.size) * typical_sizes(point)
    line = Pattern.of(None, (jacobian.pattern.shape[0], 1))
    slope = central_differences(lambda t: function(point + t * direction), np.zeros(1), line)
    uncertain = Jacobian(jacobian.pattern, jacobian.errors + 1e-6 * np.abs(jacobian.values))
    allowed = uncertain.term_sizes(direction) + 10 * slope.errors
    return np.flatnonzero(np.abs(jacobian @ direction - slope.values) > allowed)


def typical_sizes(values: Array) -> Array:
    """The magnitudes, with 1 for those that are zero to rounding."""
    return np.where(np.abs(values) > EPS, np.abs(values), 1.0)


def evaluate_or_nan(function: Function, point: Array, size: int) -> Array:
    """The value at a trial point, which is NaN if the point lies outside the function's domain."""
    try:
        with np.errstate(all="ignore"):
            return function(point)
    except (ArithmeticError, ValueError):
        return np.full(size, np.nan)


def _guarded_complex_step(function: Function, point: Array, pattern: Pattern) -> Jacobian:
    with _WARNING_FILTERS, warnings.catch_warnings(action="error", category=np.exceptions.ComplexWarning):
        return complex_step(function, point, pattern)


def shortcut(function: Function, point: Array, pattern: Pattern, method: str, care: Care) -> Jacobian | None:
    """A Jacobian from one evaluation for each group of columns, if it has the right slope along a line."""
    sizes, rows = typical_sizes(point), pattern.shape[0]
    direction = 2.0**-18 * sizes * (1 + np.sin(np.arange(point.size)) / 2)
    ahead, behind = (evaluate_or_nan(function, point + sign * direction, rows) for sign in (1, -1))

    def is_borne_out(found: Jacobian) -> bool:
        allowed = 1e-4 * found.term_sizes(direction) + 4 * EPS * np.abs(ahead)
        return bool(np.all(np.abs(found @ direction - (ahead - behind) / 2) <= allowed))

    if method != "central":
        with contextlib.suppress(Exception):  # the careful way will say what is wrong, if it matters
            if is_borne_out(found := _guarded_complex_step(function, point, pattern)):
                return found
    if care != "rough" or method == "complex-step":
        return None
    centre, steps = function(point), 2.0**-26 * np.maximum(np.abs(point), min(np.median(sizes), 1.0))
    changes = _probe(lambda step: evaluate_or_nan(function, point + step, rows) - centre, steps, pattern)
    found = Jacobian(pattern, changes / ((point + steps) - point)[pattern.columns])
    return (
        found
        if np.isfinite(changes).all() and (is_borne_out(found) or not np.isfinite(behind).all())
        else None
    )


def _estimate(
    function: Function, point: Array, centre: Array, relative_step: float, pattern: Pattern
) -> tuple[Array, Array, Array]:
    """The slopes for one step length, their errors, and the relative error that rounding does not explain."""
    sizes = np.abs(point)
    steps = np.maximum(relative_step * np.maximum(sizes, 1.0), _SHORTEST_RELATIVE_STEP * sizes)
    steps = np.exp2(np.round(np.log2(steps)))
    slopes, truncation = _extrapolate(function, point, centre, steps, pattern)
    terms = Jacobian(pattern, slopes).finite().term_sizes(sizes + steps) + np.abs(centre)
    rounding = 8 * EPS * terms[pattern.rows] / steps[pattern.columns]
    doubts = np.where(truncation <= rounding, 0.0, truncation / np.abs(slopes).clip(1e-150))
    return slopes, truncation + rounding, doubts


def _extrapolate(
    function: Function, point: Array, centre: Array, steps: Array, pattern: Pattern
) -> tuple[Array, Array]:
    """Richardson's estimate from steps h and h/2, and a measure of its truncation error."""

    def change(step: Array) -> Array:
        return evaluate_or_nan(function, point + step, centre.size) - centre

    far_right, far_left, right, left = (
        _probe(change, share * steps, pattern) / (share * steps[pattern.columns])
        for share in (1, -1, 0.5, -0.5)
    )
    far, near = (far_right + far_left) / 2, (right + left) / 2
    kink = 2 * (right - left) - (far_right - far_left)  # curvature cancels, a jump in slope remains
    cancelled = EPS * (np.abs(far_right) + np.abs(far_left))
    return (4 * near - far) / 3, np.abs(near - far) + np.abs(kink) / 2 + cancelled


def _probe(response: Function, steps: Array | float, pattern: Pattern) -> Array:
    """For each entry of the pattern, the response of its row to a step in its group of columns."""
    groups = pattern.groups
    responses = np.empty((groups.max(initial=-1) + 1, pattern.shape[0]))
    for group in range(len(responses)):
        responses[group] = response(np.where(groups == group, steps, 0.0))
    return responses[groups[pattern.columns], pattern.rows]

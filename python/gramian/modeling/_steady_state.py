"""Steady states, with a free choice of what is given and what is solved for."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from gramian._common import Array, require_choice, warn
from gramian.errors import ConvergenceError, NonFiniteError
from gramian.modeling._derivatives import evaluate_or_nan, typical_sizes
from gramian.modeling._equations import Bounds, Equations, Values
from gramian.modeling._names import as_numbers, list_names
from gramian.modeling._newton import Problem, Root
from gramian.modeling._pattern import Jacobian
from gramian.modeling._results import OperatingPoint
from gramian.modeling._search import METHODS, Search
from gramian.modeling._settling import Course, settle
from gramian.modeling._traces import resolve_traces

_TRACE = 1e-8


def find_steady_state(
    equations: Equations,
    fixed: Mapping[str, float],
    free: Iterable[str],
    guess: Values,
    bounds: Bounds,
    method: str,
    tol: float,
) -> OperatingPoint:
    """See `Model.steady_state`."""
    if not isinstance(fixed, Mapping):
        raise TypeError(f"fixed must be a dict from names to values, not {type(fixed).__name__}")
    if not 0 < tol < 1:
        raise ValueError(f"tol must lie between 0 and 1, not {tol}")
    require_choice(method, METHODS, "method")
    search, labels = _pose(equations, fixed, free, guess, bounds)
    problem, (root, in_doubt) = search.problem, search.run(method, tol)

    solution = resolve_traces(problem, root) if root.residual <= tol else root.point
    point = OperatingPoint(**equations.describe(solution), residual=root.residual, rank=root.rank)
    if not root.residual <= tol:
        raise ConvergenceError(_failure(equations, problem, root, labels), point)
    if in_doubt:
        reversed_ = list_names([equations.names[place] for place in search.reversed_signs(root)])
        warn(
            f"the steady state may not be physical: no path leads to it from the guess, and {reversed_} "
            "changed sign; give bounds to rule it out, or a nearer guess to confirm it"
        )
    if root.rank < problem.free.size:
        loose = list_names([equations.names[place] for place in root.undetermined])
        warn(
            f"the steady state may not be unique: nothing determines {loose} to working precision; "
            "fix each integrating state"
        )
    return point


def _pose(
    equations: Equations, fixed: Mapping[str, float], free: Iterable[str], guess: Values, bounds: Bounds
) -> tuple[Search, list[str]]:
    """The checked problem, and a label for each of its equations that is not the model's own."""
    origin, places, values = equations.vector(guess), equations.places(fixed), as_numbers(fixed)
    is_output, limits = places >= origin.size, equations.limits(bounds)
    outputs, targets = places[is_output], values[is_output]
    states, levers = (
        np.arange(origin.size)[equations.state_slice],
        np.unique(equations.input_places(free, "free")),
    )
    unknowns = _unknowns(equations, np.setdiff1d(states, places), places, levers, outputs.size)
    _require_within(equations, places[~is_output], values[~is_output], limits)

    start = origin.copy()
    start[unknowns] = origin.clip(*limits)[unknowns]
    guessed_states = start[states]
    start[places[~is_output]] = values[~is_output]
    origin = start.copy()
    origin[states] = guessed_states

    def function(z: Array) -> Array:
        misses = equations.quantities(z)[outputs] - targets if outputs.size else targets
        return np.concatenate([equations.residual(z), misses])

    def jacobian(z: Array) -> Jacobian:
        found = steering.whole(z)
        return found.above(equations.quantity_jacobian(z, outputs, "quick")) if outputs.size else found

    equations.require_defined(start, "the guess")
    if not np.isfinite(evaluate_or_nan(function, start, 1)).all():
        raise NonFiniteError("a fixed output is not finite at the guess")
    equations.require_consistent(start)
    steering = equations.steering(start)
    scale = _scale(equations, origin, limits)
    fineness = _fineness(equations, start, scale, places, values) if levers.size else 1.0
    ordinary = Problem(
        function, jacobian, start, unknowns, limits, scale, np.append(np.zeros(equations.count), targets)
    )
    problem = replace(
        ordinary, scale=np.where(np.isin(np.arange(start.size), states), fineness * scale, scale)
    )
    moving = states if levers.size else unknowns
    labels = [f"the value fixed for {name}" for name, output in zip(fixed, is_output, strict=True) if output]
    return Search(
        problem, origin, levers, partial(_settle, equations, steering.states, ordinary, moving, fineness < 1)
    ), labels


def _unknowns(equations: Equations, states: Array, fixed: Array, freed: Array, outputs: int) -> Array:
    if (both := np.intersect1d(freed, fixed)).size:
        raise ValueError(f"{equations.names[both[0]]} cannot be both fixed and free")
    if np.unique(fixed).size < fixed.size:
        raise ValueError("fixed holds one variable under two names")
    unknowns = np.union1d(states, freed)
    if unknowns.size > equations.count + outputs:
        raise ValueError(
            f"there are {unknowns.size} unknowns but {equations.count + outputs} equations: "
            "fix a state or an output for each input that is free"
        )
    return unknowns


def _require_within(equations: Equations, places: Array, values: Array, limits: Array) -> None:
    for place, value, low, high in zip(places, values, *limits[:, places], strict=True):
        if not low <= value <= high:
            name = equations.names[place]
            raise ValueError(f"{name} is fixed at {value:g}, outside its bounds {low:g} and {high:g}")


def _scale(equations: Equations, guess: Array, limits: Array) -> Array:
    """Below what size each variable counts as small. A trace in an earlier result says nothing about that."""
    sizes, width = np.maximum(np.abs(guess), np.abs(equations.nominal)), limits[1] - limits[0]
    return np.maximum(typical_sizes(sizes), np.where(width <= 1, width / 10, 0.0)).clip(max=1.0)


def _fineness(equations: Equations, start: Array, scale: Array, places: Array, values: Array) -> float:
    """By how much the states' scale must shrink for a specified trace to count; 1 if there is none."""
    of_states = np.zeros_like(scale)
    of_states[equations.state_slice] = scale[equations.state_slice]
    usual = equations.quantity_jacobian(start, places, "quick").finite().term_sizes(of_states)
    is_trace = (values != 0) & (np.abs(values) < _TRACE * usual)
    return float(np.min(np.abs(values[is_trace]) / usual[is_trace], initial=1.0))


def _settle(
    equations: Equations,
    slopes: Callable[[Array], Jacobian],
    problem: Problem,
    moving: Array,
    with_traces: bool,
    start: Array,
    strictness: float = 1.0,
) -> Course:
    """Let the states at the places ``moving`` follow their dynamics, while everything else is held."""
    rows, is_whole = moving - equations.state_slice.start, moving.size == equations.count
    if equations.implicit and not is_whole:  # nothing says which equation a held variable replaces
        return Course(None, False)
    if not np.isfinite(evaluate_or_nan(equations.residual, start, 1)).all():
        return Course(None, False)

    def jacobian(z: Array) -> Jacobian:
        found = slopes(z)
        return found if is_whole else found.take_rows(rows)

    dynamics = replace(
        problem, function=lambda z: equations.residual(z)[rows], jacobian=jacobian, start=start, free=moving
    )
    end, at_rest = settle(dynamics, rows if equations.implicit else None, strictness)
    if with_traces and at_rest and end is not None:
        end = resolve_traces(dynamics, dynamics.newton(end))
    return Course(end, at_rest)


def _failure(equations: Equations, problem: Problem, root: Root, labels: list[str]) -> str:
    labels, unknowns = [*map(equations.label, range(equations.count)), *labels], problem.free
    at_bound = unknowns[np.any(root.point == np.array(problem.bounds), axis=0)[unknowns]]
    if len(labels) > unknowns.size:
        advice = "free an input"
    elif at_bound.size:
        advice = (
            f"the search ended at the bound of {list_names([equations.names[place] for place in at_bound])}"
        )
    else:
        advice = "check that the inputs and specifications allow one, or give a better guess"
    return (
        f"no steady state was found: {labels[np.argmax(np.abs(root.residuals))]} is still off by "
        f"{root.residual:.1e} of its terms, with {len(labels)} equations of rank {root.rank} "
        f"in {unknowns.size} unknowns; {advice}"
    )

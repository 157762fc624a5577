"""Steady states, with a free choice of what is given and what is solved for."""

from collections.abc import Iterable, Mapping

import numpy as np

from gramian._common import Array, warn
from gramian.errors import ConvergenceError, NonFiniteError
from gramian.modeling._derivatives import evaluate_or_nan
from gramian.modeling._equations import Equations, Values
from gramian.modeling._names import as_numbers, list_names
from gramian.modeling._newton import Problem
from gramian.modeling._pattern import Jacobian
from gramian.modeling._results import OperatingPoint


def find_steady_state(
    equations: Equations, fixed: Mapping[str, float], free: Iterable[str], guess: Values, tol: float
) -> OperatingPoint:
    """See `Model.steady_state`."""
    if not isinstance(fixed, Mapping):
        raise TypeError(f"fixed must be a dict from names to values, not {type(fixed).__name__}")
    if not 0 < tol < 1:
        raise ValueError(f"tol must lie between 0 and 1, not {tol}")
    start, places, values = equations.vector(guess), equations.places(fixed), as_numbers(fixed)
    is_output = places >= start.size
    start[places[~is_output]] = values[~is_output]
    outputs, targets = places[is_output], values[is_output]
    states = np.arange(start.size)[equations.state_slice]
    unknowns = _unknowns(equations, np.setdiff1d(states, places), places, free, outputs.size)

    def function(z: Array) -> Array:
        misses = equations.quantities(z)[outputs] - targets if outputs.size else targets
        return np.concatenate([equations.residual(z), misses])

    def jacobian(z: Array) -> Jacobian:
        return equations.jacobian(z).above(equations.quantity_jacobian(z, outputs))

    equations.require_defined(start, "the guess")
    if not np.isfinite(evaluate_or_nan(function, start, 1)).all():
        raise NonFiniteError("a fixed output is not finite at the guess")
    equations.require_consistent(start)
    is_rate = not equations.implicit and not outputs.size and np.array_equal(unknowns, states)
    root = Problem(function, jacobian, start, unknowns).solve(tol, is_rate=is_rate)
    point = OperatingPoint(**equations.describe(root.point), residual=root.residual, rank=root.rank)

    if root.residual > tol:
        labels = [*map(equations.label, range(equations.count))]
        labels += [f"the value fixed for {name}" for name in np.array([*fixed])[is_output]]
        surplus = len(labels) - unknowns.size
        advice = "free an input" if surplus else "check that the inputs allow one, or give a better guess"
        raise ConvergenceError(
            f"no steady state was found: {labels[np.argmax(np.abs(root.residuals))]} is still off by "
            f"{root.residual:.1e} of its terms, with {len(labels)} equations of rank {root.rank} "
            f"in {unknowns.size} unknowns; {advice}",
            point,
        )
    if root.rank < unknowns.size:
        loose = list_names([equations.names[place] for place in root.undetermined])
        warn(f"the steady state may not be unique: nothing determines {loose}; fix each integrating state")
    return point


def _unknowns(equations: Equations, states: Array, fixed: Array, free: Iterable[str], outputs: int) -> Array:
    freed = equations.input_places(free, "free")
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

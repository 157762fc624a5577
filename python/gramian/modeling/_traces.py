"""The digits of unknowns that lie far below the rounding error of the others."""

from dataclasses import replace

import numpy as np

from gramian._common import EPS, Array
from gramian.modeling._derivatives import evaluate_or_nan
from gramian.modeling._newton import LocalModel, Problem, Root, largest

_UNITS = 1e-14 ** np.arange(1.0, 20.0)
_SMALL, _TRACE = 1e-3, 1e-8
_RESOLVED = 1e-13


def resolve_traces(problem: Problem, found: Root) -> Array:
    """Newton steps in ever finer units, until each equation balances beside its own terms, however small."""
    free, floor, root = problem.free, problem.floor, found.point
    if np.all(np.abs(root[free]) > _SMALL * floor[free]):
        return root
    # If a mode is too slow for the precision, rounding errors drive it. Then only the traces may move.
    traces = replace(problem, free=free[np.abs(root[free]) < _TRACE * floor[free]])
    for unknowns in (problem, traces) if found.rank == free.size else (traces,):
        for unit in _UNITS:
            local = LocalModel(unknowns, root, unit * floor)
            terms = local.found.term_sizes(root)
            if np.all(np.abs(local.values) <= _RESOLVED * terms + 1e-290):
                return root
            moved = local.moved(-local.inverse.apply(local.residuals))
            if not _is_refinement(local, moved):
                break
            root = moved
            if unknowns is traces and largest((moved - local.point)[traces.free] / local.sizes) < _TRACE:
                return root
    return root


def _is_refinement(local: LocalModel, moved: Array) -> bool:
    """Whether, in ordinary units, the step is slight and leaves the equations as well balanced."""
    sizes = np.maximum(np.abs(local.point), local.problem.floor)
    terms = local.found.term_sizes(sizes).clip(1e-300)
    after = evaluate_or_nan(local.problem.function, moved, terms.size)
    is_slight = largest((moved - local.point) / sizes) <= 1e-6
    return is_slight and largest(after / terms) <= 2 * largest(local.values / terms) + 16 * EPS

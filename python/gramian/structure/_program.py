"""The quadratic program that keeps a plan of moves within limits.

In the principal components the cost is a sum of squares about the free optimum. With the plan written as
``optimum + L x`` it is ``|x|^2``, so the program is to find the shortest x, and A^T A is never formed.
"""

import numpy as np

from gramian._common import Array, require
from gramian.errors import ConvergenceError
from gramian.structure._dynamic_matrix import DynamicMatrix
from gramian.structure._limits import Limits

_IDLE = 1e-3  # the price of a move with no effect within the horizon, beside that of the weakest component
_FEASIBLE = 1e-11  # of the largest violation
_SOUND = 1e-6  # of the size of the plan
_SINGULAR = 1e-14  # the pivot below which active limits count as dependent
# DAQP squares the condition number. Should it fail, these shares of the largest singular value damp the plan.
_DAMPINGS = (0.0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)


class Program:
    """``low <= rows @ plan + present <= high``, for the moves, then the inputs, then the outputs.

    ``s`` and ``v`` are the kept components; they are ``complete`` if no others have any effect.
    """

    def __init__(
        self, design: DynamicMatrix, limits: Limits, s: Array, v: Array, suppression: float, complete: bool
    ) -> None:
        require("daqp", "control within limits")
        self._design, self._limits = design, limits
        self._s, self._v, self._suppression, self._complete = s, v, suppression, complete
        planned, ahead, size = design.control_horizon, design.prediction_horizon, len(v)

        running_sums = np.kron(np.eye(len(design.inputs)), np.tri(planned))
        rows = np.vstack([np.eye(size), running_sums, design.matrix])
        hard = np.hstack([[-limits.moves, limits.moves], limits.inputs]).repeat(planned, axis=1)
        bounds = np.hstack([hard, limits.outputs.repeat(ahead, axis=1)])
        give = np.r_[np.zeros(2 * size), (limits.softness / _output_weights(design)).repeat(ahead)]

        self._kept = np.flatnonzero(np.isfinite(bounds).any(axis=0) & rows.any(axis=1))
        self._rows, self._bounds = rows[self._kept], bounds[:, self._kept]
        give = give[self._kept]
        self._slacks = np.diag(give)[:, give > 0]

    def first_move(self, along: Array, inputs: Array, free_response: Array) -> tuple[Array, dict[str, str]]:
        """The move for an error with these components, and the limits that stand in its way."""
        planned = self._design.control_horizon
        present = np.r_[np.zeros(len(self._v)), inputs.repeat(planned), free_response][self._kept]
        for damping in _DAMPINGS:
            suppression = self._suppression + (damping * self._s[0]) ** 2
            if (solution := self._solve(along, self._bounds - present, suppression)) is not None:
                plan, multipliers = solution
                return self._limits.confine(plan[::planned], inputs), self._name(multipliers)
        raise ConvergenceError("DAQP found no plan within the limits; scale the model, or raise the softness")

    def _solve(self, along: Array, room: Array, suppression: float) -> tuple[Array, Array] | None:
        s, v = self._s[: len(along)], self._v[:, : len(along)]
        prices = np.hypot(s, np.sqrt(suppression))
        optimum = v @ (along * (s / prices) / prices)
        low, high = room - self._rows @ optimum
        if np.all((low <= 0) & (high >= 0)):
            return optimum, np.zeros(len(low))

        root = (v / prices) @ v.T
        if len(s) < len(v):
            idle = self._complete and len(s) == len(self._s)
            root += (np.eye(len(v)) - v @ v.T) / np.hypot(
                s[-1] * (_IDLE if idle else 1), np.sqrt(suppression)
            )
        found = _shortest(np.hstack([self._rows @ root, self._slacks]), low, high)
        if found is None:
            return None
        x, multipliers = found
        plan, slack = optimum + root @ x[: len(v)], self._slacks @ x[len(v) :]
        # Near singularity DAQP can call a plan optimal that is far outside the limits.
        reached, size = self._rows @ plan + slack, np.abs(plan).max() + 1e-4 * np.abs(optimum).max()
        excess = np.maximum(room[0] - reached, reached - room[1])
        is_sound = np.all(excess <= _SOUND * (np.abs(self._rows).sum(axis=1) * size + np.abs(slack)))
        return (plan, multipliers) if is_sound else None

    def _name(self, multipliers: Array) -> dict[str, str]:
        """The limits that are active anywhere in the plan. An input's range counts before its move limit."""
        design, size, limiting = self._design, len(self._v), {}
        for row, multiplier in zip(self._kept[multipliers != 0], multipliers[multipliers != 0], strict=True):
            side = "high limit" if multiplier > 0 else "low limit"
            if row >= 2 * size:
                limiting[design.outputs[(row - 2 * size) // design.prediction_horizon]] = side
            else:
                name = design.inputs[row % size // design.control_horizon]
                limiting[name] = "move limit" if row < size else side
        return limiting


def _output_weights(design: DynamicMatrix) -> Array:
    """Each output's largest weight. One that has none gets what makes it respond like the strongest."""
    count = len(design.outputs)
    weights, reach = (
        design.weights.reshape(count, -1).max(axis=1),
        np.abs(design.matrix).reshape(count, -1).max(axis=1),
    )
    return np.where(weights > 0, weights, (weights * reach).max() / np.where(reach > 0, reach, 1))


def _shortest(rows: Array, low: Array, high: Array) -> tuple[Array, Array] | None:
    """The shortest x with ``low <= rows @ x <= high``, which 0 violates, and the multipliers."""
    # DAQP's tolerances are absolute, so each row gets unit length, and the largest violation is 1.
    lengths = np.hypot.reduce(rows, axis=1)
    low, high = low / lengths, high / lengths
    unit, size = max(low.max(), -high.min()), rows.shape[1]
    x, _, status, details = require("daqp", "control within limits").solve(
        np.eye(size),
        np.zeros(size),
        rows / lengths[:, None],
        high / unit,
        low / unit,
        primal_tol=_FEASIBLE,
        sing_tol=_SINGULAR,
        iter_limit=1000 + 20 * len(rows),
    )
    return (unit * x, details["lam"]) if status > 0 and np.isfinite(x).all() else None

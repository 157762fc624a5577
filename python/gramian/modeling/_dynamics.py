"""A model as an ordinary differential equation, for the integrator."""

from typing import Any, Protocol

import numpy as np

from gramian._common import Array
from gramian.errors import ConvergenceError, NotApplicableError
from gramian.modeling._derivatives import evaluate_or_nan, typical_sizes
from gramian.modeling._equations import Equations
from gramian.modeling._implicit import StateSpaceForm
from gramian.modeling._newton import Problem
from gramian.modeling._pattern import Jacobian, Pattern

_CHORD_STEPS = 8
_SOLVED = 1e-14


class Dynamics(Protocol):
    start: Array

    def rates(self, x: Array, inputs: Array) -> Array:
        """x'."""

    def jacobian(self, x: Array, inputs: Array) -> Any:
        """The derivative of x' with respect to x, dense or sparse."""

    def variables(self, x: Array, inputs: Array) -> Array:
        """The flat vector of `Equations`."""


class ExplicitDynamics:
    def __init__(self, equations: Equations, start: Array) -> None:
        self._equations, self.start = equations, start[equations.state_slice]

    def rates(self, x: Array, inputs: Array) -> Array:
        return self._equations.residual(self.variables(x, inputs))

    def jacobian(self, x: Array, inputs: Array) -> Any:
        found = self._equations.jacobian(self.variables(x, inputs), "quick").finite()
        return found.block(self._equations.state_slice, sparse=found.pattern.is_worth_sparse)

    def variables(self, x: Array, inputs: Array) -> Array:
        return np.concatenate([x, inputs])


class ImplicitDynamics:
    """The states x = L v of the linearisation at the start, as the states of the nonlinear model.

    For given x and inputs the equations are solved for x' and for the part of v that L does not see.
    That is exact as long as the derivative of that part stays out of the equations, which is checked.
    """

    def __init__(self, equations: Equations, start: Array, form: StateSpaceForm, duration: float) -> None:
        self._equations, self._duration = equations, duration
        size, order, v = equations.count, len(form.L), start[equations.state_slice]
        others = np.setdiff1d(np.arange(size), form.state_variables)
        leading = np.eye(size)[:, list(form.state_variables)]
        self._unseen = (np.eye(size) - leading @ form.L)[:, others]

        # z = lift @ (x', unseen part, x, inputs); the first two are the unknowns.
        self._lift = np.zeros((start.size, start.size - size + order))
        self._lift[:size, :order] = leading
        self._lift[size : 2 * size, order : size + order] = np.hstack([self._unseen, leading])
        self._lift[2 * size :, size + order :] = np.eye(start.size - 2 * size)
        self._unknowns = np.concatenate([np.zeros(order), v[others]])
        self.start = form.L @ v
        self._refresh(np.concatenate([self._unknowns, self.start, start[equations.input_slice]]))

    def rates(self, x: Array, inputs: Array) -> Array:
        return self._solve(x, inputs)[: x.size]

    def jacobian(self, x: Array, inputs: Array) -> Any:
        self._refresh(self._solve(x, inputs))
        size = self._unknowns.size
        return -self._inverse[: x.size] @ self._slopes[:, size : size + x.size]

    def variables(self, x: Array, inputs: Array) -> Array:
        z = self._lift @ self._solve(x, inputs)
        moved, size = z.copy(), self._unknowns.size
        speeds = np.linspace(1, 2, size - x.size) * typical_sizes(self._unknowns[x.size :]) / self._duration
        moved[:size] += self._unseen @ speeds
        if np.any(np.abs(self._equations.residual(moved)) > 1e-6 * self._terms):
            raise NotApplicableError(
                "the combinations of derivatives in the equations change with the operating point; "
                "make each stored quantity a variable of its own"
            )
        return z

    def _solve(self, x: Array, inputs: Array) -> Array:
        """Chord steps from the last solution, and the full solver when they are slow."""
        size = self._unknowns.size
        start = np.concatenate([self._unknowns, x, inputs])
        point = start.copy()
        for _ in range(_CHORD_STEPS):
            values = evaluate_or_nan(self._residual, point, size)
            point[:size] -= self._inverse @ values
            if np.all(np.abs(values) <= _SOLVED * self._terms):
                break
        else:
            point = self._solve_afresh(start)
        self._unknowns = point[:size].copy()
        return point

    def _solve_afresh(self, start: Array) -> Array:
        size = self._unknowns.size
        if np.isfinite(evaluate_or_nan(self._residual, start, size)).all():
            root = Problem(self._residual, self._jacobian, start, np.arange(size)).newton(start)
            if root.residual <= 1e-10 and root.rank == size:
                self._refresh(root.point)
                return root.point
        raise ConvergenceError(
            "the simulation reached a state at which the equations have no regular solution"
        )

    def _refresh(self, point: Array) -> None:
        found = self._jacobian(point)
        self._slopes = found.block(slice(None))
        self._inverse = np.linalg.inv(self._slopes[:, : self._unknowns.size])
        sizes = typical_sizes(point)
        sizes[: self.start.size] = np.abs(point[: self.start.size])
        self._terms = found.term_sizes(sizes)

    def _residual(self, point: Array) -> Array:
        return self._equations.residual(self._lift @ point)

    def _jacobian(self, point: Array) -> Jacobian:
        slopes = self._equations.jacobian(self._lift @ point).finite().block(slice(None)) @ self._lift
        return Jacobian(Pattern.of(None, slopes.shape), slopes.ravel())

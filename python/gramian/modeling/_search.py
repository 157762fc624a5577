"""The order in which the methods are tried, so that the steady state found is the one that was meant."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gramian._common import Array
from gramian.errors import ConvergenceError
from gramian.modeling._continuation import follow
from gramian.modeling._derivatives import typical_sizes
from gramian.modeling._newton import LocalModel, Problem, Root, largest
from gramian.modeling._settling import Course

METHODS = ("auto", "dynamics", "newton")

_NEAR = 0.15
_CONTRACTION = 0.1
_STRICTNESSES = (2.0, 3000.0)  # one to see whether the path matters, and one to follow it closely
_SAME_END = 1e-7


@dataclass(frozen=True, eq=False)
class Search:
    """``settle`` follows the dynamics from a point, and ``levers`` are the places of the free inputs."""

    problem: Problem
    guess: Array
    levers: Array
    settle: Callable[..., Course]

    def run(self, method: str, tol: float) -> tuple[Root, bool]:
        """The best root, and whether it is in doubt.

        It is if no path leads to it from the guess and a variable has changed sign, as a flow or a fraction
        does at the spurious roots of balance equations.
        """
        found = []
        for root, is_reached in self._candidates(method):
            if root.residual <= tol and (
                is_reached or (method != "dynamics" and not self.reversed_signs(root).size)
            ):
                return root, False
            found.append(root)
        if method == "dynamics":
            raise ConvergenceError(
                "no steady state was found: the dynamics do not come to rest at one that meets the request; "
                'method="auto" also finds unstable ones'
            )
        converged = (root for root in found if root.residual <= tol)
        return next(converged, min(found, key=lambda root: root.residual)), True

    def reversed_signs(self, root: Root) -> Array:
        """The places of the unknowns that have changed sign by more than rounding."""
        free = self.problem.free
        return free[(np.sign(self.guess) * root.point < -1e-9 * self.problem.floor)[free]]

    def _candidates(self, method: str) -> Iterator[tuple[Root, bool]]:
        """Attempts at a root, each with whether a path leads to it."""
        problem, start = self.problem, self.problem.start
        if method == "newton" or (method == "auto" and self._is_singled_out()):
            yield problem.newton(problem.first), True
        if method != "newton":
            yield from self._meeting_specifications(method) if self.levers.size else self._settled()
        if method == "auto":
            yield problem.newton(problem.first), False
        if method != "dynamics":
            for point, _ in follow(problem, start, self.levers):
                yield problem.newton(point), method == "newton"
            yield problem.newton(problem.minimise()), method == "newton"

    def _is_singled_out(self) -> bool:
        """Whether the guess lies so near a regular root that it can only mean that one, stable or not."""
        local = self.problem.first
        if local.inverse.rank < local.sizes.size:
            return False
        step = -local.inverse.apply(local.residuals)
        if largest(step * local.sizes / typical_sizes(local.point[self.problem.free])) > _NEAR:
            return False
        return (
            largest(local.inverse.apply(local.residuals_after(step))) <= _CONTRACTION * largest(step) + 1e-12
        )

    def _settled(self) -> Iterator[tuple[Root, bool]]:
        end, at_rest = self.settle(self.problem.start)
        if end is None:
            return
        local = LocalModel(self.problem, end)
        if at_rest and local.inverse.rank < local.sizes.size:
            local = self._retraced(local)
            yield self.problem.assess(local), True  # Newton's steps would not keep the conserved amounts
        yield self.problem.newton(local), at_rest

    def _retraced(self, local: LocalModel) -> LocalModel:
        """Among a continuum of steady states, as in a batch reactor, errors on the way stay in the end."""
        if local.found.pattern.is_worth_sparse:  # a tall column is singular too, but only by rounding
            return local
        for strictness in _STRICTNESSES:
            end, at_rest = self.settle(self.problem.start, strictness)
            if end is None or not at_rest:
                break
            if largest((end - local.point)[self.problem.free] / local.sizes) <= _SAME_END:
                break
            local = LocalModel(self.problem, end)
        return local

    def _meeting_specifications(self, method: str) -> Iterator[tuple[Root, bool]]:
        """Newton's method if it needs no damping; else the way there from the steady state of the guess."""
        if method == "auto":
            yield self.problem.newton(self.problem.first, damped=False), False
        # A plant that is balanced on a knife's edge, as a column with a clean cut is, is then tipped off it.
        for share in (1.0, 0.99):
            guess = self.guess.copy()
            guess[self.levers[0]] *= share
            origin, at_rest = self.settle(guess)
            if origin is None or not at_rest:
                return
            for point, is_ahead in follow(self.problem, origin, self.levers):
                yield self.problem.newton(point), is_ahead or method == "dynamics"

"""Lyapunov solvers for pyMOR 2026.1.1 and later, through its own extension points. Nothing is patched."""

from typing import Any

from gramian import linalg
from gramian._common import Array, require

_PURPOSE = "gramian.backend.pymor"
_interface = require("pymor.solvers.matrix_equations.interface", _PURPOSE)
_defaults = require("pymor.solvers.matrix_equations.default", _PURPOSE)
_operators = require("pymor.operators.constructions", _PURPOSE)
_to_matrix = require("pymor.algorithms.to_matrix", _PURPOSE).to_matrix

__all__ = ["LyapunovSolver", "LyapunovSolverLR", "matrix_equation_solvers"]


class LyapunovSolver(_interface.LyapunovSolver):  # type: ignore[name-defined]
    """The dense solution of a pyMOR ``LyapunovEquation``, in continuous or discrete time."""

    def _solve(self, equation: Any) -> Array:
        a, e, b = _matrices(equation)
        if equation.cont_time:
            return linalg.solve_continuous_lyapunov(a, -b @ b.conj().T, e=e)
        return linalg.solve_discrete_lyapunov(a, b @ b.conj().T, e=e)


class LyapunovSolverLR(_interface.LyapunovSolverLR):  # type: ignore[name-defined]
    """A factor of the solution of a stable equation. The options are those of `gramian.lyapunov_factor`."""

    def __init__(self, *, tol: float | None = None, method: str = "auto") -> None:
        self.tol, self.method = tol, method

    def _solve(self, equation: Any) -> Any:
        a, e, b = _matrices(equation)
        z = linalg.lyapunov_factor(
            a, b, e=e, discrete=not equation.cont_time, tol=self.tol, method=self.method
        )
        return equation.A.source.from_numpy(z)


def matrix_equation_solvers(*, tol: float | None = None, method: str = "auto") -> Any:
    """Both solvers, to pass to an ``LTIModel`` as its ``matrix_equation_solvers``."""
    low_rank = LyapunovSolverLR(tol=tol, method=method)
    return _defaults.MatrixEquationSolvers(lyapunov=LyapunovSolver(), lyapunov_lr=low_rank)


def _matrices(equation: Any) -> tuple[Any, Any, Array]:
    """A, E and B of the untransposed equation. Sparse operators stay sparse."""

    def matrix(operator: Any) -> Any:
        return _to_matrix(operator).conj().T if equation.trans else _to_matrix(operator)

    has_mass = equation.E is not None and not isinstance(equation.E, _operators.IdentityOperator)
    return matrix(equation.A), matrix(equation.E) if has_mass else None, equation.B.to_numpy()

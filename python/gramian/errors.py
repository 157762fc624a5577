"""What a call raises, or warns of, when it cannot return a right answer."""

from typing import Any

from numpy.linalg import LinAlgError

__all__ = [
    "ConvergenceError",
    "GramianError",
    "GramianWarning",
    "NonFiniteError",
    "NotApplicableError",
    "ResultOverflowError",
    "ShapeError",
    "SingularError",
    "UnstableError",
]


class GramianError(LinAlgError):
    """Base of every error below. As a ``LinAlgError`` it is also a ``ValueError``."""


class ShapeError(GramianError):
    """Arrays whose shapes do not fit the operation, or each other."""


class NonFiniteError(GramianError):
    """An input holds an infinity or a NaN."""


class SingularError(GramianError):
    """An equation has no unique solution, or a matrix that must be inverted is singular."""


class UnstableError(GramianError):
    """A stable system was needed."""


class NotApplicableError(GramianError):
    """The model or the data do not meet a condition of the chosen method."""


class ResultOverflowError(GramianError):
    """The true result is too large for its floating-point type."""


class ConvergenceError(GramianError):
    """An iteration stalled or reached its cap. ``result`` is its best result, where it has one."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class GramianWarning(UserWarning):
    """A result is valid but doubtful, or differs from what was asked for."""

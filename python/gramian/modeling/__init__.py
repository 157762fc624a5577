"""From balance equations to a linear model: steady states, linearisation and nonlinear simulation."""

from gramian.modeling._implicit import RankConditionError, StateSpaceForm, from_implicit
from gramian.modeling._linearize import linearize
from gramian.modeling._model import ImplicitModel, Model
from gramian.modeling._results import OperatingPoint, Trajectory

__all__ = [
    "ImplicitModel",
    "Model",
    "OperatingPoint",
    "RankConditionError",
    "StateSpaceForm",
    "Trajectory",
    "from_implicit",
    "linearize",
]

"""From balance equations to a linear model: steady states, linearisation and nonlinear simulation."""

from gramian.modeling._implicit import RankConditionError, StateSpaceForm, from_implicit
from gramian.modeling._linearize import linearize
from gramian.modeling._model import ImplicitModel, Model
from gramian.modeling._results import OperatingPoint, Trajectory

# isort: split
# These serve the layers above and are not public.
from gramian.modeling._derivatives import Function as Function
from gramian.modeling._derivatives import complex_step as complex_step
from gramian.modeling._names import list_names as list_names
from gramian.modeling._newton import Problem as Problem
from gramian.modeling._pattern import Jacobian as Jacobian
from gramian.modeling._pattern import Pattern as Pattern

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

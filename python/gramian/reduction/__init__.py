"""Model reduction: balancing, kept physical states and simple transfer functions, all through `reduce`."""

from gramian.reduction._compare import Comparison, ComparisonRow, compare_reductions
from gramian.reduction._rational_fit import fit_frequency_response
from gramian.reduction._reduce import REDUCTION_METHODS, reduce
from gramian.reduction._result import Reduction

# isort: split
# This serves the layers above and is not public.
from gramian.reduction._reduce import METHODS as METHODS

__all__ = [
    "REDUCTION_METHODS",
    "Comparison",
    "ComparisonRow",
    "Reduction",
    "compare_reductions",
    "fit_frequency_response",
    "reduce",
]

"""Linear systems and their analysis: responses, Gramians, balancing and norms."""

from gramian.systems._balancing import BalancedRealization, balance, hankel_singular_values
from gramian.systems._connect import feedback, parallel, series
from gramian.systems._convert import as_state_space, as_system, as_transfer_matrix, to_control, to_scipy
from gramian.systems._frequency import frequency_response
from gramian.systems._gramians import GramianFactors, Gramians, gramian_factors, gramians
from gramian.systems._split import StableSplit, split_unstable
from gramian.systems._state_space import StateSpace
from gramian.systems._system import System
from gramian.systems._transfer_matrix import TransferMatrix

__all__ = [
    "BalancedRealization",
    "GramianFactors",
    "Gramians",
    "StableSplit",
    "StateSpace",
    "System",
    "TransferMatrix",
    "as_state_space",
    "as_system",
    "as_transfer_matrix",
    "balance",
    "feedback",
    "frequency_response",
    "gramian_factors",
    "gramians",
    "hankel_singular_values",
    "parallel",
    "series",
    "split_unstable",
    "to_control",
    "to_scipy",
]

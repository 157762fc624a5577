"""Linear systems and their analysis: responses, Gramians, balancing and norms."""

from gramian.systems._balancing import BalancedRealization, balance, hankel_singular_values
from gramian.systems._connect import feedback, parallel, series
from gramian.systems._convert import as_state_space, as_system, as_transfer_matrix
from gramian.systems._delays import approximate_delays
from gramian.systems._descriptor import second_order
from gramian.systems._discretize import discretize
from gramian.systems._export import to_control, to_pymor, to_scipy
from gramian.systems._frequency import frequency_response
from gramian.systems._gramians import GramianFactors, Gramians, gramian_factors, gramians
from gramian.systems._moments import continued_fraction, cumulants, from_continued_fraction, moments
from gramian.systems._norms import norm
from gramian.systems._peak_gain import PeakGain, peak_gain
from gramian.systems._responses import (
    TimeResponse,
    forced_response,
    impulse_response,
    markov_parameters,
    step_coefficients,
    step_response,
)
from gramian.systems._split import StableSplit, split_unstable
from gramian.systems._staircase import Reachability, controllability, minimal_realization, observability
from gramian.systems._state_space import StateSpace
from gramian.systems._system import System
from gramian.systems._to_continuous import to_continuous
from gramian.systems._transfer_matrix import TransferMatrix

# isort: split
# These serve the layers above and are not public.
from gramian.systems._balancing import Balancing as Balancing
from gramian.systems._balancing import balance_stable_part as balance_stable_part
from gramian.systems._balancing import balancing as balancing
from gramian.systems._balancing import project as project
from gramian.systems._convert import as_dense as as_dense
from gramian.systems._convert import recognize as recognize
from gramian.systems._discretize import split_delay as split_delay
from gramian.systems._gramians import prefers_low_rank as prefers_low_rank
from gramian.systems._polynomials import companion as companion
from gramian.systems._sampler import Sampler as Sampler
from gramian.systems._spectrum import Spectrum as Spectrum
from gramian.systems._spectrum import continuous_modes as continuous_modes
from gramian.systems._spectrum import list_poles as list_poles
from gramian.systems._spectrum import spectrum as spectrum
from gramian.systems._split import leading_part as leading_part
from gramian.systems._split import separate as separate
from gramian.systems._staircase import without_hidden_states as without_hidden_states
from gramian.systems._state_matrix import dense_matrix as dense_matrix
from gramian.systems._state_matrix import is_large_sparse as is_large_sparse
from gramian.systems._steady_state import pade_approximant as pade_approximant
from gramian.systems._steady_state import steady_states as steady_states
from gramian.systems._surrogate import surrogate_of as surrogate_of

__all__ = [
    "BalancedRealization",
    "GramianFactors",
    "Gramians",
    "PeakGain",
    "Reachability",
    "StableSplit",
    "StateSpace",
    "System",
    "TimeResponse",
    "TransferMatrix",
    "approximate_delays",
    "as_state_space",
    "as_system",
    "as_transfer_matrix",
    "balance",
    "continued_fraction",
    "controllability",
    "cumulants",
    "discretize",
    "feedback",
    "forced_response",
    "frequency_response",
    "from_continued_fraction",
    "gramian_factors",
    "gramians",
    "hankel_singular_values",
    "impulse_response",
    "markov_parameters",
    "minimal_realization",
    "moments",
    "norm",
    "observability",
    "parallel",
    "peak_gain",
    "second_order",
    "series",
    "split_unstable",
    "step_coefficients",
    "step_response",
    "to_continuous",
    "to_control",
    "to_pymor",
    "to_scipy",
]

"""Dense and adaptive SVD, Hankel matrices, eigenvalues and matrix equations, on the compiled core."""

from gramian.linalg._adaptive import AdaptiveSVD
from gramian.linalg._asvd import ASVDResult, asvd
from gramian.linalg._conditioning import Solution
from gramian.linalg._eigenvalues import EighResult, EigResult, eig, eigh, eigvals, eigvalsh
from gramian.linalg._equations import (
    solve_continuous_lyapunov,
    solve_discrete_lyapunov,
    solve_discrete_sylvester,
    solve_sylvester,
)
from gramian.linalg._factor import lyapunov_factor, lyapunov_residual
from gramian.linalg._finite_horizon import finite_horizon_factor, finite_horizon_gramian
from gramian.linalg._hankel import Hankel
from gramian.linalg._least_squares import cond, lstsq, matrix_rank, pinv
from gramian.linalg._riccati import solve_continuous_are, solve_discrete_are
from gramian.linalg._schur import SchurForm, schur, schur_form
from gramian.linalg._subspaces import (
    Subspaces,
    fundamental_subspaces,
    low_rank_approximation,
    null_space,
    orth,
    subspace_angles,
)
from gramian.linalg._svd import SVDResult, svd, svdvals

# isort: split
# These serve the layers above and are not public.
from gramian.linalg._coefficients import require_invertible_mass as require_invertible_mass
from gramian.linalg._coefficients import without_mass as without_mass
from gramian.linalg._low_rank import DEFAULT_TOLERANCE as DEFAULT_TOLERANCE
from gramian.linalg._low_rank import low_rank_pair as low_rank_pair

__all__ = [
    "ASVDResult",
    "AdaptiveSVD",
    "EigResult",
    "EighResult",
    "Hankel",
    "SVDResult",
    "SchurForm",
    "Solution",
    "Subspaces",
    "asvd",
    "cond",
    "eig",
    "eigh",
    "eigvals",
    "eigvalsh",
    "finite_horizon_factor",
    "finite_horizon_gramian",
    "fundamental_subspaces",
    "low_rank_approximation",
    "lstsq",
    "lyapunov_factor",
    "lyapunov_residual",
    "matrix_rank",
    "null_space",
    "orth",
    "pinv",
    "schur",
    "schur_form",
    "solve_continuous_are",
    "solve_continuous_lyapunov",
    "solve_discrete_are",
    "solve_discrete_lyapunov",
    "solve_discrete_sylvester",
    "solve_sylvester",
    "subspace_angles",
    "svd",
    "svdvals",
]

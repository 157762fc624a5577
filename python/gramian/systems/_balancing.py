"""Square-root balancing: Hankel singular values, and projections onto the leading balanced states."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from gramian import linalg
from gramian._common import EPS, Array, require_choice, table
from gramian._core import core
from gramian.errors import GramianWarning, ResultOverflowError
from gramian.systems._convert import as_state_space
from gramian.systems._gramians import GramianFactors, Solver, dense_factors, gramian_factors
from gramian.systems._numerical_range import numerical_range, row_norms
from gramian.systems._spectrum import Spectrum
from gramian.systems._state_space import StateSpace

Form: TypeAlias = Literal["balanced", "input-normal", "output-normal"]

# In each form Wc = S^(2k) and Wo = S^(2 - 2k), where S = diag(hsv).
_EXPONENTS = {"balanced": 0.5, "input-normal": 0.0, "output-normal": 1.0}
# The Hankel singular values of G - G stay below this many times eps |Zo|^H |Zc|.
_ROUNDING_GROWTH = 50


def _product(a: Array, b: Array, *, adjoint: bool = False) -> Array:
    if a.size and b.size:
        return core.product(a, b, adjoint)
    return np.zeros((a.shape[adjoint], b.shape[1]), a.dtype)


def _hankel_product(factors: GramianFactors) -> tuple[Array | None, Array]:
    """(Q, M) with Zo^H Zc = Q M to rounding, where Q has orthonormal columns, or is None for the identity.

    Hankel singular values mostly decay fast, and M then has far fewer rows than the system has states.
    """
    product = _product(factors.observability, factors.controllability, adjoint=True)
    if not np.isfinite(product).all():
        raise ResultOverflowError("the Hankel singular values overflow; scale the inputs or outputs")
    basis = numerical_range(product)
    return basis, product if basis is None else _product(basis, product, adjoint=True)


def _all_values(values: Array, factors: GramianFactors) -> Array:
    """One value per state or, from low-rank factors, as many as they resolve."""
    n = len(factors.controllability)
    return values[:n] if factors.low_rank else np.pad(values[:n], (0, max(n - len(values), 0)))


@dataclass(frozen=True, eq=False)
class Balancing:
    """The SVD Zo^H Zc = U diag(hsv) V^H for a system, from which it is projected to any order."""

    system: StateSpace
    factors: GramianFactors
    hsv: Array
    u: Array
    v: Array

    @classmethod
    def from_factors(cls, system: StateSpace, factors: GramianFactors) -> "Balancing":
        """The factors need not be those of the system's own Gramians: they may be weighted."""
        basis, product = _hankel_product(factors)
        u, values, vh = linalg.svd(product, full_matrices=False)
        u = u if basis is None else _product(basis, u)
        return cls(system, factors, _all_values(values, factors), u, vh.conj().T)

    @property
    def low_rank(self) -> bool:
        return self.factors.low_rank

    @cached_property
    def noise(self) -> float:
        """The level below which a Hankel singular value is rounding error.

        The second term is the error of the product Zo^H Zc, which rules where its terms cancel, as in G - G.
        """
        zc, zo = self.factors
        resolution = min(len(zc), len(self.u)) * self.hsv.max(initial=0)
        with np.errstate(over="ignore", invalid="ignore"):
            cancellation = _ROUNDING_GROWTH * (row_norms(zc) * row_norms(zo)).sum()
        return EPS * float(max(resolution, cancellation if np.isfinite(cancellation) else 0))

    @property
    def minimal_order(self) -> int:
        return int(np.count_nonzero(self.hsv > self.noise))

    def projection(self, order: int, form: Form = "balanced") -> tuple[Array, Array]:
        """(W, V), both (n, order), with W^H V = I: x = V x_r and x_r = W^H x. Up to `minimal_order`."""
        zc, zo = self.factors
        values, exponent = self.hsv[:order], _EXPONENTS[form]
        left, right = self.u[:, :order] / values ** (1 - exponent), self.v[:, :order] / values**exponent
        return _product(zo, left), _product(zc, right)

    def truncate(self, order: int, form: Form = "balanced") -> StateSpace:
        """The first ``order`` states of the system in the given form."""
        return project(self.system, *self.projection(order, form))


def project(g: StateSpace, left: Array, right: Array) -> StateSpace:
    """(W^H A V, W^H B, C V, D), with the sampling time and the channel names of ``g``."""
    restrict = left.conj().T
    return g.replace(A=restrict @ (g.A @ right), B=restrict @ g.B, C=g.C @ right, D=g.D, states=None)


def balancing(g: StateSpace, schur: Spectrum | None = None, **options: Any) -> Balancing:
    """The balancing of a stable ``g``, from the Schur form of its A or else by `gramian_factors`."""
    return Balancing.from_factors(
        g, gramian_factors(g, **options) if schur is None else dense_factors(g, schur)
    )


def hankel_singular_values(
    g: Any, *, horizon: float | None = None, solver: Solver = "auto", tol: float | None = None
) -> Array:
    """The square roots of the eigenvalues of Wc Wo, largest first.

    They are computed as the singular values of Zo^H Zc (Laub, Heath, Paige and Ward 1987), so they are real
    and not negative, and are resolved down to eps times the largest, not just to sqrt(eps). The dense solver
    gives one per state, of which those below that level may be zero, and the low-rank solver the leading
    ones. The options, errors and cost are those of `gramian_factors`.

    Examples
    --------
    >>> gm.hankel_singular_values(gm.TransferMatrix([1, 15, 50], [1, 5, 33, 79, 50])).round(4)
    array([0.5763, 0.1475, 0.0904, 0.0192])
    """
    factors = gramian_factors(g, horizon=horizon, solver=solver, tol=tol)
    return _all_values(linalg.svdvals(_hankel_product(factors)[1]), factors)


@dataclass(frozen=True, eq=False, repr=False)
class BalancedRealization:
    """A ``system`` in balanced states z, where x = ``transform`` z and z = ``inverse`` x.

    ``hsv`` holds the Hankel singular values, and ``low_rank`` says whether they rest on low-rank factors.
    """

    system: StateSpace
    hsv: Array
    transform: Array
    inverse: Array
    form: Form
    low_rank: bool

    def __repr__(self) -> str:
        leading = ", ".join([f"{value:.4g}" for value in self.hsv[:5]] + ["..."] * (len(self.hsv) > 5))
        rows = [
            ("form", self.form),
            ("states", f"{self.system.n_states} of {len(self.transform)}"),
            ("Hankel singular values", leading),
            ("low-rank factors", self.low_rank),
        ]
        return table(rows, title="Balanced realization")


def balance(
    g: Any, form: Form = "balanced", *, horizon: float | None = None, solver: Solver = "auto"
) -> BalancedRealization:
    """``g`` in the states that make both Gramians diagonal, by the square-root method.

    With S = diag(hsv), ``form`` "balanced" gives Wc = Wo = S, "input-normal" Wc = I and Wo = S^2, and
    "output-normal" Wc = S^2 and Wo = I. States whose Hankel singular value is zero to rounding cannot be
    balanced; they are dropped, with a warning. The options and errors are those of `gramian_factors`.

    Examples
    --------
    >>> balanced = gm.balance(gm.TransferMatrix([1, 3], [1, 3, 2]))
    >>> np.allclose(gm.gramians(balanced.system), np.diag(balanced.hsv))
    True
    """
    require_choice(form, _EXPONENTS, "form")
    system = as_state_space(g)
    data = balancing(system, horizon=horizon, solver=solver)
    order = data.minimal_order
    if order < system.n_states and not data.low_rank:
        warnings.warn(
            f"the model is not minimal to working precision: {order} of {system.n_states} states are kept",
            GramianWarning,
            stacklevel=2,
        )
    left, right = data.projection(order, form)
    return BalancedRealization(
        project(system, left, right), data.hsv, right, left.conj().T, form, data.low_rank
    )

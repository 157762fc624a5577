"""Schur forms: under SciPy's signature, and as an object that the equation solvers can reuse."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gramian._common import (
    CORE_DTYPES,
    Array,
    as_matrix,
    as_stack,
    over_stacks,
    require_choice,
    require_finite,
    table,
)
from gramian._core import core
from gramian.errors import ShapeError, SingularError

_MOST_REORDERINGS = 10
_REGIONS: dict[str, Callable[[Array], Array]] = {
    "lhp": lambda eigenvalues: eigenvalues.real < 0,
    "rhp": lambda eigenvalues: eigenvalues.real >= 0,
    "iuc": lambda eigenvalues: abs(eigenvalues) <= 1,
    "ouc": lambda eigenvalues: abs(eigenvalues) > 1,
}


@dataclass(frozen=True, eq=False, repr=False)
class SchurForm:
    """A = D Z T Z^H D^-1 with D = diag(scale), as `schur_form` returns it.

    The equation solvers and `lyapunov_factor` take it in place of A, and then skip most of their work.
    """

    A: Array
    """The matrix itself, against which residuals are measured."""
    T: Array
    """Upper triangular; for a real A, with a 2x2 diagonal block for each complex pair."""
    Z: Array
    """Unitary."""
    scale: Array
    """The powers of two that balance A."""
    slack: Array
    """The rounding error to expect in each eigenvalue, if it is well conditioned."""

    def __post_init__(self) -> None:
        # The core trusts these arrays, and a form can also be made by hand.
        n, matrices, vectors = len(self.T), (self.A, self.T, self.Z), (self.scale, self.slack)
        shapes = [part.shape for part in matrices + vectors]
        if shapes != [(n, n)] * 3 + [(n,)] * 2:
            raise ShapeError(f"the parts of a SchurForm must be of one order, but have shapes {shapes}")
        if self.dtype not in CORE_DTYPES or any(part.dtype != self.dtype for part in matrices):
            raise TypeError("A, T and Z must be of one floating type")
        if not self.scale.dtype == self.slack.dtype == np.float64:
            raise TypeError("scale and slack must be float64")

    @property
    def _factors(self) -> tuple[Array, Array, Array, Array, Array]:
        return self.A, self.T, self.Z, self.scale, self.slack

    @property
    def shape(self) -> tuple[int, ...]:
        return self.T.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.T.dtype

    @property
    def eigenvalues(self) -> Array:
        """The eigenvalues, as complex128, in their order along the diagonal of T."""
        return core.schur_eigenvalues(self.T)

    @property
    def H(self) -> "SchurForm":
        """The form of A^H, at a cost of O(n^2)."""
        return SchurForm(*core.adjoint_schur(self._factors))

    def to_complex(self) -> "SchurForm":
        """The complex form, whose T is triangular."""
        if self.dtype.kind == "c":
            return self
        t, z = core.complex_schur(self.T, self.Z)
        return SchurForm(self.A.astype(t.dtype), t, z, self.scale, self.slack)

    def reorder(self, select: Any) -> tuple["SchurForm", int]:
        """The form with chosen eigenvalues first, and their number.

        ``select`` is a bool for each of `eigenvalues`, or one of "lhp", "rhp", "iuc" and "ouc" as in
        `schur`. A complex pair of a real form moves if either member is chosen.
        """
        if isinstance(select, str):
            require_choice(select, _REGIONS, "select")
            select = _REGIONS[select](self.eigenvalues)
        if np.shape(select) != self.shape[:1]:
            raise ShapeError(
                f"select must mark {self.shape[0]} eigenvalues, but has shape {np.shape(select)}"
            )
        chosen = _with_pairs(self, select)
        t, z, count = core.reorder_schur(self.T, self.Z, chosen)
        slack = np.concatenate([self.slack[chosen], self.slack[~chosen]])
        return SchurForm(self.A, t, z, self.scale, slack), count

    def __repr__(self) -> str:
        eigenvalues = self.eigenvalues
        rows = [
            ("largest real part", eigenvalues.real.max(initial=-np.inf)),
            ("largest modulus", abs(eigenvalues).max(initial=0)),
            ("scaled", (self.scale != 1).any()),
        ]
        return table(rows, title=f"SchurForm of order {self.shape[0]}, {self.dtype}")


def schur_form(a: Any, *, balance: bool = True) -> SchurForm:
    """The Schur form of a square matrix, to be used in several equations.

    With ``balance``, a badly scaled matrix is first scaled by powers of two, which makes its eigenvalues
    and the solutions more accurate.

    Examples
    --------
    Both Gramians from one form:

    >>> form = gm.schur_form([[-1.0, 1.0], [0.0, -2.0]])
    >>> controllability = gm.solve_continuous_lyapunov(form, -np.eye(2))
    >>> observability = gm.solve_continuous_lyapunov(form.H, -np.eye(2))
    >>> observability * 6
    array([[3., 1.],
           [1., 2.]])
    """
    if isinstance(a, SchurForm):
        return a
    return decompose(as_matrix(a, "a", square=True).copy(), bool(balance))


def schur(
    a: Any,
    output: str = "real",
    lwork: int | None = None,
    overwrite_a: bool = False,
    sort: str | Callable[..., Any] | None = None,
    check_finite: bool = True,
) -> tuple[Any, ...]:
    """The Schur decomposition A = Z T Z^H with Z unitary, as ``scipy.linalg.schur`` gives it.

    Parameters
    ----------
    a : (..., n, n) array_like
    output : {"real", "complex"}
        For a real ``a``: whether T is real, with a 2x2 block for each complex pair, or triangular.
    sort : {"lhp", "rhp", "iuc", "ouc"} or callable, optional
        The eigenvalues to put first: real part < 0, real part >= 0, modulus <= 1, modulus > 1, or those
        for which the callable is true. For a complex form it is called with the eigenvalue. For a real
        form it is called with the real and imaginary parts, or with the real part if it takes one argument.
    lwork, overwrite_a, check_finite
        SciPy's options, without effect: ``a`` is always checked, and never overwritten.

    Returns
    -------
    T, Z : (..., n, n) ndarray
    sdim : int
        Only with ``sort``: the number of eigenvalues put first.

    Notes
    -----
    Symmetry, and a block-triangular form in any order of the states, are found and used. The rest is
    Hessenberg reduction and multishift QR with aggressive early deflation (Braman, Byers and Mathias 2002),
    at a cost of O(n^3).

    Examples
    --------
    >>> t, z, stable = gm.schur([[1.0, 2.0], [0.0, -3.0]], sort="lhp")
    >>> t.diagonal(), stable
    (array([-3.,  1.]), 1)
    """
    require_choice(output, ("real", "complex", "r", "c"), "output")
    if not (sort is None or callable(sort) or (isinstance(sort, str) and sort in _REGIONS)):
        raise ValueError(f"sort must be None, a callable or one of {', '.join(_REGIONS)}, not {sort!r}")
    stack = as_stack(a, "a", square=True)
    if stack.ndim > 2:
        require_finite(stack, "a")  # the core would name the entry without its place in the stack
    return over_stacks(partial(_ordered, triangular=output[0] == "c", sort=sort), stack)


def decompose(a: Array, balance: bool) -> SchurForm:
    """The form of a square array that the core can take. It keeps ``a``, and no copy."""
    return SchurForm(*core.schur(a, balance))


def _ordered(a: Array, triangular: bool, sort: str | Callable[..., Any] | None) -> tuple[Any, ...]:
    if triangular and a.dtype.kind == "f" and _is_badly_scaled(a):
        # Real double steps can cost such a matrix digits that complex steps keep.
        a = a.astype(np.promote_types(a.dtype, np.complex64))
    form = SchurForm(*core.unitary_schur(a))
    if triangular:
        form = form.to_complex()
    if sort is None:
        return form.T, form.Z
    # A swap can move ill-conditioned eigenvalues across the line, so the order is checked and mended.
    for _ in range(_MOST_REORDERINGS):
        form, count = form.reorder(_chosen_by(sort, form))
        if _is_sorted(form, sort, count):
            return form.T, form.Z, count
    raise SingularError(
        "the eigenvalues are too ill conditioned to be sorted: rounding moves them across the line"
    )


def _is_badly_scaled(a: Array) -> bool:
    scale = core.balancing_scale(require_finite(a, "a")).tolist()
    return max(scale, default=1) > 1024 * min(scale, default=1)


def _is_sorted(form: SchurForm, sort: str | Callable[..., Any], count: int) -> bool:
    return np.array_equal(_with_pairs(form, _chosen_by(sort, form)), np.arange(len(form.T)) < count)


def _with_pairs(form: SchurForm, select: Any) -> Array:
    """The marks, with both members of a complex pair chosen if either is."""
    chosen, pairs = np.array(select, dtype=bool), np.flatnonzero(form.T.diagonal(-1))
    chosen[pairs] = chosen[pairs + 1] = chosen[pairs] | chosen[pairs + 1]
    return chosen


def _chosen_by(sort: str | Callable[..., Any], form: SchurForm) -> Any:
    if isinstance(sort, str):
        return _REGIONS[sort](form.eigenvalues)
    eigenvalues = form.eigenvalues.tolist()
    if form.dtype.kind == "c":
        return [bool(sort(value)) for value in eigenvalues]
    try:
        inspect.signature(sort).bind(0.0, 0.0)
    except (TypeError, ValueError):
        return [bool(sort(value.real)) for value in eigenvalues]
    return [bool(sort(value.real, value.imag)) for value in eigenvalues]

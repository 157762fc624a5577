"""The matrices of an equation, each given as an array or as a Schur form."""

from typing import Any, TypeAlias

import numpy as np

from gramian._common import Array, as_array, require_finite, require_no_overflow, warn
from gramian.errors import ShapeError, SingularError
from gramian.linalg._schur import SchurForm, decompose
from gramian.linalg._svd import svdvals

Coefficient: TypeAlias = Array | SchurForm


def in_one_dtype(**operands: Any) -> list[Any]:
    """The operands as finite arrays of two or more dimensions, or as Schur forms, in their common dtype.

    An absent ``e`` stays None. Promotion comes before the Schur step: a complex solver needs a complex form.
    """
    checked = {name: _checked(x, name) for name, x in operands.items() if x is not None or name != "e"}
    dtype = np.result_type(*(x.dtype for x in checked.values()))
    return [_promoted(checked[name], name, dtype) if name in checked else None for name in operands]


def _checked(x: Any, name: str) -> Coefficient:
    return x if isinstance(x, SchurForm) else np.atleast_2d(require_finite(as_array(x, name), name))


def _promoted(x: Coefficient, name: str, dtype: np.dtype[Any]) -> Coefficient:
    if not isinstance(x, SchurForm):
        return x.astype(dtype, copy=False)
    if name not in ("a", "b"):
        raise TypeError(f"{name} must be an array, not a SchurForm")
    form = x.to_complex() if dtype.kind == "c" else x
    if form.dtype != dtype:
        raise TypeError(f"the SchurForm {name} is in single precision, but the equation is in {dtype}")
    return form


def order_of(a: Any, name: str) -> int:
    """The order of a square matrix, or of each in a stack."""
    if a.shape[-2] != a.shape[-1]:
        raise ShapeError(f"{name} must be square, but has shape {a.shape}")
    return int(a.shape[-1])


def require_shape(x: Any, shape: tuple[int, int], name: str) -> None:
    """Raise an error unless ``x`` is None, or its matrices have this shape."""
    if x is not None and x.shape[-2:] != shape:
        raise ShapeError(f"{name} must have shape {shape} to fit the equation, but has shape {x.shape}")


def as_columns(b: Any, rows: int, name: str) -> Array:
    """``b`` as a finite matrix with this many rows; a vector is one column."""
    array = require_finite(as_array(b, name), name)
    if array.ndim not in (1, 2) or len(array) != rows:
        raise ShapeError(f"{name} must be a matrix with {rows} rows, as a has, but has shape {array.shape}")
    return array if array.ndim == 2 else array[:, None]


def form_of(a: Coefficient) -> SchurForm:
    return a if isinstance(a, SchurForm) else decompose(a, True)


def matrix_of(a: Coefficient) -> Array:
    return a.A if isinstance(a, SchurForm) else a


def equilibrated_condition(a: Array) -> float:
    """The condition number once rows and columns are alike in size, since different units do no harm."""
    if not a.size:
        return 1.0
    for axis in (1, 0):
        a = a / np.maximum(abs(a).max(axis=axis, keepdims=True), np.finfo(a.dtype).tiny)
    s = svdvals(a)
    return float(s[0]) / float(s[-1]) if s[-1] else np.inf


def require_invertible_mass(e: Array) -> None:
    """Raise an error if E is singular, and warn if solving with it costs half the digits."""
    condition, eps = equilibrated_condition(e), float(np.finfo(e.dtype).eps)
    if len(e) * eps * condition >= 1:
        raise SingularError("the mass matrix e is singular; eliminate the algebraic equations first")
    if np.sqrt(eps) * condition >= 1:
        warn(f"the mass matrix e has condition number {condition:.1e}; the result may be inaccurate")


def without_mass(e: Array, x: Array) -> Array:
    """E^-1 X."""
    return require_no_overflow(np.linalg.solve(e, x), "a product with the inverse of e")
